/* Triangular solves with a CHOLMOD factor. CHOLMOD's own make four BLAS calls for each supernode,
 * which on maps, with their many tiny supernodes, costs more than the arithmetic. */
#ifndef MX_SOLVER_INTERIOR_SUBSTITUTE_H
#define MX_SOLVER_INTERIOR_SUBSTITUTE_H

#include <cholmod.h>
#include <stdint.h>

/* In place and in the factor's own order, for `width` (1 or 2) vectors of n, one after the other.
 * The factor is supernodal L L' or simplicial L D L'. `work` is [2 n]. */
void mx_substitute(const cholmod_factor *factor, int width, double *vectors, double *work);

#endif
