#include "solver/deadline/solve.h"

#include "solver/certify/certificate.h"

/* A run's flow is rounded at most this often in a step, beside the sums over states. */
enum { ROUNDINGS_A_STEP = 16 };

static mx_status check_limits(mx_context *ctx, const mx_deadline_face *face,
                              const mx_schedule_totals *totals) {
    const double share = MX_SHARE_IMPLIED + MX_SHARE_MISSED;
    if (totals->success >= face->wanted.success - share * MX_LIMIT_TOLERANCE &&
        totals->time <= face->most_time + share * mx_limit_tolerance(face->most_time))
        return MX_OK;
    return mx_fail(ctx, MX_NUMERICAL,
                   "rounding keeps the search from a policy within the limits: it ended at "
                   "probability %.12g and expected time %.12g. Loosen a limit slightly.",
                   totals->success, totals->time);
}

mx_status mx_solve_deadline(mx_context *ctx, const mx_deadline_face *face, double tol,
                            double *policy, mx_schedule_totals *totals,
                            mx_deadline_optimum *optimum) {
    const mx_layers *layers = &face->layers;
    const mx_schedule schedule = {layers->n_steps, layers->node_start, layers->slot_start,
                                  layers->states, policy};
    mx_priced found;
    MX_TRY(mx_find_prices(ctx, layers, &face->chance, &face->time, tol, policy, &found));
    MX_TRY(mx_schedule_evaluate(ctx, &layers->model, &schedule, totals));
    MX_TRY(check_limits(ctx, face, totals));
    const double entropy = totals->path_entropy * MX_NATS_PER_BIT;
    const int64_t n_terms =
        (int64_t)ROUNDINGS_A_STEP * layers->n_steps + mx_transition_count(&layers->model.mdp);
    const double explained = found.explained + mx_sum_rounding(n_terms) * entropy;
    optimum->ruling = mx_rule(entropy, found.upper_bound, explained, MX_NATS_PER_BIT, tol);
    optimum->prices = (mx_prices){face->chance_at_extreme ? INFINITY : found.prices.chance_price,
                                  face->time_at_extreme ? INFINITY : found.prices.time_price};
    optimum->iterations = found.iterations;
    return MX_OK;
}
