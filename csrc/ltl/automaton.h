/* Complete deterministic automata with acceptance on edges, as tables.
 *
 * Letters that an automaton cannot tell apart share a column. The edge from a state in a column is
 * number `state * n_columns + column`.
 */
#ifndef MX_LTL_AUTOMATON_H
#define MX_LTL_AUTOMATON_H

#include "graph/strong.h"
#include "ltl/condition.h"

enum { MX_MOST_AUTOMATON_STATES = 100000, MX_MOST_AUTOMATON_EDGES = 8000000 };

/* Its arrays belong to the context. */
typedef struct {
    int32_t n_states, n_columns, start;
    int32_t *column;    /* [letters]; columns are numbered in the order of their first letters */
    int32_t *successor; /* [edges] */
    uint64_t *marks;    /* [edges] */
    int32_t capacity;   /* in edges */
    int32_t n_sets;
    mx_formula acceptance;
    /* The rest is set by mx_reduce. A weak automaton has the condition Inf(0), and within a
     * strong component marks all edges or none. */
    bool weak;
    uint64_t accepting, rejecting; /* marks that meet the condition, and marks that do not */
} mx_automaton;

static inline int32_t mx_edge_count(const mx_automaton *a) {
    return a->n_states * a->n_columns;
}

/* One with no state, all letters in column 0. Like an mx_list, it grows in its first blocks. */
mx_status mx_automaton_new(mx_formulas *store, mx_automaton *a);
mx_status mx_automaton_copy(mx_formulas *store, const mx_automaton *a, mx_automaton *copy);
void mx_automaton_free(mx_context *ctx, mx_automaton *a);

/* Adds a row of uninitialised edges; MX_BAD_TASK past a limit above. */
mx_status mx_add_state(mx_work *work, mx_automaton *a);

/* These three take reduced automata. */
static inline bool mx_accepts_nothing(const mx_automaton *a) {
    return a->weak && a->n_states == 1 && !a->marks[0];
}

bool mx_same_table(const mx_formulas *store, const mx_automaton *a, const mx_automaton *b);
void mx_automaton_complement(mx_formulas *store, mx_automaton *a);

/* The intersection (MX_OP_AND) or union (MX_OP_OR) of two reduced automata. */
mx_status mx_combine(mx_formulas *store, mx_operator op, const mx_automaton *a,
                     const mx_automaton *b, mx_automaton *out);

/* How many columns mx_combine would give. */
mx_status mx_count_joint_columns(mx_formulas *store, const mx_automaton *a, const mx_automaton *b,
                                 int32_t *count);

mx_status mx_automaton_graph(mx_work *work, const mx_automaton *a, mx_graph *graph);

/* The strong components, numbered so that no edge leads to a higher one. */
typedef struct {
    int32_t count;
    int32_t *of_state; /* [n_states] */
    int32_t *order;    /* [n_states]: the states by rising component */
} mx_automaton_parts;

mx_status mx_find_components(mx_work *work, const mx_automaton *a, mx_automaton_parts *parts);

/* Adds to the `flags` of each component those of all that it reaches. */
void mx_spread_backwards(const mx_automaton *a, const mx_automaton_parts *parts, uint8_t *flags);

/* Sends every edge into a state q, and the start, to `stand_in[q]` (NULL for q itself). Then drops
 * what is unreachable, and numbers the rest breadth first, so the start is 0. */
mx_status mx_redirect(mx_work *work, mx_automaton *a, const int32_t *stand_in);

/* Merges equal columns. */
mx_status mx_merge_columns(mx_formulas *store, mx_automaton *a);

#endif
