/* A proper policy, which is one that ends every run: a quick guess at the fastest. */
#ifndef MX_SOLVER_LINEAR_PROPER_H
#define MX_SOLVER_LINEAR_PROPER_H

#include "graph/strong.h"

/* A deterministic policy, and the order in which a sweep carries values back from the end: strong
 * component by strong component, sinks first. */
typedef struct {
    int32_t *choice;     /* [n_states]; MX_STOP where the run ends */
    int32_t *order;      /* [n_states], of which n_ordered are set */
    int32_t *deep_order; /* the same states, depth first within a component: for long ways round */
    uint8_t *opens;      /* by place in `order`: it is the first of its component */
    int32_t n_ordered;
    double *distance; /* [n_states]: roughly the time to the end, as the search found it */
} mx_proper_policy;

enum { MX_STOP = -1 };

/* Stops everywhere, and has ordered nothing. */
mx_status mx_proper_create(mx_context *ctx, int32_t n_states, mx_proper_policy *proper);

/* Everything is a view. */
typedef struct {
    const mx_mdp *mdp;
    const mx_components *components; /* of at least the states that are not done */
    const uint8_t *allowed;          /* [n_choices] */
    const double *duration;          /* [n_choices]; NULL for ones */
    const uint8_t *rank; /* [n_states] or NULL, alike in a component: none aims at a lower one */
} mx_proper_request;

/* Extends `done` ([n_states]) to all that can reach it, and adds those states to the policy. A
 * state on no cycle takes the least expected time. A component has Dijkstra's search, in which a
 * step of probability p takes its duration over p. */
mx_status mx_proper_search(mx_context *ctx, const mx_proper_request *request, uint8_t *done,
                           mx_proper_policy *proper);

/* The same by `allowed` choices, with nothing else to heed. */
mx_status mx_proper_extend(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                           uint8_t *done, mx_proper_policy *proper);

#endif
