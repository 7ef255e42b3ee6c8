#include "solver/pricing.h"

#include <string.h>

#include "base/vector.h"

enum { MOST_DAMPINGS = 40 };

/* No share of q, and no choice of a policy, falls below these. */
static const double LEAST_SHARE = 1e-20, LEAST_WEIGHT = 1e-28;

/* How much longer runs may get in one step, and the stay beyond which even two doubles lose the
 * differences between values. */
static const double GROWTH = 100, LONGEST_STAY = 1e20;

static mx_status create_local(mx_context *ctx, mx_pricing *self) {
    const mx_flow *flow = self->flow;
    const mx_outcomes *outcomes = &flow->outcomes;
    self->local_outcome = MX_NEW(ctx, int32_t, outcomes->row_start[flow->n_choices]);
    MX_TRY(mx_allocated(ctx));
    int32_t most_rows = 0, most_width = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t first = flow->offsets[s], last = flow->offsets[s + 1];
        const int32_t width = outcomes->start[s + 1] - outcomes->start[s];
        most_rows = last - first > most_rows ? last - first : most_rows;
        most_width = width > most_width ? width : most_width;
        for (int32_t t = outcomes->row_start[first]; t < outcomes->row_start[last]; t++)
            self->local_outcome[t] = outcomes->outcome[t] - outcomes->start[s];
    }
    const double step_gap = self->incumbent->tolerance / self->certificate->program->most_time;
    return mx_mixture_create(ctx, most_rows, most_width, fmin(fmax(step_gap / 50, 2e-15), 1e-10),
                             &self->local);
}

static mx_status open_circulation(mx_context *ctx, mx_pricing *self, const double *x) {
    const mx_flow *flow = self->flow;
    const int32_t n_edges = flow->edges.start[flow->n_states];
    int32_t *target = MX_NEW(ctx, int32_t, n_edges);
    MX_TRY(mx_allocated(ctx));
    self->pin = mx_flow_busiest(flow, x);
    for (int32_t e = 0; e < n_edges; e++)
        target[e] = flow->edges.target[e] == self->pin ? flow->n_states : flow->edges.target[e];
    self->opened = (mx_graph){flow->n_states, flow->edges.start, target};
    return mx_elimination_create(ctx, &self->opened, &self->elimination);
}

mx_status mx_pricing_create(mx_context *ctx, mx_incumbent *incumbent, mx_certificate *certificate,
                            const double *x, mx_pricing *self) {
    const mx_flow *flow = incumbent->verifier->flow;
    *self = (mx_pricing){.incumbent = incumbent, .certificate = certificate, .flow = flow};
    self->time = self->longest_stay = 1e100;
    self->policy = mx_duplicate(ctx, x, flow->n_choices, sizeof(double));
    self->previous = MX_NEW(ctx, double, flow->n_choices);
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->work = MX_NEW(ctx, double, flow->n_states);
    self->bonus = MX_ZEROS(ctx, double, flow->n_states);
    MX_TRY(create_local(ctx, self));
    /* The first fallback for a policy that overflows: the route, with a little of everything. */
    const mx_polytope *polytope = self->incumbent->polytope;
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t routed = polytope->route->choice[polytope->region->states[s]];
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            self->previous[c] = flow->closed || flow->choice_of[c] == routed ? 1 : LEAST_WEIGHT;
    }
    self->elimination = self->incumbent->verifier->elimination;
    self->pin = -1;
    return flow->closed ? open_circulation(ctx, self, x) : MX_OK;
}

static void normalise(const mx_flow *flow, double *policy) {
    for (int32_t s = 0; s < flow->n_states; s++) {
        const double total = mx_flow_through(flow, policy, s);
        const bool usable = total > 0 && isfinite(total);
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            policy[c] = usable ? fmax(policy[c] / total, LEAST_WEIGHT)
                               : 1.0 / (flow->offsets[s + 1] - flow->offsets[s]);
    }
}

static mx_status measure_stays(mx_context *ctx, mx_pricing *self, double *longest) {
    const mx_flow *flow = self->flow;
    bool ends = true;
    if (flow->closed)
        MX_TRY(mx_elimination_factor(ctx, self->elimination, self->incumbent->verifier->probability,
                                     &ends));
    *longest = ends ? 0 : INFINITY;
    for (int32_t s = 0; s < flow->n_states; s++)
        self->work[s] = 1;
    if (ends)
        mx_elimination_values(self->elimination, self->work);
    for (int32_t s = 0; s < flow->n_states; s++)
        *longest = isnan(self->work[s]) ? INFINITY : fmax(*longest, self->work[s]);
    return MX_OK;
}

void mx_pricing_shorten(mx_pricing *self, double share) {
    mx_add_scaled(self->policy, 1 / share - 1, self->previous, self->flow->n_choices);
    normalise(self->flow, self->policy);
}

mx_status mx_pricing_adopt(mx_context *ctx, mx_pricing *self, const mx_verified **verified,
                           bool *damped) {
    const mx_flow *flow = self->flow;
    const double most_time = fmax(GROWTH * self->certificate->program->most_time, 2 * self->time);
    const double most_stay = fmax(LONGEST_STAY, GROWTH * self->longest_stay);
    for (int round = 0; round < MOST_DAMPINGS; round++) {
        *damped = round > 0;
        mx_pricing_shorten(self, round == 0 ? 1 : round < 10 ? 0.5 : 0.0625);
        MX_TRY(mx_incumbent_offer(ctx, self->incumbent, self->policy, verified));
        self->time = *verified ? mx_flow_total(flow, (*verified)->uses) : INFINITY;
        if (self->time <= most_time)
            MX_TRY(measure_stays(ctx, self, &self->longest_stay));
        if (self->time <= most_time && self->longest_stay <= most_stay) {
            memcpy(self->previous, self->policy, (size_t)flow->n_choices * sizeof(double));
            return MX_OK;
        }
    }
    *verified = NULL;
    return MX_OK;
}

