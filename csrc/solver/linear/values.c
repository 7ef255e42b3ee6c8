#include "solver/linear/values.h"

#include <float.h>

#include "base/simd.h"
#include "chain/induced.h"
#include "solver/problem/potential.h"

enum { MOST_REFINEMENTS = 4 };

/* Elimination gives each value to a few units of rounding, so a larger correction is noise. Where
 * runs last 1e20 steps the first one has such noise, which later ones take out if it is small. */
static const double LARGEST_CORRECTION = 1e-12, LARGEST_NOISE = 1e-4;

/* The share of its terms that a loop must gain. */
static const double LEAST_LOOP_GAIN = 20 * MX_NOISE;

mx_status mx_costs_create(mx_context *ctx, const mx_mdp *mdp, mx_costs *costs) {
    *costs = (mx_costs){.cost = MX_ZEROS(ctx, double, mdp->n_choices)};
    costs->cost_size = MX_ZEROS(ctx, double, mdp->n_choices);
    costs->value = MX_ZEROS(ctx, double, mdp->n_states);
    costs->value_size = MX_ZEROS(ctx, double, mdp->n_states);
    costs->value_low = MX_ZEROS(ctx, double, mdp->n_states);
    return mx_allocated(ctx);
}

/* `n_states` for a state outside. */
static inline int32_t index_in(const mx_stage *stage, int32_t s) {
    const uint32_t index = (uint32_t)(stage->place[s] - stage->first);
    return index < (uint32_t)stage->n_states ? (int32_t)index : stage->n_states;
}

mx_status mx_stage_chain_create(mx_context *ctx, const mx_stage *stage, const int32_t *choice,
                                mx_stage_chain *chain, bool *ends) {
    const mx_mdp *mdp = stage->region->mdp;
    const int32_t n = stage->n_states;
    int32_t *start = MX_NEW(ctx, int32_t, (int64_t)n + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = start[0] = 0; i < n; i++) {
        const int32_t c = choice[stage->states[i]];
        start[i + 1] = start[i] + (c == MX_STOP ? 1 : mdp->row_start[c + 1] - mdp->row_start[c]);
    }
    int32_t *target = MX_NEW(ctx, int32_t, start[n]);
    double *probability = MX_NEW(ctx, double, start[n]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < n; i++) {
        const int32_t c = choice[stage->states[i]];
        for (int32_t e = start[i]; e < start[i + 1]; e++) {
            const int32_t t = c == MX_STOP ? 0 : mdp->row_start[c] + e - start[i];
            target[e] = c == MX_STOP ? n : index_in(stage, mdp->successors[t]);
            probability[e] = c == MX_STOP ? 1 : mdp->probabilities[t];
        }
    }
    *chain = (mx_stage_chain){{n, start, target}, probability, NULL};
    MX_TRY(mx_elimination_create_for(ctx, &chain->graph, MX_FACTOR_ONCE, &chain->elimination));
    return mx_elimination_factor(ctx, chain->elimination, probability, ends);
}

mx_status mx_stage_chain_fail(mx_context *ctx, const mx_stage_chain *chain) {
    MX_TRY(mx_elimination_failure(ctx, chain->elimination));
    return mx_fail(ctx, MX_NUMERICAL, "runs of this model last more than 1e308 steps");
}

/* Sets `cost` and `size` of each state's choice, with the values to which it leaves the stage.
 * Returns the factor, 1 or -1, by which the two are the same; or 0. */
static int write_costs(const mx_stage *stage, const mx_graph *graph, const int32_t *choice,
                       const mx_costs *costs, double *cost, double *size) {
    const mx_mdp *mdp = stage->region->mdp;
    bool same = true, opposite = true;
    for (int32_t i = 0; i < stage->n_states; i++) {
        const int32_t c = choice[stage->states[i]];
        cost[i] = c == MX_STOP ? 0 : costs->cost[c];
        size[i] = c == MX_STOP ? 0 : costs->cost_size[c];
        for (int32_t e = graph->start[i]; c != MX_STOP && e < graph->start[i + 1]; e++)
            if (graph->target[e] == stage->n_states) {
                const int32_t t = mdp->row_start[c] + e - graph->start[i];
                cost[i] += mdp->probabilities[t] * costs->value[mdp->successors[t]];
                size[i] += mdp->probabilities[t] * costs->value_size[mdp->successors[t]];
            }
        same &= fabs(cost[i] - size[i]) <= MX_NOISE * size[i];
        opposite &= fabs(cost[i] + size[i]) <= MX_NOISE * size[i];
    }
    return same ? 1 : -opposite;
}

