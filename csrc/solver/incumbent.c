#include "solver/incumbent.h"

mx_status mx_incumbent_create(mx_context *ctx, mx_verifier *verifier, mx_polytope *polytope,
                              double tolerance, mx_incumbent *self) {
    *self = (mx_incumbent){.verifier = verifier, .polytope = polytope, .tolerance = tolerance};
    self->bound.entropy = INFINITY;
    self->multiplier = MX_ZEROS(ctx, double, polytope->n_rows);
    MX_TRY(mx_verified_create(ctx, verifier->flow, &self->best));
    return mx_verified_create(ctx, verifier->flow, &self->trial);
}

double mx_incumbent_gap(const mx_incumbent *self) {
    const double scale = fmax(MX_NATS_PER_BIT, self->best.entropy);
    return self->found ? fmax(self->bound.entropy - self->best.entropy, 0) / scale : INFINITY;
}

void mx_incumbent_offer_bound(mx_incumbent *self, const mx_program *program, const double *y,
                              mx_bound bound) {
    if (!(bound.entropy < self->bound.entropy))
        return;
    self->bound = bound;
    for (int32_t r = 0; r < program->n_rows; r++)
        self->multiplier[program->source[r]] = mx_program_price(program, y, r);
}

static bool meets_limit(const mx_flow *flow, const mx_limit *row, const double *uses) {
    double total = 0, size = 0;
    for (int32_t c = 0; c < flow->n_choices; c++) {
        const double term = row->cost[flow->choice_of[c]] * uses[c];
        total += term;
        size += fabs(term);
    }
    const double over = total - mx_limit_ceiling(row);
    const double excess = row->role == MX_ROW_EQUAL ? fabs(over) : over;
    const double scale = fmin(fmax(1, fabs(row->bound)), fabs(row->bound) + size);
    return excess <= MX_LIMIT_TOLERANCE / 50 * scale + 2 * MX_NOISE * size;
}

mx_status mx_incumbent_offer(mx_context *ctx, mx_incumbent *self, const double *x,
                             const mx_verified **verified) {
    bool valid;
    MX_TRY(mx_verify(ctx, self->verifier, x, &self->trial, &valid));
    mx_book(&ctx->stopwatch, MX_VERIFYING);
    *verified = valid ? &self->trial : NULL;
    bool better = valid && (!self->found || self->trial.entropy > self->best.entropy);
    for (int32_t r = 0; better && r < self->polytope->n_rows; r++) {
        const mx_limit *row = &self->polytope->rows[r];
        better =
            row->role == MX_ROW_IGNORED || meets_limit(self->verifier->flow, row, self->trial.uses);
    }
    if (better) {
        const mx_verified previous = self->best;
        self->best = self->trial;
        self->trial = previous;
        self->found = true;
        *verified = &self->best;
    }
    return MX_OK;
}

mx_status mx_incumbent_remember(mx_context *ctx, mx_incumbent *self, const mx_verified *verified) {
    const mx_flow *flow = self->verifier->flow;
    const mx_usage usage = {flow->closed, flow->n_choices,
                            mx_duplicate(ctx, flow->choice_of, flow->n_choices, sizeof(int32_t)),
                            mx_duplicate(ctx, verified->uses, flow->n_choices, sizeof(double))};
    MX_TRY(mx_allocated(ctx));
    return mx_polytope_add(ctx, self->polytope, usage, verified->entropy);
}

mx_status mx_incumbent_mix(mx_context *ctx, mx_incumbent *self) {
    const mx_flow *flow = self->verifier->flow;
    const mx_polytope *polytope = self->polytope;
    mx_blend blend = {0};
    MX_TRY(mx_polytope_best_blend(ctx, self->polytope, &blend));
    if (!blend.found)
        return MX_OK;
    const mx_mark mark = mx_mark_now(ctx);
    double *mixture = MX_NEW(ctx, double, polytope->region->mdp->n_choices);
    double *x = MX_NEW(ctx, double, flow->n_choices);
    MX_TRY(mx_allocated(ctx));
    mx_polytope_flow(polytope, mixture);
    for (int32_t s = 0; s < flow->n_states; s++) {
        double total = 0;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            total += x[c] = mixture[flow->choice_of[c]];
        /* Where no run goes, follow the route, which is sure to end. */
        const int32_t routed = polytope->route->choice[polytope->region->states[s]];
        for (int32_t c = flow->offsets[s]; total == 0 && c < flow->offsets[s + 1]; c++)
            x[c] = flow->closed || flow->choice_of[c] == routed;
        /* A circulation must keep every choice, or it may stop meeting its task. */
        for (int32_t c = flow->offsets[s]; flow->closed && c < flow->offsets[s + 1]; c++)
            x[c] = fmax(x[c], 1e-30 * total);
    }
    const mx_verified *verified;
    MX_TRY(mx_incumbent_offer(ctx, self, x, &verified));
    mx_release(ctx, mark);
    return MX_OK;
}
