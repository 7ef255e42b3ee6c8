/* Policy iteration for entropy less a linear cost, with exact evaluation. */
#ifndef MX_SOLVER_PRICING_H
#define MX_SOLVER_PRICING_H

#include "solver/deadline/mixture.h"
#include "solver/incumbent.h"

/* It may not be moved once created. The arrays belong to the context. */
typedef struct {
    mx_incumbent *incumbent;
    mx_certificate *certificate;
    const mx_flow *flow;
    double *policy, *previous;  /* [n_choices] */
    double time, longest_stay;  /* of the policy: from the start, and from the worst state */
    double *amount, *log_share; /* [outcomes] */
    double *work;               /* [n_states] */
    double *bonus; /* [n_states]: added to values, to cover what each local solve leaves open */
    mx_mixture local;
    int32_t *local_outcome; /* [entries]: counted from the state's first outcome */
    mx_elimination *elimination;
    int32_t pin; /* a circulation is cut open at this state, whose V stays 0; else -1 */
    mx_graph opened;
} mx_pricing;

/* Starts from the policy of the positive flow `x`. Keeps the pointers. */
mx_status mx_pricing_create(mx_context *ctx, mx_incumbent *incumbent, mx_certificate *certificate,
                            const double *x, mx_pricing *pricing);

/* Offers the policy to the incumbent, which factors it. If its runs have grown far too long it is
 * first drawn back towards the last one, and `*damped` set. `*verified` is NULL if that fails. */
mx_status mx_pricing_adopt(mx_context *ctx, mx_pricing *pricing, const mx_verified **verified,
                           bool *damped);

/* Right after adopting: sets the certificate's V to the policy's value, at the certificate's y
 * and with `toll` more to pay for each step. Then improves the policy, and takes q from that. */
mx_status mx_pricing_improve(mx_context *ctx, mx_pricing *pricing, double toll);

/* Between improving and adopting: keeps only this share of the improvement. */
void mx_pricing_shorten(mx_pricing *pricing, double share);

#endif
