#include "solver/deadline/reduced.h"

#include "solver/certify/face.h"

/* Backward induction for the least of `sign` times the miss or, with no `limit`, of the time. */
typedef struct {
    const mx_layers *layers;
    const mx_chance_limit *limit;
    double sign;
    double *reduced, least_reduced; /* per slot, and the least that is positive */
    mx_twofold *ring, *of_choice;
    double *size; /* per choice of one state: the magnitude of the differences in its value */
} sweep;

/* Summed as differences from a rough mean, so that chances need not sum to 1 in the last digit. */
static void value_choice(sweep *w, const mx_node *node, int32_t i) {
    const mx_mdp *mdp = &w->layers->model.mdp;
    const mx_twofold *next = w->ring + mx_row_after(w->layers, node, i);
    const int32_t c = node->first + i;
    const double cost = w->limit ? w->sign * mx_slot_loss(w->layers, node->slot + i)
                                 : mx_duration_of(&w->layers->model, c);
    double mean = 0;
    for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
        mean += mdp->probabilities[e] * next[mdp->successors[e]].high;
    mx_twofold sum = {mean, 0};
    mx_twofold_add(&sum, cost);
    w->size[i] = fabs(cost);
    for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++) {
        mx_twofold rise = next[mdp->successors[e]];
        mx_twofold_add(&rise, -mean);
        mx_twofold_add_product(&sum, mdp->probabilities[e], rise.high);
        sum.low += mdp->probabilities[e] * rise.low;
        w->size[i] += mdp->probabilities[e] * fabs(rise.high);
    }
    w->of_choice[i] = (mx_twofold){sum.high, 0};
    mx_twofold_add(&w->of_choice[i], sum.low);
}

static double difference(mx_twofold a, mx_twofold b) {
    return (a.high - b.high) + (a.low - b.low);
}

static mx_status reduce_node(void *user, const mx_node *node) {
    sweep *w = user;
    const uint8_t *allowed = w->layers->allowed + node->slot;
    int32_t best = -1;
    for (int32_t i = 0; i < node->count; i++) {
        if (!allowed[i])
            continue;
        value_choice(w, node, i);
        best = best < 0 || difference(w->of_choice[i], w->of_choice[best]) < 0 ? i : best;
    }
    const mx_twofold least = w->ring[node->row + node->state] = w->of_choice[best];
    for (int32_t i = 0; i < node->count; i++) {
        bool holds = true;
        const double reduced =
            allowed[i] ? mx_reduced_beyond_rounding(difference(w->of_choice[i], least), w->size[i],
                                                    fabs(least.high), &holds)
                       : 0;
        w->reduced[node->slot + i] = w->sign * reduced;
        w->least_reduced = reduced > 0 ? fmin(w->least_reduced, reduced) : w->least_reduced;
    }
    return MX_OK;
}

/* `*total` is the extreme itself. */
static mx_status reduce(mx_context *ctx, sweep *w, mx_twofold *total) {
    const mx_layers *layers = w->layers;
    const mx_clocked_model *model = &layers->model;
    if (!w->reduced) {
        MX_TRY(mx_check_memory(ctx, 2.0 * sizeof(double) * (double)mx_slot_count(layers),
                               "a policy for a limit this close to its extreme"));
        w->reduced = MX_NEW(ctx, double, mx_slot_count(layers));
    }
    const mx_mark mark = mx_mark_now(ctx);
    w->ring = MX_ZEROS(ctx, mx_twofold, layers->ring.size);
    w->of_choice = MX_NEW(ctx, mx_twofold, model->mdp.n_choices);
    w->size = MX_NEW(ctx, double, model->mdp.n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int64_t i = 0; w->limit && i < layers->ring.size; i++)
        w->ring[i].high = w->sign * mx_miss(w->limit, mx_final_chance(layers, i));
    MX_TRY(mx_sweep(ctx, layers, MX_BACKWARDS, reduce_node, w));
    *total = (mx_twofold){0};
    for (int32_t s = 0; s < model->mdp.n_states; s++) {
        mx_twofold_add_product(total, w->sign * model->initial[s], w->ring[s].high);
        total->low += w->sign * model->initial[s] * w->ring[s].low;
    }
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_reduce_chance(mx_context *ctx, mx_layers *layers, mx_extreme extreme,
                           mx_chance_limit *limit, double *least_loss) {
    const bool is_max = extreme == MX_MAX_CHANCE;
    const mx_chance_limit given = *limit;
    sweep w = {layers, &given, is_max ? 1 : -1, layers->loss, .least_reduced = INFINITY};
    mx_twofold miss;
    MX_TRY(reduce(ctx, &w, &miss));
    layers->loss = w.reduced;
    layers->base = (mx_chance){is_max, !is_max};
    mx_chance *const chances[] = {&limit->wanted, &limit->best, &limit->worst};
    for (size_t i = 0; i < sizeof chances / sizeof *chances; i++)
        *chances[i] = mx_chance_less(layers->base, mx_above(mx_miss(&given, *chances[i]), miss));
    *(is_max ? &limit->best : &limit->worst) = layers->base;
    *least_loss = w.least_reduced;
    return MX_OK;
}

mx_status mx_reduce_time(mx_context *ctx, mx_layers *layers, mx_twofold *least) {
    sweep w = {.layers = layers, .sign = 1};
    MX_TRY(reduce(ctx, &w, least));
    layers->delay = w.reduced;
    return MX_OK;
}
