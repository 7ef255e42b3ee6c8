/* Iterative solutions of A x = b with a proved error, for A = I - P or its transpose.
 *
 * If a positive *gauge* w has A w >= u > 0, then the chain is transient and A^-1 has no negative
 * entry. So a residual of at most d u leaves an error of at most d w. With u = 1 the gauge bounds
 * the time left; with u = |x| it gives every entry a relative error, however rare its state. */
#ifndef MX_CHAIN_PROOF_H
#define MX_CHAIN_PROOF_H

#include "chain/iterate.h"

/* The arrays belong to the context, and have [n] items. */
typedef struct {
    int32_t patience; /* the caller sets these two: see mx_iteration */
    double sweeps;
    double *time; /* a gauge of the values for u = 1 */
    double *ones;
    double *x, *low, *residual, *most, *step, *unit, *gauge, *gauge_low, *work;
} mx_prover;

mx_status mx_prover_create(mx_context *ctx, int32_t n, mx_prover *prover);

/* Sets `time`, for the equations of the values. A proof for those needs it. */
mx_status mx_prove_time(mx_context *ctx, mx_prover *prover, const mx_equations *values,
                        bool *proved);

/* Replaces `vector`, which is b, if the residual seems to have shrunk by `reduction`. */
mx_status mx_solve_roughly(mx_context *ctx, mx_prover *prover, const mx_equations *equations,
                           double reduction, double *vector, bool *solved);

/* Replaces `vector` if its error is proved to be at most `accuracy`. That is a share of each entry,
 * down to 1e-220 of the largest; or of the largest itself if b has both signs. */
mx_status mx_solve_with_proof(mx_context *ctx, mx_prover *prover, const mx_equations *equations,
                              bool of_values, double accuracy, double *vector, bool *solved);

#endif
