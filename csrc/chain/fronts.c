#include "chain/fronts.h"

#include <string.h>

#include "base/simd.h"
#include "chain/ordering.h"

enum { NONE = -1 };

/* A few stored zeros cost less than another front. */
static bool worth_merging(int64_t zeros, int64_t pivots, int64_t size) {
    return zeros <= 12 + pivots * size / 10;
}

/* Groups consecutive places into fronts, and notes each place's front. */
static int32_t group_places(int32_t n, const mx_ordering *order, int32_t *front_at) {
    int32_t count = 0;
    int64_t zeros = 0, pivots = 0;
    for (int32_t k = 0; k < n; k++) {
        const bool follows = k > 0 && order->parent[k - 1] == k;
        if (follows)
            zeros += pivots * (order->later[k] + 1 - order->later[k - 1]);
        pivots++;
        if (!follows || !worth_merging(zeros, pivots, pivots + order->later[k])) {
            count++;
            zeros = 0;
            pivots = 1;
        }
        front_at[k] = count - 1;
    }
    return count;
}

static void link_fronts(int32_t n, const mx_ordering *order, const int32_t *front_at,
                        mx_fronts *plan) {
    for (int32_t f = 0; f <= plan->count; f++)
        plan->front[f] = (mx_front){.last_child = NONE, .sibling = NONE};
    for (int32_t k = 0; k < n; k++) {
        mx_front *front = &plan->front[front_at[k]];
        front->size = ++front->pivots + order->later[k];
        if (order->parent[k] == NONE || front_at[order->parent[k]] == front_at[k])
            continue;
        mx_front *parent = &plan->front[front_at[order->parent[k]]];
        front->sibling = parent->last_child;
        parent->last_child = front_at[k];
    }
}

static mx_status measure(mx_context *ctx, mx_fronts *plan) {
    int64_t stack = 0;
    for (mx_front *front = plan->front; front < plan->front + plan->count; front++) {
        front[1].first_member = front->first_member + front->size;
        front[1].first_factor = mx_factor_row(front, front->size);
        for (int32_t c = front->last_child; c != NONE; c = plan->front[c].sibling)
            stack -= mx_update_size(&plan->front[c]);
        stack += mx_update_size(front);
        plan->stack_size = stack > plan->stack_size ? stack : plan->stack_size;
        plan->largest = front->size > plan->largest ? front->size : plan->largest;
    }
    const mx_front *end = &plan->front[plan->count];
    const double numbers = (double)end->first_factor + (double)end->first_member +
                           (double)plan->stack_size + (double)plan->largest * plan->largest;
    return mx_check_memory(ctx, numbers * sizeof(double), "the factor of the policy's chain");
}

/* Counts each front's edges, or with `fill` stores them, counting back down. An edge belongs to
 * the front that eliminates the earlier of its ends. Rows and columns are still nodes. */
MX_INLINE void deal_edges(const mx_graph *graph, const mx_ordering *order, const int32_t *front_of,
                          bool fill, mx_fronts *plan) {
    const int32_t n = graph->n_nodes;
    for (int32_t v = n; v-- > 0;)
        for (int32_t e = graph->start[v + 1]; e-- > graph->start[v];) {
            const int32_t w = graph->target[e];
            if (w == v)
                continue;
            const bool inner = w != n && order->component[w] == order->component[v];
            mx_front *front =
                &plan->front[inner && front_of[w] < front_of[v] ? front_of[w] : front_of[v]];
            if (!fill) {
                front->first_entry++;
                front->first_exit += !inner && w != n;
                continue;
            }
            plan->entry[--front->first_entry] = (mx_entry){e, v, inner ? w : n};
            if (!inner && w != n)
                plan->exit[--front->first_exit] = (mx_exit){e, v, w};
        }
}

static mx_status assign_edges(mx_context *ctx, const mx_graph *graph, const mx_ordering *order,
                              const int32_t *front_of, mx_fronts *plan) {
    deal_edges(graph, order, front_of, false, plan);
    for (int32_t f = 0; f < plan->count; f++) {
        plan->front[f + 1].first_entry += plan->front[f].first_entry;
        plan->front[f + 1].first_exit += plan->front[f].first_exit;
    }
    plan->entry = MX_NEW(ctx, mx_entry, plan->front[plan->count].first_entry);
    plan->exit = MX_NEW(ctx, mx_exit, plan->front[plan->count].first_exit);
    MX_TRY(mx_allocated(ctx));
    deal_edges(graph, order, front_of, true, plan);
    return mx_tick(ctx, graph->start[graph->n_nodes]);
}

typedef struct {
    int32_t *member;
    int32_t count;
    int32_t *row; /* by node: its row in the open front, or NONE */
} roster;

static inline int32_t enrol(roster *r, int32_t node) {
    if (r->row[node] == NONE) {
        r->row[node] = r->count;
        r->member[r->count++] = node;
    }
    return r->row[node];
}

static void list_members(mx_fronts *plan, const mx_front *front, const int32_t *pivots,
                         int32_t *row) {
    roster r = {plan->member + front->first_member, 0, row};
    for (int32_t k = 0; k < front->pivots; k++)
        enrol(&r, pivots[k]);
    for (int32_t c = front->last_child; c != NONE; c = plan->front[c].sibling) {
        const mx_front *child = &plan->front[c];
        for (int64_t i = child->first_member + child->pivots; i < child[1].first_member; i++)
            plan->slot[i] = enrol(&r, plan->member[i]);
    }
    for (int32_t i = front->first_entry; i < front[1].first_entry; i++) {
        plan->entry[i].row = enrol(&r, plan->entry[i].row);
        plan->entry[i].column = enrol(&r, plan->entry[i].column);
    }
    for (int32_t k = 0; k < r.count; k++)
        row[r.member[k]] = NONE;
}

mx_status mx_plan_fronts(mx_context *ctx, const mx_graph *graph, mx_fronts *plan) {
    const int32_t n = graph->n_nodes;
    const mx_mark scratch = mx_mark_now(ctx);
    mx_ordering order;
    MX_TRY(mx_order_states(ctx, graph, &order));
    int32_t *front_at = MX_NEW(ctx, int32_t, n), *by_node = MX_NEW(ctx, int32_t, (int64_t)n + 1);
    MX_TRY(mx_allocated(ctx));
    const mx_mark results = mx_mark_now(ctx);

    *plan = (mx_fronts){.count = group_places(n, &order, front_at)};
    plan->front = MX_NEW(ctx, mx_front, (int64_t)plan->count + 1);
    MX_TRY(mx_allocated(ctx));
    link_fronts(n, &order, front_at, plan);
    MX_TRY(measure(ctx, plan));
    for (int32_t v = 0; v < n; v++)
        by_node[v] = front_at[order.place[v]];
    MX_TRY(assign_edges(ctx, graph, &order, by_node, plan));

    plan->member = MX_NEW(ctx, int32_t, plan->front[plan->count].first_member);
    plan->slot = MX_NEW(ctx, int32_t, plan->front[plan->count].first_member);
    MX_TRY(mx_allocated(ctx));
    memset(by_node, NONE, (size_t)n * sizeof *by_node);
    for (int32_t f = 0, place = 0; f < plan->count; place += plan->front[f++].pivots) {
        by_node[n] = plan->front[f].size;
        list_members(plan, &plan->front[f], order.node + place, by_node);
        MX_TRY(mx_tick(ctx, plan->front[f].size));
    }
    mx_release_between(ctx, scratch, results);
    return MX_OK;
}
