/* The plan of a multifrontal elimination, which depends on the graph alone.
 *
 * A front is a dense matrix of transition probabilities among `size` states, with one more column
 * for all that leaves their strong component. Its first `pivots` states are eliminated, and what
 * that adds among the rest, its *update*, waits on a stack for the parent front. */
#ifndef MX_CHAIN_FRONTS_H
#define MX_CHAIN_FRONTS_H

#include "graph/strong.h"

typedef struct {
    int32_t pivots, size;
    int32_t last_child, sibling; /* the children, from the top of the stack down; -1 ends them */
    int32_t first_entry, first_exit;
    int64_t first_member; /* in `member` and `slot` */
    int64_t first_factor; /* `pivots` whole rows, then the first `pivots` columns of the others */
} mx_front;

/* Where the probability of an edge is added. */
typedef struct {
    int32_t edge, row, column;
} mx_entry;

/* An edge from one strong component to another. */
typedef struct {
    int32_t edge, from, to;
} mx_exit;

/* Components come sinks first, and each ends with its only front that has no update. */
typedef struct {
    int32_t count;
    mx_front *front; /* [count + 1]: the last only ends the ranges */
    int32_t *member; /* the nodes of each front, pivots first */
    int32_t *slot;   /* for a member that is no pivot, its row in the parent front */
    mx_entry *entry;
    mx_exit *exit; /* kept with the front where `from` is a pivot */
    int32_t largest;
    int64_t stack_size; /* in numbers */
} mx_fronts;

/* The arrays belong to `ctx`. MX_TOO_LARGE if the factor would not fit in memory. */
mx_status mx_plan_fronts(mx_context *ctx, const mx_graph *graph, mx_fronts *fronts);

static inline int64_t mx_update_size(const mx_front *front) {
    const int64_t rest = front->size - front->pivots;
    return rest * (rest + 1);
}

/* Where the factor holds the transition from a member to the first pivot. */
static inline int64_t mx_factor_row(const mx_front *front, int64_t row) {
    const int64_t whole = row < front->pivots ? row : front->pivots;
    return front->first_factor + whole * front->size + (row - whole) * front->pivots;
}

#endif
