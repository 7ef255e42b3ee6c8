#include "solver/linear/shortest.h"

#include "solver/linear/improve.h"
#include "solver/linear/max_reach.h"

mx_status mx_shortest_time(mx_context *ctx, const mx_model *model, double *time) {
    const mx_mdp *mdp = &model->mdp;
    mx_max_reach reach;
    MX_TRY(mx_max_reach_open(ctx, model, &reach));
    const mx_chance_proof proof = mx_max_reach_proof(&reach);
    *time = INFINITY;
    if (!mx_initial_chances(model, &proof).sure)
        return MX_OK;
    mx_costs costs;
    mx_region region;
    mx_improvement outcome;
    MX_TRY(mx_max_reach_start(ctx, &reach));
    MX_TRY(mx_costs_create(ctx, mdp, &costs));
    for (int32_t c = 0; c < mdp->n_choices; c++)
        costs.cost[c] = costs.cost_size[c] = model->duration ? model->duration[c] : 1;
    MX_TRY(mx_region_open(ctx, model, reach.safe, &region));
    MX_TRY(mx_improve(ctx, &region, &costs, -INFINITY, &reach.proper, NULL, &outcome));
    *time = mx_expected_total(&region, costs.value);
    return MX_OK;
}
