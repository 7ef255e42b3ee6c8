/* Linear programs over the flows of a region with a few limit rows, by column generation: every
 * flow is a mixture of deterministic policies and loops, and policy iteration finds the next. */
#ifndef MX_SOLVER_LINEAR_POLYTOPE_H
#define MX_SOLVER_LINEAR_POLYTOPE_H

#include "solver/linear/improve.h"
#include "solver/tolerance.h"

/* With this much room, relative to its terms, a row needs no care in the interior-point method. */
#define MX_AMPLE_ROOM 2e-3

typedef enum {
    MX_ROW_IGNORED,
    MX_ROW_IMPLIED, /* by the region and the other rows; only a blend looks at it, to be sure */
    MX_ROW_AT_MOST,
    MX_ROW_EQUAL,
} mx_limit_role;

/* A limit on the expected total of a cost. */
typedef struct {
    const double *cost; /* [mdp->n_choices] */
    double bound;
    mx_limit_role role;
} mx_limit;

static inline bool mx_limit_binds(const mx_limit *limit) {
    return limit->role >= MX_ROW_AT_MOST;
}

/* The most that a policy's total may be. An implied row gets most of the tolerance. */
static inline double mx_limit_ceiling(const mx_limit *limit) {
    const double slack = 0.8 * MX_LIMIT_TOLERANCE * fmax(1, fabs(limit->bound));
    return limit->bound + (limit->role == MX_ROW_IMPLIED ? slack : 0);
}

typedef struct {
    mx_usage usage;
    double *total, *size; /* [n_rows]: of each row's cost, and of its magnitude */
    double weight;        /* in the last mixture */
    double merit;         /* for mx_polytope_best_blend */
} mx_column;

/* It grows in the context that it was created in, so never release past a later mark. */
typedef struct {
    mx_region *region;
    mx_route *route; /* ends every run; follows the last optimum */
    int32_t n_rows;
    mx_limit *rows;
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

typedef struct {
    bool found;
    double merit;
    double *multiplier;  /* [n_rows], the caller's, or NULL */
    double policy_worth; /* no column has more merit less its totals at those multipliers */
} mx_blend;

/* Keeps the three pointers. */
mx_status mx_polytope_create(mx_context *ctx, mx_region *region, mx_route *route, mx_limit *rows,
                             int32_t n_rows, mx_polytope *polytope);

/* After a change to the region or a row's cost: keeps the columns of the last mixture that are
 * still allowed, and forgets the rest. */
void mx_polytope_update(mx_context *ctx, mx_polytope *polytope);

/* Forgets every column, and estimates no more. */
void mx_polytope_start_over(mx_context *ctx, mx_polytope *polytope);

/* Adds a column that takes over the arrays of `usage`. */
mx_status mx_polytope_add(mx_context *ctx, mx_polytope *polytope, mx_usage usage, double merit);

/* Minimises `sign` times the total of row `objective` subject to the first `n_limits` rows,
 * which the columns so far must be able to meet. Stops early once clearly below `enough`. */
mx_status mx_polytope_lowest(mx_context *ctx, mx_polytope *polytope, int32_t n_limits,
                             int32_t objective, double sign, double enough, mx_lowest *lowest);

/* Weights the columns for the most merit within every row. Forgets old ones that it leaves out. */
mx_status mx_polytope_best_blend(mx_context *ctx, mx_polytope *polytope, mx_blend *blend);

/* Sets `flow` ([mdp->n_choices]) to the last mixture. */
void mx_polytope_flow(const mx_polytope *polytope, double *flow);

#endif
