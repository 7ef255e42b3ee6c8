/* Newton directions of the whole program. The few dense rows come in by a Schur complement. */
#ifndef MX_SOLVER_INTERIOR_DIRECTION_H
#define MX_SOLVER_INTERIOR_DIRECTION_H

#include "solver/interior/newton.h"
#include "solver/interior/point.h"

/* What a step from `at` should do:
 *
 *     W dx + A' dV + G' dy = force,    A dx = flow,    G dx + T ds = rows,    w ds + s dw = gain.
 */
typedef struct {
    double *force; /* [n_choices] */
    double *flow;  /* [n_states + 1] */
    double *rows;  /* [n_rows] */
    double *gain;  /* [n_rows] */
} mx_demand;

/* Everything belongs to the context. */
typedef struct {
    const mx_program *program;
    mx_newton *newton;
    const mx_point *at;
    mx_newton_side *responses; /* [n_rows]: to each row of G as a force */
    mx_newton_side correction;
    double *missed; /* [n_states + 1]: of the flow equations, by the current step */
    double *schur;  /* [n_rows][n_rows], factored */
    double *change; /* [n_rows] */
    bool responses_known;
} mx_directions;

/* Keeps the three pointers. */
mx_status mx_directions_create(mx_context *ctx, const mx_program *program, mx_newton *newton,
                               const mx_point *at, mx_directions *directions);

/* Factors at the current point. `rho` is added to z in W, and `shift` to the factor's diagonal. */
mx_status mx_directions_factor(mx_context *ctx, mx_directions *directions, const double *amount,
                               double rho, double shift, bool *succeeded);

/* Sets all of `step` but z. */
void mx_directions_solve(mx_directions *directions, const mx_demand *demand, mx_point *step);

/* The most that the step misses a state's flow equation by, as a share of the flow
 * `through` it. */
double mx_directions_error(const mx_directions *directions, const double *through);

/* One round of iterative refinement of the last step. */
void mx_directions_refine(mx_directions *directions, const mx_demand *demand, mx_point *step);

#endif
