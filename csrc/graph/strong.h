/* Strongly connected components of a directed graph. */
#ifndef MX_GRAPH_STRONG_H
#define MX_GRAPH_STRONG_H

#include "base/mdp.h"

/* A view. An edge whose target is `n_nodes` leaves the graph. Loops and repeats are fine. */
typedef struct {
    int32_t n_nodes;
    const int32_t *start;  /* [n_nodes + 1] */
    const int32_t *target; /* [edges] */
} mx_graph;

/* The graph whose edges are the transitions of `mdp`, in their order. Its `start` is allocated. */
mx_status mx_state_graph(mx_context *ctx, const mx_mdp *mdp, mx_graph *graph);

/* Fills `component` ([n_nodes]) so that no edge leads to a higher number: sinks come first. */
mx_status mx_strong_components(mx_context *ctx, const mx_graph *graph, int32_t *component,
                               int32_t *count);

#endif
