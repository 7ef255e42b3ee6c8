#include "solver/polish.h"

#include <string.h>

#include "solver/pricing.h"

enum { MOST_ROUNDS = 300, MOST_IDLE_ROUNDS = 25, MOST_STEPS_AT_A_PRICE = 12, MOST_STRETCHES = 6 };

/* The blend's own prices can be far too low, so that policy iteration runs away. So prices stay
 * near the centre, those of the best bound, and go only `reach` of the way to the blend's. */
typedef struct {
    mx_incumbent *incumbent;
    mx_certificate *certificate;
    const mx_program *program;
    mx_pricing pricing;
    mx_blend blend;
    double *centre;           /* [n_rows] */
    double centre_toll, toll; /* paid for each step, and so the violation that it may use up */
    double reach;
} polisher;

static double allowed_gap(const polisher *self) {
    return mx_allowed_gap(self->incumbent, self->blend.merit);
}

static double open_gap(const polisher *self) {
    return self->incumbent->bound.entropy - self->blend.merit;
}

/* Whether the policy is worth more at the blend's prices than those in the blend. */
static bool improves_blend(const polisher *self, const mx_verified *verified) {
    const mx_flow *flow = self->program->flow;
    const mx_polytope *polytope = self->incumbent->polytope;
    double gain = verified->entropy - (flow->closed ? 0 : self->blend.policy_worth);
    for (int32_t r = 0; r < polytope->n_rows; r++)
        for (int32_t c = 0; self->blend.multiplier[r] != 0 && c < flow->n_choices; c++)
            gain -= self->blend.multiplier[r] * polytope->rows[r].cost[flow->choice_of[c]] *
                    verified->uses[c];
    return gain > 0.05 * allowed_gap(self) * fmax(1, self->pricing.time / self->program->most_time);
}

static mx_status add_to_blend(mx_context *ctx, polisher *self, const mx_verified *verified) {
    MX_TRY(mx_incumbent_remember(ctx, self->incumbent, verified));
    return mx_polytope_best_blend(ctx, self->incumbent->polytope, &self->blend);
}

/* Solves T' y = the prices, leaning so that rounding makes none negative. */
static void set_prices(polisher *self) {
    const mx_program *program = self->program;
    double *y = self->certificate->y;
    for (int32_t r = program->n_rows - 1; r >= 0; r--) {
        const double price = (1 - self->reach) * self->centre[r] +
                             self->reach * self->blend.multiplier[program->source[r]];
        y[r] = 0;
        const double later = mx_program_price(program, y, r);
        y[r] = (price - later + MX_ROUNDING * fabs(later)) /
               program->mix[(int64_t)r * program->n_rows + r];
    }
    const double affordable = 0.2 * allowed_gap(self) / program->most_time;
    self->toll = fmax(affordable, (1 - self->reach) * self->centre_toll);
}

static void move_centre(polisher *self) {
    for (int32_t r = 0; r < self->program->n_rows; r++)
        self->centre[r] = self->incumbent->multiplier[self->program->source[r]];
    self->centre_toll = self->incumbent->bound.violation;
}

/* Policy iteration at one set of prices. `*ran_away` says that its runs grew beyond all use. */
static mx_status price(mx_context *ctx, polisher *self, const mx_verified **verified,
                       bool *ran_away) {
    const double most_time = self->program->most_time;
    set_prices(self);
    bool converged = false;
    *ran_away = false;
    for (int step = 0; step < MOST_STEPS_AT_A_PRICE && *verified && !converged && !*ran_away;
         step++) {
        MX_TRY(mx_pricing_improve(ctx, &self->pricing, self->toll));
        const mx_bound bound = mx_certificate_bound(self->certificate);
        mx_incumbent_offer_bound(self->incumbent, self->program, self->certificate->y, bound);
        converged = (bound.violation - self->toll) * most_time <= 0.05 * allowed_gap(self);
        bool damped;
        MX_TRY(mx_pricing_adopt(ctx, &self->pricing, verified, &damped));
        *ran_away = damped && (step > 2 || (*verified && improves_blend(self, *verified)));
        const double gap = fmax(open_gap(self), 0) / fmax(MX_NATS_PER_BIT, self->blend.merit);
        MX_TRY(mx_report(ctx, &(mx_progress){++self->incumbent->iterations, gap}));
    }
    return MX_OK;
}

