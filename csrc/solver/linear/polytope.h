/* Linear programs over the flows of a region with a few limit rows, by column generation: every
 * flow is a mixture of deterministic policies and loops, and policy iteration finds the next. */
#ifndef MX_SOLVER_LINEAR_POLYTOPE_H
#define MX_SOLVER_LINEAR_POLYTOPE_H

#include "solver/certify/probability.h"
#include "solver/linear/improve.h"

typedef struct {
    mx_usage usage;
    double *total, *size; /* [n_rows]: of each row's cost, and of its magnitude */
    double weight;        /* in the last mixture */
    bool basic;           /* in the simplex method's last basis */
} mx_column;

/* It grows in the context that it was created in, so never release past a later mark. */
typedef struct {
    const mx_region *region;
    mx_proper_policy *proper; /* ends every run; follows the last optimum */
    int32_t n_rows;
    const mx_constraint *rows;
    int32_t n_columns, capacity;
    mx_column *columns;
    uint8_t *tight; /* [n_rows + 1]: the rows of that basis */
    mx_costs costs; /* of the last optimum: the objective plus the multiples of the rows */
} mx_polytope;

typedef struct {
    double value;       /* -INFINITY if there is no least one */
    double size;        /* the magnitude of the terms in it */
    bool optimal;       /* so the multipliers and the polytope's costs prove it */
    double *multiplier; /* [n_rows], the caller's */
} mx_lowest;

/* Keeps the three pointers. Each row has a cost for every choice, or none. */
mx_status mx_polytope_create(mx_context *ctx, const mx_region *region, mx_proper_policy *proper,
                             const mx_constraint *rows, int32_t n_rows, mx_polytope *polytope);

/* After a change to the region or a row's cost: keeps the columns of the last mixture that are
 * still allowed, and forgets the rest. */
void mx_polytope_update(mx_context *ctx, mx_polytope *polytope);

/* Adds a column, which takes over the arrays of `usage`. It may be the flow of any policy. */
mx_status mx_polytope_add(mx_context *ctx, mx_polytope *polytope, mx_usage usage);

/* Makes sure of a first column: the policy as it is. Call it before reading the columns, and before
 * changing the policy. */
mx_status mx_polytope_seed(mx_context *ctx, mx_polytope *polytope);

/* Minimises `sign` times the total of row `objective` subject to the first `n_limits` rows,
 * which the columns so far must be able to meet. Stops early once clearly below `enough`. */
mx_status mx_polytope_lowest(mx_context *ctx, mx_polytope *polytope, int32_t n_limits,
                             int32_t objective, double sign, double enough, mx_lowest *lowest);

/* Sets `flow` ([mdp->n_choices]) to the last mixture. */
void mx_polytope_flow(const mx_polytope *polytope, double *flow);

#endif
