#include "solver/optimise.h"

#include <string.h>

#include "solver/interior/mend.h"
#include "solver/polish.h"

/* When the interior-point method hands over to the polish. */
enum { MOST_ITERATIONS = 150, MOST_PROOFS = 12, MOST_OFFERS = 2 };

enum { BOLD_PATIENCE = 3, QUICK_PATIENCE = 12, FULL_PATIENCE = 25 };

/* Shares of the gap allowed. A barrier lower than needed only harms the conditioning. */
static const double LAST_BARRIER = 0.2, WORTH_PROVING = 0.6, WORTH_VERIFYING = 0.8;

typedef struct {
    mx_cache *cache;
    mx_incumbent *incumbent;
    mx_program program;
    mx_interior interior;
    mx_certificate certificate;
    int n_proofs, n_offers;
    int patience; /* how many iterations in a row may make no progress */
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

static mx_status prove(mx_context *ctx, search *self, double wanted) {
    mx_bound bound;
    MX_TRY(mx_prove_point(ctx, &self->interior, wanted, &self->certificate, &bound));
    mx_incumbent_offer_bound(self->incumbent, &self->program, self->interior.at.y, bound);
    self->n_proofs++;
    mx_book(&ctx->stopwatch, MX_CERTIFYING);
    return MX_OK;
}

/* The point's own policy may miss a limit by a hair, which a blend repairs. */
static mx_status offer(mx_context *ctx, search *self) {
    const mx_verified *verified;
    MX_TRY(mx_incumbent_offer(ctx, self->incumbent, self->interior.at.x, &verified));
    self->n_offers++;
    if (!verified || mx_incumbent_suffices(self->incumbent))
        return MX_OK;
    MX_TRY(mx_incumbent_remember(ctx, self->incumbent, verified));
    return mx_incumbent_mix(ctx, self->incumbent);
}

/* Proves and verifies the current point, once that can succeed. */
static mx_status examine(mx_context *ctx, search *self) {
    const mx_interior *interior = &self->interior;
    const double allowed = mx_allowed_gap(self->incumbent, interior->entropy);
    if (interior->complementarity + interior->infeasibility > WORTH_PROVING * allowed)
        return MX_OK;
    const double wanted = interior->entropy + WORTH_VERIFYING * allowed;
    if (self->incumbent->bound.entropy > wanted)
        MX_TRY(prove(ctx, self, wanted));
    return self->incumbent->bound.entropy <= wanted ? offer(ctx, self) : MX_OK;
}

/* Until a policy is verified, the gap shown is the method's own estimate. */
static mx_status report(mx_context *ctx, const search *self, double open) {
    const mx_interior *interior = &self->interior;
    const double estimate = open / fmax(MX_NATS_PER_BIT, interior->entropy);
    const double gap = self->n_offers > 0 ? mx_incumbent_gap(self->incumbent) : estimate;
    return mx_report(ctx, &(mx_progress){self->incumbent->iterations, gap});
}

static mx_status iterate(mx_context *ctx, search *self) {
    mx_interior *interior = &self->interior;
    double least_open = INFINITY;
    for (int count = 0, idle = 0;; count++) {
        mx_interior_measure(interior);
        mx_book(&ctx->stopwatch, MX_STEPPING);
        const double open = interior->complementarity + interior->infeasibility;
        if (!isfinite(open + interior->entropy))
            return MX_OK;
        idle = open < 0.9 * least_open ? 0 : idle + 1;
        least_open = idle ? least_open : open;
        interior->bold &= idle < BOLD_PATIENCE;
        MX_TRY(examine(ctx, self));
        MX_TRY(report(ctx, self, open));
        if (mx_incumbent_suffices(self->incumbent) || count == MOST_ITERATIONS ||
            idle == self->patience || self->n_proofs == MOST_PROOFS ||
            self->n_offers == MOST_OFFERS)
            return MX_OK;
        bool moved;
        const double lowest = LAST_BARRIER * mx_allowed_gap(self->incumbent, interior->entropy);
        MX_TRY(mx_interior_step(ctx, interior, lowest, &moved));
        if (!moved)
            return MX_OK;
        self->incumbent->iterations++;
    }
}

static void start(search *self, double z, int patience, bool bold) {
    mx_point_start(&self->program, z, &self->interior.at);
    self->interior.rho = self->interior.shift = 0;
    self->interior.bold = bold;
    self->n_proofs = self->n_offers = 0;
    self->patience = patience;
}

static mx_status run_warm(mx_context *ctx, search *self) {
    start(self, 1, QUICK_PATIENCE, true);
    const bool near = mx_warm_start_apply(&self->cache->warm, &self->program, &self->interior.at);
    return near ? iterate(ctx, self) : MX_OK;
}

/* A start with slacks of one nat is the quickest, but where values run into the thousands its
 * steps stay short. Slacks as large as those values always get going. */
static mx_status run_cold(mx_context *ctx, search *self, bool bold) {
    start(self, 1, QUICK_PATIENCE, bold);
    MX_TRY(iterate(ctx, self));
    if (self->n_proofs + self->n_offers > 0)
        return MX_OK;
    start(self, fmin(fmax(self->program.most_time, 100), 1e9), FULL_PATIENCE, false);
    return iterate(ctx, self);
}

static mx_status maximise_entropy(mx_context *ctx, search *self) {
    mx_cache *cache = self->cache;
    const mx_point *at = &self->interior.at;
    MX_TRY(mx_interior_create(ctx, &self->program, &cache->newton, &self->interior));
    MX_TRY(mx_certificate_create(ctx, &self->program, &self->certificate));
    if (cache->warm.x)
        MX_TRY(run_warm(ctx, self));
    /* Where even the polish fails, it may succeed from the point that cautious steps find. */
    for (int bold = 1; bold >= 0; bold--) {
        if (!mx_incumbent_suffices(self->incumbent))
            MX_TRY(run_cold(ctx, self, bold));
        if (mx_incumbent_suffices(self->incumbent))
            return mx_warm_start_keep(&cache->store, &self->program, at, &cache->warm);
        const bool was_bold = bold && self->patience == QUICK_PATIENCE;
        MX_TRY(prove(ctx, self, -INFINITY));
        MX_TRY(mx_polish(ctx, self->incumbent, &self->certificate, at->x));
        if (mx_incumbent_suffices(self->incumbent) || !was_bold)
            break;
    }
    return MX_OK;
}

mx_status mx_optimise(mx_context *ctx, mx_cache *cache, mx_presolved *presolved,
                      const mx_settings *settings, double most_time, mx_incumbent *best) {
    mx_polytope *polytope = &presolved->polytope;
    mx_book(&ctx->stopwatch, MX_PRESOLVING);
    MX_TRY(prepare_cache(ctx, cache, polytope->region, settings->objective));
    mx_book(&ctx->stopwatch, MX_ANALYSING);
    MX_TRY(mx_incumbent_create(ctx, &cache->verifier, polytope, settings->tolerance, best));
    best->iterations = settings->first_iteration;
    if (settings->objective != MX_NO_ENTROPY) {
        search self = {.cache = cache, .incumbent = best};
        MX_TRY(mx_program_create(ctx, &cache->flow, presolved, most_time, &self.program));
        MX_TRY(maximise_entropy(ctx, &self));
    }
    mx_book(&ctx->stopwatch, MX_CERTIFYING);
    if (!best->found)
        MX_TRY(mx_incumbent_mix(ctx, best));
    if (!best->found)
        return mx_fail(ctx, MX_NUMERICAL,
                       "the limits can be met, but by no policy that doubles can describe");
    best->bound.entropy = fmax(best->bound.entropy, best->best.entropy);
    return MX_OK;
}
