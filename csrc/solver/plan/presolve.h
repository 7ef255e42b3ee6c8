/* Presolve: finds the proofs by which the judge restricts a face to what its limits force.
 *
 * Both methods need a flow that uses every choice and meets every inequality strictly. Row by row,
 * presolve minimises a row's total subject to the rows before it. With room to spare, such a flow
 * still exists. With none, the face shrinks and the check starts over. */
#ifndef MX_SOLVER_PLAN_PRESOLVE_H
#define MX_SOLVER_PLAN_PRESOLVE_H

#include "solver/linear/polytope.h"

/* It may not be moved once opened. */
typedef struct {
    mx_face face;
    mx_proper_policy proper;
    const double *chance_ahead; /* see mx_chance_face */
    mx_polytope polytope;       /* of the face's dense rows */
} mx_presolved;

/* Opens the face as mx_face_open does. Copies `proper`, which ends every run on it. */
mx_status mx_presolved_open(mx_context *ctx, const mx_problem *problem,
                            const mx_chance_face *chance, const uint8_t *deferred,
                            const mx_proper_policy *proper, mx_presolved *presolved);

/* If the face stays feasible, the polytope's columns can be mixed to meet every dense row. */
mx_status mx_presolve(mx_context *ctx, mx_presolved *presolved);

/* About the longest that runs take, from the policies so far. */
double mx_guess_time(const mx_presolved *presolved);

/* Sets the values and the ties of a proof from the polytope's costs. `tied` is the caller's to
 * free.
 */
mx_status mx_complete_proof(mx_context *ctx, const mx_polytope *polytope, mx_linear_proof *proof);

/* Lowers the face's `most_time` to the longest that runs can take, unless it is close to that.
 * Only with `has_loops` do the other rows matter. `*loop_choice` gets a choice on a loop that they
 * leave free, or -1. */
mx_status mx_presolve_time(mx_context *ctx, mx_presolved *presolved, bool has_loops,
                           int32_t *loop_choice);

#endif
