#include <float.h>

#include "base/simd.h"
#include "chain/parts.h"

/* Within a component the nodes ascend, since models tend to number neighbours alike. If there is
 * one of several states, `*deep` gets the nodes as the search left them. */
static mx_status lay_out(mx_context *ctx, const mx_graph *graph, mx_layout *layout,
                         int32_t **deep) {
    const int32_t n = graph->n_nodes;
    mx_components found;
    MX_TRY(mx_components_find(ctx, graph, NULL, &found));
    *layout = (mx_layout){.graph = *graph, .node = found.node, .place = found.of};
    for (int32_t k = 0; k < found.count; k++)
        layout->n_parts += mx_component_size(&found, k) > 1;
    mx_part *part = layout->parts = MX_NEW(ctx, mx_part, layout->n_parts + 1);
    *deep = layout->n_parts ? mx_duplicate(ctx, found.node, n, sizeof **deep) : NULL;
    MX_TRY(mx_allocated(ctx));
    for (int32_t k = 0; k < found.count; k++)
        if (mx_component_size(&found, k) > 1)
            *part++ = (mx_part){.begin = found.start[k], .end = found.start[k + 1]};
    *part = (mx_part){.begin = n, .end = n};
    for (int32_t v = 0; v < n && found.count < n; v++)
        layout->node[layout->place[v] = found.start[found.of[v]]++] = v;
    layout->place[n] = n;
    mx_free(ctx, found.start);
    return MX_OK;
}

static mx_status list_exits(mx_context *ctx, const mx_layout *layout, mx_exits *exits) {
    const int32_t n = layout->graph.n_nodes, n_edges = layout->graph.start[n];
    exits->start = MX_NEW(ctx, int32_t, (int64_t)n + 1);
    int32_t *edge = MX_NEW(ctx, int32_t, n_edges), *target = MX_NEW(ctx, int32_t, n_edges);
    MX_TRY(mx_allocated(ctx));
    const mx_part *part = layout->parts;
    int32_t count = exits->start[0] = 0;
    for (int32_t p = 0; p < n; exits->start[++p] = count) {
        part += p == part->end;
        const int32_t first = p < part->begin ? p : part->begin;
        for (int32_t e = mx_first_edge(layout, p), end = mx_end_edge(layout, p); e < end; e++) {
            const int32_t to = layout->place[layout->graph.target[e]];
            edge[count] = e;
            target[count] = to;
            count += to < first || to == n;
        }
    }
    exits->edge = mx_resize(ctx, edge, count, sizeof *edge);
    exits->target = mx_resize(ctx, target, count, sizeof *target);
    exits->probability = MX_NEW(ctx, double, count);
    MX_TRY(mx_allocated(ctx));
    return mx_tick(ctx, n_edges);
}

static int32_t count_iterative(const mx_layout *layout) {
    int32_t count = 0;
    for (int32_t k = 0; k < layout->n_parts; k++)
        count += layout->parts[k].iterative != NULL;
    return count;
}

/* Plans the factor a second time if the first shows that more parts had better iterate. */
static mx_status choose_methods(mx_context *ctx, mx_elimination *self, mx_factor_use use,
                                const int32_t *deep) {
    mx_layout *layout = &self->layout;
    const int32_t n_free = use == MX_FACTOR_EXACTLY ? 0 : layout->n_parts;
    for (int32_t k = 0; k < n_free; k++)
        MX_TRY(mx_iterative_consider(ctx, layout, &layout->parts[k], use));
    const int32_t at_first = self->n_iterative = count_iterative(layout);
    if (at_first == layout->n_parts)
        return MX_OK;
    const mx_mark before = mx_mark_now(ctx);
    const mx_status status = mx_lu_create(ctx, layout, use, &self->factor);
    const mx_mark after = mx_mark_now(ctx);
    for (int32_t k = 0; k < n_free && (status == MX_OK || status == MX_TOO_LARGE); k++)
        MX_TRY(mx_iterative_reconsider(ctx, layout, &layout->parts[k], deep, status == MX_OK));
    if ((self->n_iterative = count_iterative(layout)) == at_first)
        return status;
    mx_release_between(ctx, before, after);
    self->factor = (mx_lu){0};
    return self->n_iterative < layout->n_parts ? mx_lu_create(ctx, layout, use, &self->factor)
                                               : MX_OK;
}

