/* The proof of an upper bound on the objective.
 *
 * Entropy is at most cross-entropy. So take any distributions q(s, .), any y whose prices T' y
 * are >= 0 on the inequalities, and any V that is 0 outside, and let v >= 0 be the most by which
 * a choice, per unit of its duration, violates
 *
 *     V(s) >= sum_t P(s, a, t) (V(t) - log q(s, t)) + reward(s, a) - (G' y)(s, a).
 *
 * Then no flow within the limits is worth more than initial . V + y . h + v * most_time. */
#ifndef MX_SOLVER_CERTIFY_CERTIFICATE_H
#define MX_SOLVER_CERTIFY_CERTIFICATE_H

#include <float.h>

#include "solver/certify/program.h"

/* A sum of `n_terms` products, each of inputs that were rounded a few times, is off by at most
 * this share of the magnitudes of its terms. */
static inline double mx_sum_rounding(int64_t n_terms) {
    return (double)(n_terms + 8) * (DBL_EPSILON / 2);
}

/* A dual point. The arrays belong to the context. */
typedef struct {
    const mx_program *program;
    double *y; /* [n_rows] */
    /* [n_states + 1]. V is their sum: where runs last 1e12 steps, a double is too short. */
    double *V, *V_low;
    double
        *weight; /* [n_choices], >= 0: q(s, .) is that of the choices mixed in these proportions */
    /* Sum in two doubles. That is slower, and rounds less where large prices and values cancel. */
    bool precise;
    /* Derived from those. */
    double *price, *price_low;  /* [n_choices]: G' y - reward is their sum */
    double *price_size;         /* [n_choices]: the magnitude of its terms */
    double *cross;              /* [n_choices]: the cross-entropy against q */
    double *amount, *log_share; /* [outcomes] */
} mx_certificate;

/* With y and V of 0. */
mx_status mx_certificate_create(mx_context *ctx, const mx_program *program,
                                mx_certificate *certificate);

/* After any change to y or the weights. */
void mx_certificate_refresh(mx_certificate *certificate);

/* After a change to y alone. */
void mx_certificate_reprice(mx_certificate *certificate);

/* After a change to the weights of one state alone. */
void mx_certificate_refresh_state(mx_certificate *certificate, int32_t s);

/* The rise in V over choice `c` of state `s`, less its price, summed in two doubles. */
double mx_certificate_advantage(const mx_certificate *certificate, int32_t s, int32_t c);

/* The shares sum to 1 only up to rounding. Where one is nearly certain, that is rounding of the
 * rest, which is at most the cross-entropy; and otherwise the cross-entropy is at least 0.01. */
static inline double mx_cross_error(const mx_certificate *self, int32_t s, int32_t c) {
    const int32_t *start = self->program->flow->outcomes.start;
    const double unsure = self->cross[c] * (1 / (1 - MX_NEARLY_CERTAIN));
    return mx_sum_rounding(start[s + 1] - start[s]) * (self->cross[c] + (unsure < 1 ? unsure : 1));
}

/* By how much that choice meets the inequality, less `caution` times its rounding. */
static inline double mx_certificate_slack(const mx_certificate *self, int32_t s, int32_t c,
                                          double caution) {
    const mx_flow *flow = self->program->flow;
    double sum = self->price[c], size = self->price_size[c];
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
        const int32_t next = flow->target[t];
        const double fall = self->V[s] - self->V[next], fine = self->V_low[s] - self->V_low[next];
        sum += flow->probability[t] * (fall + fine);
        size += flow->probability[t] * (fabs(fall) + fabs(fine));
    }
    const double rounding = mx_sum_rounding((int64_t)flow->row_start[c + 1] - flow->row_start[c] +
                                            self->program->most_terms);
    if (self->precise) {
        sum = -mx_certificate_advantage(self, s, c);
        size = fabs(sum) + 16 * rounding * size;
    }
    return sum - self->cross[c] - caution * (mx_cross_error(self, s, c) + rounding * size);
}

/* initial . V + y . h, rounded up; infinite if a price is negative. */
double mx_dual_value(const mx_certificate *certificate);

/* v, from one pass over the transitions. Infinite if anything is not a number. */
double mx_certificate_violation(const mx_certificate *certificate);

#endif
