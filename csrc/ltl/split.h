/* Rewrites a formula, step by step, into a Boolean combination of simpler ones. */
#ifndef MX_LTL_SPLIT_H
#define MX_LTL_SPLIT_H

#include "ltl/formula.h"

/* One step on a formula that is no junction: an equivalent one, or `f` itself if no rule applies.
 * Then GF or FG can stand only at its very front. */
mx_formula mx_split(mx_formulas *store, mx_formula f);

#endif
