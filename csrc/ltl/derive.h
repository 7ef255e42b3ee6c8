/* The automaton of one piece of a formula, by derivatives.
 *
 * A state is what remains to be shown after the letters so far, with a monitor beside it. Where no
 * W lies inside a U, the monitor holds the eventualities that were open at the last mark, and a
 * mark is set when all are met: Inf(0). In the other case it holds the ways to be safe for ever,
 * and a mark is set when all have failed: Fin(0).
 */
#ifndef MX_LTL_DERIVE_H
#define MX_LTL_DERIVE_H

#include "ltl/automaton.h"

/* Whether `f`, which mx_split leaves alone, is a piece: GF of a formula without W, FG of one
 * without U, or a formula in which either no U lies inside a W or no W inside a U. */
bool mx_is_piece(const mx_formulas *store, mx_formula f);

/* `safe` is NULL for a piece. For another formula it gives each subformula, by its number, the
 * version without U that the monitor is to take for it. */
mx_status mx_derive(mx_formulas *store, mx_formula f, const mx_formula *safe, mx_automaton *out);

/* For a piece GF or FG: starts a copy of the body at every step, and marks each that succeeds (GF)
 * or fails (FG). Gives no state at all if it takes more than `most_states`. */
mx_status mx_derive_overlapping(mx_formulas *store, mx_formula f, int32_t most_states,
                                mx_automaton *out);

#endif
