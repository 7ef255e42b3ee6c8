/* The true figures of the policy that a flow suggests, by a linear solve of their own. */
#ifndef MX_SOLVER_VERIFY_H
#define MX_SOLVER_VERIFY_H

#include "chain/elimination.h"
#include "solver/interior/flow.h"

/* The arrays belong to the context. */
typedef struct {
    double *policy; /* [n_choices] */
    double *visits; /* [n_states]; in a circulation, the long-run shares */
    double *uses;   /* [n_choices]: visits times policy */
    double entropy; /* nats */
    double time_std;
} mx_verified;

typedef struct {
    const mx_flow *flow;
    mx_elimination *elimination; /* NULL for a circulation */
    double *probability;         /* [edges] */
    double *amount, *log_share;  /* [outcomes] */
} mx_verifier;

mx_status mx_verifier_create(mx_context *ctx, const mx_flow *flow, mx_verifier *verifier);

mx_status mx_verified_create(mx_context *ctx, const mx_flow *flow, mx_verified *verified);

/* Evaluates the policy that picks choices in proportion to `x` ([n_choices], some positive in
 * every state). Any context will do. `*valid` is false if its figures are not finite. */
mx_status mx_verify(mx_context *ctx, mx_verifier *verifier, const double *x, mx_verified *verified,
                    bool *valid);

#endif
