/* The order in which the states of a chain are eliminated. */
#ifndef MX_CHAIN_ORDERING_H
#define MX_CHAIN_ORDERING_H

#include "graph/strong.h"

/* A state's *place* is its turn. Each strong component takes consecutive places, sinks first, in
 * a postorder of its elimination tree: so a component ends at its only root. */
typedef struct {
    int32_t *component; /* [n_nodes], by node */
    int32_t *place;     /* [n_nodes], by node */
    int32_t *node;      /* [n_nodes], by place */
    int32_t *parent;    /* [n_nodes], by place: a later place, or -1 for a root */
    int32_t *later;     /* [n_nodes], by place: the neighbours that are left at its turn */
} mx_ordering;

/* Reduces fill on the symmetrised pattern of each component. The arrays belong to `ctx`. */
mx_status mx_order_states(mx_context *ctx, const mx_graph *graph, mx_ordering *ordering);

#endif
