/* The product of an MDP with a deterministic automaton: the reachable pairs (state, memory).
 *
 * The automaton in a pair has already read the state's letter. Two calls, so that the caller can
 * own the large arrays: mx_product_explore finds the pairs and the sizes, mx_product_fill writes.
 */
#ifndef MX_LTL_PRODUCT_H
#define MX_LTL_PRODUCT_H

#include "base/mdp.h"

enum { MX_MOST_PRODUCT_STATES = 20000000, MX_MOST_PRODUCT_TRANSITIONS = 250000000 };

typedef struct {
    const mx_mdp *mdp;
    const double *initial;  /* [mdp->n_states] */
    const int32_t *letters; /* [mdp->n_states], below n_letters */
    int32_t n_memories, n_letters, start;
    const int32_t *successor; /* [n_memories * n_letters] */
    const uint64_t *marks;    /* [n_memories * n_letters] */
} mx_product_input;

typedef struct {
    int32_t state, memory;
} mx_pair;

/* Its arrays belong to the context. */
typedef struct {
    int32_t n_states, n_choices, n_transitions;
    mx_pair *pairs; /* [n_states], sorted by state and then memory */
    /* From a pair to 1 + its index. Direct where that is small, else hashed, with `keys`. */
    int32_t *slots;
    mx_pair *keys;
    int64_t n_slots;
} mx_product;

/* The caller's arrays, sized by an mx_product. Choices keep the order of the input's. */
typedef struct {
    int32_t *offsets, *row_start, *successors; /* as in mx_mdp */
    double *probabilities;
    double *initial;          /* [n_states] */
    int32_t *states, *memory; /* [n_states] */
    uint64_t *marks;          /* [n_transitions] */
} mx_product_arrays;

/* MX_TOO_LARGE as soon as a limit above is passed. */
mx_status mx_product_explore(mx_context *ctx, const mx_product_input *in, mx_product *product);

mx_status mx_product_fill(mx_context *ctx, const mx_product_input *in, const mx_product *product,
                          const mx_product_arrays *out);

#endif
