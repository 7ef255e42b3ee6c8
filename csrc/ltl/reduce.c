#include "ltl/reduce.h"

#include <string.h>

#include "ltl/languages.h"
#include "ltl/relabel.h"
#include "ltl/tidy.h"

enum {
    STEPS_PER_SEARCH = 6000000,
    STEPS_PER_EDGE = 40, /* on top, so that a large automaton has its languages compared */
    SETS_FOR_FEWER_STATES = 24,
};

/* Leaves `a` with its language even when it fails. */
typedef mx_status (*search)(mx_formulas *store, mx_automaton *a, bool *changed);

/* Of the states with one language, only those in the last component are needed: a run can be sent
 * there from the others only finitely often, so its verdict stays. */
static mx_status skip_ahead(mx_work *work, mx_automaton *a, const int32_t *same, bool *changed) {
    mx_automaton_parts parts;
    int32_t *last = mx_duplicate(work->ctx, same, a->n_states, sizeof *last);
    int32_t *stand_in = MX_NEW(work->ctx, int32_t, a->n_states);
    MX_TRY(mx_find_components(work, a, &parts));
    for (int32_t q = 0; q < a->n_states; q++)
        if (parts.of_state[q] < parts.of_state[last[same[q]]])
            last[same[q]] = q;
    bool skips = false;
    for (int32_t q = 0; q < a->n_states; q++) {
        stand_in[q] = parts.of_state[q] > parts.of_state[last[same[q]]] ? last[same[q]] : q;
        skips |= stand_in[q] != q;
    }
    if (skips)
        MX_TRY(mx_redirect(work, a, stand_in));
    *changed = skips;
    return MX_OK;
}

static int32_t *identity(mx_context *ctx, int32_t count) {
    int32_t *map = MX_NEW(ctx, int32_t, count);
    for (int32_t i = 0; map && i < count; i++)
        map[i] = i;
    return map;
}

/* Tries one state for each language, and failing that, to let one state stand in for another. */
static mx_status merge_alike(mx_formulas *store, mx_automaton *a, const int32_t *same,
                             bool *changed) {
    const int32_t most_sets = a->n_sets > SETS_FOR_FEWER_STATES ? a->n_sets : SETS_FOR_FEWER_STATES;
    int32_t *stand_in = identity(store->work->ctx, a->n_states);
    bool *reached = MX_NEW(store->work->ctx, bool, a->n_states);
    MX_TRY(mx_checked(store->work));
    if (memcmp(same, stand_in, sizeof *same * a->n_states) == 0)
        return MX_OK;
    MX_TRY(mx_relabel(store, a, same, most_sets, reached, changed));
    if (*changed)
        return MX_OK;
    memset(reached, true, sizeof *reached * a->n_states);
    for (int32_t p = a->n_states - 1; p >= 0; p--) {
        MX_TRY(mx_spend(store->work, a->n_states));
        for (int32_t q = same[p]; reached[p] && q < a->n_states; q++) {
            if (q == p || same[q] != same[p] || !reached[q])
                continue;
            bool done;
            stand_in[p] = q;
            MX_TRY(mx_relabel(store, a, stand_in, most_sets, reached, &done));
            stand_in[p] = p;
            *changed |= done;
        }
    }
    return MX_OK;
}

static mx_status fewer_states(mx_formulas *store, mx_automaton *a, bool *changed) {
    if (a->weak || a->n_states == 1 || 2 * a->n_sets > MX_MOST_SETS)
        return MX_OK;
    int32_t *same = MX_NEW(store->work->ctx, int32_t, a->n_states);
    MX_TRY(mx_checked(store->work));
    MX_TRY(mx_equal_languages(store, a, same));
    MX_TRY(skip_ahead(store->work, a, same, changed));
    return *changed ? MX_OK : merge_alike(store, a, same, changed);
}

static mx_status fewer_sets(mx_formulas *store, mx_automaton *a, bool *changed) {
    if (a->n_sets == 1)
        return MX_OK;
    mx_automaton trial;
    const int32_t *stand_in = identity(store->work->ctx, a->n_states);
    bool *reached = MX_NEW(store->work->ctx, bool, a->n_states), done;
    MX_TRY(mx_automaton_copy(store, a, &trial));
    MX_TRY(mx_relabel(store, &trial, stand_in, MX_MOST_SETS, reached, &done));
    if (done)
        MX_TRY(mx_tidy(store, &trial));
    *changed = done && trial.n_sets < a->n_sets;
    if (*changed) {
        trial.column = memcpy(a->column, trial.column, sizeof(int32_t) * store->n_letters);
        trial.successor =
            memcpy(a->successor, trial.successor, sizeof(int32_t) * mx_edge_count(&trial));
        trial.marks = memcpy(a->marks, trial.marks, sizeof(uint64_t) * mx_edge_count(&trial));
        *a = trial;
    }
    return MX_OK;
}

/* Runs a search on a budget of its own, and tidies up after it. */
static mx_status attempt(mx_formulas *store, mx_automaton *a, search look, int64_t *spare_steps,
                         bool *changed) {
    mx_work *work = store->work;
    const mx_mark mark = mx_mark_now(work->ctx);
    const int64_t share = STEPS_PER_SEARCH + (int64_t)STEPS_PER_EDGE * mx_edge_count(a);
    const int64_t granted = share < *spare_steps ? share : *spare_steps;
    mx_work spare = {work->ctx, MX_OK, granted};
    *changed = false;
    store->work = &spare;
    const mx_status status = granted > 0 ? look(store, a, changed) : MX_OK;
    store->work = work;
    mx_release(work->ctx, mark);
    *spare_steps -= granted - (spare.steps_left > 0 ? spare.steps_left : 0);
    if (status != MX_OK && status != MX_BAD_TASK)
        return status;
    if (!*changed)
        return MX_OK;
    MX_TRY(mx_redirect(work, a, NULL));
    return mx_tidy(store, a);
}

mx_status mx_reduce(mx_formulas *store, mx_automaton *a, int64_t *spare_steps) {
    MX_TRY(mx_tidy(store, a));
    bool changed = !a->weak;
    while (changed)
        MX_TRY(attempt(store, a, fewer_states, spare_steps, &changed));
    return a->weak ? MX_OK : attempt(store, a, fewer_sets, spare_steps, &changed);
}
