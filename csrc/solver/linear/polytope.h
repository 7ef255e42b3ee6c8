/* Linear programs over the flows of a region with a few limit rows, by column generation: every
 * flow is a mixture of deterministic policies and loops, and policy iteration finds the next. */
#ifndef MX_SOLVER_LINEAR_POLYTOPE_H
#define MX_SOLVER_LINEAR_POLYTOPE_H

#include "solver/linear/improve.h"

typedef enum {
    MX_ROW_IGNORED,
    MX_ROW_AT_MOST,
    MX_ROW_EQUAL,
} mx_row_role;

/* A limit on the expected total of a cost. */
typedef struct {
    const double *cost; /* [mdp->n_choices] */
    double bound;
    mx_row_role role;
} mx_row;

typedef struct {
    mx_usage usage;
    double *total, *size; /* [n_rows]: of each row's cost, and of its magnitude */
    double weight;        /* in the last mixture */
    double merit;         /* for mx_polytope_best_mixture */
} mx_column;

/* It grows in the context that it was created in, so never release past a later mark. */
typedef struct {
    mx_region *region;
    mx_route *route; /* ends every run; follows the last optimum */
    int32_t n_rows;
    mx_row *rows;
    int32_t n_columns, capacity;
    mx_column *columns;
    mx_costs costs; /* of the last optimum: the objective plus the multiples of the rows */
} mx_polytope;

typedef struct {
    double value;       /* -INFINITY if there is no least one */
    double size;        /* the magnitude of the terms in it */
    bool optimal;       /* so the multipliers and the polytope's costs prove it */
    double *multiplier; /* [n_rows], the caller's */
} mx_lowest;

/* Keeps the three pointers. */
mx_status mx_polytope_create(mx_context *ctx, mx_region *region, mx_route *route, mx_row *rows,
                             int32_t n_rows, mx_polytope *polytope);

/* Forgets every column: for when the region or a row's cost has changed. */
void mx_polytope_clear(mx_context *ctx, mx_polytope *polytope);

/* Adds a column that takes over the arrays of `usage`. */
mx_status mx_polytope_add(mx_context *ctx, mx_polytope *polytope, mx_usage usage, double merit);

/* Minimises `sign` times the total of row `objective` subject to the first `n_limits` rows,
 * which the columns so far must be able to meet. Stops early once clearly below `enough`. */
mx_status mx_polytope_lowest(mx_context *ctx, mx_polytope *polytope, int32_t n_limits,
                             int32_t objective, double sign, double enough, mx_lowest *lowest);

/* Weights the columns for the most merit within every row. */
mx_status mx_polytope_best_mixture(mx_context *ctx, mx_polytope *polytope, bool *found);

/* Sets `flow` ([mdp->n_choices]) to the last mixture. */
void mx_polytope_flow(const mx_polytope *polytope, double *flow);

#endif
