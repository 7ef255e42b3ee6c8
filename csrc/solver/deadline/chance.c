#include "solver/deadline/chance.h"

#include <math.h>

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
    const wide_chance likelier = extreme == MX_MAX_CHANCE ? a : b;
    const wide_chance other = extreme == MX_MAX_CHANCE ? b : a;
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
    wide_chance *ring, *of_choice;
} sweep;

static mx_status choose(void *user, const mx_node *node) {
    const sweep *w = user;
    uint8_t *allowed = w->layers->allowed + node->slot;
    int32_t best = -1;
    for (int32_t i = 0; i < node->count; i++) {
        if (!allowed[i])
            continue;
        w->of_choice[i] = chance_of(&w->layers->model.mdp, node->first + i,
                                    w->ring + mx_row_after(w->layers, node, i));
        if (best < 0 || beats(w->of_choice[i], w->of_choice[best], w->extreme, 0))
            best = i;
    }
    const wide_chance found = w->ring[node->row + node->state] = w->of_choice[best];
    for (int32_t i = 0; w->restricting && i < node->count; i++)
        allowed[i] = allowed[i] && !beats(found, w->of_choice[i], w->extreme, MX_CHANCE_TIE);
    return MX_OK;
}

mx_status mx_extreme_chance(mx_context *ctx, mx_layers *layers, mx_extreme extreme,
                            bool restrict_to_it, mx_chance *chance) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_clocked_model *model = &layers->model;
    sweep w = {layers, extreme, restrict_to_it,
               .ring = MX_NEW(ctx, wide_chance, layers->ring.size)};
    w.of_choice = MX_NEW(ctx, wide_chance, model->mdp.n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int64_t i = 0; i < layers->ring.size; i++)
        w.ring[i] = mx_is_met(layers, i) ? (wide_chance){ONE, ZERO} : (wide_chance){ZERO, ONE};
    MX_TRY(mx_sweep(ctx, layers, MX_BACKWARDS, choose, &w));
    *chance = (mx_chance){0, 0};
    for (int32_t s = 0; s < model->mdp.n_states; s++) {
        const wide success = w.ring[s].success, failure = w.ring[s].failure;
        if (model->initial[s] == 0)
            continue;
        chance->success += model->initial[s] * success.value * pow(UNIT, success.scale);
        chance->failure += model->initial[s] * failure.value * pow(UNIT, failure.scale);
    }
    if (chance->failure < 0.5)
        chance->success = 1 - chance->failure;
    mx_release(ctx, mark);
    return MX_OK;
}
