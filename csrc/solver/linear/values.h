/* Policy evaluation: what a deterministic policy costs, or the loop in which it traps runs. */
#ifndef MX_SOLVER_LINEAR_VALUES_H
#define MX_SOLVER_LINEAR_VALUES_H

#include <math.h>

#include "chain/elimination.h"
#include "solver/linear/proper.h"
#include "solver/problem/region.h"

/* A difference below this share of the terms that formed it is taken for rounding. */
#define MX_NOISE 5e-14

/* Costs of any sign. Each size is the sum of the magnitudes that formed the number beside it. */
typedef struct {
    double *cost, *cost_size;   /* [mdp->n_choices] */
    double *value, *value_size; /* [mdp->n_states]: expected totals; 0 outside the region */
    double *value_low;          /* the same: what each value lacks, where that could be found */
} mx_costs;

/* The expected uses of choices under one deterministic policy, or in one of its loops. */
typedef struct {
    bool is_loop;
    int32_t count;
    int32_t *choices; /* room for [region->n_states] */
    double *uses;     /* the same; a loop's sum to 1 */
} mx_usage;

mx_status mx_costs_create(mx_context *ctx, const mx_mdp *mdp, mx_costs *costs);

/* Some states of a region, from which no run that leaves them returns. A view. */
typedef struct {
    const mx_region *region;
    const int32_t *states;
    int32_t n_states;
    const int32_t *place; /* [mdp->n_states]: `first` more than the index in `states`, if in it */
    int32_t first;
} mx_stage;

/* The Markov chain of a deterministic policy on a stage. It belongs to the context. */
typedef struct {
    mx_graph graph;
    double *probability;
    mx_elimination *elimination;
} mx_stage_chain;

/* Builds and factors it for `choice` ([mdp->n_states]). `*ends` says whether every run does. */
mx_status mx_stage_chain_create(mx_context *ctx, const mx_stage *stage, const int32_t *choice,
                                mx_stage_chain *chain, bool *ends);

/* The error for a chain whose runs are known to end, though its figures are not finite. */
mx_status mx_stage_chain_fail(mx_context *ctx, const mx_stage_chain *chain);

/* Sets the values of a stage for `choice`, given those after it, and leaves its `chain`. `previous`
 * ([stage->n_states]) has choices that end every run. If `choice` does not, and has a loop of
 * negative mean cost, then `*gainful` is set, `loop` gets its usage and `choice` becomes
 * `previous`. Other loops come of rounding, so their switches are undone; with NULL for `loop`, all
 * are. */
mx_status mx_evaluate_stage(mx_context *ctx, const mx_stage *stage, mx_costs *costs,
                            const int32_t *previous, int32_t *choice, mx_stage_chain *chain,
                            mx_usage *loop, bool *gainful);

/* Brings those values to twice the precision. That fails for runs of some 1e30 steps. */
mx_status mx_refine_values(mx_context *ctx, const mx_stage *stage, const mx_stage_chain *chain,
                           const int32_t *choice, mx_costs *costs, bool *refined);

/* What choice `c` of state `s` costs beyond the value of `s`, and the size of that sum. */
static inline double mx_reduced_cost(const mx_mdp *mdp, const mx_costs *costs, int32_t s, int32_t c,
                                     double *size) {
    double sum = costs->cost[c];
    *size = costs->cost_size[c];
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
        const int32_t next = mdp->successors[t];
        const double p = next == s ? 0 : mdp->probabilities[t];
        sum += p * (costs->value[next] - costs->value[s]);
        *size += p * (costs->value_size[next] + costs->value_size[s]);
    }
    return sum;
}

/* The same from the values in twice the precision. `*size` counts only their differences. */
static inline double mx_fine_reduced_cost(const mx_mdp *mdp, const mx_costs *costs, int32_t s,
                                          int32_t c, double *size) {
    double sum = costs->cost[c];
    *size = costs->cost_size[c];
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
        const int32_t next = mdp->successors[t];
        const double rise =
            (costs->value[next] - costs->value[s]) + (costs->value_low[next] - costs->value_low[s]);
        sum += mdp->probabilities[t] * rise;
        *size += mdp->probabilities[t] * fabs(rise);
    }
    return sum;
}

#endif
