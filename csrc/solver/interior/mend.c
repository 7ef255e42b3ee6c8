#include "solver/interior/mend.h"

#include <string.h>

enum { MOST_REFITS = 2, MOST_SWEEPS = 8 };

typedef struct {
    mx_certificate *certificate;
    const mx_flow *flow;
    double *weights;            /* [n_choices]: the mixture that q comes from */
    double *amount, *log_share; /* [outcomes] */
} mender;

/* A step of Blahut and Arimoto towards the q that suits V best; exact where no two choices share
 * a successor. */
static void refit_shares(mender *self, int32_t s, double violation) {
    const mx_flow *flow = self->flow;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        const double behind = mx_certificate_slack(self->certificate, s, c, 1) + violation;
        self->weights[c] *= exp(behind < 10 ? -behind : -10);
    }
    mx_flow_state_shares(flow, self->weights, s, self->amount, self->log_share);
    mx_certificate_set_shares(self->certificate, self->log_share, s);
}

/* Raises V(s) until its choices hold. That takes slack from the states before it. */
static void raise_value(mender *self, int32_t s) {
    const mx_flow *flow = self->flow;
    double rise = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        double leaving = 0;
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
            leaving += flow->target[t] == s ? 0 : flow->probability[t];
        if (leaving > 0)
            rise = fmax(rise, -mx_certificate_slack(self->certificate, s, c, 1) / leaving);
    }
    if (rise > 0)
        self->certificate->V[s] += rise + MX_ROUNDING * fabs(self->certificate->V[s]);
}

/* Returns how many states were in violation by more than `harmless`. */
static int32_t sweep(mender *self, bool backwards, double harmless) {
    const int32_t n = self->flow->n_states;
    int32_t count = 0;
    for (int32_t i = 0; i < n; i++) {
        const int32_t s = backwards ? n - 1 - i : i;
        double violation = mx_certificate_violation(self->certificate, s);
        if (violation <= harmless)
            continue;
        count++;
        for (int round = 0; round < MOST_REFITS && violation > harmless; round++) {
            refit_shares(self, s, violation);
            violation = mx_certificate_violation(self->certificate, s);
        }
        if (violation > harmless)
            raise_value(self, s);
    }
    return count;
}

static mx_status mend(mx_context *ctx, const mx_interior *interior, double wanted,
                      mx_certificate *certificate) {
    const mx_program *program = certificate->program;
    const mx_flow *flow = program->flow;
    const mx_mark mark = mx_mark_now(ctx);
    mender self = {certificate, flow,
                   mx_duplicate(ctx, interior->at.x, flow->n_choices, sizeof(double)),
                   MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]),
                   MX_NEW(ctx, double, flow->outcomes.start[flow->n_states])};
    MX_TRY(mx_allocated(ctx));
    for (int round = 0; round < MOST_SWEEPS; round++) {
        const double spare = wanted - mx_dual_value(program, certificate->V, certificate->y);
        const int32_t count =
            spare > 0 ? sweep(&self, round % 2, spare / program->most_time / 2) : 0;
        if (count == 0)
            break;
        MX_TRY(mx_tick(ctx, flow->n_choices));
    }
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_prove_point(mx_context *ctx, const mx_interior *interior, double wanted,
                         mx_certificate *certificate, mx_bound *bound) {
    const mx_program *program = certificate->program;
    memcpy(certificate->y, interior->at.y, (size_t)program->n_rows * sizeof(double));
    for (int32_t s = 0; s < program->flow->n_states; s++) {
        certificate->V[s] = interior->at.V[s];
        certificate->V_low[s] = 0;
        mx_certificate_set_shares(certificate, interior->log_share, s);
    }
    *bound = mx_certificate_bound(certificate);
    if (bound->entropy <= wanted)
        return MX_OK;
    MX_TRY(mend(ctx, interior, wanted, certificate));
    const mx_bound mended = mx_certificate_bound(certificate);
    if (mended.entropy < bound->entropy)
        *bound = mended;
    return MX_OK;
}
