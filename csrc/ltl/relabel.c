/* The new condition is read off a tree of nested cycles that accept and reject by turns, as in the
 * alternating cycle decomposition of Casares, Colcombet and Fijalkow. The cycles are found in the
 * product of the old and the new graph, and projected on the new one. Each place in the tree has
 * an acceptance set: the edges outside its cycle. The components share the places. */
#include "ltl/relabel.h"

#include <string.h>

#include "ltl/cycles.h"

enum { ROOT = MX_MOST_SETS, NO_PLACE = -1 };

typedef struct {
    mx_formulas *store;
    mx_automaton target; /* the new graph */
    mx_automaton_parts parts;
    mx_automaton product; /* with the old marks */
    mx_list image;        /* the edge of `target` for each edge of `product` */
    mx_cycle_search search;
    mx_formula wanted[2]; /* to reject, and to accept */
    int32_t n_words;      /* of a set of the target's edges */
    mx_list queue;        /* places, each with its set of edges */
    mx_list within, children;
    int32_t *n_placed; /* per component: children of the place in hand */
    int32_t n_places, most_places;
    int32_t first_child[ROOT + 1], next_sibling[ROOT];
    bool accepts[ROOT + 1];
    bool possible;
} relabeller;

static mx_status build_product(relabeller *r, const mx_automaton *a) {
    mx_work *work = r->store->work;
    const int32_t width = a->n_columns;
    mx_numbering pairs = mx_numbering_new(work);
    MX_TRY(mx_automaton_new(r->store, &r->product));
    r->product.n_columns = width;
    mx_number_pair(work, &pairs, a->start, r->target.start);
    for (int32_t i = 0, edge = 0; i < pairs.count; i++) {
        MX_TRY(mx_add_state(work, &r->product));
        const int32_t old = mx_key(&pairs, i)[0] * width, image = mx_key(&pairs, i)[1] * width;
        for (int32_t c = 0; c < width; c++, edge++) {
            r->product.successor[edge] =
                mx_number_pair(work, &pairs, a->successor[old + c], r->target.successor[image + c]);
            r->product.marks[edge] = a->marks[old + c];
            mx_push(work, &r->image, image + c);
        }
    }
    return mx_cycle_search_init(r->store, &r->product, &r->search);
}

static bool is_subset(const int32_t *set, const int32_t *other, int32_t n_words) {
    for (int32_t i = 0; i < n_words; i++)
        if (set[i] & ~other[i])
            return false;
    return true;
}

/* Fills `children` with the projections of the cycles within `edges` that meet `condition`. */
static mx_status project_cycles(relabeller *r, const int32_t *edges, mx_formula condition) {
    mx_work *work = r->store->work;
    r->within.count = r->children.count = 0;
    for (int32_t edge = 0; edge < r->image.count; edge++)
        if (mx_set_has(edges, r->image.items[edge]))
            mx_push(work, &r->within, edge);
    MX_TRY(mx_spend(work, r->image.count));
    MX_TRY(mx_find_cycles(&r->search, r->within.items, r->within.count, condition, false));
    const mx_cycles *found = &r->search.found;
    for (int32_t i = 0; i < found->ends.count; i++) {
        MX_TRY(mx_spend(work, (int64_t)r->n_words + found->ends.count));
        int32_t *child = mx_extend(work, &r->children, r->n_words);
        MX_TRY(mx_checked(work));
        memset(child, 0, sizeof *child * r->n_words);
        for (int32_t j = mx_cycle_start(found, i); j < found->ends.items[i]; j++)
            mx_set_add(child, r->image.items[found->edges.items[j]]);
    }
    return MX_OK;
}

/* Whether no other child holds child i; of equal ones, the first counts. */
static bool is_largest(const relabeller *r, int32_t i) {
    const int32_t *child = r->children.items + i * r->n_words;
    for (int32_t j = 0; j * r->n_words < r->children.count; j++) {
        const int32_t *other = r->children.items + j * r->n_words;
        if (j != i && is_subset(child, other, r->n_words) &&
            (j < i || !is_subset(other, child, r->n_words)))
            return false;
    }
    return true;
}

/* The place of a parent's child number `index`, made if it is new and there is room. */
static int32_t child_place(relabeller *r, int32_t parent, int32_t index) {
    int32_t *link = &r->first_child[parent];
    for (; index > 0; index--)
        link = &r->next_sibling[*link];
    if (*link == NO_PLACE && r->n_places < r->most_places) {
        *link = r->n_places++;
        r->accepts[*link] = !r->accepts[parent];
    }
    return *link;
}

static void enqueue(relabeller *r, int32_t place, const int32_t *edges) {
    mx_push(r->store->work, &r->queue, place);
    int32_t *copy = mx_extend(r->store->work, &r->queue, r->n_words);
    if (copy)
        memcpy(copy, edges, sizeof *copy * r->n_words);
}

