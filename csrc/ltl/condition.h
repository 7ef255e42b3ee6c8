/* Emerson-Lei acceptance conditions: formulas of Inf and Fin over at most 64 sets of edges. */
#ifndef MX_LTL_CONDITION_H
#define MX_LTL_CONDITION_H

#include "graph/acceptance.h"
#include "ltl/formula.h"

enum { MX_MOST_CONDITION_LENGTH = 10000 };

static inline uint64_t mx_bit(int32_t set) {
    return (uint64_t)1 << set;
}

/* What is left of a condition once some sets are known to recur and others known not to. */
mx_formula mx_assume(mx_formulas *store, mx_formula condition, uint64_t seen, uint64_t unseen);

/* Whether a run that sees exactly these sets infinitely often is accepted. */
static inline bool mx_accepts(mx_formulas *store, mx_formula condition, uint64_t seen) {
    return mx_assume(store, condition, seen, ~seen) == MX_ALWAYS;
}

mx_formula mx_complement(mx_formulas *store, mx_formula condition);

/* Set k becomes set `number[k]`. */
mx_formula mx_rename_sets(mx_formulas *store, mx_formula condition, const int32_t *number);

/* Set k becomes set k + `offset`. */
mx_formula mx_shift_sets(mx_formulas *store, mx_formula condition, int32_t offset);

/* The sets that occur under `inf_or_fin`. */
uint64_t mx_sets_under(mx_formulas *store, mx_formula condition, mx_operator inf_or_fin);

/* Appends the postfix form of graph/acceptance.h; MX_BAD_TASK past the limit on its length. */
mx_status mx_write_postfix(mx_formulas *store, mx_formula condition, mx_list *postfix);

#endif
