#include "solver/rate/solve.h"

#include "solver/rate/laps.h"

/* Within given shares, the shortest lap may take a run that changes class ever more rarely. Any
 * longer one can be kept, so then the limit is eased. */
static mx_status find_policy(mx_context *ctx, const mx_model *model, mx_rate_request *request,
                             mx_reach_policy *reach) {
    mx_rounds *rounds = &request->rounds;
    const bool shortest = rounds->max_lap_time == MX_LOWEST;
    if (shortest) {
        rounds->max_lap_time = 0;
        MX_TRY(mx_reach_best_payoffs(ctx, model, request, reach));
        if (isinf(reach->shortest_lap))
            return MX_OK;
        rounds->max_lap_time = reach->shortest_lap;
    }
    MX_TRY(mx_reach_best_payoffs(ctx, model, request, reach));
    if (reach->feasible || rounds->shares.count == 0 || isinf(rounds->max_lap_time))
        return MX_OK;
    rounds->max_lap_time *= 1 + MX_SHARE_EASED * MX_LIMIT_TOLERANCE;
    return mx_reach_best_payoffs(ctx, model, request, reach);
}

/* Gives a policy with memory the product's view and the durations of its own larger model. */
static mx_status extend_to_twins(mx_context *ctx, const mx_mdp *single,
                                 const mx_stationary_policy *twins, mx_product_view *product,
                                 const double **duration) {
    const mx_mdp *mdp = &twins->mdp;
    int32_t *states = MX_NEW(ctx, int32_t, mdp->n_states);
    double *durations = *duration ? MX_NEW(ctx, double, mdp->n_choices) : NULL;
    uint64_t *marks = product->lap_marks ? MX_NEW(ctx, uint64_t, mx_transition_count(mdp)) : NULL;
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++) {
        states[s] = product->states[twins->origin[s]];
        for (int32_t c = mdp->offsets[s]; durations && c < mdp->offsets[s + 1]; c++)
            durations[c] = (*duration)[single->offsets[twins->origin[s]] + (c - mdp->offsets[s])];
    }
    for (int32_t t = 0; marks && t < mx_transition_count(mdp); t++)
        marks[t] = product->lap_marks[twins->transition_origin[t]];
    *product = (mx_product_view){states, product->n_inputs, marks};
    *duration = durations;
    return MX_OK;
}

/* `*rate` is in nats. */
static mx_status evaluate(mx_context *ctx, const mx_model *model, mx_product_view product,
                          mx_rate_optimum *self, double *rate) {
    const mx_stationary_policy *found = &self->policy;
    const mx_mdp *mdp = &found->mdp;
    const int32_t n = mdp->n_states;
    const double *duration = model->duration;
    const double *initial = found->has_memory ? found->initial : model->initial;
    if (found->has_memory)
        MX_TRY(extend_to_twins(ctx, &model->mdp, found, &product, &duration));
    double *bits = MX_NEW(ctx, double, n);
    self->visits = MX_NEW(ctx, double, n);
    self->long_run = (mx_long_run_shares){MX_NEW(ctx, double, n), MX_NEW(ctx, double, n),
                                          MX_NEW(ctx, double, n), MX_NEW(ctx, uint8_t, n)};
    MX_TRY(mx_allocated(ctx));
    const mx_controlled system = {*mdp, found->policy, product.states, product.n_inputs};
    mx_figures figures;
    MX_TRY(mx_policy_visits(ctx, mdp, found->policy, duration, initial, found->verdict,
                            self->visits, &self->time_std));
    MX_TRY(mx_policy_figures(ctx, &system, duration, initial, found->verdict, self->visits, bits,
                             &figures));
    MX_TRY(mx_long_run(ctx, mdp, found->policy, duration, initial, found->verdict, self->visits,
                       found->has_memory ? NULL : self->reach.stay_visits, &self->long_run));
    *rate = MX_NATS_PER_BIT * mx_dot(self->long_run.visit_rate, bits, n);
    self->lap_time = self->lap_time_std = NAN;
    if (!product.lap_marks)
        return MX_OK;
    return mx_lap_times(ctx, mdp, product.lap_marks, found->policy, duration,
                        self->long_run.visit_rate, &self->lap_time, &self->lap_time_std);
}

mx_status mx_solve_rate(mx_context *ctx, const mx_model *model, mx_product_view product,
                        mx_rate_request request, mx_rate_optimum *self) {
    if (product.lap_marks) {
        double *laps = MX_NEW(ctx, double, model->mdp.n_choices);
        MX_TRY(mx_allocated(ctx));
        mx_lap_chances(&model->mdp, product.lap_marks, laps);
        request.rounds.laps = laps;
    }
    MX_TRY(find_policy(ctx, model, &request, &self->reach));
    if (!self->reach.feasible)
        return MX_OK;
    double rate = 0;
    MX_TRY(mx_make_stationary(ctx, model, &self->reach, &self->policy));
    MX_TRY(evaluate(ctx, model, product, self, &rate));
    /* The bound is the extreme of a row, which a policy may pass as it misses the probability. */
    const double price = fmax(self->reach.probability_price, 0);
    const double explained =
        MX_SHARE_MISSED * (mx_limit_tolerance(rate) + mx_limit_tolerance(price));
    self->ruling = mx_rule(rate, self->reach.upper_bound, explained, MX_NATS_PER_BIT,
                           request.settings.tolerance);
    return MX_OK;
}
