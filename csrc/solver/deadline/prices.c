/* Entropy is strictly concave in the distribution of paths, so each figure falls continuously as
 * its price rises, though it may do so in steep steps between plateaus. Each price is found by
 * Newton's method within a bracket; the chance's price anew for each price of time. Where
 * rounding turns a steep step into a jump, the policies on both sides of it are mixed. */
#include "solver/deadline/prices.h"

#include <float.h>
#include <math.h>

#include "solver/certify/certificate.h"
#include "solver/deadline/mixing.h"
#include "solver/dynamic/root.h"

enum { MOST_CROSSINGS = 30 };

/* In nats: the longest first step in a price, for a step's time or beyond the entropy. */
static const double FIRST_STEP = 10;

/* Staying inside one limit may cost this share of `tol`. The margin is also at most a share of the
 * limit and of its room, which is less where the limit is exact. */
static const double MARGIN_SHARE = 0.002, MARGIN_OF_LIMIT = 1e-8, MARGIN_OF_ROOM = 0.01,
                    EXACT_MARGIN_OF_ROOM = 1e-9;

/* Too small a share of a margin, or of its cost, to matter. */
static const double NEGLIGIBLE = 0.1;

/* How far the chance's price may grow when the time's moves. */
static const double MOST_GUESSED_GROWTH = 32;

typedef struct {
    const mx_chance_limit *chance;
    const mx_time_limit *time;
    double tol;
    const mx_layers *layers;
    double *policy;
    mx_induction *induction;
    mx_prices prices, proof; /* the current ones, and those of the bound */
    mx_to_go now;
    double entropy;       /* of the current policy; in nats like the next three */
    double best_feasible; /* entropy */
    double upper_bound;
    double first_step; /* in the chance's price */
    int32_t iterations;
} search;

static double chance_over(const search *s) {
    return s->chance->active ? mx_chance_excess(s->now.chance, s->chance->wanted) : 0;
}

static double time_over(const search *s) {
    return s->time->active ? s->now.time - s->time->most : 0;
}

static double affordable_loss(const search *s) {
    return MARGIN_SHARE * s->tol * fmax(s->entropy, MX_NATS_PER_BIT);
}

static double affordable_margin(const search *s, double price) {
    return affordable_loss(s) / fabs(price);
}

static double time_margin(const search *s) {
    const double most = s->time->most, room = most - s->time->least.upper;
    const double margin = fmin(affordable_margin(s, s->prices.time_price), MARGIN_OF_LIMIT * most);
    return fmax(fmin(margin, MARGIN_OF_ROOM * room), 2 * DBL_EPSILON * most);
}

static mx_residual time_residual(const search *s) {
    const double *response = s->now.response;
    const bool coupled = s->prices.chance_price > 0 && response[0] > 0;
    return (mx_residual){
        .over = time_over(s),
        .above = s->now.time - s->time->least.lower,
        .below = s->layers->longest - s->now.time,
        .slope = response[2] - (coupled ? response[1] * (response[1] / response[0]) : 0),
        .margin = time_margin(s),
    };
}

static double chance_margin(const search *s) {
    const mx_chance_limit *limit = s->chance;
    const double size = fmin(limit->wanted.success, limit->wanted.failure);
    const double room = mx_chance_excess(limit->wanted, limit->best);
    double margin = fmin(affordable_margin(s, s->prices.chance_price), MARGIN_OF_LIMIT * size);
    margin = fmin(margin, MARGIN_OF_ROOM * room);
    if (limit->exact) /* on the quickest slots, chance trades against time */
        margin = fmin(margin, EXACT_MARGIN_OF_ROOM *
                                  fmin(room, mx_chance_excess(limit->worst, limit->wanted)));
    if (s->prices.time_price > 0) /* or the time would blur by more than its own margin */
        margin = fmin(margin,
                      NEGLIGIBLE * time_margin(s) * fabs(s->now.response[0] / s->now.response[1]));
    return fmax(margin, 2 * DBL_EPSILON * size);
}

static mx_residual chance_residual(const search *s) {
    return (mx_residual){
        .over = chance_over(s),
        .above = mx_chance_excess(s->now.chance, s->chance->best),
        .below = mx_chance_excess(s->chance->worst, s->now.chance),
        .slope = s->now.response[0],
        .margin = chance_margin(s),
        .exact = s->chance->exact,
    };
}

/* The dual function, rounded up. */
static double dual_bound(const search *s) {
    const double for_chance = s->prices.chance_price * mx_miss(s->chance, s->chance->wanted);
    const double for_time = s->time->active ? s->prices.time_price * s->time->most : 0;
    const double size = fabs(s->now.bound) + fabs(for_chance) + for_time;
    return s->now.bound + for_chance + for_time + 2 * DBL_EPSILON * size;
}

static mx_status report(mx_context *ctx, search *s) {
    const bool meets_chance =
        s->chance->exact ? fabs(chance_over(s)) <= chance_margin(s) : chance_over(s) <= 0;
    if (meets_chance && time_over(s) <= 0)
        s->best_feasible = fmax(s->best_feasible, s->entropy);
    const double gap =
        fmax(s->upper_bound - s->best_feasible, 0) / fmax(s->best_feasible, MX_NATS_PER_BIT);
    return mx_report(ctx, &(mx_progress){s->iterations, gap});
}

