/* The sparse MDP that every algorithm reads. */
#ifndef MX_BASE_MDP_H
#define MX_BASE_MDP_H

#include "base/context.h"

/* A view; it owns nothing. Every state has a choice and every choice a transition. Within a
 * choice the successors are distinct, in any order, and the probabilities are positive and sum
 * to 1 up to rounding. Counts past INT32_MAX are refused where a model is built. */
typedef struct {
    int32_t n_states;
    int32_t n_choices;
    const int32_t *offsets;      /* [n_states + 1]: the choices of each state */
    const int32_t *row_start;    /* [n_choices + 1]: the transitions of each choice */
    const int32_t *successors;   /* [transitions] */
    const double *probabilities; /* [transitions] */
} mx_mdp;

/* Whether a run has settled in a state, and how. Stored as uint8_t. */
enum { MX_UNSETTLED, MX_ACCEPTED, MX_REJECTED };

static inline int32_t mx_transition_count(const mx_mdp *mdp) {
    return mdp->row_start[mdp->n_choices];
}

/* Whether `start` ([count + 1]) runs from 0 to `total` with at least `least` items per range. */
bool mx_ranges_valid(const int32_t *start, int32_t count, int64_t total, int32_t least);

/* Whether every one of `count` indices lies in [0, bound). */
bool mx_indices_valid(const int32_t *indices, int64_t count, int32_t bound);

#endif