static double least_reach(const polisher *self) {
    const double enough = allowed_gap(self) / fabs(open_gap(self));
    return fmin(0.5, 0.3 * fmax(enough, self->incumbent->tolerance));
}

static mx_status run_round(mx_context *ctx, polisher *self, const mx_verified **verified) {
    const double bound_before = self->incumbent->bound.entropy;
    const double gap_before = open_gap(self);
    const bool at_centre = self->reach <= 2 * least_reach(self);
    bool ran_away;
    MX_TRY(price(ctx, self, verified, &ran_away));
    const bool lower = self->incumbent->bound.entropy < bound_before;
    const bool useful = *verified && improves_blend(self, *verified);
    if (lower)
        move_centre(self);
    if (useful)
        MX_TRY(add_to_blend(ctx, self, *verified));
    if (ran_away && at_centre && !(open_gap(self) < gap_before / 2))
        self->centre_toll = 30 * self->toll; /* the centre's own prices are too low */
    else if (!ran_away && !lower && !useful)
        self->centre_toll = fmin(self->toll, self->centre_toll); /* so the next round is new */
    if (ran_away)
        self->reach = fmax(self->reach / 4, least_reach(self));
    else if (lower || !useful)
        self->reach = fmin(0.7, fmax(self->reach * (useful ? 3 : 10), least_reach(self)));
    return MX_OK;
}

/* In a lottery the interior point has the policy in the room right, and only its mass wrong. If
 * that is short, short steps at a price just too low make runs longer at next to no loss. */
static mx_status stretch(mx_context *ctx, polisher *self, double wanted_time,
                         const mx_verified **verified) {
    set_prices(self);
    const double subsidy =
        3 * mx_allowed_gap(self->incumbent, self->incumbent->bound.entropy) / wanted_time;
    const double time = self->pricing.time;
    wanted_time *= 1 - self->incumbent->tolerance / 10;
    for (int step = 0;
         step < MOST_STRETCHES && self->pricing.time < wanted_time && self->pricing.time >= time;
         step++) {
        bool damped;
        MX_TRY(mx_pricing_improve(ctx, &self->pricing, -subsidy));
        mx_pricing_shorten(&self->pricing, 0.01 * (1 << step));
        MX_TRY(mx_pricing_adopt(ctx, &self->pricing, verified, &damped));
        if (!*verified)
            return MX_OK;
    }
    return self->pricing.time > time ? add_to_blend(ctx, self, *verified) : MX_OK;
}

mx_status mx_polish(mx_context *ctx, mx_incumbent *incumbent, mx_certificate *certificate,
                    const double *x) {
    const mx_program *program = certificate->program;
    polisher self = {.incumbent = incumbent, .certificate = certificate, .program = program};
    self.centre = MX_NEW(ctx, double, program->n_rows);
    self.blend.multiplier = MX_ZEROS(ctx, double, incumbent->polytope->n_rows);
    MX_TRY(mx_pricing_create(ctx, incumbent, certificate, x, &self.pricing));
    move_centre(&self);
    self.centre_toll = 0; /* the interior point's prices are better than its bound shows */
    const mx_verified *verified;
    bool damped;
    MX_TRY(mx_pricing_adopt(ctx, &self.pricing, &verified, &damped));
    if (verified)
        MX_TRY(add_to_blend(ctx, &self, verified));
    if (verified && self.blend.found && isfinite(incumbent->bound.entropy))
        MX_TRY(stretch(ctx, &self, mx_flow_total(program->flow, x), &verified));
    double least_gap = INFINITY;
    for (int round = 0, idle = 0; round < MOST_ROUNDS && idle < MOST_IDLE_ROUNDS; round++) {
        if (!verified || !self.blend.found || mx_incumbent_suffices(incumbent) ||
            open_gap(&self) <= 0.8 * allowed_gap(&self))
            break;
        MX_TRY(run_round(ctx, &self, &verified));
        idle = open_gap(&self) < 0.9 * least_gap ? 0 : idle + 1;
        least_gap = idle ? least_gap : open_gap(&self);
    }
    return mx_incumbent_suffices(incumbent) ? MX_OK : mx_incumbent_mix(ctx, incumbent);
}