static mx_status place_child(relabeller *r, int32_t parent, int32_t i) {
    const mx_cycles *found = &r->search.found;
    const int32_t first = mx_cycle_start(found, i);
    const int32_t state = r->image.items[found->edges.items[first]] / r->target.n_columns;
    const int32_t place = child_place(r, parent, r->n_placed[r->parts.of_state[state]]++);
    r->possible = place != NO_PLACE;
    if (!r->possible)
        return MX_OK;
    for (int32_t j = first; j < found->ends.items[i]; j++)
        r->target.marks[r->image.items[found->edges.items[j]]] &= ~mx_bit(place);
    enqueue(r, place, r->children.items + i * r->n_words);
    return mx_checked(r->store->work);
}

static mx_status grow_tree(relabeller *r) {
    int32_t *edges = MX_NEW(r->store->work->ctx, int32_t, r->n_words);
    MX_TRY(mx_checked(r->store->work));
    memset(edges, 0xFF, sizeof *edges * r->n_words);
    enqueue(r, ROOT, edges);
    while (r->possible && mx_checked(r->store->work) == MX_OK && r->queue.count > 0) {
        const int32_t *last = r->queue.items + (r->queue.count -= 1 + r->n_words), place = *last;
        memcpy(edges, last + 1, sizeof *edges * r->n_words);
        MX_TRY(project_cycles(r, edges, r->wanted[!r->accepts[place]]));
        const int32_t n_children = r->search.found.ends.count;
        /* The same edges must not both accept and reject. */
        for (int32_t i = 0; place != ROOT && i < n_children; i++)
            r->possible &= !is_subset(edges, r->children.items + i * r->n_words, r->n_words);
        memset(r->n_placed, 0, sizeof(int32_t) * r->parts.count);
        for (int32_t i = 0; r->possible && i < n_children; i++)
            if (is_largest(r, i))
                MX_TRY(place_child(r, place, i));
    }
    return mx_checked(r->store->work);
}

/* A run inside a place's cycle has that cycle's verdict, unless it stays inside a child's cycle
 * and has the child's. */
static mx_formula tree_condition(const relabeller *r) {
    mx_formulas *store = r->store;
    mx_formula condition[ROOT + 1] = {0};
    for (int32_t i = r->n_places - 1; i >= -1; i--) {
        const int32_t place = i < 0 ? ROOT : i;
        const bool accepts = r->accepts[place];
        mx_formula f = accepts;
        for (int32_t k = r->first_child[place]; k != NO_PLACE; k = r->next_sibling[k]) {
            const mx_formula set = mx_literal(store, accepts ? MX_OP_INF : MX_OP_FIN, k);
            f = accepts ? mx_and(store, f, mx_or(store, set, condition[k]))
                        : mx_or(store, f, mx_and(store, set, condition[k]));
        }
        condition[place] = f;
    }
    return condition[ROOT];
}

static mx_status set_up(relabeller *r, const mx_automaton *a, const int32_t *stand_in) {
    mx_work *work = r->store->work;
    MX_TRY(mx_automaton_copy(r->store, a, &r->target));
    r->target.start = stand_in[a->start];
    for (int32_t edge = 0; edge < mx_edge_count(a); edge++) {
        r->target.successor[edge] = stand_in[a->successor[edge]];
        r->target.marks[edge] = UINT64_MAX;
    }
    MX_TRY(mx_find_components(work, &r->target, &r->parts));
    r->n_words = mx_set_words(mx_edge_count(a));
    r->wanted[false] = mx_complement(r->store, a->acceptance);
    r->wanted[true] = a->acceptance;
    r->image = mx_list_new(work);
    r->queue = mx_list_new(work);
    r->within = mx_list_new(work);
    r->children = mx_list_new(work);
    r->n_placed = MX_NEW(work->ctx, int32_t, r->parts.count);
    memset(r->first_child, NO_PLACE, sizeof r->first_child);
    memset(r->next_sibling, NO_PLACE, sizeof r->next_sibling);
    return build_product(r, a);
}

static void adopt(const relabeller *r, mx_formula condition, mx_automaton *a, bool *reached) {
    const uint64_t used = r->n_places < MX_MOST_SETS ? mx_bit(r->n_places) - 1 : UINT64_MAX;
    for (int32_t edge = 0; edge < mx_edge_count(a); edge++) {
        a->successor[edge] = r->target.successor[edge];
        a->marks[edge] = r->target.marks[edge] & used;
    }
    a->start = r->target.start;
    a->acceptance = condition;
    a->n_sets = r->n_places;
    memset(reached, 0, sizeof *reached * a->n_states);
    for (int32_t edge = 0; edge < r->image.count; edge += a->n_columns)
        reached[r->image.items[edge] / a->n_columns] = true;
}

mx_status mx_relabel(mx_formulas *store, mx_automaton *a, const int32_t *stand_in,
                     int32_t most_sets, bool *reached, bool *done) {
    const mx_mark mark = mx_mark_now(store->work->ctx);
    relabeller r = {.store = store, .most_places = most_sets, .possible = true};
    *done = false;
    MX_TRY(set_up(&r, a, stand_in));
    MX_TRY(grow_tree(&r));
    const mx_formula condition = r.possible ? tree_condition(&r) : MX_NEVER;
    MX_TRY(mx_checked(store->work));
    if (r.possible)
        adopt(&r, condition, a, reached);
    *done = r.possible;
    mx_release(store->work->ctx, mark);
    return MX_OK;
}