mx_status mx_elimination_create_for(mx_context *ctx, const mx_graph *graph, mx_factor_use use,
                                    mx_elimination **result) {
    mx_elimination *self = *result = MX_ZEROS(ctx, mx_elimination, 1);
    MX_TRY(mx_allocated(ctx));
    mx_layout *layout = &self->layout;
    int32_t *deep;
    MX_TRY(lay_out(ctx, graph, layout, &deep));
    MX_TRY(choose_methods(ctx, self, use, deep));
    mx_free(ctx, deep);
    self->leaving = MX_NEW(ctx, double, graph->n_nodes);
    self->work = MX_NEW(
        ctx, double, MX_MOST_VECTORS *(graph->n_nodes + (int64_t)1 + self->factor.plan.n_shared));
    return list_exits(ctx, layout, &self->exits);
}

/* Returns whether something leaves every state that is on no cycle, which is then its pivot. */
static bool sum_exits(mx_elimination *self, const double *probability, const double *leak) {
    const mx_layout *layout = &self->layout;
    const mx_exits exits = self->exits;
    const mx_part *part = layout->parts;
    bool regular = true;
    for (int32_t p = 0; p < layout->graph.n_nodes; p++) {
        part += p == part->end;
        double sum = 0;
        for (int32_t i = exits.start[p]; i < exits.start[p + 1]; i++)
            sum += exits.probability[i] = probability[exits.edge[i]];
        self->leaving[p] = leak ? sum + leak[layout->node[p]] : sum;
        regular &= p >= part->begin || self->leaving[p] >= DBL_MIN;
    }
    return regular;
}

mx_status mx_elimination_factor_leaking(mx_context *ctx, mx_elimination *self,
                                        const double *probability, const double *leak,
                                        bool *transient) {
    const mx_layout *layout = &self->layout;
    *transient = sum_exits(self, probability, leak);
    MX_TRY(mx_lu_compute(ctx, &self->factor, probability, self->leaving, transient));
    for (const mx_part *part = layout->parts; part < layout->parts + layout->n_parts; part++)
        if (part->iterative)
            *transient &=
                mx_iterative_prepare(part->iterative, probability, self->leaving + part->begin);
    return mx_tick(ctx, layout->graph.n_nodes);
}

static mx_status solve_part(mx_context *ctx, const mx_elimination *self, const mx_part *part,
                            mx_side side, int count, double roughness) {
    if (part->iterative)
        return mx_iterative_solve(ctx, part->iterative, side, roughness,
                                  MX_PROVED_ERROR / self->n_iterative, self->work + part->begin);
    if (part->begin < part->end)
        mx_lu_solve(&self->factor, part, side, count, self->work);
    return MX_OK;
}

MX_INLINE void pull_values(const mx_elimination *self, int32_t p, int count, bool lone) {
    const mx_exits *exits = &self->exits;
    for (int v = 0; v < count; v++) {
        double sum = self->work[(int64_t)p * count + v];
        for (int32_t i = exits->start[p]; i < exits->start[p + 1]; i++)
            sum += exits->probability[i] * self->work[(int64_t)exits->target[i] * count + v];
        self->work[(int64_t)p * count + v] = lone ? sum / self->leaving[p] : sum;
    }
}

MX_INLINE void push_visits(const mx_elimination *self, int32_t p, int count, bool lone) {
    const mx_exits *exits = &self->exits;
    for (int v = 0; v < count; v++) {
        double *own = self->work + (int64_t)p * count + v;
        const double visits = lone ? (*own /= self->leaving[p]) : *own;
        for (int32_t i = exits->start[p]; i < exits->start[p + 1]; i++)
            self->work[(int64_t)exits->target[i] * count + v] += exits->probability[i] * visits;
    }
}

