#include "chain/ordering.h"

#include <amd.h>
#include <string.h>

#include "base/forest.h"

enum { NONE = -1, NARROW_BAND = 16, WORK_ARRAYS = 9 };

/* The edges inside components, both ways and once each. Nodes are named by their rank: their
 * index among all nodes sorted by component. */
typedef struct {
    int32_t *first; /* [components + 1]: the ranks of each component */
    int32_t *node;  /* [n_nodes], by rank */
    int32_t *start; /* [n_nodes + 1] */
    int32_t *neighbour;
} pattern;

/* One component, its nodes numbered from 0. */
typedef struct {
    int32_t size, base;
    const int32_t *start, *neighbour; /* the neighbours are still ranks: subtract `base` */
    int32_t *order, *turn;            /* the node at each turn, and the inverse */
    int32_t *parent;                  /* by turn */
    int32_t *work[WORK_ARRAYS - 3];
} part;

static void rank_nodes(int32_t n, const int32_t *component, int32_t count, pattern *p,
                       int32_t *rank) {
    for (int32_t v = 0; v < n; v++)
        p->first[component[v]]++;
    for (int32_t c = 0; c < count; c++)
        p->first[c + 1] += p->first[c];
    for (int32_t v = n; v-- > 0;) {
        rank[v] = --p->first[component[v]];
        p->node[rank[v]] = v;
    }
}

static bool is_inner(const mx_graph *graph, const int32_t *component, int32_t from, int32_t to) {
    return to != from && to != graph->n_nodes && component[to] == component[from];
}

static void drop_repeats(int32_t n, pattern *p, int32_t *seen_from) {
    memset(seen_from, NONE, (size_t)n * sizeof *seen_from);
    int32_t kept = 0;
    for (int32_t v = 0, e = 0; v < n; v++) {
        for (; e < p->start[v + 1]; e++) {
            const int32_t w = p->neighbour[e];
            p->neighbour[kept] = w;
            kept += seen_from[w] != v;
            seen_from[w] = v;
        }
        p->start[v + 1] = kept;
    }
}

/* Overwrites `rank`. */
static mx_status symmetrise(mx_context *ctx, const mx_graph *graph, const int32_t *component,
                            int32_t *rank, pattern *p) {
    const int32_t n = graph->n_nodes;
    if (2.4 * graph->start[n] + 2.0 * n >= INT32_MAX)
        return mx_fail(ctx, MX_TOO_LARGE, "the chain has too many transitions to order: %d",
                       graph->start[n]);
    for (int32_t v = 0; v < n; v++)
        for (int32_t e = graph->start[v]; e < graph->start[v + 1]; e++)
            if (is_inner(graph, component, v, graph->target[e])) {
                p->start[rank[v]]++;
                p->start[rank[graph->target[e]]]++;
            }
    for (int32_t v = 0; v < n; v++)
        p->start[v + 1] += p->start[v];
    p->neighbour = MX_NEW(ctx, int32_t, p->start[n]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t v = n; v-- > 0;)
        for (int32_t e = graph->start[v + 1]; e-- > graph->start[v];)
            if (is_inner(graph, component, v, graph->target[e])) {
                const int32_t from = rank[v], to = rank[graph->target[e]];
                p->neighbour[--p->start[from]] = to;
                p->neighbour[--p->start[to]] = from;
            }
    drop_repeats(n, p, rank);
    return mx_tick(ctx, graph->start[n]);
}

/* Whether the given order fills so narrow a band that a better one would not repay its search. */
static bool is_narrow(const part *c) {
    const double most_work = (double)NARROW_BAND * NARROW_BAND * c->size;
    double work = 0;
    for (int32_t v = 0; v < c->size && work <= most_work; v++) {
        int32_t first = v + c->base;
        for (int32_t e = c->start[v]; e < c->start[v + 1]; e++)
            first = c->neighbour[e] < first ? c->neighbour[e] : first;
        work += (double)(v + c->base - first) * (v + c->base - first);
    }
    return work <= most_work;
}

/* amd_2 allocates nothing, unlike amd_order. By default it sets hubs aside and puts them last. */
static mx_status order_by_degree(mx_context *ctx, part *c) {
    if (is_narrow(c)) {
        for (int32_t v = 0; v < c->size; v++)
            c->order[v] = c->turn[v] = v;
        return MX_OK;
    }
    const int32_t used = c->start[c->size] - c->start[0], room = used + used / 5 + 2 * c->size;
    int32_t *lists = MX_NEW(ctx, int32_t, room), *begin = c->parent, *length = c->work[0];
    MX_TRY(mx_allocated(ctx));
    for (int32_t e = 0; e < used; e++)
        lists[e] = c->neighbour[c->start[0] + e] - c->base;
    for (int32_t v = 0; v < c->size; v++) {
        begin[v] = c->start[v] - c->start[0];
        length[v] = c->start[v + 1] - c->start[v];
    }
    amd_2(c->size, begin, lists, length, room, used, c->work[1], c->turn, c->order, c->work[2],
          c->work[3], c->work[4], c->work[5], NULL, NULL);
    mx_free(ctx, lists);
    for (int32_t k = 0; k < c->size; k++)
        c->turn[c->order[k]] = k;
    return MX_OK;
}

/* Liu's algorithm: `top` leads from a turn towards the root of its subtree so far. */
static void find_tree(part *c) {
    int32_t *top = c->work[0];
    for (int32_t k = 0; k < c->size; k++) {
        c->parent[k] = top[k] = NONE;
        for (int32_t e = c->start[c->order[k]]; e < c->start[c->order[k] + 1]; e++)
            for (int32_t j = c->turn[c->neighbour[e] - c->base]; j != NONE && j < k;) {
                const int32_t above = top[j];
                top[j] = k;
                if (above == NONE)
                    c->parent[j] = k;
                j = above;
            }
    }
}

