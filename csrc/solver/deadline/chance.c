#include "solver/deadline/chance.h"

#include <math.h>

#include "graph/reach.h"

static const double TIE = 1e-9;
static const int64_t MOST_SEARCH_WORK = 2000000000;

/* The number `value * UNIT^scale`, with `value` above UNIT unless it is 0. Over thousands of steps
 * a chance leaves the range of a double, and still tells the choices apart. */
typedef struct {
    double value;
    int32_t scale;
} wide;

static const double UNIT = 0x1p-200;
static const wide ZERO = {0, INT32_MAX / 2}, ONE = {1, 0};

typedef struct {
    wide success, failure;
} wide_chance;

/* Its value in a scale that is at most its own. */
static double at_scale(wide x, int32_t scale) {
    static const double powers[] = {1, 0x1p-200, 0x1p-400, 0x1p-600, 0x1p-800, 0};
    return x.value * powers[x.scale - scale < 5 ? x.scale - scale : 5];
}

static inline void add_scaled(wide *sum, double weight, wide x) {
    if (x.scale < sum->scale)
        *sum = (wide){at_scale(*sum, x.scale), x.scale};
    sum->value += weight * (x.scale == sum->scale ? x.value : at_scale(x, sum->scale));
}

static wide normalised(wide x) {
    if (x.value == 0)
        return ZERO;
    while (x.value <= UNIT)
        x = (wide){x.value / UNIT, x.scale + 1};
    return x;
}

/* Whether a * factor < b. */
static bool is_below(wide a, double factor, wide b) {
    const int32_t scale = a.scale < b.scale ? a.scale : b.scale;
    return at_scale(a, scale) * factor < at_scale(b, scale);
}

/* Whether `a` is further towards the extreme than `b` is, by more than `tie`. */
static bool beats(wide_chance a, wide_chance b, mx_extreme extreme, double tie) {
    const wide_chance likelier = extreme == MX_LIKELIEST ? a : b;
    const wide_chance other = extreme == MX_LIKELIEST ? b : a;
    if (a.failure.scale > 0 || a.failure.value < 0.5)
        return is_below(likelier.failure, 1 + tie, other.failure);
    return is_below(other.success, 1 + tie, likelier.success);
}

static wide_chance chance_of(const mx_mdp *mdp, int32_t choice, const wide_chance *next) {
    wide success = ZERO, failure = ZERO;
    for (int32_t e = mdp->row_start[choice]; e < mdp->row_start[choice + 1]; e++) {
        add_scaled(&success, mdp->probabilities[e], next[mdp->successors[e]].success);
        add_scaled(&failure, mdp->probabilities[e], next[mdp->successors[e]].failure);
    }
    return (wide_chance){normalised(success), normalised(failure)};
}

typedef struct {
    mx_layers *layers;
    mx_extreme extreme;
    bool restricting;
    wide_chance *now, *next; /* per state */
    wide_chance *of_choice;
} sweep;

static void sweep_step(sweep *w, int32_t step) {
    const mx_layers *layers = w->layers;
    const mx_mdp *mdp = layers->course.mdp;
    uint8_t *allowed = layers->allowed + layers->slot_start[step];
    for (int64_t node = layers->node_start[step]; node < layers->node_start[step + 1]; node++) {
        const int32_t state = layers->states[node], first = mdp->offsets[state];
        const int32_t count = mdp->offsets[state + 1] - first;
        int32_t best = -1;
        for (int32_t i = 0; i < count; i++) {
            if (!allowed[i])
                continue;
            w->of_choice[i] = chance_of(mdp, first + i, w->next);
            if (best < 0 || beats(w->of_choice[i], w->of_choice[best], w->extreme, 0))
                best = i;
        }
        w->now[state] = w->of_choice[best];
        for (int32_t i = 0; w->restricting && i < count; i++)
            allowed[i] = allowed[i] && !beats(w->now[state], w->of_choice[i], w->extreme, TIE);
        allowed += count;
    }
}

