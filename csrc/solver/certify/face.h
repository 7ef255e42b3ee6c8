/* What is proved of the flows within a problem's limits: the judge's half of presolve.
 *
 * It starts as the problem itself. Presolve proposes linear proofs; only these functions check
 * them and draw the conclusions: a conflict, a smaller face, or a row without cancellation. So a
 * bound on the face is a bound on the user's problem, unless `proved` is false. */
#ifndef MX_SOLVER_CERTIFY_FACE_H
#define MX_SOLVER_CERTIFY_FACE_H

#include "solver/problem/constraint.h"
#include "solver/problem/potential.h"
#include "solver/problem/region.h"

/* The dual point of a linear program: `sign` times row `row`, plus these multiples of the others,
 * plus the rise of `value`, is to leave no choice a negative reduced cost. */
typedef struct {
    int32_t row;
    double sign;
    const double *multiplier; /* [n_rows], 0 for `row` itself */
    mx_potential value;       /* 0 outside the region */
    const double *flow;       /* [n_choices]: the optimum, which only sets the scale of rounding */
    const uint8_t *tied;      /* [n_choices]: these stay on a face in any case; NULL for none */
} mx_linear_proof;

/* The last proof about one row. The reduced costs total `room`, less the slacks of the rows in it.
 */
typedef struct {
    double sign;
    double *multiplier; /* [n_rows]; NULL before any proof */
    double *reduced;    /* [n_choices], where methods are to use this form of the row; else NULL */
    double room;
    double least;  /* the least that `sign` times its total can be */
    bool cut;      /* its face removed choices */
    bool conflict; /* it takes part in the proof that no flow meets the limits */
} mx_reduction;

/* Row 0 is the probability's. The ends of the limits that presolve takes one by one follow, then
 * the probability in its plain form, and a guard for each of all those: `n_dense` rows. The ends of
 * the deferred limits come last. The arrays belong to the context. */
typedef struct {
    const mx_problem *problem;
    mx_region region;
    int32_t n_given, n_dense, n_rows;
    int32_t time_row;
    mx_constraint *rows; /* [n_rows]; the first n_dense have a cost for every choice, or none */
    mx_reduction *reductions; /* [n_rows] */
    int32_t n_extreme;
    int32_t *extreme; /* the rows that turned out to be at their extremes, in order */
    double most_time; /* no flow within the limits takes longer; may be infinite */
    bool proved;      /* every conclusion so far passed its check */
    bool feasible;
    int32_t last_in_conflict;
    bool least_attained; /* false if that row's least total needs ever rarer visits to a loop */
} mx_face;

/* The spare row that keeps the inexact ties on the face of given row `r` harmless. */
static inline int32_t mx_guard_row(const mx_face *face, int32_t r) {
    return face->n_given + r;
}

/* What a limit on the probability leaves: see probability.h. The arrays are the caller's. */
typedef struct {
    const uint8_t *allowed; /* [n_choices] */
    mx_constraint row, plain;
    /* [n_states]: the row's total from each under a good policy. NULL where no run may give up. */
    const double *ahead;
    bool proved;
} mx_chance_face;

/* Keeps `problem`. `chance` is NULL for a circulation. `deferred` ([n_limits]) is NULL for none. */
mx_status mx_face_open(mx_context *ctx, const mx_problem *problem, const mx_chance_face *chance,
                       const uint8_t *deferred, mx_face *face);

/* Sets `cost` ([n_choices]) to the sum of the rows in a proof, and `size` to that of its terms. */
void mx_face_combine(const mx_face *face, const mx_linear_proof *proof, double *cost, double *size);

/* What a proof shows, before any conclusion. */
typedef struct {
    double room;    /* what the reduced costs of a flow within the limits total at most */
    double least;   /* the row's bound less that; a true least only if the deficit is 0 */
    double deficit; /* the lowest reduced cost per unit of time, negated, or 0; infinite for no
                       proof */
    bool holds;     /* the multipliers have their signs, and any deficit is rounding */
} mx_linear_check;

/* `reduced` ([n_choices]) gets the reduced costs, with 0 for those that are rounding. */
mx_status mx_face_check(mx_context *ctx, const mx_face *face, const mx_linear_proof *proof,
                        double *reduced, mx_linear_check *check);

typedef enum { MX_FOUND_ROOM, MX_FOUND_EXTREME, MX_FOUND_CONFLICT } mx_conclusion;

/* At an extreme, choices of positive reduced cost go, and then what no run reaches; rows with a
 * multiplier become equalities. A conflict that does not hold also clears `proved`. */
mx_status mx_face_conclude(mx_context *ctx, mx_face *face, const mx_linear_proof *proof,
                           mx_conclusion *conclusion);

/* Goes back from the reduced form of row `r` to the row itself. */
void mx_face_forget_form(mx_context *ctx, mx_face *face, int32_t r);

/* Lowers `most_time` by a proof about the time row with a sign of -1. */
mx_status mx_face_bound_time(mx_context *ctx, mx_face *face, const mx_linear_proof *proof);

/* Whether `room` is no more than the rounding of the `limit` and of terms of this `size`, and
 * lets no choice that would be dropped carry a flow that counts. `least_dropped` is the least
 * reduced cost among those. Then the limit is read as its extreme. */
bool mx_is_extreme(double room, double limit, double size, double least_dropped);

/* A reduced cost with terms of magnitude `size`, between values of magnitude `level`: 0 if it is
 * rounding. Clears `*holds` if it is negative by more than policy iteration may leave. */
double mx_reduced_beyond_rounding(double reduced, double size, double level, bool *holds);

/* Turns multipliers of the remaining rows ([n_rows]) into prices of all rows, in place. A row whose
 * face removed choices has an infinite price. */
void mx_face_prices(const mx_face *face, double *multiplier);

#endif