/* Whether any edge from a part leads to another, so that it needs a pass of its own. */
static bool leads_on(const mx_elimination *self, const mx_part *part) {
    return part->begin > 0 && self->exits.start[part->begin] < self->exits.start[part->end];
}

MX_INLINE mx_status solve_values(mx_context *ctx, const mx_elimination *self, int count,
                                 double roughness) {
    const mx_part *parts = self->layout.parts;
    for (int32_t k = 0; k <= self->layout.n_parts; k++) {
        for (int32_t p = k > 0 ? parts[k - 1].end : 0; p < parts[k].begin; p++)
            pull_values(self, p, count, true);
        if (leads_on(self, &parts[k]))
            for (int32_t p = parts[k].begin; p < parts[k].end; p++)
                pull_values(self, p, count, false);
        MX_TRY(solve_part(ctx, self, &parts[k], MX_VALUES, count, roughness));
    }
    return MX_OK;
}

MX_INLINE mx_status solve_visits(mx_context *ctx, const mx_elimination *self, int count,
                                 double roughness) {
    const mx_part *parts = self->layout.parts;
    for (int32_t k = self->layout.n_parts; k >= 0; k--) {
        MX_TRY(solve_part(ctx, self, &parts[k], MX_VISITS, count, roughness));
        if (leads_on(self, &parts[k]))
            for (int32_t p = parts[k].begin; p < parts[k].end; p++)
                push_visits(self, p, count, false);
        for (int32_t p = parts[k].begin; p-- > (k > 0 ? parts[k - 1].end : 0);)
            push_visits(self, p, count, true);
    }
    return MX_OK;
}

MX_INLINE mx_status solve_together(mx_context *ctx, const mx_elimination *self, mx_side side,
                                   double *const *vectors, int count, double roughness) {
    const int64_t n = self->layout.graph.n_nodes;
    const int32_t *node = self->layout.node;
    for (int64_t p = 0; p < n; p++)
        for (int v = 0; v < count; v++)
            self->work[p * count + v] = vectors[v][node[p]];
    for (int v = 0; v < count; v++)
        self->work[n * count + v] = 0;
    MX_TRY(side == MX_VALUES ? solve_values(ctx, self, count, roughness)
                             : solve_visits(ctx, self, count, roughness));
    for (int64_t p = 0; p < n; p++)
        for (int v = 0; v < count; v++)
            vectors[v][node[p]] = self->work[p * count + v];
    return mx_tick(ctx, self->layout.graph.start[n]);
}

mx_status mx_elimination_solve(mx_context *ctx, const mx_elimination *self, mx_side side,
                               double *const *vectors, int count, double roughness) {
    int done = 0;
    for (; self->n_iterative == 0 && done + MX_MOST_VECTORS <= count; done += MX_MOST_VECTORS)
        MX_TRY(solve_together(ctx, self, side, vectors + done, MX_MOST_VECTORS, roughness));
    for (; done < count; done++)
        MX_TRY(solve_together(ctx, self, side, vectors + done, 1, roughness));
    return MX_OK;
}

mx_status mx_elimination_failure(mx_context *ctx, const mx_elimination *self) {
    for (int32_t k = 0; k < self->layout.n_parts; k++)
        if (self->layout.parts[k].iterative)
            MX_TRY(mx_iterative_failure(ctx, self->layout.parts[k].iterative));
    return MX_OK;
}

bool mx_elimination_is_iterative(const mx_elimination *self) {
    return self->n_iterative > 0;
}

int32_t mx_elimination_acyclic(const mx_elimination *self, int32_t *nodes) {
    const mx_layout *layout = &self->layout;
    int32_t count = 0;
    for (int32_t p = 0; p < layout->graph.n_nodes; p++)
        if (self->exits.start[p + 1] - self->exits.start[p] ==
            mx_end_edge(layout, p) - mx_first_edge(layout, p))
            nodes[count++] = layout->node[p];
    return count;
}
