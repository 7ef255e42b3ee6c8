/* Tarjan's algorithm with an explicit stack. */
#include "graph/strong.h"

enum { UNSEEN = 0, FINISHED = INT32_MAX };

typedef struct {
    int32_t node, edge, low;
} frame;

typedef struct {
    const mx_graph *graph;
    int32_t *rank; /* [n_nodes + 1]: UNSEEN, FINISHED, or one more than the place in `open` */
    int32_t *open; /* the nodes seen and not yet in a component */
    frame *path;
    int32_t n_open;
    int32_t *component;
    int32_t count;
} search;

static frame enter(search *s, int32_t node) {
    s->open[s->n_open++] = node;
    s->rank[node] = s->n_open;
    return (frame){node, s->graph->start[node], s->n_open};
}

static void close_component(search *s, int32_t root_rank) {
    while (s->n_open >= root_rank) {
        const int32_t node = s->open[--s->n_open];
        s->rank[node] = FINISHED;
        s->component[node] = s->count;
    }
    s->count++;
}

static mx_status search_from(mx_context *ctx, search *s, int32_t root) {
    const int32_t *start = s->graph->start, *target = s->graph->target, *rank = s->rank;
    int32_t depth = 0;
    frame at = enter(s, root);
    for (;;) {
        const int32_t end = start[at.node + 1];
        for (; at.edge < end && rank[target[at.edge]] != UNSEEN; at.edge++)
            at.low = rank[target[at.edge]] < at.low ? rank[target[at.edge]] : at.low;
        if (at.edge < end) {
            const int32_t next = target[at.edge++];
            s->path[depth++] = at;
            at = enter(s, next);
            continue;
        }
        MX_TRY(mx_tick(ctx, 1 + end - start[at.node]));
        const int32_t low = at.low;
        if (low == rank[at.node])
            close_component(s, low);
        if (depth == 0)
            return MX_OK;
        at = s->path[--depth];
        at.low = low < at.low ? low : at.low;
    }
}

mx_status mx_strong_components(mx_context *ctx, const mx_graph *graph, int32_t *component,
                               int32_t *count) {
    const mx_mark mark = mx_mark_now(ctx);
    const int32_t n = graph->n_nodes;
    search s = {.graph = graph, .component = component};
    s.rank = MX_ZEROS(ctx, int32_t, (int64_t)n + 1);
    s.open = MX_NEW(ctx, int32_t, n);
    s.path = MX_NEW(ctx, frame, n);
    MX_TRY(mx_allocated(ctx));
    s.rank[n] = FINISHED;
    for (int32_t node = 0; node < n; node++)
        if (s.rank[node] == UNSEEN)
            MX_TRY(search_from(ctx, &s, node));
    *count = s.count;
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_state_graph(mx_context *ctx, const mx_mdp *mdp, mx_graph *graph) {
    int32_t *start = MX_NEW(ctx, int32_t, (int64_t)mdp->n_states + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s <= mdp->n_states; s++)
        start[s] = mdp->row_start[mdp->offsets[s]];
    *graph = (mx_graph){mdp->n_states, start, mdp->successors};
    return MX_OK;
}
