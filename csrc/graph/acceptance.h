/* Emerson-Lei acceptance conditions, and the end components that meet them. */
#ifndef MX_GRAPH_ACCEPTANCE_H
#define MX_GRAPH_ACCEPTANCE_H

#include "graph/sets.h"

/* Codes from 0 on are atoms: 2k is Inf(k) and 2k + 1 is Fin(k). */
enum { MX_ACC_TRUE = -1, MX_ACC_FALSE = -2, MX_ACC_AND = -3, MX_ACC_OR = -4, MX_MOST_SETS = 64 };

/* A view of a condition in postfix. */
typedef struct {
    const int32_t *codes;
    int32_t length;
} mx_acceptance;

/* Whether the codes make exactly one formula. Everything below requires it. */
bool mx_acceptance_valid(const int32_t *codes, int64_t length);

/* Whether a run that sees exactly the sets of `marks` for ever is accepted. `stack` is scratch
 * ([length]). */
bool mx_acceptance_holds(mx_acceptance condition, uint64_t marks, uint8_t *stack);

/* Appends to `accepting` every inclusion-maximal end component whose transitions' `marks` meet the
 * condition. They may overlap. `maximal` lists the MDP's maximal end components, and
 * `holds_one` ([maximal->count]) gets whether each contains an accepting one.
 *
 * Rabin, Streett, parity and generalised Buchi conditions take at most one decomposition for each
 * set. The problem is NP-hard in general: a search far past that is refused with MX_TOO_LARGE. */
mx_status mx_accepting_components(mx_context *ctx, const mx_cutter *cutter, const uint64_t *marks,
                                  mx_acceptance condition, const mx_sets *maximal,
                                  mx_sets *accepting, uint8_t *holds_one);

#endif
