/* Closes a gap that the interior-point method leaves.
 *
 * Its Newton matrix squares the conditioning of the chain, so it cannot resolve a flow of 1e-10
 * into a room that holds a thousand. This method has no such matrix. A small linear program
 * blends the policies so far and prices the limits; policy iteration at those prices, with exact
 * evaluation, gives either a better policy for the blend or a certificate. */
#ifndef MX_SOLVER_POLISH_H
#define MX_SOLVER_POLISH_H

#include "solver/incumbent.h"

/* Starts from the policy of the positive flow `x`. Overwrites `certificate`. */
mx_status mx_polish(mx_context *ctx, mx_incumbent *incumbent, mx_certificate *certificate,
                    const double *x);

#endif
