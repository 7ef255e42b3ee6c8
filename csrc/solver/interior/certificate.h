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

#include <float.h>
#include <math.h>

#include "solver/interior/program.h"

/* Each sum is taken to be off by this share of the magnitudes of its terms. */
#define MX_ROUNDING (8 * DBL_EPSILON)

typedef struct {
    double entropy;   /* nats */
    double violation; /* v */
} mx_bound;

/* The arrays belong to the context. */
typedef struct {
    const mx_program *program;
    double *y; /* [n_rows] */
    /* [n_states + 1]. V is their sum: where runs last 1e12 steps, a double is too short. */
    double *V, *V_low;
    double *base, *base_size; /* [n_choices]: the slack without V, and the magnitude of its terms */
} mx_certificate;

/* All zeros. */
mx_status mx_certificate_create(mx_context *ctx, const mx_program *program,
                                mx_certificate *certificate);

/* Takes q(s, .) from `log_share` ([outcomes]). Call it for every state after a change to y. */
void mx_certificate_set_shares(mx_certificate *certificate, const double *log_share, int32_t s);

/* By how much choice `c` of state `s` meets the inequality, less `caution` times its rounding. */
static inline double mx_certificate_slack(const mx_certificate *self, int32_t s, int32_t c,
                                          double caution) {
    const mx_flow *flow = self->program->flow;
    double sum = self->base[c], size = self->base_size[c];
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
        const int32_t next = flow->target[t];
        const double fall = (self->V[s] - self->V[next]) + (self->V_low[s] - self->V_low[next]);
        sum += flow->probability[t] * fall;
        size += flow->probability[t] * fabs(fall);
    }
    return sum - caution * MX_ROUNDING * size;
}

/* The largest violation in state `s`, or 0. */
double mx_certificate_violation(const mx_certificate *certificate, int32_t s);

/* initial . V + y . h, rounded up; infinite if a price is negative. */
double mx_dual_value(const mx_program *program, const double *V, const double *y);

/* Checks every choice, in one pass over the transitions. */
mx_bound mx_certificate_bound(const mx_certificate *certificate);

#endif