/* Clears `*finite` if a total is past the range of a double. */
static mx_status solve_values(mx_context *ctx, const mx_stage *stage, const mx_stage_chain *chain,
                              const int32_t *choice, mx_costs *costs, bool *finite) {
    double *value = MX_NEW(ctx, double, 2 * (int64_t)stage->n_states);
    MX_TRY(mx_allocated(ctx));
    double *size = value + stage->n_states, *const both[] = {value, size};
    const int sign = write_costs(stage, &chain->graph, choice, costs, value, size);
    MX_TRY(mx_elimination_solve(ctx, chain->elimination, MX_VALUES, both, sign ? 1 : 2, 0));
    for (int32_t i = 0; i < stage->n_states; i++) {
        const int32_t s = stage->states[i];
        costs->value[s] = value[i];
        costs->value_low[s] = 0;
        costs->value_size[s] = sign ? fabs(value[i]) : size[i];
        *finite &= isfinite(value[i] + costs->value_size[s] / 2) != 0;
    }
    mx_free(ctx, value);
    return MX_OK;
}

/* Sets `work` to what the values lack in each state's own equation. Returns the largest of those,
 * as a share of its terms. */
MX_VECTORISED static double find_residuals(const mx_stage *stage, const int32_t *choice,
                                           const mx_costs *costs, double *work) {
    const mx_potential value = {costs->value, costs->value_low};
    double largest = 0;
    for (int32_t i = 0; i < stage->n_states; i++) {
        const int32_t s = stage->states[i], c = choice[s];
        work[i] = 0;
        if (c == MX_STOP)
            continue;
        mx_twofold sum = {costs->cost[c], 0};
        const double size = costs->cost_size[c] + DBL_EPSILON * costs->value_size[s] +
                            mx_potential_rise(stage->region->mdp, value, s, c, &sum);
        work[i] = mx_twofold_value(sum);
        if (fabs(work[i]) > largest * size)
            largest = fabs(work[i]) / size;
    }
    return largest;
}

/* The error of an iterative solve is a share of the largest value, and so are its corrections. */
static bool is_slight(const mx_stage *stage, const mx_stage_chain *chain, const mx_costs *costs,
                      const double *correction, double share) {
    double level = 0;
    for (int32_t i = 0; i < stage->n_states && mx_elimination_is_iterative(chain->elimination); i++)
        level = fmax(level, costs->value_size[stage->states[i]]);
    bool slight = true;
    for (int32_t i = 0; i < stage->n_states; i++)
        slight &= fabs(correction[i]) <= share * (level + costs->value_size[stage->states[i]]);
    return slight;
}

static void correct_values(const mx_stage *stage, const double *correction, mx_costs *costs) {
    for (int32_t i = 0; i < stage->n_states; i++) {
        const int32_t s = stage->states[i];
        mx_add_and_carry(costs->value + s, costs->value_low + s, correction[i]);
    }
}

mx_status mx_refine_values(mx_context *ctx, const mx_stage *stage, const mx_stage_chain *chain,
                           const int32_t *choice, mx_costs *costs, bool *refined) {
    double *work = MX_ZEROS(ctx, double, 2 * (int64_t)stage->n_states);
    MX_TRY(mx_allocated(ctx));
    double *way_back = work + stage->n_states;
    for (int round = 0; round < MOST_REFINEMENTS; round++) {
        if ((*refined = find_residuals(stage, choice, costs, work) <= (round ? DBL_EPSILON : 0)))
            break;
        MX_TRY(mx_elimination_solve(ctx, chain->elimination, MX_VALUES, &work, 1, 0));
        if (!is_slight(stage, chain, costs, work, LARGEST_NOISE))
            break;
        correct_values(stage, work, costs);
        mx_add_scaled(way_back, -1, work, stage->n_states);
    }
    if (!is_slight(stage, chain, costs, way_back, LARGEST_CORRECTION)) {
        correct_values(stage, way_back, costs);
        *refined = false;
    }
    mx_free(ctx, work);
    return MX_OK;
}

/* The stationary distribution of component `k`, in the context, or NULL if runs leave it. `index`
 * ([n_nodes]) is scratch. */
