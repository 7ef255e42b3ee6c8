#include "solver/certify/certificate.h"

#include <string.h>

mx_status mx_certificate_create(mx_context *ctx, const mx_program *program, mx_certificate *self) {
    const mx_flow *flow = program->flow;
    self->program = program;
    self->y = MX_ZEROS(ctx, double, program->n_rows);
    self->V = MX_ZEROS(ctx, double, flow->n_states + 1);
    self->V_low = MX_ZEROS(ctx, double, flow->n_states + 1);
    double **const per_choice[] = {&self->weight, &self->price, &self->price_low, &self->price_size,
                                   &self->cross};
    for (size_t i = 0; i < sizeof per_choice / sizeof *per_choice; i++)
        *per_choice[i] = MX_NEW(ctx, double, flow->n_choices);
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    return mx_allocated(ctx);
}

/* Each share gets MX_SHARE_FLOOR more, which all pay for. Above 1e-4 the gift is lost in rounding.
 */
static void raise_least_shares(const double *amount, double *log_share, int32_t count) {
    const double small = log(MX_SHARE_FLOOR / DBL_EPSILON);
    double total = 0, added = 0;
    for (int32_t e = 0; e < count; e++) {
        total += amount[e];
        added += log_share[e] < small ? MX_SHARE_FLOOR : 0;
    }
    for (int32_t e = 0; added > 0 && e < count; e++)
        log_share[e] =
            (log_share[e] < small ? log(amount[e] / total + MX_SHARE_FLOOR) : log_share[e]) - added;
}

static inline void set_cross_entropies(mx_certificate *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    const int32_t first = flow->outcomes.start[s], width = flow->outcomes.start[s + 1] - first;
    raise_least_shares(self->amount + first, self->log_share + first, width);
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
        self->cross[c] = -mx_flow_expect(flow, self->log_share, c);
}

void mx_certificate_refresh_state(mx_certificate *self, int32_t s) {
    mx_flow_state_shares(self->program->flow, self->weight, s, self->amount, self->log_share);
    set_cross_entropies(self, s);
}

void mx_certificate_reprice(mx_certificate *self) {
    const mx_program *program = self->program;
    for (int32_t c = 0; c < program->flow->n_choices; c++) {
        self->price[c] = program->reward ? -program->reward[c] : 0;
        self->price_size[c] = fabs(self->price[c]);
    }
    if (self->precise)
        memset(self->price_low, 0, (size_t)program->flow->n_choices * sizeof(double));
    for (int32_t r = 0; r < program->n_rows; r++) {
        const mx_linear *row = &program->row[r];
        const double y = self->y[r];
        for (int32_t i = 0; y != 0 && i < row->length; i++) {
            const int32_t c = mx_linear_choice(row, i);
            self->price_size[c] += fabs(y * row->cost[i]);
            if (self->precise) {
                mx_twofold sum = {self->price[c], self->price_low[c]};
                mx_twofold_add_product(&sum, y, row->cost[i]);
                self->price[c] = sum.high;
                self->price_low[c] = sum.low;
            } else {
                self->price[c] += y * row->cost[i];
            }
        }
    }
}

void mx_certificate_refresh(mx_certificate *self) {
    const mx_flow *flow = self->program->flow;
    mx_certificate_reprice(self);
    mx_flow_shares(flow, self->weight, self->amount, self->log_share);
    for (int32_t s = 0; s < flow->n_states; s++)
        set_cross_entropies(self, s);
}

double mx_certificate_advantage(const mx_certificate *self, int32_t s, int32_t c) {
    const mx_flow *flow = self->program->flow;
    mx_twofold sum = {-self->price[c], -self->price_low[c]};
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
        const int32_t next = flow->target[t];
        mx_twofold rise = {self->V[next], 0}, fine = {self->V_low[next], 0};
        mx_twofold_add(&rise, -self->V[s]);
        mx_twofold_add(&fine, -self->V_low[s]);
        mx_twofold_add_product(&sum, flow->probability[t], rise.high);
        mx_twofold_add_product(&sum, flow->probability[t], fine.high);
        sum.low += flow->probability[t] * (rise.low + fine.low);
    }
    return mx_twofold_value(sum);
}

double mx_dual_value(const mx_certificate *self) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    mx_twofold sum = {0};
    double size = 0;
    for (int32_t s = 0; s < flow->n_states; s++)
        if (flow->initial[s] > 0) {
            mx_twofold_add(&sum, flow->initial[s] * (self->V[s] + self->V_low[s]));
            size += flow->initial[s] * fabs(self->V[s]);
        }
    for (int32_t r = 0; r < program->n_rows; r++) {
        if (!program->equality[r] && !(mx_program_price(program, self->y, r) >= 0))
            return INFINITY;
        mx_twofold_add(&sum, self->y[r] * program->bound[r]);
        size += fabs(self->y[r] * program->bound[r]);
    }
    const bool valid = isfinite(size) && self->V[flow->n_states] == 0;
    return valid ? mx_twofold_value(sum) + mx_sum_rounding(0) * size : INFINITY;
}

double mx_certificate_violation(const mx_certificate *self) {
    const mx_flow *flow = self->program->flow;
    double most = 0;
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            const double slack = mx_certificate_slack(self, s, c, 1);
            const double violation = -slack / mx_flow_duration(flow, c);
            if (!(violation <= most && self->weight[c] >= 0))
                most = violation > most && self->weight[c] >= 0 ? violation : INFINITY;
        }
    return most;
}
