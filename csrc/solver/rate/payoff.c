#include "solver/rate/payoff.h"

#include <string.h>

#include "solver/plan/deferred.h"
#include "solver/plan/excess.h"

static const char UNKNOWN_LAP[] = "rounding hides the shortest lap that these frequencies allow";

/* The work on one of the given components. */
typedef struct {
    mx_payoffs *payoffs;
    uint8_t verdict;
    mx_sets parts;   /* still to be tried, from some number on */
    uint8_t *forced; /* [n_prices]: the limit has removed choices */
    double shortest_lap;
} search;

mx_status mx_payoffs_create(mx_context *ctx, const mx_circulator *circulator, mx_settings settings,
                            mx_payoffs *self) {
    *self = (mx_payoffs){circulator, settings, .proved = true};
    self->n_prices = circulator->rounds->shares.count + 1;
    self->policy = MX_NEW(ctx, double, 0);
    self->uses = MX_NEW(ctx, double, 0);
    self->prices = MX_NEW(ctx, double, 0);
    self->items = MX_NEW(ctx, struct mx_payoff, 0);
    return mx_sets_create(ctx, &self->sets);
}

/* With prices and uses of 0, and room for its policy. */
static mx_status append(mx_context *ctx, mx_payoffs *self, mx_set set, struct mx_payoff item) {
    const size_t row = (size_t)self->n_prices * sizeof(double);
    MX_TRY(mx_sets_append(ctx, &self->sets, set));
    if (self->room_for_items < self->sets.count) {
        self->room_for_items = 2 * (int64_t)self->sets.count;
        self->items = mx_resize(ctx, self->items, self->room_for_items, sizeof item);
        self->prices = mx_resize(ctx, self->prices, self->room_for_items, row);
    }
    if (self->room_for_policy < self->sets.room_for_choices) {
        self->room_for_policy = self->sets.room_for_choices;
        self->policy = mx_resize(ctx, self->policy, self->room_for_policy, sizeof(double));
        self->uses = mx_resize(ctx, self->uses, self->room_for_policy, sizeof(double));
    }
    MX_TRY(mx_allocated(ctx));
    self->items[self->sets.count - 1] = item;
    memset(self->uses + self->sets.start[self->sets.count - 1], 0,
           (size_t)set.size * sizeof(double));
    memset(self->prices + (int64_t)(self->sets.count - 1) * self->n_prices, 0, row);
    return MX_OK;
}

static double *last_policy(const mx_payoffs *self) {
    return self->policy + self->sets.start[self->sets.count - 1];
}

/* The place of a row's price, or -1 for the time and for rows that are no limit's own. */
static int32_t price_index(const mx_face *face, int32_t r) {
    const bool own = (r < face->n_given || r >= face->n_dense) && face->rows[r].limit > 0;
    return own ? face->rows[r].limit - 1 : -1;
}

static mx_status record(mx_context *ctx, search *self, const mx_circulation *part,
                        const mx_optimum *optimum) {
    mx_payoffs *payoffs = self->payoffs;
    const mx_judge *judge = &optimum->judge;
    const mx_set set = {part->choices, part->model.mdp.n_choices};
    const struct mx_payoff item = {judge->best.value, mx_judge_rule(judge).bound, self->verdict};
    MX_TRY(append(ctx, payoffs, set, item));
    memcpy(last_policy(payoffs), judge->best.policy, (size_t)set.size * sizeof(double));
    if (mx_elimination_is_iterative(judge->evaluator->elimination))
        memcpy(payoffs->uses + payoffs->sets.start[payoffs->sets.count - 1], judge->best.uses,
               (size_t)set.size * sizeof(double));
    payoffs->iterations = judge->iterations;
    payoffs->method = payoffs->method == MX_INTERIOR_METHOD ? payoffs->method : optimum->method;
    double *prices = payoffs->prices + (int64_t)(payoffs->sets.count - 1) * payoffs->n_prices;
    for (int32_t r = 0; r < judge->face->n_rows; r++) {
        const int32_t i = price_index(judge->face, r);
        if (i < 0)
            continue;
        const mx_limit *limit = &part->problem.limits[i + 1];
        const double price =
            limit->low == limit->high ? fabs(optimum->price[r]) : optimum->price[r];
        const double scale = i == payoffs->n_prices - 1 ? part->lap_scale : 1;
        prices[i] = self->forced[i] ? INFINITY : fmax(prices[i], price / scale);
    }
    return MX_OK;
}

