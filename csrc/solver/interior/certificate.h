/* The proof of an upper bound on entropy.
 *
 * Entropy is at most cross-entropy. So take any distributions q(s, .), any y whose prices T' y
 * are >= 0 on the inequalities, and any V that is 0 outside, and let v >= 0 be the most by which
 * a choice violates
 *
 *     V(s) >= sum_t P(s, a, t) (V(t) - log q(s, t)) - (G' y)(s, a).
 *
 * Then no flow within the limits has more entropy than initial . V + y . h + v * most_time. */
#ifndef MX_SOLVER_INTERIOR_CERTIFICATE_H
#define MX_SOLVER_INTERIOR_CERTIFICATE_H

#include "solver/interior/interior.h"

typedef struct {
    double entropy;   /* nats */
    double violation; /* v */
} mx_bound;

/* Scratch, which belongs to the context. */
typedef struct {
    const mx_program *program;
    double *V, *weights, *amount, *log_share;
    double *base; /* [n_choices]: a choice's slack without V, less its rounding */
} mx_certificate;

mx_status mx_certificate_create(mx_context *ctx, const mx_program *program,
                                mx_certificate *certificate);

/* The bound, in nats, that a measured point proves as it stands, but for rounding. */
double mx_certificate_estimate(const mx_interior *interior);

/* The bound with rounding allowed for. Where the point violates the inequality, first mends a
 * copy of q and V, until the bound is at most `wanted` or that stops paying. */
mx_bound mx_certificate_prove(mx_certificate *certificate, const mx_interior *interior,
                              double wanted);

#endif
