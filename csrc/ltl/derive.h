/* The automaton of one piece (see split.h), by derivatives of the formula.
 *
 * A state is what remains to be shown after the letters so far, with a monitor beside it. Where no
 * W lies inside a U, the monitor holds the eventualities that were open at the last mark, and a
 * mark is set when all are met: Inf(0). In the other case it holds the ways to be safe for ever,
 * and a mark is set when all have failed: Fin(0).
 */
#ifndef MX_LTL_DERIVE_H
#define MX_LTL_DERIVE_H

#include "ltl/automaton.h"

mx_status mx_derive(mx_formulas *store, mx_formula piece, mx_automaton *out);

#endif
