/* The reductions that take about linear time, and so are always made. */
#ifndef MX_LTL_TIDY_H
#define MX_LTL_TIDY_H

#include "ltl/automaton.h"

/* Keeps the language of `a`, and sets its `weak`, `accepting` and `rejecting`. An automaton none of
 * whose components holds both an accepting and a rejecting cycle becomes the unique smallest weak
 * one. Any other loses needless sets, has one state at most that accepts nothing and one that
 * accepts everything, and no two states with the same marks on every path. */
mx_status mx_tidy(mx_formulas *store, mx_automaton *a);

#endif
