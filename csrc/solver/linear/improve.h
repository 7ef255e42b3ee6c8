/* The least expected total cost in a region, by policy iteration with exact evaluation. */
#ifndef MX_SOLVER_LINEAR_IMPROVE_H
#define MX_SOLVER_LINEAR_IMPROVE_H

#include <math.h>

#include "solver/linear/region.h"
#include "solver/linear/route.h"

/* A difference below this share of the terms that formed it is taken for rounding. */
#define MX_NOISE 5e-14

/* Costs of any sign. Each size is the sum of the magnitudes that formed the number beside it. */
typedef struct {
    double *cost, *cost_size;   /* [mdp->n_choices] */
    double *value, *value_size; /* [mdp->n_states]: expected totals; 0 outside the region */
} mx_costs;

/* The expected uses of choices under one deterministic policy, or in one of its loops. */
typedef struct {
    bool is_loop;
    int32_t count;
    int32_t *choices; /* room for [region->n_states] */
    double *uses;     /* the same; a loop's sum to 1 */
} mx_usage;

typedef enum {
    MX_IMPROVED_ENOUGH,
    MX_IMPROVED_TO_OPTIMUM,
    MX_FOUND_GAINFUL_LOOP,
} mx_improvement;

mx_status mx_costs_create(mx_context *ctx, const mx_mdp *mdp, mx_costs *costs);

/* Improves `route`, which must end every run and still does afterwards, until it is optimal or
 * its expected cost is at most `enough`; the values and `usage` (NULL for none) are then the
 * route's. If a loop of negative mean cost turns up instead, `usage` is that loop's. */
mx_status mx_improve(mx_context *ctx, const mx_region *region, mx_costs *costs, double enough,
                     mx_route *route, mx_usage *usage, mx_improvement *outcome);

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

#endif
