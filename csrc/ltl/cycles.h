/* The cycles of an automaton that meet a condition. A cycle is a strongly connected set of edges.
 */
#ifndef MX_LTL_CYCLES_H
#define MX_LTL_CYCLES_H

#include "ltl/automaton.h"

/* Cycle i is `edges[ends[i - 1] .. ends[i])`, in rising order. */
typedef struct {
    mx_list edges, ends;
} mx_cycles;

static inline int32_t mx_cycle_start(const mx_cycles *cycles, int32_t i) {
    return i > 0 ? cycles->ends.items[i - 1] : 0;
}

/* Scratch for searches in one automaton, with the result of the last. It is the context's. */
typedef struct {
    mx_formulas *store;
    const mx_automaton *automaton;
    mx_cycles found;
    mx_cycles parts;
    mx_list jobs, kept, start, target, component;
    int32_t *node_of;
} mx_cycle_search;

mx_status mx_cycle_search_init(mx_formulas *store, const mx_automaton *a, mx_cycle_search *search);

/* Finds cycles among `edges` (rising) that meet `condition`: enough that each such cycle lies
 * inside one of them, or at most one if `first_only`. */
mx_status mx_find_cycles(mx_cycle_search *search, const int32_t *edges, int32_t count,
                         mx_formula condition, bool first_only);

/* The marks on some of the edges, and those on all of them. */
typedef struct {
    uint64_t some, all;
} mx_marks_seen;

mx_marks_seen mx_marks_on(const mx_automaton *a, const int32_t *edges, int32_t count);

/* The inner edges of each component as one cycle, which may be empty. */
mx_status mx_inner_edges(mx_work *work, const mx_automaton *a, const mx_automaton_parts *parts,
                         mx_cycles *inner);

#endif