/* Renumbers the turns so that each subtree is a range, which begins at `lowest` of its root. */
static void postorder(part *c, int32_t *lowest) {
    int32_t *weight = c->work[0], *renamed = c->work[1], *free_end = c->work[2];
    int32_t *new_parent = c->work[3];
    const int32_t root = c->size - 1;
    for (int32_t k = 0; k <= root; k++)
        weight[k] = 1;
    for (int32_t k = 0; k < root; k++)
        weight[c->parent[k]] += weight[k];
    renamed[root] = free_end[root] = root;
    new_parent[root] = NONE;
    lowest[root] = 0;
    for (int32_t k = root; k-- > 0;) {
        const int32_t above = c->parent[k];
        renamed[k] = free_end[k] = free_end[above] - 1;
        lowest[renamed[k]] = free_end[above] -= weight[k];
        new_parent[renamed[k]] = renamed[above];
    }
    memcpy(c->parent, new_parent, (size_t)c->size * sizeof *new_parent);
    for (int32_t v = 0; v <= root; v++) {
        c->turn[v] = renamed[c->turn[v]];
        c->order[c->turn[v]] = v;
    }
}

/* Gilbert, Ng and Peyton: the turns at which i is a neighbour form a subtree below i. Put +1 on
 * its leaves and -1 where they meet and on i, and sums over subtrees count the neighbours. */
static void count_later(const part *c, const int32_t *lowest, int32_t *later) {
    int32_t *set = c->work[0], *last_seen = c->work[1];
    for (int32_t k = 0; k < c->size; k++) {
        set[k] = k;
        last_seen[k] = NONE;
        later[k] = -(lowest[k] != k);
    }
    for (int32_t k = 0; k < c->size - 1; k++) {
        for (int32_t e = c->start[c->order[k]]; e < c->start[c->order[k] + 1]; e++) {
            const int32_t i = c->turn[c->neighbour[e] - c->base];
            if (i < k)
                continue;
            if (last_seen[i] < lowest[k]) {
                later[k]++;
                if (last_seen[i] != NONE)
                    later[mx_find_root(set, last_seen[i])]--;
            }
            last_seen[i] = k;
        }
        set[k] = c->parent[k];
    }
    for (int32_t k = 0; k < c->size - 1; k++)
        later[c->parent[k]] += later[k];
}

static mx_status order_component(mx_context *ctx, const pattern *p, part *c, mx_ordering *out) {
    if (c->size == 1) {
        out->node[c->base] = p->node[c->base];
        out->parent[c->base] = NONE;
        out->later[c->base] = 0;
        return MX_OK;
    }
    int32_t *lowest = c->work[4];
    MX_TRY(order_by_degree(ctx, c));
    find_tree(c);
    postorder(c, lowest);
    count_later(c, lowest, out->later + c->base);
    for (int32_t k = 0; k < c->size; k++) {
        out->node[c->base + k] = p->node[c->base + c->order[k]];
        out->parent[c->base + k] = c->parent[k] == NONE ? NONE : c->base + c->parent[k];
    }
    return mx_tick(ctx, 20 * (int64_t)(c->start[c->size] - c->start[0]));
}

static mx_status order_components(mx_context *ctx, const pattern *p, int32_t count,
                                  mx_ordering *out) {
    int64_t largest = 0;
    for (int32_t i = 0; i < count; i++)
        if (p->first[i + 1] - p->first[i] > largest)
            largest = p->first[i + 1] - p->first[i];
    int32_t *work = MX_NEW(ctx, int32_t, WORK_ARRAYS *largest);
    MX_TRY(mx_allocated(ctx));
    part c = {.neighbour = p->neighbour, .order = work, .turn = work + largest};
    c.parent = work + 2 * largest;
    for (int i = 3; i < WORK_ARRAYS; i++)
        c.work[i - 3] = work + i * largest;
    for (int32_t i = 0; i < count; i++) {
        c.base = p->first[i];
        c.size = p->first[i + 1] - c.base;
        c.start = p->start + c.base;
        MX_TRY(order_component(ctx, p, &c, out));
    }
    return MX_OK;
}

mx_status mx_order_states(mx_context *ctx, const mx_graph *graph, mx_ordering *ordering) {
    const int64_t n = graph->n_nodes;
    int32_t *arrays = MX_NEW(ctx, int32_t, 5 * n), count;
    const mx_mark mark = mx_mark_now(ctx);
    pattern p = {.first = MX_ZEROS(ctx, int32_t, n + 1)};
    p.node = MX_NEW(ctx, int32_t, n);
    p.start = MX_ZEROS(ctx, int32_t, n + 1);
    MX_TRY(mx_allocated(ctx));
    *ordering = (mx_ordering){arrays, arrays + n, arrays + 2 * n, arrays + 3 * n, arrays + 4 * n};
    MX_TRY(mx_strong_components(ctx, graph, ordering->component, &count));
    rank_nodes(graph->n_nodes, ordering->component, count, &p, ordering->place);
    MX_TRY(symmetrise(ctx, graph, ordering->component, ordering->place, &p));
    MX_TRY(order_components(ctx, &p, count, ordering));
    for (int32_t k = 0; k < n; k++)
        ordering->place[ordering->node[k]] = k;
    mx_release(ctx, mark);
    return MX_OK;
}
