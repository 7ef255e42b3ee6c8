/* Moves an automaton's language onto a smaller graph, with new marks and a new condition. */
#ifndef MX_LTL_RELABEL_H
#define MX_LTL_RELABEL_H

#include "ltl/automaton.h"

/* Tries to send every edge into a state q, and the start, to `stand_in[q]`. That is possible
 * exactly if the edges of the new graph that a word repeats decide whether `a` accepts it. If it
 * is, and `most_sets` are enough, changes `a` and sets `*done`. States keep their numbers, and
 * `reached` ([n_states]) then says which are left; the others' marks mean nothing. */
mx_status mx_relabel(mx_formulas *store, mx_automaton *a, const int32_t *stand_in,
                     int32_t most_sets, bool *reached, bool *done);

#endif