static mx_status loop_shares(mx_context *ctx, const mx_stage_chain *chain,
                             const mx_components *groups, int32_t k, int32_t *index,
                             double **shares) {
    const mx_graph *graph = &chain->graph;
    const int32_t *members = groups->node + groups->start[k], size = mx_component_size(groups, k);
    *shares = NULL;
    for (int32_t j = 0; j < size; j++) {
        index[members[j]] = j;
        for (int32_t e = graph->start[members[j]]; e < graph->start[members[j] + 1]; e++)
            if (groups->of[graph->target[e]] != k)
                return MX_OK;
    }
    mx_chain loop;
    *shares = MX_NEW(ctx, double, size);
    MX_TRY(mx_chain_restrict(ctx, &(mx_chain){*graph, chain->probability}, members, size, index,
                             &loop));
    return mx_stationary(ctx, &loop.graph, loop.probability, *shares);
}

/* Whether a loop, given by the indices of its states, beats the `*least` mean cost so far. */
static bool is_best_loop(const mx_stage *stage, const mx_costs *costs, const int32_t *choice,
                         const int32_t *members, const double *shares, int32_t size,
                         double *least) {
    double mean = 0, mean_size = 0;
    for (int32_t j = 0; j < size; j++) {
        mean += shares[j] * costs->cost[choice[stage->states[members[j]]]];
        mean_size += shares[j] * costs->cost_size[choice[stage->states[members[j]]]];
    }
    const bool best = mean < *least && mean < -LEAST_LOOP_GAIN * mean_size;
    *least = best ? mean : *least;
    return best;
}

/* For a policy that traps runs: records its loop of least mean cost if that is below zero.
 * Undoes the switches on every loop, and counts them in `*undone`. */
static mx_status examine_loops(mx_context *ctx, const mx_stage *stage, const mx_stage_chain *chain,
                               const mx_costs *costs, const int32_t *previous, int32_t *choice,
                               mx_usage *loop, bool *gainful, int32_t *undone) {
    mx_components groups;
    int32_t *index = MX_NEW(ctx, int32_t, stage->n_states);
    MX_TRY(mx_components_find(ctx, &chain->graph, NULL, &groups));
    double least = 0, *shares;
    for (int32_t k = 0; k < groups.count; k++) {
        const mx_mark mark = mx_mark_now(ctx);
        MX_TRY(loop_shares(ctx, chain, &groups, k, index, &shares));
        const int32_t *members = groups.node + groups.start[k];
        const int32_t size = shares ? mx_component_size(&groups, k) : 0;
        const bool best = loop && is_best_loop(stage, costs, choice, members, shares, size, &least);
        if (best) {
            loop->is_loop = *gainful = true;
            loop->count = size;
        }
        for (int32_t j = 0; j < size; j++) {
            const int32_t s = stage->states[members[j]];
            if (best) {
                loop->choices[j] = choice[s];
                loop->uses[j] = shares[j];
            }
            *undone += choice[s] != previous[members[j]];
            choice[s] = previous[members[j]];
        }
        mx_release(ctx, mark);
    }
    return MX_OK;
}

mx_status mx_evaluate_stage(mx_context *ctx, const mx_stage *stage, mx_costs *costs,
                            const int32_t *previous, int32_t *choice, mx_stage_chain *chain,
                            mx_usage *loop, bool *gainful) {
    while (!*gainful) {
        const mx_mark mark = mx_mark_now(ctx);
        bool ends, switched = false;
        MX_TRY(mx_stage_chain_create(ctx, stage, choice, chain, &ends));
        if (ends)
            MX_TRY(solve_values(ctx, stage, chain, choice, costs, &ends));
        if (ends)
            break;
        for (int32_t i = 0; i < stage->n_states; i++)
            switched |= choice[stage->states[i]] != previous[i];
        if (!switched)
            return mx_stage_chain_fail(ctx, chain);
        int32_t undone = 0;
        MX_TRY(examine_loops(ctx, stage, chain, costs, previous, choice, loop, gainful, &undone));
        if (!*gainful && undone == 0) /* or else that failure would pass for an optimum */
            MX_TRY(mx_elimination_failure(ctx, chain->elimination));
        for (int32_t i = 0; (*gainful || undone == 0) && i < stage->n_states; i++)
            choice[stage->states[i]] = previous[i];
        mx_release(ctx, mark);
    }
    return MX_OK;
}
