/* The Newton system of the flow equations alone:
 *
 *     W dx + A' dV = b,    A dx = r.
 *
 * W, the Hessian of negative entropy plus a diagonal, has one block for each state. Eliminating
 * dx leaves A W^-1 A', with one row for each state and a fixed pattern. */
#ifndef MX_SOLVER_INTERIOR_NEWTON_H
#define MX_SOLVER_INTERIOR_NEWTON_H

#include "base/simd.h"
#include "solver/interior/factor.h"
#include "solver/interior/flow.h"

enum { MX_MOST_NARROW_CHOICES = 48 };

/* Everything belongs to the context. A *wide* state has too many choices or successors for a
 * dense block, and keeps its own rows in the matrix: see wide.h. */
typedef struct {
    const mx_flow *flow;
    mx_factor *factor;
    bool dense;
    int32_t n_rows;          /* of the matrix */
    int32_t *first_wide_row; /* [n_states]: 0 for a state that is not wide */
    int32_t *first_block;    /* [n_states] */
    int64_t *member_start;   /* [blocks + 1] */
    int32_t *members;
    int32_t *member_of_edge; /* [edges]: the target's place in the block; 0 for a loop, -1 out */
    int64_t *inverse_start;  /* [n_states] */
    double *inverse;         /* each block of W^-1; where lanes are used, a row is whole lanes */
    mx_lanes *lanes; /* [edges]: for a state with few choices, each one's chance of the edge */
    double *scratch; /* for the largest block */
    double *rows[2]; /* [n_rows + 1] each */
} mx_newton;

/* One right-hand side and its solution. */
typedef struct {
    const double *b; /* [n_choices], or NULL for zeros */
    const double *r; /* [n_states], or NULL for zeros; may be `missed` itself */
    double *dx;      /* [n_choices] */
    double *dV;      /* [n_states + 1] */
    double *missed;  /* [n_states + 1]: r - A dx as computed; NULL to skip that */
} mx_newton_side;

/* The pattern and its one symbolic analysis. Keeps `flow`. */
mx_status mx_newton_create(mx_context *ctx, const mx_flow *flow, mx_newton *newton);

/* Assembles the matrix at flow `x` with outcome flows `amount`; W has (z + rho) / x added. */
void mx_newton_assemble(mx_newton *newton, const double *x, const double *amount, const double *z,
                        double rho);

/* Solves for `count` (1 or 2) sides with the factor as last computed. */
void mx_newton_solve(mx_newton *newton, const mx_newton_side *sides, int count);

#endif
