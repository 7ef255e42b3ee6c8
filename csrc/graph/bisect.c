#include "graph/bisect.h"

#include <math.h>
#include <string.h>

/* Widths count in square roots of the size, which is what a line across a map has. A width of 1
 * weighs as much as a half that is smaller by this share of the whole. */
static const double WIDEST = 4, WEIGHT_OF_WIDTH = 0.1, SMALLEST_HALF = 0.35;

typedef struct {
    int32_t *node;  /* [n_nodes], level by level */
    int32_t *start; /* [count + 1] */
    int32_t count;
} levels;

/* What `root` cannot reach follows, each part by levels of its own. */
static void search(const mx_graph *graph, int32_t root, uint8_t *seen, levels *out) {
    int32_t *queue = out->node, length = 0, next_root = 0;
    memset(seen, 0, (size_t)graph->n_nodes);
    out->count = 0;
    for (int32_t head = 0; head < graph->n_nodes;) {
        if (head == length) {
            while (seen[root])
                root = next_root++;
            seen[queue[length++] = root] = 1;
        }
        out->start[out->count++] = head;
        for (const int32_t end = length; head < end; head++)
            for (int32_t e = graph->start[queue[head]]; e < graph->start[queue[head] + 1]; e++)
                if (!seen[graph->target[e]])
                    seen[queue[length++] = graph->target[e]] = 1;
    }
    out->start[out->count] = graph->n_nodes;
}

/* -1 if none will do. */
static int32_t choose_level(const levels *found, int32_t n) {
    int32_t best = -1;
    double least = INFINITY;
    for (int32_t level = 0; level < found->count; level++) {
        const int32_t before = found->start[level], after = n - found->start[level + 1];
        const double width = (n - before - after) / sqrt(n), smaller = fmin(before, after) / n;
        const double cost = WEIGHT_OF_WIDTH * width - smaller;
        if (width < WIDEST && smaller >= SMALLEST_HALF && cost < least) {
            best = level;
            least = cost;
        }
    }
    return best;
}

mx_status mx_bisect(mx_context *ctx, const mx_graph *graph, uint8_t *side, int32_t *n_border) {
    const int32_t n = graph->n_nodes;
    const mx_mark mark = mx_mark_now(ctx);
    levels found = {MX_NEW(ctx, int32_t, n), MX_NEW(ctx, int32_t, (int64_t)n + 1), 0};
    MX_TRY(mx_allocated(ctx));
    /* A search from where another ended has the most levels, and so thin ones. */
    search(graph, 0, side, &found);
    search(graph, found.node[n - 1], side, &found);
    const int32_t level = choose_level(&found, n);
    const int32_t first = level < 0 ? n : found.start[level];
    *n_border = level < 0 ? 0 : found.start[level + 1] - first;
    for (int32_t i = 0; i < n; i++)
        side[found.node[i]] = i < first               ? MX_FIRST_HALF
                              : i < first + *n_border ? MX_BORDER
                                                      : MX_SECOND_HALF;
    mx_release(ctx, mark);
    return mx_tick(ctx, 2 * (int64_t)graph->start[n]);
}
