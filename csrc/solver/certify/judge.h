/* The judge of one solve. Methods offer it policies and dual points. It evaluates each policy,
 * checks it against every limit, checks each bound, and keeps the best of both. */
#ifndef MX_SOLVER_CERTIFY_JUDGE_H
#define MX_SOLVER_CERTIFY_JUDGE_H

#include "solver/certify/certificate.h"
#include "solver/certify/evaluation.h"
#include "solver/certify/ruling.h"

/* Methods only read it, but for `iterations`. Values are in nats. It may not be moved once created,
 * and its arrays belong to the context. */
typedef struct {
    const mx_face *face;
    mx_evaluator *evaluator;
    mx_program program;
    double tolerance; /* the gap wanted, relative to the larger of the value and one bit */
    bool found;       /* `best` meets every limit */
    mx_evaluation best, trial;
    bool best_is_factored; /* the evaluator holds its chain */
    double bound, violation;
    double *y;            /* [program.n_rows]: the multipliers that prove the bound */
    double *uses, *slack; /* scratch, by choice of the model and by row */
    int32_t iterations;
} mx_judge;

/* Keeps the pointers. The evaluator's flow is that of the face's region. */
mx_status mx_judge_create(mx_context *ctx, const mx_face *face, mx_evaluator *evaluator,
                          double tolerance, mx_judge *judge);

/* Evaluates the policy of the flow `x`, and keeps it if it is the best within the limits.
 * `*evaluation` is valid until the next offer, or NULL if it could not be evaluated. */
mx_status mx_judge_policy(mx_context *ctx, mx_judge *judge, const double *x,
                          const mx_evaluation **evaluation);

/* The same, but a policy whose figures come by a shortcut is never kept. */
mx_status mx_judge_estimate(mx_context *ctx, mx_judge *judge, const double *x, mx_shortcut shortcut,
                            const mx_evaluation **evaluation);

/* Checks a dual point from its y, V and weights alone, and keeps its bound if that is the lowest.
 * Returns that bound, and leaves the certificate refreshed. */
double mx_judge_bound(mx_context *ctx, mx_judge *judge, mx_certificate *certificate);

/* The gap allowed around this value. */
static inline double mx_allowed_gap(const mx_judge *judge, double value) {
    return judge->tolerance * fmax(MX_NATS_PER_BIT, fabs(value));
}

/* The gap on the face; infinite while a policy or a bound is missing. */
double mx_judge_gap(const mx_judge *judge);

/* Whether a method may stop. It has a margin, so that figures as reported suffice too. */
static inline bool mx_judge_is_satisfied(const mx_judge *judge) {
    return mx_judge_gap(judge) <= 0.9 * judge->tolerance;
}

/* Reports progress. Until the judge is satisfied, the gap shown is the method's `estimate`. */
mx_status mx_judge_report(mx_context *ctx, const mx_judge *judge, double estimate);

/* The last word on the user's problem. A policy must have been found. */
mx_ruling mx_judge_rule(const mx_judge *judge);

/* The standard deviation of the time of the best policy, which is `policy` by choice of the model.
 * Not for a circulation. */
mx_status mx_judge_time_std(mx_context *ctx, mx_judge *judge, const double *policy,
                            double *time_std);

#endif
