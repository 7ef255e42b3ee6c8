/* Halves an undirected graph at a level of a breadth-first search: on a map, a line across it. */
#ifndef MX_GRAPH_BISECT_H
#define MX_GRAPH_BISECT_H

#include "graph/strong.h"

/* No edge joins the two halves. */
enum { MX_FIRST_HALF, MX_SECOND_HALF, MX_BORDER };

/* Sets `side` ([n_nodes]), and `*n_border` to the size of the border. That is 0 if no thin level
 * lies near the middle. Every edge must be listed both ways, and none may leave the graph. */
mx_status mx_bisect(mx_context *ctx, const mx_graph *graph, uint8_t *side, int32_t *n_border);

#endif
