#include "solver/verify.h"

#include <math.h>
#include <string.h>

mx_status mx_verifier_create(mx_context *ctx, const mx_flow *flow, mx_verifier *self) {
    *self = (mx_verifier){.flow = flow};
    self->probability = MX_NEW(ctx, double, flow->edges.start[flow->n_states]);
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    MX_TRY(mx_allocated(ctx));
    return flow->closed ? MX_OK : mx_elimination_create(ctx, &flow->edges, &self->elimination);
}

mx_status mx_verified_create(mx_context *ctx, const mx_flow *flow, mx_verified *verified) {
    *verified = (mx_verified){0};
    verified->policy = MX_NEW(ctx, double, flow->n_choices);
    verified->visits = MX_NEW(ctx, double, flow->n_states);
    verified->uses = MX_NEW(ctx, double, flow->n_choices);
    return mx_allocated(ctx);
}

static void induce_chain(mx_verifier *self, const double *x, double *policy) {
    const mx_flow *flow = self->flow;
    memset(self->probability, 0, (size_t)flow->edges.start[flow->n_states] * sizeof(double));
    for (int32_t s = 0; s < flow->n_states; s++) {
        const double total = mx_flow_through(flow, x, s);
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            policy[c] = x[c] / total;
            for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
                self->probability[flow->edge[t]] += policy[c] * flow->probability[t];
        }
    }
}

static mx_status count_visits(mx_context *ctx, mx_verifier *self, mx_verified *verified,
                              bool *valid) {
    const mx_flow *flow = self->flow;
    *valid = true;
    if (flow->closed)
        return mx_stationary(ctx, &flow->edges, self->probability, verified->visits);
    MX_TRY(mx_elimination_factor(ctx, self->elimination, self->probability, valid));
    if (!*valid)
        return MX_OK;
    memcpy(verified->visits, flow->initial, (size_t)flow->n_states * sizeof(double));
    mx_elimination_visits(self->elimination, verified->visits);
    return mx_elimination_time_std(ctx, self->elimination, self->probability, flow->initial,
                                   verified->visits, &verified->time_std);
}

mx_status mx_verify(mx_context *ctx, mx_verifier *self, const double *x, mx_verified *verified,
                    bool *valid) {
    const mx_flow *flow = self->flow;
    induce_chain(self, x, verified->policy);
    MX_TRY(count_visits(ctx, self, verified, valid));
    if (!*valid)
        return MX_OK;
    mx_flow_shares(flow, verified->policy, self->amount, self->log_share);
    verified->entropy = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        double local = 0;
        for (int32_t e = flow->outcomes.start[s]; e < flow->outcomes.start[s + 1]; e++)
            local -= self->amount[e] * self->log_share[e];
        verified->entropy += verified->visits[s] * local;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            verified->uses[c] = verified->visits[s] * verified->policy[c];
    }
    *valid = isfinite(verified->entropy);
    return MX_OK;
}
