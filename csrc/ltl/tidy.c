#include "ltl/tidy.h"

#include <string.h>

#include "ltl/cycles.h"
#include "ltl/partition.h"

/* Which cycles a component holds. */
enum { TRANSIENT, ACCEPTS, REJECTS, MIXED };

typedef struct {
    mx_formulas *store;
    mx_automaton *a;
    mx_automaton_parts parts;
    mx_cycles inner;
    mx_cycle_search search;
    uint8_t *kind; /* per component */
    mx_list mixed; /* the inner edges of mixed components */
    int32_t first_mixed;
    int32_t *block; /* [n_states] */
} tidier;

/* Looks in a component for a cycle that meets `condition`, and gives its marks. */
static mx_status find_marks(tidier *t, int32_t component, mx_formula condition, bool *found,
                            uint64_t *marks) {
    const int32_t first = mx_cycle_start(&t->inner, component);
    MX_TRY(mx_find_cycles(&t->search, t->inner.edges.items + first,
                          t->inner.ends.items[component] - first, condition, true));
    const mx_list *cycle = &t->search.found.edges;
    *found = cycle->count > 0;
    *marks = mx_marks_on(t->a, cycle->items, cycle->count).some;
    return MX_OK;
}

static mx_status classify(tidier *t, int32_t component) {
    const int32_t first = mx_cycle_start(&t->inner, component);
    const int32_t *edges = t->inner.edges.items + first;
    const int32_t count = t->inner.ends.items[component] - first;
    if (count == 0)
        return MX_OK;
    const mx_marks_seen seen = mx_marks_on(t->a, edges, count);
    const mx_formula left = mx_assume(t->store, t->a->acceptance, seen.all, ~seen.some);
    const bool accepts = mx_accepts(t->store, left, seen.some);
    bool mixed = false;
    uint64_t marks;
    if (left > MX_ALWAYS)
        MX_TRY(find_marks(t, component, accepts ? mx_complement(t->store, left) : left, &mixed,
                          &marks));
    t->kind[component] = mixed ? MIXED : accepts ? ACCEPTS : REJECTS;
    if (mixed && t->mixed.count == 0)
        t->first_mixed = component;
    for (int32_t i = 0; mixed && i < count; i++)
        mx_push(t->store->work, &t->mixed, edges[i]);
    return mx_checked(t->store->work);
}

/* Löding's colouring: a component's rank is the least that is no lower than those it leads to, and
 * is even if it accepts and odd if it rejects. States with one language then have one rank. */
static mx_status minimise_weak(tidier *t) {
    mx_automaton *a = t->a;
    const int32_t *component = t->parts.of_state;
    int32_t *rank = MX_ZEROS(t->store->work->ctx, int32_t, t->parts.count);
    MX_TRY(mx_spend(t->store->work, 2 * (int64_t)mx_edge_count(a)));
    for (int32_t i = 0; i < a->n_states; i++) {
        const int32_t q = t->parts.order[i], k = component[q];
        for (int32_t c = 0; c < a->n_columns; c++) {
            const int32_t below = rank[component[a->successor[q * a->n_columns + c]]];
            rank[k] = below > rank[k] ? below : rank[k];
        }
        rank[k] += t->kind[k] == (rank[k] % 2 ? ACCEPTS : REJECTS);
    }
    for (int32_t edge = 0; edge < mx_edge_count(a); edge++)
        a->marks[edge] = rank[component[a->successor[edge]]] % 2 == 0;
    for (int32_t q = 0; q < a->n_states; q++)
        t->block[q] = (rank[component[q]] - rank[component[0]]) % 2 != 0;
    a->acceptance = mx_literal(t->store, MX_OP_INF, 0);
    a->n_sets = 1;
    a->accepting = 1;
    a->rejecting = 0;
    return mx_checked(t->store->work);
}

/* Sets that lie on the same edges become one. */
static mx_formula merge_equal_sets(tidier *t, mx_formula condition) {
    uint64_t together[MX_MOST_SETS]; /* the sets on every edge of set k */
    int32_t number[MX_MOST_SETS];
    memset(together, 0xFF, sizeof together);
    for (int32_t i = 0; i < t->mixed.count; i++) {
        const uint64_t marks = t->a->marks[t->mixed.items[i]];
        for (uint64_t rest = marks; rest; rest &= rest - 1)
            together[__builtin_ctzll(rest)] &= marks;
    }
    for (int32_t k = 0; k < t->a->n_sets; k++) {
        number[k] = 0;
        while (!(together[k] & mx_bit(number[k]) && together[number[k]] & mx_bit(k)))
            number[k]++;
    }
    return mx_rename_sets(t->store, condition, number);
}

/* Numbers the sets of the condition from 0, giving one number to sets of which it only asks
 * whether any is seen, as Inf(0) | Inf(1) does. `members[k]` lists the old sets of new set k. */
