#include "solver/certify/evaluation.h"

#include <string.h>

/* Values are measured from the pin, so they lose digits as it gets rarer than the busiest state. */
static const double RAREST_PIN = 1e-3;

mx_status mx_evaluator_create(mx_context *ctx, const mx_flow *flow, mx_evaluator *self) {
    *self = (mx_evaluator){.flow = flow};
    self->probability = MX_NEW(ctx, double, flow->edges.start[flow->n_states]);
    self->amount = flow->outcomes.start == flow->edges.start
                       ? self->probability
                       : MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    MX_TRY(mx_elimination_create(ctx, &flow->edges, &self->elimination));
    const bool iterates = mx_elimination_is_iterative(self->elimination);
    self->leak = flow->closed || iterates ? MX_NEW(ctx, double, flow->n_states) : NULL;
    self->pin = iterates ? -1 : 0;
    return mx_allocated(ctx);
}

mx_status mx_evaluation_create(mx_context *ctx, const mx_program *program, mx_evaluation *self) {
    *self = (mx_evaluation){0};
    self->policy = MX_NEW(ctx, double, program->flow->n_choices);
    self->visits = MX_NEW(ctx, double, program->flow->n_states);
    self->uses = MX_NEW(ctx, double, program->flow->n_choices);
    self->total = MX_NEW(ctx, double, program->n_rows);
    return mx_allocated(ctx);
}

static bool normalise(const mx_flow *flow, const double *x, double *policy) {
    bool valid = true;
    for (int32_t s = 0; s < flow->n_states; s++) {
        const double total = mx_flow_through(flow, x, s);
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            policy[c] = x[c] / total;
            valid &= x[c] >= 0 && policy[c] <= 1;
        }
    }
    return valid;
}

static void induce_chain(mx_evaluator *self, const double *policy) {
    const mx_flow *flow = self->flow;
    memset(self->probability, 0, (size_t)flow->edges.start[flow->n_states] * sizeof(double));
    for (int32_t c = 0; c < flow->n_choices; c++)
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
            self->probability[flow->edge[t]] += policy[c] * flow->probability[t];
}

mx_status mx_evaluator_factor(mx_context *ctx, mx_evaluator *self, const double *policy,
                              const double *leak, bool *valid) {
    induce_chain(self, policy);
    return mx_elimination_factor_leaking(ctx, self->elimination, self->probability, leak, valid);
}

static mx_status solve_visits(mx_context *ctx, mx_evaluator *self, mx_shortcut shortcut,
                              mx_evaluation *found, bool *valid) {
    const mx_flow *flow = self->flow;
    double *visits = found->visits;
    for (int32_t s = 0; self->leak && s < flow->n_states; s++)
        self->leak[s] = flow->closed
                            ? s == self->pin
                            : shortcut.discount * mx_flow_step_time(flow, found->policy, s);
    MX_TRY(mx_elimination_factor_leaking(ctx, self->elimination, self->probability, self->leak,
                                         valid));
    memcpy(visits, flow->closed ? self->leak : flow->initial,
           (size_t)flow->n_states * sizeof(double));
    /* Iteration measures the norm of the residual, and it is the sum that counts. */
    const double roughness = shortcut.roughness / sqrt(flow->n_states);
    if (*valid)
        MX_TRY(mx_elimination_solve(ctx, self->elimination, MX_VISITS, &visits, 1, roughness));
    for (int32_t s = 0; roughness > 0 && s < flow->n_states; s++)
        visits[s] = fabs(visits[s]);
    return MX_OK;
}

static int32_t most_visited(const double *visits, int32_t count) {
    int32_t best = 0;
    for (int32_t s = 1; s < count; s++)
        best = visits[s] <= visits[best] || isnan(visits[best]) ? best : s;
    return best;
}

/* In a circulation, visits count relative to those of the pin. */
static mx_status count_visits(mx_context *ctx, mx_evaluator *self, mx_shortcut shortcut,
                              mx_evaluation *found, bool *valid) {
    const mx_flow *flow = self->flow;
    double *visits = found->visits;
    if (flow->closed && self->pin < 0)
        MX_TRY(mx_busy_state(ctx, self->elimination, self->probability, &self->pin));
    MX_TRY(solve_visits(ctx, self, shortcut, found, valid));
    if (!flow->closed)
        return MX_OK;
    const double most = *valid ? visits[most_visited(visits, flow->n_states)] : NAN;
    if (most * RAREST_PIN <= 1)
        return MX_OK;
    if (!isfinite(most))
        MX_TRY(mx_stationary(ctx, &flow->edges, self->probability, visits));
    self->pin = most_visited(visits, flow->n_states);
    return solve_visits(ctx, self, shortcut, found, valid);
}

static void sum_totals(const mx_evaluator *self, const mx_program *program, mx_evaluation *found) {
    const mx_flow *flow = self->flow;
    mx_twofold entropy = {0}, time = {0}, reward = {0};
    found->size = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        double local = 0, lasts = 0, earns = 0;
        for (int32_t e = flow->outcomes.start[s]; e < flow->outcomes.start[s + 1]; e++)
            local -= self->amount[e] * self->log_share[e];
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            found->uses[c] = found->visits[s] * found->policy[c];
            lasts += found->uses[c] * mx_flow_duration(flow, c);
        }
        mx_twofold_add(&entropy, found->visits[s] * local);
        mx_twofold_add(&time, lasts);
        if (!program->reward)
            continue;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            earns += found->uses[c] * program->reward[c];
            found->size += found->uses[c] * fabs(program->reward[c]);
        }
        mx_twofold_add(&reward, earns);
    }
    found->time = mx_twofold_value(time);
    found->entropy = mx_twofold_value(entropy);
    found->value = found->entropy + mx_twofold_value(reward);
    found->size += found->entropy;
}

mx_status mx_evaluate(mx_context *ctx, mx_evaluator *self, const mx_program *program,
                      const double *x, mx_shortcut shortcut, mx_evaluation *found, bool *valid) {
    const mx_flow *flow = self->flow;
    *valid = normalise(flow, x, found->policy);
    if (!*valid)
        return MX_OK;
    mx_flow_shares(flow, found->policy, self->amount, self->log_share);
    if (self->amount != self->probability)
        induce_chain(self, found->policy);
    MX_TRY(count_visits(ctx, self, shortcut, found, valid));
    if (!*valid)
        return MX_OK;
    sum_totals(self, program, found);
    if (flow->closed) {
        for (int32_t s = 0; s < flow->n_states; s++)
            found->visits[s] /= found->time;
        sum_totals(self, program, found);
    }
    for (int32_t r = 0; r < program->n_rows; r++)
        found->total[r] = mx_program_total(program, found->uses, r);
    *valid = isfinite(found->value + found->time);
    return mx_tick(ctx, flow->row_start[flow->n_choices]);
}
