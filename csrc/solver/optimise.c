#include "solver/optimise.h"

#include <string.h>

#include "solver/incumbent.h"
#include "solver/interior/certificate.h"
#include "solver/tune.h"

enum { MOST_ITERATIONS = 200, MOST_IDLE_ITERATIONS = 25 };

typedef struct {
    mx_cache *cache;
    mx_program program;
    mx_interior interior;
    mx_certificate certificate;
    mx_incumbent incumbent;
    double tolerance;
    mx_optimum *optimum;
} search;

void mx_cache_clear(mx_cache *cache) {
    mx_release(&cache->store, 0);
    *cache = (mx_cache){.n_analyses = cache->n_analyses};
}

static mx_status fill_cache(mx_cache *cache, const mx_region *region, mx_objective objective) {
    mx_context *store = &cache->store;
    MX_TRY(mx_flow_create(store, region, objective == MX_ENTROPY_OF_CHOICES, &cache->flow));
    if (objective != MX_NO_ENTROPY) {
        MX_TRY(mx_newton_create(store, &cache->flow, &cache->newton));
        cache->n_analyses++;
    }
    MX_TRY(mx_verifier_create(store, &cache->flow, &cache->verifier));
    cache->objective = objective;
    cache->n_warm_rows = -1;
    cache->allowed = mx_duplicate(store, region->allowed, region->mdp->n_choices, 1);
    return mx_allocated(store);
}

static mx_status prepare_cache(mx_context *ctx, mx_cache *cache, const mx_region *region,
                               mx_objective objective) {
    if (cache->allowed && cache->objective == objective &&
        memcmp(cache->allowed, region->allowed, (size_t)region->mdp->n_choices) == 0)
        return MX_OK;
    mx_cache_clear(cache);
    mx_borrow_callback(&cache->store, ctx);
    return mx_return_callback(&cache->store, ctx, fill_cache(cache, region, objective));
}

/* The gap allowed, in nats, around this much entropy. */
static double allowance(const search *self, double entropy) {
    return self->tolerance * fmax(MX_NATS_PER_BIT, entropy);
}

static double proved_gap(const search *self) {
    const double entropy = self->incumbent.best.entropy;
    return self->incumbent.found
               ? (self->optimum->upper_bound - entropy) / fmax(MX_NATS_PER_BIT, entropy)
               : INFINITY;
}

static void tighten_bound(search *self, double wanted) {
    const mx_bound bound = mx_certificate_prove(&self->certificate, &self->interior, wanted);
    if (!(bound.entropy < self->optimum->upper_bound))
        return;
    self->optimum->upper_bound = bound.entropy;
    self->optimum->violation = bound.violation;
    for (int32_t r = 0; r < self->program.n_rows; r++)
        self->optimum->multiplier[self->program.source[r]] =
            mx_program_price(&self->program, self->interior.at.y, r);
}

/* Proves and verifies the current point, as far as that can pay. */
static mx_status examine(mx_context *ctx, search *self, bool in_any_case) {
    const mx_interior *interior = &self->interior;
    const double allowed = allowance(self, interior->entropy);
    if (!in_any_case && interior->complementarity + interior->infeasibility > 0.6 * allowed)
        return MX_OK;
    const double wanted = interior->entropy + 0.8 * allowed;
    if (self->optimum->upper_bound > wanted)
        tighten_bound(self, wanted);
    if (!in_any_case && self->optimum->upper_bound > wanted)
        return MX_OK;
    return mx_incumbent_offer(ctx, &self->incumbent, interior->at.x,
                              self->optimum->upper_bound - 0.9 * allowed);
}

static mx_status report(mx_context *ctx, search *self) {
    const mx_interior *interior = &self->interior;
    const double open = fmax(interior->complementarity + interior->infeasibility,
                             mx_certificate_estimate(interior) - interior->entropy);
    const double gap = fmin(proved_gap(self), open / fmax(MX_NATS_PER_BIT, interior->entropy));
    if (TUNE("LOG", 0))
        fprintf(stderr, "%3d H %.9g comp %.1e inf %.1e est %.1e ub %.1e y %.6g",
                self->optimum->iterations, interior->entropy,
                interior->complementarity / fmax(1, interior->entropy),
                interior->infeasibility / fmax(1, interior->entropy), gap,
                self->optimum->upper_bound - interior->entropy,
                self->program.n_rows ? interior->at.y[self->program.n_rows - 1] : 0);
    return mx_report(ctx, &(mx_progress){self->optimum->iterations, fmax(gap, 0)});
}

static bool finished(const search *self) {
    return proved_gap(self) <= 0.9 * self->tolerance;
}

static mx_status iterate(mx_context *ctx, search *self) {
    mx_interior *interior = &self->interior;
    double lowest_open = INFINITY;
    for (int count = 0, idle = 0;; count++) {
        mx_interior_measure(interior);
        const double open = interior->complementarity + interior->infeasibility;
        if (!isfinite(open + interior->entropy))
            return MX_OK;
        idle = open < 0.9 * lowest_open ? 0 : idle + 1;
        lowest_open = idle ? lowest_open : open;
        const bool last = count == MOST_ITERATIONS || idle == MOST_IDLE_ITERATIONS;
        MX_TRY(examine(ctx, self, last || (idle > 0 && idle % 6 == 0)));
        MX_TRY(report(ctx, self));
        if (last || finished(self))
            return MX_OK;
        bool moved;
        MX_TRY(mx_interior_step(ctx, interior,
                                TUNE("FLOOR", 0.2) * allowance(self, interior->entropy), &moved));
        if (!moved)
            return examine(ctx, self, true);
        self->optimum->iterations++;
    }
}

mx_status mx_optimise(mx_context *ctx, mx_cache *cache, mx_presolved *presolved,
                      const mx_settings *settings, double most_time, mx_optimum *optimum) {
    const mx_objective objective = settings->objective;
    mx_polytope *polytope = &presolved->polytope;
    MX_TRY(prepare_cache(ctx, cache, polytope->region, objective));
    *optimum = (mx_optimum){
        .flow = &cache->flow, .upper_bound = INFINITY, .iterations = settings->first_iteration};
    optimum->multiplier = MX_ZEROS(ctx, double, polytope->n_rows);
    search self = {.cache = cache, .tolerance = settings->tolerance, .optimum = optimum};
    MX_TRY(mx_incumbent_create(ctx, &cache->verifier, polytope, &self.incumbent));
    if (objective != MX_NO_ENTROPY) {
        MX_TRY(mx_program_create(ctx, &cache->flow, presolved, most_time, &self.program));
        MX_TRY(mx_interior_create(ctx, &self.program, &cache->newton, &self.interior));
        MX_TRY(mx_certificate_create(ctx, &self.program, &self.certificate));
        mx_point_start(&self.program, &self.interior.at);
        MX_TRY(iterate(ctx, &self));
    }
    if (!self.incumbent.found)
        MX_TRY(mx_incumbent_mix(ctx, &self.incumbent));
    if (!self.incumbent.found)
        return mx_fail(ctx, MX_NUMERICAL,
                       "the limits can be met, but by no policy that doubles can describe");
    optimum->policy = self.incumbent.best;
    optimum->upper_bound = fmax(optimum->upper_bound, optimum->policy.entropy);
    return MX_OK;
}
