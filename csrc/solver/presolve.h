/* Presolve: restricts a region to the face that its limits force, or proves that they conflict.
 *
 * An interior-point method needs a flow that uses every choice and meets every inequality
 * strictly. Row by row, presolve minimises a row's total subject to the rows before it. With room
 * to spare, such a flow still exists. With none, only the choices of zero reduced cost can be
 * used, the rows with a positive multiplier become equalities, this row follows from them, and
 * the check starts over. */
#ifndef MX_SOLVER_PRESOLVE_H
#define MX_SOLVER_PRESOLVE_H

#include "solver/linear/polytope.h"

/* A row's `bound` for "as low as it can be". Presolve replaces it with that value. */
#define MX_LOWEST (-INFINITY)

/* What presolve learnt of a row. */
typedef struct {
    /* Its place in the last linear optimum: sign times this row, plus these multiples of the
     * others, leaves `reduced`, a cost >= 0 whose total is `room` less the slacks. Near a limit
     * that form of the row has no cancellation. */
    double sign;
    double *multiplier; /* [n_rows] */
    double *reduced;    /* [n_choices], or NULL where room is ample or the row was dropped */
    double room;
    bool cut;      /* its face removed choices */
    bool conflict; /* it takes part in the proof that no flow meets the limits */
} mx_finding;

typedef struct {
    mx_polytope polytope; /* its rows: those given, then a spare one for each */
    int32_t n_given;
    mx_finding *findings; /* [polytope.n_rows] */
    int32_t n_dropped;
    int32_t *dropped; /* rows that a face made redundant, in order */
    bool feasible;
    /* If not feasible: the least that the last row in conflict can be, or NAN if that least is
     * approached only by ever rarer visits to a loop. */
    double least_total;
} mx_presolved;

/* The spare row that guards the ties on the face of given row `r`. */
static inline int32_t mx_guard_row(const mx_presolved *presolved, int32_t r) {
    return presolved->n_given + r;
}

/* Prunes `region` and changes it and `route` further. Copies the rows, but not their costs.
 * On success the polytope's columns can be mixed to meet every row. */
mx_status mx_presolve(mx_context *ctx, mx_region *region, mx_route *route, const mx_limit *rows,
                      int32_t n_rows, mx_presolved *presolved);

/* Turns multipliers of the remaining rows ([polytope.n_rows]) into prices of the given ones, in
 * place. A row whose face removed choices has an infinite price. */
void mx_presolve_prices(const mx_presolved *presolved, double *multiplier);

#endif
