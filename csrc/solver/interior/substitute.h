/* Triangular solves with a CHOLMOD factor. CHOLMOD's own make four BLAS calls for each supernode,
 * which on maps, with their many tiny supernodes, costs more than the arithmetic. */
#ifndef MX_SOLVER_INTERIOR_SUBSTITUTE_H
#define MX_SOLVER_INTERIOR_SUBSTITUTE_H

#include <cholmod.h>
#include <stdint.h>

/* In place, for 1 to 4 vectors of n whose entry order[j] belongs to column j of the factor. That is
 * supernodal L L' or simplicial L D L'. `work` is [8 n]. */
void mx_substitute(const cholmod_factor *factor, const int32_t *order, double *const *vectors,
                   int count, double *work);

#endif
