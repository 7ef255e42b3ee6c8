/* Makes an automaton as small as a bounded effort allows. */
#ifndef MX_LTL_REDUCE_H
#define MX_LTL_REDUCE_H

#include "ltl/automaton.h"

/* Does mx_tidy, and then looks for fewer states and sets, which is a hard problem. That search has
 * a budget of its own, `*spare_steps`, and ends quietly when its share of it is used up. */
mx_status mx_reduce(mx_formulas *store, mx_automaton *a, int64_t *spare_steps);

#endif
