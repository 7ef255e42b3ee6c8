/* Starting from the answer to a neighbouring program. */
#ifndef MX_SOLVER_INTERIOR_WARM_H
#define MX_SOLVER_INTERIOR_WARM_H

#include "solver/interior/point.h"

/* An optimum, with the rows that it was for. All zeros is none. */
typedef struct {
    int32_t n_rows;
    int32_t *source;
    double *bound;
    mx_point at; /* without w */
} mx_warm_start;

/* Replaces what `warm` holds. Its arrays belong to `store`. */
mx_status mx_warm_start_keep(mx_context *store, const mx_program *program, const mx_point *optimum,
                             mx_warm_start *warm);

/* Moves a cold start most of the way to `warm`, if its limits are close to those of `program`,
 * which has the same flow network. An optimum itself is too near the boundary to start from. */
bool mx_warm_start_apply(const mx_warm_start *warm, const mx_program *program, mx_point *start);

/* The largest relative change in a bound; infinite where a cold start is as good. */
double mx_warm_start_distance(const mx_warm_start *warm, const mx_program *program);

#endif
