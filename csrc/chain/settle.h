/* Where runs settle, with what verdict, and the policy that keeps them there. */
#ifndef MX_CHAIN_SETTLE_H
#define MX_CHAIN_SETTLE_H

#include "graph/acceptance.h"

/* What a product has beyond its transitions. */
typedef struct {
    const int32_t *states; /* [n_states]: the input state of each product state */
    const uint64_t *marks; /* [transitions] */
    mx_acceptance condition;
} mx_task;

/* The caller provides the first three arrays; the rest belong to the context. */
typedef struct {
    uint8_t *verdict;       /* [n_states] */
    double *stay_policy;    /* [n_choices]: sums to 1 in a settled state, else 0 */
    uint8_t *random_states; /* [n_states]: in a settling component with randomness */
    mx_sets components;     /* the accepting ones first; only those can overlap */
    uint8_t *component_verdict;
    uint8_t *component_random; /* some state has two successors over the component's choices */
} mx_settling;

/* The settling components are the inclusion-maximal accepting end components, and the bottom
 * maximal end components that hold none. With a NULL `task` they are the bottom ones, all accepted.
 *
 * A state in one is uniform over that component's choices; in several, it follows the one whose
 * uniform policy has the highest entropy rate. A state over an absorbing input state is settled
 * too, with the verdict that the automaton comes to. */
mx_status mx_settle(mx_context *ctx, const mx_mdp *mdp, const mx_task *task, mx_settling *settling);

#endif