static void unite_sets(tidier *t, uint64_t *members) {
    mx_formulas *store = t->store;
    mx_automaton *a = t->a;
    const uint64_t used = mx_sets_under(store, a->acceptance, MX_OP_INF) |
                          mx_sets_under(store, a->acceptance, MX_OP_FIN);
    mx_formula once_seen[MX_MOST_SETS];
    int32_t number[MX_MOST_SETS] = {0};
    uint64_t absorbed = 0;
    a->n_sets = 0;
    for (uint64_t rest = used; rest; rest &= rest - 1) {
        const int32_t set = __builtin_ctzll(rest);
        const mx_formula left = mx_assume(store, a->acceptance, mx_bit(set), 0);
        while (number[set] < a->n_sets && once_seen[number[set]] != left)
            number[set]++;
        if (number[set] < a->n_sets)
            absorbed |= mx_bit(set);
        else
            once_seen[a->n_sets++] = left;
        members[number[set]] |= mx_bit(set);
    }
    a->acceptance = mx_rename_sets(store, mx_assume(store, a->acceptance, 0, absorbed), number);
}

/* Only the edges inside mixed components have a say in the condition. */
static mx_status simplify_sets(tidier *t) {
    mx_automaton *a = t->a;
    MX_TRY(mx_spend(t->store->work, (int64_t)t->mixed.count * (2 + a->n_sets / 8)));
    const mx_marks_seen seen = mx_marks_on(a, t->mixed.items, t->mixed.count);
    a->acceptance = merge_equal_sets(t, mx_assume(t->store, a->acceptance, seen.all, ~seen.some));
    uint64_t members[MX_MOST_SETS] = {0};
    unite_sets(t, members);
    for (int32_t i = 0; i < t->mixed.count; i++) {
        uint64_t *marks = &a->marks[t->mixed.items[i]], renamed = 0;
        for (int32_t k = 0; k < a->n_sets; k++)
            renamed |= *marks & members[k] ? mx_bit(k) : 0;
        *marks = renamed;
    }
    bool found;
    MX_TRY(find_marks(t, t->first_mixed, a->acceptance, &found, &a->accepting));
    return find_marks(t, t->first_mixed, mx_complement(t->store, a->acceptance), &found,
                      &a->rejecting);
}

/* Gives the edges outside mixed components uniform marks, and groups the states by their marks. */
static mx_status group_by_marks(tidier *t) {
    mx_work *work = t->store->work;
    mx_automaton *a = t->a;
    const uint64_t paint[] = {[TRANSIENT] = 0, [ACCEPTS] = a->accepting, [REJECTS] = a->rejecting};
    uint8_t *ahead = mx_duplicate(work->ctx, t->kind, t->parts.count, sizeof *ahead);
    int32_t *key = MX_NEW(work->ctx, int32_t, 2 * a->n_columns);
    mx_numbering rows = mx_numbering_new(work);
    MX_TRY(mx_spend(work, 2 * (int64_t)mx_edge_count(a)));
    mx_spread_backwards(a, &t->parts, ahead);
    for (int32_t q = 0; q < a->n_states; q++) {
        const int32_t k = t->parts.of_state[q];
        uint64_t *marks = a->marks + q * a->n_columns;
        for (int32_t c = 0; c < a->n_columns; c++) {
            const bool inner = t->parts.of_state[a->successor[q * a->n_columns + c]] == k;
            const uint8_t kind = ahead[k] != MIXED ? ahead[k] : inner ? t->kind[k] : TRANSIENT;
            marks[c] = kind == MIXED ? marks[c] : paint[kind];
        }
        memcpy(key, marks, sizeof *marks * a->n_columns);
        t->block[q] = mx_number(work, &rows, key, 2 * a->n_columns);
    }
    return mx_checked(work);
}

mx_status mx_tidy(mx_formulas *store, mx_automaton *a) {
    mx_work *work = store->work;
    const mx_mark mark = mx_mark_now(work->ctx);
    tidier t = {.store = store, .a = a, .mixed = mx_list_new(work)};
    t.kind = MX_ZEROS(work->ctx, uint8_t, a->n_states);
    t.block = MX_NEW(work->ctx, int32_t, a->n_states);
    MX_TRY(mx_find_components(work, a, &t.parts));
    MX_TRY(mx_inner_edges(work, a, &t.parts, &t.inner));
    MX_TRY(mx_cycle_search_init(store, a, &t.search));
    for (int32_t k = 0; k < t.parts.count; k++)
        MX_TRY(classify(&t, k));
    a->weak = t.mixed.count == 0;
    if (a->weak) {
        MX_TRY(minimise_weak(&t));
    } else {
        MX_TRY(simplify_sets(&t));
        MX_TRY(group_by_marks(&t));
    }
    MX_TRY(mx_refine(work, a, t.block));
    MX_TRY(mx_redirect(work, a, t.block));
    mx_release(work->ctx, mark);
    return mx_merge_columns(store, a);
}
