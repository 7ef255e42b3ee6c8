/* The last state of an elimination has odds 1, and the others follow backwards. Under a steady
 * drift the odds span more than a double does, and then the work is redone with wide exponents. */
#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "chain/dense.h"
#include "chain/parts.h"

/* While odds and pivots stay within this factor of 1, what underflows does not matter. */
static const double SAFE_ODDS = 1e90;

static const double STEPS_TO_GUESS = 1000, ROUGHNESS_OF_GUESS = 1e-2;

static const char NOT_SINGLE[] = "the chain has no single stationary distribution";

/* The last pivot is 0, since nothing leaves. With 1 in its place, the odds are visits. */
static mx_status odds_in_doubles(mx_context *ctx, mx_elimination *e, const double *probability,
                                 double *odds, bool *safe) {
    const int32_t n = e->layout.graph.n_nodes;
    MX_TRY(mx_elimination_factor(ctx, e, probability, safe));
    memset(odds, 0, (size_t)n * sizeof *odds);
    odds[e->layout.node[n - 1]] = e->factor.inverse[n - 1] = 1;
    MX_TRY(mx_elimination_solve(ctx, e, MX_VISITS, &odds, 1, 0));
    *safe = true;
    for (int32_t i = 0; i < n; i++)
        *safe &= odds[i] < SAFE_ODDS && odds[i] > 1 / SAFE_ODDS && e->factor.inverse[i] > 0 &&
                 e->factor.inverse[i] < SAFE_ODDS;
    return MX_OK;
}

mx_status mx_busy_state(mx_context *ctx, mx_elimination *e, const double *probability,
                        int32_t *state) {
    const int32_t n = e->layout.graph.n_nodes;
    double *visits = MX_NEW(ctx, double, n);
    MX_TRY(mx_allocated(ctx));
    for (int32_t v = 0; v < n; v++)
        visits[v] = 1 / STEPS_TO_GUESS;
    bool transient;
    MX_TRY(mx_elimination_factor_leaking(ctx, e, probability, visits, &transient));
    if (transient)
        MX_TRY(mx_elimination_solve(ctx, e, MX_VISITS, &visits, 1, ROUGHNESS_OF_GUESS));
    for (int32_t v = *state = 0; v < n; v++)
        *state = visits[v] > visits[*state] ? v : *state;
    mx_free(ctx, visits);
    return MX_OK;
}

/* The odds are also the visits of runs that start in one state, and are lost on each visit there.
 * Those runs must be short, so it is a busy one. */
static mx_status odds_by_iteration(mx_context *ctx, mx_elimination *e, const double *probability,
                                   double *odds, bool *found) {
    const mx_graph *graph = &e->layout.graph;
    int32_t pin;
    e->layout.parts->iterative->refused = true; /* its own fall-back knows no wide exponents */
    MX_TRY(mx_busy_state(ctx, e, probability, &pin));
    for (int32_t v = 0; v < graph->n_nodes; v++)
        odds[v] = v == pin;
    MX_TRY(mx_elimination_factor_leaking(ctx, e, probability, odds, found));
    if (*found)
        MX_TRY(mx_elimination_solve(ctx, e, MX_VISITS, &odds, 1, 0));
    *found = *found && isfinite(odds[pin]);
    return MX_OK;
}

/* mantissa * 2^(256 * level), with the mantissa 0 or within 2^128 of 1. All zeros is 0. */
typedef struct {
    double mantissa;
    int64_t level;
} wide;

static inline wide widen(double mantissa, int64_t level) {
    for (; mantissa > 0x1p128; level++)
        mantissa *= 0x1p-256;
    for (; mantissa > 0 && mantissa < 0x1p-128; level--)
        mantissa *= 0x1p256;
    return (wide){mantissa, level};
}

static inline wide times(wide a, wide b) {
    return widen(a.mantissa * b.mantissa, a.level + b.level);
}

static inline wide over(wide a, wide b) {
    return widen(a.mantissa / b.mantissa, a.level - b.level);
}

static inline void add(wide *sum, wide term) {
    if (term.mantissa == 0)
        return;
    const int64_t above = term.level - sum->level;
    if (sum->mantissa == 0 || above > 1)
        *sum = term;
    else if (above == 1)
        *sum = widen(term.mantissa + sum->mantissa * 0x1p-256, term.level);
    else if (above >= -1)
        *sum = widen(sum->mantissa + term.mantissa * (above ? 0x1p-256 : 1), sum->level);
}

/* The matrices lie as they do in doubles. */
typedef struct {
    const mx_fronts *plan;
    wide *inward, *space;
} wide_elimination;

static void assemble_wide(wide_elimination *e, const mx_front *front, const double *probability) {
    const int64_t stride = mx_dense_stride(front->size);
    wide *matrix = e->space + front->matrix;
    memset(matrix, 0, (size_t)(front->size * stride) * sizeof(wide));
    for (int32_t i = front->first_entry; i < front[1].first_entry; i++)
        add(&matrix[e->plan->entry[i].at], widen(probability[e->plan->entry[i].edge], 0));
    for (int32_t c = front->last_child; c >= 0; c = e->plan->front[c].sibling) {
        const mx_front *child = &e->plan->front[c];
        const int32_t *slot = mx_slots(e->plan, child);
        const int64_t rest = child->size - child->pivots, own_stride = mx_dense_stride(child->size);
        const wide *update = e->space + child->matrix + child->pivots * (own_stride + 1);
        for (int64_t i = 0; i < rest; i++)
            for (int64_t j = 0; j < rest; j++)
                add(&matrix[slot[i] * stride + slot[j]], update[i * own_stride + j]);
    }
}

