/* Rewrites any formula, step by step, into a Boolean combination of pieces that derive.h takes.
 *
 * The rules for nested operators are those of Esparza, Rubio and Sickert's normal form.
 */
#ifndef MX_LTL_SPLIT_H
#define MX_LTL_SPLIT_H

#include "ltl/formula.h"

/* One step on a formula that is no junction: an equivalent one, or `f` itself if it is a piece.
 * A piece is GF of a formula without W, FG of one without U, or a formula without GF and FG in
 * which either no U lies inside a W or no W inside a U. */
mx_formula mx_split(mx_formulas *store, mx_formula f);

#endif