static mx_status try_chance_price(mx_context *ctx, search *s, double price) {
    s->prices.chance_price = price;
    MX_TRY(mx_induction_run(ctx, s->induction, s->prices, &s->now));
    const double bound = dual_bound(s);
    if (bound < s->upper_bound) {
        s->upper_bound = bound;
        s->proof = s->prices;
    }
    s->entropy = bound + price * chance_over(s) + s->prices.time_price * time_over(s);
    if (s->iterations++ == 0)
        s->first_step = bound + FIRST_STEP;
    return report(ctx, s);
}

/* One limit, as the search sees it. */
typedef struct {
    mx_status (*try_price)(mx_context *, search *, double price);
    mx_residual (*residual)(const search *);
} constraint;

/* A policy that was the current one. */
typedef struct {
    double *policy;
    mx_to_go figures;
    double entropy, over;
} snapshot;

static mx_status mix_with(mx_context *ctx, search *s, const snapshot *other, mx_residual r) {
    const double aim = r.exact ? 0 : fmax(-r.margin, fmin(r.over, other->over));
    const double share = (r.over - aim) / (r.over - other->over), rest = 1 - share;
    MX_TRY(mx_mix_policies(ctx, s->layers, other->policy, share, s->policy));
    s->now.chance.success = rest * s->now.chance.success + share * other->figures.chance.success;
    s->now.chance.failure = rest * s->now.chance.failure + share * other->figures.chance.failure;
    s->now.time = rest * s->now.time + share * other->figures.time;
    s->entropy = rest * s->entropy + share * other->entropy;
    return MX_OK;
}

static bool will_do(const search *s, mx_residual r, double price) {
    return mx_residual_is_good(r, price) ||
           (!r.exact && r.over <= 0 && -r.over <= 2 * affordable_margin(s, price));
}

/* Ends a stalled search: moves the price until the figure crosses its limit, and mixes. */
static mx_status cross_limit(mx_context *ctx, search *s, constraint d, const mx_root *x) {
    mx_residual r = d.residual(s);
    if (will_do(s, r, x->price) || !isfinite(x->high - x->low))
        return MX_OK;
    const int64_t n_slots = mx_slot_count(s->layers);
    snapshot other = {mx_duplicate(ctx, s->policy, n_slots, sizeof(double)), s->now, s->entropy,
                      r.over};
    MX_TRY(mx_allocated(ctx));
    double step = copysign(fmax(x->high - x->low, 1e-14), r.over > 0 ? 1 : -1);
    for (int i = 0; i < MOST_CROSSINGS; i++, step *= 4) {
        const double price = r.exact ? x->price + step : fmax(x->price + step, 0);
        MX_TRY(d.try_price(ctx, s, price));
        r = d.residual(s);
        if (will_do(s, r, price))
            break;
        if ((r.over > 0) != (other.over > 0)) {
            MX_TRY(mix_with(ctx, s, &other, r));
            MX_TRY(report(ctx, s));
            break;
        }
    }
    mx_free(ctx, other.policy);
    return MX_OK;
}

/* From a `price` that has just been tried. */
static mx_status meet_limit(mx_context *ctx, search *s, constraint d, double price,
                            double first_step) {
    for (mx_root x = mx_root_from(price, first_step);
         !mx_residual_is_good(d.residual(s), x.price);) {
        if (!mx_root_move(&x, d.residual(s), NEGLIGIBLE * affordable_loss(s)))
            return cross_limit(ctx, s, d, &x);
        MX_TRY(d.try_price(ctx, s, x.price));
    }
    return MX_OK;
}

/* The chance's price first moves along, so that to first order the chance stays where it is. */
static mx_status try_time_price(mx_context *ctx, search *s, double price) {
    const double *response = s->now.response;
    const double change = (s->prices.time_price - price) * response[1] / response[0];
    double guess = s->prices.chance_price;
    if (guess > 0 && isfinite(change))
        guess = fmin(fmax(guess + change, 0), MOST_GUESSED_GROWTH * (guess + s->first_step));
    s->prices.time_price = price;
    MX_TRY(try_chance_price(ctx, s, guess));
    if (!s->chance->active)
        return MX_OK;
    return meet_limit(ctx, s, (constraint){try_chance_price, chance_residual}, guess,
                      s->first_step);
}

mx_status mx_find_prices(mx_context *ctx, const mx_layers *layers, const mx_chance_limit *chance,
                         const mx_time_limit *time, double tol, double *policy, mx_priced *result) {
    const mx_mark mark = mx_mark_now(ctx);
    search s = {
        chance, time, tol, layers, policy, .best_feasible = -INFINITY, .upper_bound = INFINITY};
    MX_TRY(mx_induction_create(ctx, layers, chance, time->active ? 2 : chance->active, tol, policy,
                               &s.induction));
    MX_TRY(try_time_price(ctx, &s, 0));
    if (time->active)
        MX_TRY(meet_limit(ctx, &s, (constraint){try_time_price, time_residual}, 0,
                          FIRST_STEP / layers->shortest));
    const double explained = fmax(s.proof.chance_price * chance_over(&s), 0) +
                             fmax(s.proof.time_price * time_over(&s), 0);
    *result = (mx_priced){s.upper_bound, explained, s.prices, s.iterations};
    mx_release(ctx, mark);
    return MX_OK;
}
