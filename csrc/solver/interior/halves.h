/* A large factorisation on two threads.
 *
 * The rows are two halves that share no entry, then the *border* between them. CHOLMOD factors each
 * half together with the border. The last block L of either factor has L L' = the border's own
 * block, less what that half takes from it. So the two of them, less the own block, sum to the
 * border's Schur complement, which is small and dense. The results do not depend on the threads. */
#ifndef MX_SOLVER_INTERIOR_HALVES_H
#define MX_SOLVER_INTERIOR_HALVES_H

#include "solver/interior/cholesky.h"

typedef struct mx_halves mx_halves;

/* `whole` is the lower triangle of n rows, and `size` the rows in each half. The result belongs to
 * the context, and keeps the arrays of `whole`. */
mx_status mx_halves_create(mx_context *ctx, int32_t n, const mx_columns *whole,
                           const int32_t size[2], mx_halves **halves);

/* `values` are those of the whole. */
mx_status mx_halves_compute(mx_context *ctx, mx_halves *halves, const double *values,
                            bool *succeeded);

/* As mx_substitute. */
void mx_halves_solve(mx_halves *halves, const int32_t *order, double *const *vectors, int count);

#endif
