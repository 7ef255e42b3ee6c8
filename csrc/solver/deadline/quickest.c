/* Time against chance is convex and piecewise linear. Backward induction at one price finds the
 * corner with that slope, and the chord between two corners gives the next price to try. */
#include "solver/deadline/quickest.h"

#include <math.h>

enum { MOST_PRICES = 400 };

/* `miss` is the chance of failure, less 1 where that keeps more digits near the limit. */
typedef struct {
    double time, miss;
} outcome;

typedef struct {
    mx_layers *layers;
    double miss_if_accepted;
    outcome *now, *next; /* per state */
    double *cost;        /* per choice of one state */
} sweep;

static outcome outcome_of(const mx_mdp *mdp, int32_t choice, const outcome *next) {
    outcome sum = {1, 0};
    for (int32_t e = mdp->row_start[choice]; e < mdp->row_start[choice + 1]; e++) {
        sum.time += mdp->probabilities[e] * next[mdp->successors[e]].time;
        sum.miss += mdp->probabilities[e] * next[mdp->successors[e]].miss;
    }
    return sum;
}

static void sweep_step(sweep *w, int32_t step, double price, bool restricting) {
    const mx_layers *layers = w->layers;
    const mx_mdp *mdp = layers->course.mdp;
    uint8_t *allowed = layers->allowed + layers->slot_start[step];
    for (int64_t node = layers->node_start[step]; node < layers->node_start[step + 1]; node++) {
        const int32_t state = layers->states[node], first = mdp->offsets[state];
        const int32_t count = mdp->offsets[state + 1] - first;
        double least = INFINITY;
        for (int32_t i = 0; i < count; i++) {
            if (!allowed[i])
                continue;
            const outcome result = outcome_of(mdp, first + i, w->next);
            w->cost[i] = result.time + price * result.miss;
            if (w->cost[i] < least) {
                least = w->cost[i];
                w->now[state] = result;
            }
        }
        /* Wide enough for both ends of the last bracket of prices: see `resolution`. */
        const double tie = 1e-9 + 1e-13 * (w->now[state].time + price * fabs(w->now[state].miss));
        for (int32_t i = 0; restricting && i < count; i++)
            allowed[i] = allowed[i] && w->cost[i] <= least + tie;
        allowed += count;
    }
}

static double resolution(double price) {
    return 1e-10 + 2e-14 * price;
}

/* What a policy gets that minimises time plus price times miss. */
static mx_status cheapest(mx_context *ctx, sweep *w, double price, bool restricting,
                          outcome *total) {
    const mx_course *course = &w->layers->course;
    for (int32_t s = 0; s < course->mdp->n_states; s++)
        w->now[s] = w->next[s] =
            (outcome){0, w->miss_if_accepted + (course->verdict[s] != MX_ACCEPTED)};
    for (int32_t step = w->layers->n_steps - 1; step >= 0; step--) {
        sweep_step(w, step, price, restricting);
        outcome *const done = w->now;
        w->now = w->next;
        w->next = done;
        MX_TRY(mx_tick(ctx, mx_step_work(w->layers, step)));
    }
    *total = (outcome){0, 0};
    for (int32_t s = 0; s < course->mdp->n_states; s++) {
        total->time += course->initial[s] * w->next[s].time;
        total->miss += course->initial[s] * w->next[s].miss;
    }
    return MX_OK;
}

static mx_status start_sweeps(mx_context *ctx, mx_layers *layers, const mx_chance_limit *limit,
                              sweep *w) {
    const mx_mdp *mdp = layers->course.mdp;
    w->layers = layers;
    w->miss_if_accepted = limit->wanted.failure < 0.5 ? 0 : -1;
    w->now = MX_NEW(ctx, outcome, mdp->n_states);
    w->next = MX_NEW(ctx, outcome, mdp->n_states);
    w->cost = MX_NEW(ctx, double, mdp->n_choices);
    return mx_allocated(ctx);
}

/* A corner on each side of the limit, and the prices that found them. */
typedef struct {
    outcome risky, safe;
    double low, high;
} bracket;

static mx_status narrow(mx_context *ctx, sweep *w, bracket *b, double most_miss, double enough,
                        mx_least_time *least) {
    double caution = 1; /* how far to stay from the bracket's ends, in resolutions */
    for (int round = 0; round < MOST_PRICES; round++) {
        const double chord = (b->safe.time - b->risky.time) / (b->risky.miss - b->safe.miss);
        least->upper = b->safe.time - chord * (most_miss - b->safe.miss);
        least->price = b->high;
        if (b->high - b->low <= 2 * resolution(b->high) ||
            enough - least->upper > 10 * (least->upper - least->lower) + 1e-6 * enough)
            break;
        const double margin = fmin(caution * resolution(fmax(chord, 0)), (b->high - b->low) / 2);
        const double price = fmin(fmax(chord, b->low + margin), b->high - margin);
        caution = price == chord ? 1 : 16 * caution;
        outcome found;
        MX_TRY(cheapest(ctx, w, price, false, &found));
        least->lower = fmax(least->lower, found.time + price * (found.miss - most_miss));
        if (found.miss > most_miss)
            b->risky = found, b->low = price;
        else
            b->safe = found, b->high = price;
    }
    least->lower = fmin(least->lower, least->upper);
    return MX_OK;
}

mx_status mx_find_least_time(mx_context *ctx, mx_layers *layers, const mx_chance_limit *limit,
                             double enough, mx_least_time *least) {
    const mx_mark mark = mx_mark_now(ctx);
    sweep w;
    bracket b = {.low = 0};
    MX_TRY(start_sweeps(ctx, layers, limit, &w));
    MX_TRY(cheapest(ctx, &w, 0, false, &b.risky));
    *least = (mx_least_time){b.risky.time, b.risky.time, 0};
    const double most_miss = w.miss_if_accepted ? -limit->wanted.success : limit->wanted.failure;
    if (limit->active && b.risky.miss > most_miss) {
        /* At this price, no time that could be saved is worth half the room to the limit. */
        b.high = fmin(2.0 * layers->n_steps / mx_chance_excess(limit->wanted, limit->best), 1e300);
        MX_TRY(cheapest(ctx, &w, b.high, false, &b.safe));
        if (b.safe.miss < b.risky.miss)
            MX_TRY(narrow(ctx, &w, &b, most_miss, enough, least));
    }
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_restrict_to_quickest(mx_context *ctx, mx_layers *layers, const mx_chance_limit *limit,
                                  double price) {
    const mx_mark mark = mx_mark_now(ctx);
    sweep w;
    outcome total;
    MX_TRY(start_sweeps(ctx, layers, limit, &w));
    MX_TRY(cheapest(ctx, &w, price, true, &total));
    mx_release(ctx, mark);
    return MX_OK;
}
