#include "solver/interior/certificate.h"

mx_status mx_certificate_create(mx_context *ctx, const mx_program *program, mx_certificate *self) {
    const mx_flow *flow = program->flow;
    self->program = program;
    self->y = MX_ZEROS(ctx, double, program->n_rows);
    self->V = MX_ZEROS(ctx, double, flow->n_states + 1);
    self->V_low = MX_ZEROS(ctx, double, flow->n_states + 1);
    self->base = MX_ZEROS(ctx, double, flow->n_choices);
    self->base_size = MX_ZEROS(ctx, double, flow->n_choices);
    return mx_allocated(ctx);
}

void mx_certificate_set_shares(mx_certificate *self, const double *log_share, int32_t s) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        double sum = mx_flow_expect(flow, log_share, c);
        double size = -32 * sum; /* the shares, too, sum to 1 only up to rounding */
        for (int32_t r = 0; r < program->n_rows; r++) {
            const double term = self->y[r] * mx_program_row(program, r)[c];
            sum += term;
            size += fabs(term);
        }
        self->base[c] = sum;
        self->base_size[c] = size;
    }
}

double mx_certificate_violation(const mx_certificate *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    double most = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        const double slack = mx_certificate_slack(self, s, c, 1);
        if (!(-slack <= most))
            most = isnan(slack) ? INFINITY : -slack;
    }
    return most;
}

double mx_dual_value(const mx_program *program, const double *V, const double *y) {
    long double sum = 0;
    double size = 0;
    for (int32_t s = 0; s < program->flow->n_states; s++) {
        if (program->flow->initial[s] == 0)
            continue;
        sum += program->flow->initial[s] * V[s];
        size += program->flow->initial[s] * fabs(V[s]);
    }
    for (int32_t r = 0; r < program->n_rows; r++) {
        if (!program->equality[r] && !(mx_program_price(program, y, r) >= 0))
            return INFINITY;
        sum += y[r] * program->bound[r];
        size += fabs(y[r] * program->bound[r]);
    }
    return isfinite(size) ? (double)sum + MX_ROUNDING * size : INFINITY;
}

mx_bound mx_certificate_bound(const mx_certificate *self) {
    double most = 0;
    for (int32_t s = 0; s < self->program->flow->n_states; s++) {
        const double violation = mx_certificate_violation(self, s);
        most = violation > most ? violation : most;
    }
    const double value = mx_dual_value(self->program, self->V, self->y);
    return (mx_bound){value + most * self->program->most_time, most};
}
