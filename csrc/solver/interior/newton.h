/* The Newton system of the flow equations alone:
 *
 *     W dx + A' dV = b,    A dx = r.
 *
 * W, the Hessian of negative entropy plus a diagonal, has one block for each state. Eliminating
 * dx leaves A W^-1 A', with one row for each state and a fixed pattern. */
#ifndef MX_SOLVER_INTERIOR_NEWTON_H
#define MX_SOLVER_INTERIOR_NEWTON_H

#include "solver/interior/batch.h"
#include "solver/interior/factor.h"

/* Where a wide state keeps its own rows and blocks in the matrix: see wide.h. */
typedef struct {
    int32_t first_row, first_block;
} mx_wide_place;

/* Everything belongs to the context. */
typedef struct {
    const mx_flow *flow;
    mx_batches batches;
    mx_wide_place *wide; /* [batches.n_wide] */
    mx_factor *factor;
    int32_t n_rows;              /* of the matrix */
    mx_lanes *scratch;           /* for the largest batch */
    double *rows[MX_MOST_SIDES]; /* [n_rows + 1] each */
} mx_newton;

/* One right-hand side and its solution. */
typedef struct {
    const double *b; /* [n_choices], or NULL for zeros */
    const double *r; /* [n_states], or NULL for zeros; may be `missed` itself */
    double *dx;      /* [n_choices] */
    double *dV;      /* [n_states + 1] */
    double *missed;  /* [n_states + 1]: r - A dx as computed */
} mx_newton_side;

/* The pattern and its one symbolic analysis. Keeps `flow`. */
mx_status mx_newton_create(mx_context *ctx, const mx_flow *flow, mx_newton *newton);

/* Assembles the matrix at flow `x`, with (z + rho) / x added to W. `amount` holds the flows of
 * the outcomes of wide states. */
void mx_newton_assemble(mx_newton *newton, const double *x, const double *amount, const double *z,
                        double rho);

/* Solves for up to MX_MOST_SIDES sides with the factor as last computed. */
void mx_newton_solve(mx_newton *newton, const mx_newton_side *sides, int count);

#endif