static mx_status split(mx_context *ctx, search *self, const mx_circulation *whole,
                       const uint8_t *allowed) {
    mx_sets parts;
    MX_TRY(mx_sets_of_end_components(ctx, &whole->model.mdp, allowed, &parts));
    for (int32_t i = 0; i < parts.start[parts.count]; i++)
        parts.choices[i] = whole->choices[parts.choices[i]];
    for (int32_t k = 0; k < parts.count; k++)
        MX_TRY(mx_sets_append(ctx, &self->parts, mx_sets_get(&parts, k)));
    return MX_OK;
}

static bool has_all(const mx_circulation *part, const uint8_t *allowed) {
    return !memchr(allowed, 0, (size_t)part->model.mdp.n_choices);
}

/* For a face that is smaller than the part. Its flows may fall apart into classes, which no one run
 * can mix. So even its shortest lap is only that of its parts. */
static mx_status narrow(mx_context *ctx, search *self, const mx_circulation *part,
                        const mx_face *face) {
    for (int32_t r = 0; r < face->n_rows; r++)
        if (face->reductions[r].cut && price_index(face, r) >= 0)
            self->forced[price_index(face, r)] = 1;
    return split(ctx, self, part, face->region.allowed);
}

/* On a face that has fallen apart no policy can be evaluated, which is no failure here. */
static mx_status unless_narrowed(mx_status status, const mx_circulation *part,
                                 const mx_face *face) {
    return status == MX_NUMERICAL && !has_all(part, face->region.allowed) ? MX_OK : status;
}

static mx_status presolve(mx_context *ctx, search *self, const mx_circulation *part,
                          mx_presolved *presolved) {
    uint8_t *deferred = MX_NEW(ctx, uint8_t, part->problem.n_limits);
    MX_TRY(mx_allocated(ctx));
    mx_choose_deferred(&part->problem, false, deferred);
    MX_TRY(mx_presolved_open(ctx, &part->problem, NULL, deferred, &part->proper, presolved));
    MX_TRY(unless_narrowed(mx_presolve_all(ctx, presolved), part, &presolved->face));
    self->payoffs->proved &= presolved->face.proved;
    return MX_OK;
}

/* Deferred shares come after the laps, so their shortest takes a program of its own: the least that
 * the lap row must be raised by, on the face of the shares alone. */
static mx_status shortest_within_shares(mx_context *ctx, search *self, mx_circulation *part) {
    mx_limit *limit = &part->limits[part->problem.n_limits - 1];
    limit->high = 0;
    mx_presolved presolved;
    mx_face *face = &presolved.face;
    MX_TRY(presolve(ctx, self, part, &presolved));
    if (!face->feasible || !has_all(part, face->region.allowed))
        return face->feasible ? narrow(ctx, self, part, face) : MX_OK;
    const int32_t row = face->n_given - 2;
    double *elasticity = MX_ZEROS(ctx, double, face->n_rows), most = 0;
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < limit->total.length; c++)
        most = fmax(most, -limit->total.cost[c] / part->limits[0].total.cost[c]);
    mx_excess excess;
    for (int pass = 0; pass < 2; pass++) { /* the first finds the scale */
        face->rows[row].bound = -(elasticity[row] = 2 * most);
        MX_TRY(mx_least_excess(ctx, &presolved, elasticity, false, &excess));
        if (!(excess.high < 1))
            return mx_fail(ctx, MX_NUMERICAL, UNKNOWN_LAP);
        most = elasticity[row] * (1 - excess.high);
    }
    if (!(excess.high - excess.low <= MX_LIMIT_TOLERANCE))
        return mx_fail(ctx, MX_NUMERICAL, UNKNOWN_LAP);
    self->shortest_lap = fmin(self->shortest_lap, part->lap_scale / most);
    return MX_OK;
}

