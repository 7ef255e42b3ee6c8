#include "solver/problem/region.h"

#include <string.h>

#include "graph/mec.h"
#include "graph/reach.h"

static void list_states(mx_region *region) {
    const mx_mdp *mdp = region->mdp;
    region->n_states = 0;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        bool inside = false;
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            inside |= region->allowed[c];
        if (inside)
            region->states[region->n_states++] = s;
    }
    for (int32_t s = 0; s < mdp->n_states; s++)
        region->index[s] = region->n_states;
    for (int32_t i = 0; i < region->n_states; i++)
        region->index[region->states[i]] = i;
}

mx_status mx_region_create(mx_context *ctx, const mx_mdp *mdp, const double *initial,
                           const uint8_t *allowed, mx_region *region) {
    *region = (mx_region){.mdp = mdp, .initial = initial};
    region->allowed = mx_duplicate(ctx, allowed, mdp->n_choices, 1);
    region->states = MX_NEW(ctx, int32_t, mdp->n_states);
    region->index = MX_NEW(ctx, int32_t, mdp->n_states);
    MX_TRY(mx_allocated(ctx));
    list_states(region);
    return MX_OK;
}

mx_status mx_reached_from(mx_context *ctx, const mx_mdp *mdp, const double *initial,
                          const uint8_t *allowed, uint8_t *reached) {
    for (int32_t s = 0; s < mdp->n_states; s++)
        reached[s] = initial[s] > 0;
    return mx_reach_forward(ctx, mdp, allowed, reached);
}

static mx_status drop_unreached(mx_context *ctx, mx_region *region) {
    const mx_mdp *mdp = region->mdp;
    uint8_t *reached = MX_NEW(ctx, uint8_t, mdp->n_states);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_reached_from(ctx, mdp, region->initial, region->allowed, reached));
    for (int32_t s = 0; s < mdp->n_states; s++)
        if (!reached[s])
            memset(region->allowed + mdp->offsets[s], 0,
                   (size_t)(mdp->offsets[s + 1] - mdp->offsets[s]));
    mx_free(ctx, reached);
    return MX_OK;
}

mx_status mx_region_prune(mx_context *ctx, mx_region *region) {
    int32_t count;
    if (region->initial)
        MX_TRY(drop_unreached(ctx, region));
    else
        MX_TRY(mx_end_components(ctx, region->mdp, region->allowed, region->index, &count));
    list_states(region);
    return MX_OK;
}

mx_status mx_region_open(mx_context *ctx, const mx_model *model, const uint8_t *allowed,
                         mx_region *region) {
    const mx_mdp *mdp = &model->mdp;
    uint8_t *open = MX_NEW(ctx, uint8_t, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            open[c] = !allowed || (allowed[c] && model->verdict[s] == MX_UNSETTLED);
    MX_TRY(mx_region_create(ctx, mdp, model->initial, open, region));
    mx_free(ctx, open);
    return mx_region_prune(ctx, region);
}

double mx_expected_total(const mx_region *region, const double *value) {
    double sum = 0;
    for (int32_t i = 0; region->initial && i < region->n_states; i++)
        sum += region->initial[region->states[i]] * value[region->states[i]];
    return sum;
}
