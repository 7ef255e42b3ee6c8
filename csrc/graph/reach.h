/* Reachability. Masks hold 0 or 1; `allowed` is per choice, and NULL allows every choice. */
#ifndef MX_GRAPH_REACH_H
#define MX_GRAPH_REACH_H

#include "base/mdp.h"

/* The transitions of an MDP, backwards. The arrays belong to the context. */
typedef struct {
    int32_t *start;  /* [n_states + 1] */
    int32_t *choice; /* [transitions]: the choices that can lead to each state */
    int32_t *owner;  /* [n_choices]: the state that each choice belongs to */
} mx_reverse;

mx_status mx_reverse_build(mx_context *ctx, const mx_mdp *mdp, mx_reverse *reverse);

/* Extends `reached` ([n_states]) to every state that it can lead to. */
mx_status mx_reach_forward(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                           uint8_t *reached);

/* Extends `reached` ([n_states]) to every state that can lead to it, breadth first. Unless it is
 * NULL, `via` ([n_states]) gets for each added state a choice that can step one level closer,
 * and is left alone elsewhere. */
mx_status mx_reach_backward(mx_context *ctx, const mx_mdp *mdp, const mx_reverse *reverse,
                            const uint8_t *allowed, uint8_t *reached, int32_t *via);

/* Extends `winning` ([n_states]), the targets, to every state from which some policy reaches
 * them with probability 1. */
mx_status mx_reach_almost_surely(mx_context *ctx, const mx_mdp *mdp, const mx_reverse *reverse,
                                 const uint8_t *allowed, uint8_t *winning);

#endif