/* Keeps only what the odds need: the columns of the pivots, each divided by its pivot. */
static mx_status eliminate_wide(mx_context *ctx, wide_elimination *e, const mx_front *front) {
    const int64_t size = front->size, stride = mx_dense_stride(size);
    wide *matrix = e->space + front->matrix, *inward = e->inward + front->first_factor;
    for (int64_t k = 0; k < front->pivots && k < size - 1; k++) {
        wide pivot = {0};
        for (int64_t j = k + 1; j < size; j++)
            add(&pivot, matrix[k * stride + j]);
        if (pivot.mantissa == 0)
            return mx_fail(ctx, MX_NUMERICAL, NOT_SINGLE);
        for (int64_t i = k + 1; i < size; i++) {
            const wide share = *inward++ = over(matrix[i * stride + k], pivot);
            for (int64_t j = k + 1; share.mantissa > 0 && j < size; j++)
                add(&matrix[i * stride + j], times(share, matrix[k * stride + j]));
        }
        MX_TRY(mx_tick(ctx, (size - k) * (size - k)));
    }
    return MX_OK;
}

/* `odds` is by place. */
static void substitute_wide(const wide_elimination *e, const mx_front *front, wide *odds) {
    const mx_fronts *plan = e->plan;
    const int32_t *member = plan->member + front->first_member;
    const wide *inward = e->inward + front[1].first_factor;
    for (int32_t k = front->pivots; k-- > 0;)
        for (int32_t i = front->size; --i > k;) {
            const int32_t copy = member[i] - plan->first_copy;
            add(&odds[member[k]],
                times(odds[copy < 0 ? member[i] : plan->first_shared + copy], *--inward));
        }
}

static mx_status odds_in_wide_numbers(mx_context *ctx, const mx_elimination *doubles,
                                      const double *probability, double *result) {
    const mx_fronts *plan = &doubles->factor.plan;
    const int32_t n = doubles->layout.graph.n_nodes;
    const int64_t stored = plan->front[plan->count].first_factor;
    MX_TRY(mx_check_memory(ctx, 2 * (double)(stored + plan->space) * sizeof(wide),
                           "the factor of the policy's chain"));
    wide_elimination e = {plan, MX_NEW(ctx, wide, stored), NULL};
    e.space = MX_NEW(ctx, wide, plan->space);
    wide *odds = MX_ZEROS(ctx, wide, n), total = {0};
    MX_TRY(mx_allocated(ctx));
    for (int32_t f = 0; f < plan->count; f++) {
        assemble_wide(&e, &plan->front[f], probability);
        MX_TRY(eliminate_wide(ctx, &e, &plan->front[f]));
    }
    odds[n - 1] = widen(1, 0);
    for (int32_t f = plan->count; f-- > 0;)
        substitute_wide(&e, &plan->front[f], odds);
    for (int32_t p = 0; p < n; p++)
        add(&total, odds[p]);
    for (int32_t p = 0; p < n; p++) {
        const wide share = over(odds[p], total);
        result[doubles->layout.node[p]] = share.mantissa == 0 || share.level < -5
                                              ? 0
                                              : ldexp(share.mantissa, 256 * (int)share.level);
    }
    return MX_OK;
}

static mx_status find_odds(mx_context *ctx, const mx_graph *graph, const double *probability,
                           double *odds) {
    mx_elimination *e;
    bool found;
    MX_TRY(mx_elimination_create_for(ctx, graph, MX_FACTOR_ONCE, &e));
    if (e->layout.parts->end - e->layout.parts->begin < graph->n_nodes)
        return mx_fail(ctx, MX_NUMERICAL, NOT_SINGLE);
    if (mx_elimination_is_iterative(e)) {
        MX_TRY(odds_by_iteration(ctx, e, probability, odds, &found));
        if (found)
            return MX_OK;
        MX_TRY(mx_elimination_create_for(ctx, graph, MX_FACTOR_EXACTLY, &e));
    }
    MX_TRY(odds_in_doubles(ctx, e, probability, odds, &found));
    return found ? MX_OK : odds_in_wide_numbers(ctx, e, probability, odds);
}

mx_status mx_stationary(mx_context *ctx, const mx_graph *graph, const double *probability,
                        double *distribution) {
    if (graph->n_nodes <= 1) {
        if (graph->n_nodes == 1)
            distribution[0] = 1;
        return MX_OK;
    }
    const mx_mark mark = mx_mark_now(ctx);
    MX_TRY(find_odds(ctx, graph, probability, distribution));
    double total = 0, total_low = 0;
    for (int32_t v = 0; v < graph->n_nodes; v++)
        mx_add_exactly(&total, &total_low, distribution[v]);
    for (int32_t v = 0; v < graph->n_nodes; v++)
        distribution[v] /= total + total_low;
    mx_release(ctx, mark);
    return MX_OK;
}
