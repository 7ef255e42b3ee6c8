/* The best policy so far that is verified to meet every limit. */
#ifndef MX_SOLVER_INCUMBENT_H
#define MX_SOLVER_INCUMBENT_H

#include "solver/linear/polytope.h"
#include "solver/verify.h"

typedef struct {
    mx_verifier *verifier;
    mx_polytope *polytope;
    bool found;
    mx_verified best, trial;
    double *mixture; /* [the MDP's n_choices] */
    double *x;       /* [n_choices] */
} mx_incumbent;

/* `ctx` is the polytope's own, here and below. Keeps the pointers. */
mx_status mx_incumbent_create(mx_context *ctx, mx_verifier *verifier, mx_polytope *polytope,
                              mx_incumbent *incumbent);

/* Evaluates the policy of `x`. Unless it meets the limits with at least `wanted` nats, also tries
 * its best mixture with earlier offers and presolve's flows: entropy is concave in the flow, so
 * a mixture has at least its parts' mean. */
mx_status mx_incumbent_offer(mx_context *ctx, mx_incumbent *incumbent, const double *x,
                             double wanted);

/* Evaluates the best mixture of the polytope's columns alone. */
mx_status mx_incumbent_mix(mx_context *ctx, mx_incumbent *incumbent);

#endif