/* q is the policy's own, but for a floor that the others pay for. */
static void set_shares(mx_pricing *self, int32_t s) {
    const int32_t first = self->flow->outcomes.start[s], last = self->flow->outcomes.start[s + 1];
    const double floor = log(LEAST_SHARE);
    mx_flow_state_shares(self->flow, self->policy, s, self->amount, self->log_share);
    double added = 0;
    for (int32_t e = first; e < last; e++)
        added += self->log_share[e] < floor ? LEAST_SHARE : 0;
    for (int32_t e = first; e < last; e++)
        self->log_share[e] = fmax(self->log_share[e], floor) - added;
    mx_certificate_set_shares(self->certificate, self->log_share, s);
}

/* Twice the certificate's caution, so that the values end on its safe side. */
static double gain(const mx_pricing *self, double toll, int32_t s, int32_t c) {
    return -mx_certificate_slack(self->certificate, s, c, 2) - toll;
}

/* V becomes the policy's value. Each round solves for what the last one left over. */
static void evaluate_values(mx_pricing *self, double toll) {
    const mx_flow *flow = self->flow;
    double *V = self->certificate->V, *V_low = self->certificate->V_low;
    for (int32_t s = 0; s < flow->n_states; s++) {
        V[s] = V_low[s] = 0;
        set_shares(self, s);
    }
    for (int round = 0; round < 3; round++) {
        for (int32_t s = 0; s < flow->n_states; s++) {
            self->work[s] = self->bonus[s];
            for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
                self->work[s] += self->policy[c] * gain(self, toll, s, c);
        }
        mx_elimination_values(self->elimination, self->work);
        for (int32_t s = 0; s < flow->n_states; s++) {
            const double change = s == self->pin ? 0 : self->work[s] + V_low[s];
            V_low[s] = 0;
            mx_add_exactly(&V[s], &V_low[s], change);
        }
    }
}

/* Steps of Blahut and Arimoto on the certificate's own gains. Returns by how much the best choice
 * then beats the mixture. */
static double refine_state(mx_pricing *self, double toll, int32_t s) {
    const int32_t first = self->flow->offsets[s], count = self->flow->offsets[s + 1] - first;
    double *policy = self->policy + first, *gains = self->local.reward;
    for (int round = 0;; round++) {
        set_shares(self, s);
        double mean = 0, most = -INFINITY;
        for (int32_t a = 0; a < count; a++) {
            gains[a] = gain(self, toll, s, first + a);
            mean += policy[a] * gains[a];
            most = fmax(most, gains[a]);
        }
        mean /= mx_flow_through(self->flow, self->policy, s);
        if (round == 3 || !(most - mean > fabs(toll) / 10))
            return most - mean;
        for (int32_t a = 0; a < count; a++)
            policy[a] *= exp(fmax(fmin(gains[a] - mean, 1), -1));
    }
}

static mx_status solve_locally(mx_context *ctx, mx_pricing *self, double toll, int32_t s) {
    const mx_flow *flow = self->flow;
    const mx_outcomes *outcomes = &flow->outcomes;
    mx_mixture *local = &self->local;
    const int32_t first = flow->offsets[s];
    local->n_rows = flow->offsets[s + 1] - first;
    local->width = outcomes->start[s + 1] - outcomes->start[s];
    local->disjoint =
        outcomes->row_start[first + local->n_rows] - outcomes->row_start[first] == local->width;
    bool finite = true;
    for (int32_t a = 0, c = first; a < local->n_rows; a++, c++) {
        const int32_t start = outcomes->row_start[c], end = outcomes->row_start[c + 1];
        local->rows[a] =
            (mx_row){self->local_outcome + start, outcomes->probability + start, end - start, 0};
        local->reward[a] = gain(self, toll, s, c);
        local->weight[a] = self->policy[c] > 2 * LEAST_WEIGHT ? self->policy[c] : 0;
        for (int32_t t = start; t < end; t++) {
            local->rows[a].entropy -= outcomes->probability[t] * log(outcomes->probability[t]);
            local->reward[a] += outcomes->probability[t] * self->log_share[outcomes->outcome[t]];
        }
        finite &= isfinite(local->reward[a]) != 0;
    }
    double bound;
    if (finite)
        MX_TRY(mx_mixture_solve(ctx, local, &bound));
    memcpy(self->policy + first, local->weight, (size_t)local->n_rows * sizeof(double));
    return mx_tick(ctx, 100 * (int64_t)local->n_rows);
}

/* The local solver converges fast, but in absolute terms only, so it can spoil a choice of
 * probability 1e-12 that refinement alone has right. */
static mx_status improve_state(mx_context *ctx, mx_pricing *self, double toll, int32_t s) {
    const int32_t first = self->flow->offsets[s], count = self->flow->offsets[s + 1] - first;
    const double refined = refine_state(self, toll, s);
    double gap = refined;
    if (gap > fabs(toll) / 10) {
        MX_TRY(solve_locally(ctx, self, toll, s));
        gap = refine_state(self, toll, s);
    }
    if (refined < fmin(gap, 1e-9)) {
        memcpy(self->policy + first, self->previous + first, (size_t)count * sizeof(double));
        gap = refine_state(self, toll, s);
    }
    self->bonus[s] = fmin(2 * gap, 1e-6);
    return MX_OK;
}

mx_status mx_pricing_improve(mx_context *ctx, mx_pricing *self, double toll) {
    evaluate_values(self, toll);
    for (int32_t s = 0; s < self->flow->n_states; s++)
        MX_TRY(improve_state(ctx, self, toll, s));
    return MX_OK;
}
