/* The automaton of a formula in which U and W alternate, by cases, after the master theorem of
 * Esparza, Kretinsky and Sickert.
 *
 * From some step on, a U b is the same as a W b if b recurs, and false if not; a W b is true if a
 * persists, and the same as a U b if not. Asking these questions from the inside out gives every
 * subformula a version without U and one without W, and each question is itself a simple piece.
 * Answers that contradict the earlier ones are skipped, which leaves few cases.
 */
#ifndef MX_LTL_CASES_H
#define MX_LTL_CASES_H

#include "ltl/automaton.h"

/* Where reduced automata come from. */
typedef struct {
    mx_formulas *store;
    int64_t spare_steps; /* for mx_reduce */
    /* Lends the automaton of GF of a formula without W, of FG of one without U, or of a constant.
     */
    mx_status (*simple)(void *user, mx_formula f, mx_automaton *a);
    void *user;
} mx_workshop;

/* `f` is one that mx_split leaves alone. The result is reduced. */
mx_status mx_by_cases(mx_workshop *shop, mx_formula f, mx_automaton *out);

#endif
