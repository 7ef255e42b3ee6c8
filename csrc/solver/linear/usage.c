#include "solver/linear/usage.h"

#include <string.h>

enum { UNREACHED = -1, MOST_SWEEPS = 16 };

/* Of a value, by rounding and by probabilities that do not quite sum to 1. */
static const double VALUE_ERROR = 1e-9;

/* Lists the states that runs reach, ascending. Returns their count. */
static int32_t list_reached(const mx_region *region, const int32_t *choice, int32_t *states,
                            int32_t *place) {
    const mx_mdp *mdp = region->mdp;
    int32_t count = 0;
    memset(place, UNREACHED, (size_t)mdp->n_states * sizeof *place);
    for (int32_t i = 0; region->initial && i < region->n_states; i++)
        if (region->initial[region->states[i]] > 0)
            place[states[count++] = region->states[i]] = 0;
    for (int32_t i = 0; i < count; i++)
        for (int32_t c = choice[states[i]], t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
            if (place[mdp->successors[t]] == UNREACHED && mx_region_has(region, mdp->successors[t]))
                place[states[count++] = mdp->successors[t]] = 0;
    for (int32_t s = 0, next = 0; next < count; s++)
        if (place[s] != UNREACHED)
            states[place[s] = next++] = s;
    return count;
}

mx_status mx_find_usage(mx_context *ctx, const mx_region *region, const int32_t *choice,
                        mx_usage *usage) {
    const mx_mark mark = mx_mark_now(ctx);
    int32_t *states = usage->choices, *place = MX_NEW(ctx, int32_t, region->mdp->n_states);
    MX_TRY(mx_allocated(ctx));
    const mx_stage reached = {region, states, list_reached(region, choice, states, place), place,
                              0};
    mx_stage_chain chain;
    bool ends;
    MX_TRY(mx_stage_chain_create(ctx, &reached, choice, &chain, &ends));
    for (int32_t i = 0; i < reached.n_states; i++)
        usage->uses[i] = region->initial[states[i]];
    if (ends)
        MX_TRY(mx_elimination_solve(ctx, chain.elimination, MX_VISITS, &usage->uses, 1, 0));
    usage->is_loop = false;
    usage->count = 0;
    for (int32_t i = 0; i < reached.n_states; i++) {
        if (!ends || !isfinite(usage->uses[i]))
            return mx_stage_chain_fail(ctx, &chain);
        usage->choices[usage->count] = choice[states[i]];
        usage->uses[usage->count] = usage->uses[i];
        usage->count += usage->uses[i] > 0;
    }
    mx_release(ctx, mark);
    return MX_OK;
}

/* Returns the largest rise of a value as a share of the least cost, or infinity. */
static double sweep(const mx_region *region, const mx_proper_policy *proper, const double *cost,
                    double *value) {
    const mx_mdp *mdp = region->mdp;
    double rise = 0, cheapest = INFINITY, largest = 0;
    for (int32_t i = 0; i < proper->n_ordered; i++) {
        const int32_t s = proper->order[i], c = proper->choice[s];
        if (!mx_region_has(region, s))
            continue;
        if (!(cost[c] > 0))
            return INFINITY;
        double sum = cost[c];
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
            sum += mdp->probabilities[t] * value[mdp->successors[t]];
        rise = sum - value[s] > rise ? sum - value[s] : rise;
        cheapest = cost[c] < cheapest ? cost[c] : cheapest;
        largest = sum > largest ? sum : largest;
        value[s] = sum;
    }
    return (rise + VALUE_ERROR * largest) / cheapest;
}

/* If a sweep raises no value by more than a share r of every cost, the values fall by 1 - r of the
 * cost with each step. So the totals are at most the values over 1 - r. */
mx_status mx_bound_total(mx_context *ctx, const mx_region *region, const mx_proper_policy *proper,
                         const double *cost, double enough, double *bound) {
    double *value = MX_ZEROS(ctx, double, region->mdp->n_states), before = INFINITY;
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < region->n_states; i++)
        value[region->states[i]] = proper->distance[region->states[i]];
    *bound = INFINITY;
    for (int round = 0; round < MOST_SWEEPS && isinf(*bound); round++) {
        const double rise = sweep(region, proper, cost, value);
        const double total = mx_expected_total(region, value);
        if (!(rise < before && total < enough))
            break;
        *bound = rise < 1 && total <= enough * (1 - rise) ? total / (1 - rise) : INFINITY;
        before = round > 0 ? rise : INFINITY;
        MX_TRY(mx_tick(ctx, 4 * (int64_t)region->n_states));
    }
    mx_free(ctx, value);
    return MX_OK;
}
