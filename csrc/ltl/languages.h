/* Which states of an automaton accept the same words. */
#ifndef MX_LTL_LANGUAGES_H
#define MX_LTL_LANGUAGES_H

#include "ltl/automaton.h"

/* Gives each state in `same` ([n_states]) the first state with its language. The automaton has at
 * most 32 sets. Quadratic in the number of states that a few sample words fail to tell apart. */
mx_status mx_equal_languages(mx_formulas *store, const mx_automaton *a, int32_t *same);

#endif