mx_status mx_extreme_chance(mx_context *ctx, mx_layers *layers, mx_extreme extreme,
                            bool restrict_to_it, mx_chance *chance) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_course *course = &layers->course;
    const int32_t n = course->mdp->n_states;
    sweep w = {.layers = layers, .extreme = extreme, .restricting = restrict_to_it};
    w.now = MX_NEW(ctx, wide_chance, n);
    w.next = MX_NEW(ctx, wide_chance, n);
    w.of_choice = MX_NEW(ctx, wide_chance, course->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < n; s++)
        w.now[s] = w.next[s] =
            course->verdict[s] == MX_ACCEPTED ? (wide_chance){ONE, ZERO} : (wide_chance){ZERO, ONE};
    for (int32_t step = layers->n_steps - 1; step >= 0; step--) {
        sweep_step(&w, step);
        wide_chance *const done = w.now;
        w.now = w.next;
        w.next = done;
        MX_TRY(mx_tick(ctx, mx_step_work(layers, step)));
    }
    *chance = (mx_chance){0, 0};
    for (int32_t s = 0; s < n; s++) {
        const wide success = w.next[s].success, failure = w.next[s].failure;
        if (course->initial[s] == 0)
            continue;
        chance->success += course->initial[s] * success.value * pow(UNIT, success.scale);
        chance->failure += course->initial[s] * failure.value * pow(UNIT, failure.scale);
    }
    if (chance->failure < 0.5)
        chance->success = 1 - chance->failure;
    mx_release(ctx, mark);
    return MX_OK;
}

/* Value iteration that revisits only the states before those that changed. */
typedef struct {
    const mx_course *course;
    mx_reverse reverse;
    double *success, *fresh;
    int32_t *changed, *due, *due_at;
    int32_t n_changed;
    double from_start;
} horizon;

static double best_success(const horizon *h, int32_t state) {
    const mx_mdp *mdp = h->course->mdp;
    double best = 0;
    for (int32_t c = mdp->offsets[state]; c < mdp->offsets[state + 1]; c++) {
        double sum = 0;
        for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
            sum += mdp->probabilities[e] * h->success[mdp->successors[e]];
        best = sum > best ? sum : best;
    }
    return best;
}

static void improve(horizon *h, int32_t state, double success) {
    h->from_start += h->course->initial[state] * (success - h->success[state]);
    h->success[state] = success;
    h->changed[h->n_changed++] = state;
}

/* Allows one more step, which is step number `steps`, and returns the work that it took. */
static int64_t extend(horizon *h, int32_t steps) {
    const mx_mdp *mdp = h->course->mdp;
    int32_t n_due = 0;
    int64_t work = 1;
    for (int32_t i = 0; i < h->n_changed; i++) {
        const int32_t *range = h->reverse.start + h->changed[i];
        for (int32_t e = range[0]; e < range[1]; e++) {
            const int32_t state = h->reverse.owner[h->reverse.choice[e]];
            if (h->due_at[state] == steps || h->course->verdict[state] != MX_UNSETTLED)
                continue;
            h->due_at[state] = steps;
            h->fresh[n_due] = best_success(h, state);
            h->due[n_due++] = state;
            work += mdp->row_start[mdp->offsets[state + 1]] - mdp->row_start[mdp->offsets[state]];
        }
        work += range[1] - range[0];
    }
    h->n_changed = 0;
    for (int32_t i = 0; i < n_due; i++) /* far below the leeway, a chance only costs time */
        if (h->fresh[i] > h->success[h->due[i]] && h->fresh[i] > 1e-30)
            improve(h, h->due[i], h->fresh[i]);
    return work;
}

mx_status mx_first_deadline(mx_context *ctx, const mx_course *course, double probability,
                            int32_t most_steps, mx_earliest *found) {
    const mx_mark mark = mx_mark_now(ctx);
    const int32_t n = course->mdp->n_states;
    horizon h = {.course = course};
    h.success = MX_ZEROS(ctx, double, n);
    h.fresh = MX_NEW(ctx, double, n);
    h.changed = MX_NEW(ctx, int32_t, n);
    h.due = MX_NEW(ctx, int32_t, n);
    h.due_at = MX_ZEROS(ctx, int32_t, n);
    MX_TRY(mx_reverse_build(ctx, course->mdp, &h.reverse));
    for (int32_t s = 0; s < n; s++)
        if (course->verdict[s] == MX_ACCEPTED)
            improve(&h, s, 1);
    const double enough = probability - MX_LIMIT_TOLERANCE;
    int32_t steps = 0;
    for (int64_t total = 0; h.from_start < enough && steps < most_steps;) {
        if (total > MOST_SEARCH_WORK)
            break;
        const int64_t work = extend(&h, ++steps);
        total += work;
        MX_TRY(mx_tick(ctx, work));
    }
    *found = (mx_earliest){h.from_start < enough ? MX_NEVER : steps, steps, h.from_start};
    mx_release(ctx, mark);
    return MX_OK;
}
