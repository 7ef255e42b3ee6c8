/* The best so far of one solve: a policy verified to meet every limit, and a proved bound. */
#ifndef MX_SOLVER_INCUMBENT_H
#define MX_SOLVER_INCUMBENT_H

#include "solver/interior/certificate.h"
#include "solver/verify.h"

#define MX_NATS_PER_BIT 0.6931471805599453

/* Entropies are in nats. The arrays belong to the context. */
typedef struct {
    mx_verifier *verifier;
    mx_polytope *polytope;
    double tolerance; /* the gap wanted, relative to the larger of the entropy and one bit */
    bool found;
    mx_verified best, trial;
    mx_bound bound;
    double *multiplier; /* [polytope->n_rows]: those that prove the bound */
    int32_t iterations;
} mx_incumbent;

/* `ctx` is the polytope's own, here and below. Keeps the pointers. */
mx_status mx_incumbent_create(mx_context *ctx, mx_verifier *verifier, mx_polytope *polytope,
                              double tolerance, mx_incumbent *incumbent);

/* The gap allowed around this much entropy. */
static inline double mx_allowed_gap(const mx_incumbent *incumbent, double entropy) {
    return incumbent->tolerance * fmax(MX_NATS_PER_BIT, entropy);
}

/* The relative gap between the two; infinite while one is missing. */
double mx_incumbent_gap(const mx_incumbent *incumbent);

/* With a margin, so that the figures as reported are within the tolerance too. */
static inline bool mx_incumbent_suffices(const mx_incumbent *incumbent) {
    return mx_incumbent_gap(incumbent) <= 0.9 * incumbent->tolerance;
}

/* Keeps a bound that the multipliers `y` of `program` proved, if it is the lowest. */
void mx_incumbent_offer_bound(mx_incumbent *incumbent, const mx_program *program, const double *y,
                              mx_bound bound);

/* Evaluates the policy of the flow `x`, and keeps it if it is the best within the limits.
 * `*verified` is valid until the next evaluation, or NULL if the figures overflow. */
mx_status mx_incumbent_offer(mx_context *ctx, mx_incumbent *incumbent, const double *x,
                             const mx_verified **verified);

/* Adds a verified policy to the polytope's columns. */
mx_status mx_incumbent_remember(mx_context *ctx, mx_incumbent *incumbent,
                                const mx_verified *verified);

/* Offers the best mixture of those columns. Entropy is concave in the flow, so a mixture has at
 * least the mean of its parts. */
mx_status mx_incumbent_mix(mx_context *ctx, mx_incumbent *incumbent);

#endif
