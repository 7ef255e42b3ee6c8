/* Hopcroft's refinement of a partition of an automaton's states. */
#ifndef MX_LTL_PARTITION_H
#define MX_LTL_PARTITION_H

#include "ltl/automaton.h"

/* `block` ([n_states]) holds numbers below n_states. Splits the blocks as little as needed for
 * every letter to send each block into one block, and names each block by its first state. */
mx_status mx_refine(mx_work *work, const mx_automaton *a, int32_t *block);

#endif