/* For a face that is empty or smaller than the part. */
static mx_status look_within(mx_context *ctx, search *self, mx_circulation *part,
                             const mx_face *face) {
    const int32_t last = face->last_in_conflict;
    if (face->feasible)
        return narrow(ctx, self, part, face);
    if (face->n_rows > face->n_dense && part->lap_scale > 0)
        return shortest_within_shares(ctx, self, part);
    if (price_index(face, last) != self->payoffs->n_prices - 1)
        return MX_OK;
    if (!has_all(part, face->region.allowed))
        return narrow(ctx, self, part, face);
    const double shortest = part->lap_scale / fabs(face->reductions[last].least);
    self->shortest_lap = fmin(self->shortest_lap, shortest);
    return MX_OK;
}

static void clear_cache(void *cache) {
    mx_cache_clear(cache);
}

static mx_status solve_part(mx_context *ctx, search *self, mx_circulation *part) {
    mx_payoffs *payoffs = self->payoffs;
    mx_cache *cache = mx_allocate_owner(ctx, sizeof *cache, clear_cache);
    mx_presolved presolved;
    const mx_face *face = &presolved.face;
    MX_TRY(presolve(ctx, self, part, &presolved));
    if (!face->feasible || !has_all(part, face->region.allowed))
        return look_within(ctx, self, part, face);
    mx_settings settings = payoffs->settings;
    settings.first_iteration = payoffs->iterations;
    mx_optimum optimum;
    const mx_status status = mx_optimise_all(ctx, cache, &presolved, true, &settings, &optimum);
    MX_TRY(unless_narrowed(status, part, face));
    payoffs->proved &= face->proved;
    if (!face->feasible || !has_all(part, face->region.allowed))
        return look_within(ctx, self, part, face);
    return record(ctx, self, part, &optimum);
}

static mx_status try_part(mx_context *ctx, search *self, mx_set set) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_circulation part;
    MX_TRY(mx_circulation_create(ctx, self->payoffs->circulator, set, &part));
    if (part.possible)
        MX_TRY(has_all(&part, part.allowed) ? solve_part(ctx, self, &part)
                                            : split(ctx, self, &part, part.allowed));
    mx_release(ctx, mark);
    return mx_tick(ctx, (int64_t)set.size + self->payoffs->n_prices);
}

/* A component in which every state has one successor needs no program. */
static bool is_plain_cycle(const mx_cutter *cutter, mx_set set) {
    const mx_mdp *mdp = cutter->mdp;
    for (int32_t i = 0; i < set.size; i++) {
        const int32_t c = set.choices[i], before = set.choices[i > 0 ? i - 1 : 0];
        if (mdp->row_start[c + 1] - mdp->row_start[c] > 1 ||
            (cutter->owner[c] == cutter->owner[before] &&
             mdp->successors[mdp->row_start[c]] != mdp->successors[mdp->row_start[before]]))
            return false;
    }
    return true;
}

static mx_status add_plain_cycle(mx_context *ctx, mx_payoffs *self, mx_set set, uint8_t verdict) {
    const int32_t *owner = self->circulator->cutter.owner;
    MX_TRY(append(ctx, self, set, (struct mx_payoff){.verdict = verdict}));
    for (int32_t first = 0, last = 0; first < set.size; first = last) {
        while (last < set.size && owner[set.choices[last]] == owner[set.choices[first]])
            last++;
        for (int32_t i = first; i < last; i++)
            last_policy(self)[i] = 1.0 / (last - first);
    }
    return MX_OK;
}

mx_status mx_payoffs_add(mx_context *ctx, mx_payoffs *payoffs, mx_set set, uint8_t verdict,
                         double *shortest_lap) {
    const mx_rounds *rounds = payoffs->circulator->rounds;
    *shortest_lap = INFINITY;
    if (!mx_rounds_limit(rounds) && is_plain_cycle(&payoffs->circulator->cutter, set))
        return add_plain_cycle(ctx, payoffs, set, verdict);
    const mx_mark mark = mx_mark_now(ctx);
    search self = {payoffs, verdict, .forced = MX_ZEROS(ctx, uint8_t, payoffs->n_prices),
                   .shortest_lap = INFINITY};
    MX_TRY(mx_sets_create(ctx, &self.parts));
    MX_TRY(try_part(ctx, &self, set));
    for (int32_t k = 0; k < self.parts.count; k++)
        MX_TRY(try_part(ctx, &self, mx_sets_get(&self.parts, k)));
    *shortest_lap = self.shortest_lap;
    mx_release(ctx, mark);
    return MX_OK;
}
