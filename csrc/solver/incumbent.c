#include "solver/incumbent.h"

#include "solver/presolve.h"
#include "solver/tune.h"

mx_status mx_incumbent_create(mx_context *ctx, mx_verifier *verifier, mx_polytope *polytope,
                              mx_incumbent *self) {
    *self = (mx_incumbent){.verifier = verifier, .polytope = polytope};
    self->mixture = MX_NEW(ctx, double, polytope->region->mdp->n_choices);
    self->x = MX_NEW(ctx, double, verifier->flow->n_choices);
    MX_TRY(mx_verified_create(ctx, verifier->flow, &self->best));
    return mx_verified_create(ctx, verifier->flow, &self->trial);
}

static bool meets_row(const mx_flow *flow, const mx_row *row, const double *uses) {
    double total = 0, size = 0;
    for (int32_t c = 0; c < flow->n_choices; c++) {
        const double term = row->cost[flow->choice_of[c]] * uses[c];
        total += term;
        size += fabs(term);
    }
    const double excess = row->role == MX_ROW_EQUAL ? fabs(total - row->bound) : total - row->bound;
    const double scale = fmin(fmax(1, fabs(row->bound)), fabs(row->bound) + size);
    if (TUNE("LOG", 0))
        fprintf(stderr, " excess %.1e", excess / scale);
    return excess <= MX_LIMIT_TOLERANCE / 50 * scale + MX_NOISE * size;
}

static mx_status try_flow(mx_context *ctx, mx_incumbent *self, const double *x, bool *valid,
                          const mx_verified **verified) {
    MX_TRY(mx_verify(ctx, self->verifier, x, &self->trial, valid));
    *verified = &self->trial;
    if (TUNE("LOG", 0))
        fprintf(stderr, "\n  verify H %.10g", self->trial.entropy);
    bool better = *valid && (!self->found || self->trial.entropy > self->best.entropy);
    for (int32_t r = 0; better && r < self->polytope->n_rows; r++) {
        const mx_row *row = &self->polytope->rows[r];
        better =
            row->role == MX_ROW_IGNORED || meets_row(self->verifier->flow, row, self->trial.uses);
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

mx_status mx_incumbent_mix(mx_context *ctx, mx_incumbent *self) {
    const mx_flow *flow = self->verifier->flow;
    const mx_polytope *polytope = self->polytope;
    bool found, valid;
    MX_TRY(mx_polytope_best_mixture(ctx, self->polytope, &found));
    if (!found)
        return MX_OK;
    mx_polytope_flow(polytope, self->mixture);
    for (int32_t s = 0; s < flow->n_states; s++) {
        double total = 0;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            total += self->x[c] = self->mixture[flow->choice_of[c]];
        /* Where no run goes, follow the route, which is sure to end. */
        const int32_t routed = polytope->route->choice[polytope->region->states[s]];
        for (int32_t c = flow->offsets[s]; total == 0 && c < flow->offsets[s + 1]; c++)
            self->x[c] = flow->closed || flow->choice_of[c] == routed;
    }
    const mx_verified *verified;
    return try_flow(ctx, self, self->x, &valid, &verified);
}

mx_status mx_incumbent_offer(mx_context *ctx, mx_incumbent *self, const double *x, double wanted) {
    const mx_flow *flow = self->verifier->flow;
    const mx_verified *verified;
    bool valid;
    MX_TRY(try_flow(ctx, self, x, &valid, &verified));
    if (!valid || (self->found && self->best.entropy >= wanted))
        return MX_OK;
    const mx_usage usage = {flow->closed, flow->n_choices,
                            mx_duplicate(ctx, flow->choice_of, flow->n_choices, sizeof(int32_t)),
                            mx_duplicate(ctx, verified->uses, flow->n_choices, sizeof(double))};
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_polytope_add(ctx, self->polytope, usage, verified->entropy));
    return mx_incumbent_mix(ctx, self);
}
