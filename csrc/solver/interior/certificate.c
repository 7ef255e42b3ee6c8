#include "solver/interior/certificate.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "solver/tune.h"

/* Each sum is taken to be off by this share of the magnitudes of its terms. */
static const double ROUNDING = 8 * DBL_EPSILON;

mx_status mx_certificate_create(mx_context *ctx, const mx_program *program, mx_certificate *self) {
    const mx_flow *flow = program->flow;
    self->program = program;
    self->V = MX_NEW(ctx, double, flow->n_states + 1);
    self->weights = MX_NEW(ctx, double, flow->n_choices);
    self->base = MX_NEW(ctx, double, flow->n_choices);
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    return mx_allocated(ctx);
}

static double dual_value(const mx_program *program, const double *V, const double *y) {
    double sum = 0, size = 0;
    for (int32_t s = 0; s < program->flow->n_states; s++) {
        sum += program->flow->initial[s] * V[s];
        size += program->flow->initial[s] * fabs(V[s]);
    }
    for (int32_t r = 0; r < program->n_rows; r++) {
        if (!program->equality[r] && !(mx_program_price(program, y, r) >= 0))
            return INFINITY;
        sum += y[r] * program->bound[r];
        size += fabs(y[r] * program->bound[r]);
    }
    return isfinite(sum) ? sum + ROUNDING * size : INFINITY;
}

double mx_certificate_estimate(const mx_interior *interior) {
    const mx_program *program = interior->program;
    double least = 0;
    for (int32_t c = 0; c < program->flow->n_choices; c++)
        least = interior->slack[c] < least ? interior->slack[c] : least;
    return dual_value(program, interior->at.V, interior->at.y) - least * program->most_time;
}

static void set_base(mx_certificate *self, const double *log_share, const double *y, int32_t s) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    const mx_outcomes *outcomes = &flow->outcomes;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        double sum = 0;
        for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
            sum += outcomes->probability[t] * log_share[outcomes->outcome[t]];
        sum *= 1 + 32 * ROUNDING; /* the shares, too, sum to 1 only up to rounding */
        for (int32_t r = 0; r < program->n_rows; r++) {
            const double term = y[r] * mx_program_row(program, r)[c];
            sum += term - ROUNDING * fabs(term);
        }
        self->base[c] = sum;
    }
}

/* The slack of one choice, rounded down. */
static inline double choice_slack(const mx_certificate *self, int32_t s, int32_t c) {
    const mx_flow *flow = self->program->flow;
    double sum = self->base[c], size = 0;
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
        const double term = flow->probability[t] * (self->V[s] - self->V[flow->target[t]]);
        sum += term;
        size += fabs(term);
    }
    return sum - ROUNDING * size;
}

static double state_violation(const mx_certificate *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    double most = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        const double slack = choice_slack(self, s, c);
        if (!(-slack <= most))
            most = isnan(slack) ? INFINITY : -slack;
    }
    return most;
}

/* A step of Blahut and Arimoto towards the q that suits V best; exact where no two choices share
 * a successor. */
static void refit_shares(mx_certificate *self, const double *y, int32_t s, double violation) {
    const mx_flow *flow = self->program->flow;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
        self->weights[c] *= exp(-fmin(choice_slack(self, s, c) + violation, 20));
    mx_flow_state_shares(flow, self->weights, s, self->amount, self->log_share);
    set_base(self, self->log_share, y, s);
}

/* Raises V(s) until its choices hold. That takes slack from the states before it. */
static void raise_value(mx_certificate *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    double rise = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        double leaving = 0;
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
            leaving += flow->target[t] == s ? 0 : flow->probability[t];
        if (leaving > 0)
            rise = fmax(rise, -choice_slack(self, s, c) / leaving);
    }
    if (rise > 0)
        self->V[s] += rise * TUNE("OVER", 1.0) + ROUNDING * fabs(self->V[s]);
}

static int32_t mend(mx_certificate *self, const double *y, bool backwards, double harmless) {
    const int32_t n = self->program->flow->n_states;
    int32_t count = 0;
    for (int32_t i = 0; i < n; i++) {
        const int32_t s = backwards ? n - 1 - i : i;
        double violation = state_violation(self, s);
        if (violation <= harmless)
            continue;
        count++;
        for (int round = 0; round < TUNE("BA", 2) && violation > harmless; round++) {
            refit_shares(self, y, s, violation);
            violation = state_violation(self, s);
        }
        if (violation > harmless)
            raise_value(self, s);
    }
    return count;
}

static mx_bound current_bound(const mx_certificate *self, const double *y) {
    double violation = 0;
    for (int32_t s = 0; s < self->program->flow->n_states; s++)
        violation = fmax(violation, state_violation(self, s));
    const double value = dual_value(self->program, self->V, y);
    return (mx_bound){value + violation * self->program->most_time, violation};
}

mx_bound mx_certificate_prove(mx_certificate *self, const mx_interior *interior, double wanted) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    const double *y = interior->at.y;
    memcpy(self->V, interior->at.V, (size_t)(flow->n_states + 1) * sizeof(double));
    for (int32_t s = 0; s < flow->n_states; s++)
        set_base(self, interior->log_share, y, s);
    const mx_bound bound = current_bound(self, y);
    if (bound.entropy <= wanted)
        return bound;
    memcpy(self->weights, interior->at.x, (size_t)flow->n_choices * sizeof(double));
    for (int sweep = 0; sweep < TUNE("SWEEPS", 8); sweep++) {
        const double spare = wanted - dual_value(program, self->V, y);
        const int32_t count =
            spare > 0 ? mend(self, y, sweep % 2, spare / program->most_time / 2) : 0;
        if (TUNE("LOG", 0))
            fprintf(stderr, " m%d", count);
        if (count == 0)
            break;
    }
    const mx_bound mended = current_bound(self, y);
    return mended.entropy < bound.entropy ? mended : bound;
}
