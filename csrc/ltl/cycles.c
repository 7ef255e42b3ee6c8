#include "ltl/cycles.h"

#include <string.h>

enum { NO_NODE = -1, JOB_WORDS = 6 };

/* Look for `condition` in `parts.edges[first .. end)`, without the edges marked `banned`. */
typedef struct {
    int32_t first, end;
    mx_formula condition;
    uint64_t banned;
} job;

_Static_assert(sizeof(job) <= sizeof(int32_t[JOB_WORDS]), "a job fits in its words");

mx_status mx_cycle_search_init(mx_formulas *store, const mx_automaton *a, mx_cycle_search *s) {
    *s = (mx_cycle_search){.store = store, .automaton = a};
    mx_list *const lists[] = {&s->found.edges, &s->found.ends, &s->parts.edges,
                              &s->parts.ends,  &s->jobs,       &s->kept,
                              &s->start,       &s->target,     &s->component};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        *lists[i] = mx_list_new(store->work);
    s->node_of = MX_NEW(store->work->ctx, int32_t, a->n_states);
    MX_TRY(mx_spend(store->work, a->n_states));
    memset(s->node_of, NO_NODE, sizeof(int32_t) * a->n_states);
    return MX_OK;
}

mx_marks_seen mx_marks_on(const mx_automaton *a, const int32_t *edges, int32_t count) {
    mx_marks_seen seen = {0, UINT64_MAX};
    for (int32_t i = 0; i < count; i++) {
        seen.some |= a->marks[edges[i]];
        seen.all &= a->marks[edges[i]];
    }
    return seen;
}

/* Appends the edges of `graph` that stay in their component, grouped by it; `names` (NULL for
 * their own numbers) says what to call them. Overwrites `out->ends`. */
static mx_status group_edges(mx_work *work, const mx_graph *graph, const int32_t *component,
                             int32_t count, const int32_t *names, mx_cycles *out) {
    out->ends.count = 0;
    int32_t *next = mx_extend(work, &out->ends, count);
    MX_TRY(mx_spend(work, 2 * (int64_t)graph->start[graph->n_nodes]));
    memset(next, 0, sizeof *next * count);
    for (int pass = 0; pass < 2; pass++) {
        for (int32_t node = 0; node < graph->n_nodes; node++)
            for (int32_t e = graph->start[node]; e < graph->start[node + 1]; e++) {
                const int32_t target = graph->target[e];
                if (target == graph->n_nodes || component[target] != component[node])
                    continue;
                if (pass == 1)
                    out->edges.items[next[component[node]]] = names ? names[e] : e;
                next[component[node]]++;
            }
        for (int32_t k = 0; pass == 0 && k < count; k++) {
            const int32_t size = next[k];
            next[k] = out->edges.count;
            mx_extend(work, &out->edges, size);
        }
        MX_TRY(mx_checked(work));
    }
    return MX_OK;
}

mx_status mx_inner_edges(mx_work *work, const mx_automaton *a, const mx_automaton_parts *parts,
                         mx_cycles *inner) {
    *inner = (mx_cycles){mx_list_new(work), mx_list_new(work)};
    mx_graph graph;
    MX_TRY(mx_automaton_graph(work, a, &graph));
    return group_edges(work, &graph, parts->of_state, parts->count, NULL, inner);
}

/* The graph of `s->kept`, on the states that one of those edges leaves. */
static mx_status kept_graph(mx_cycle_search *s, mx_graph *graph) {
    mx_work *work = s->store->work;
    const mx_automaton *a = s->automaton;
    const int32_t *edges = s->kept.items, count = s->kept.count;
    s->start.count = s->target.count = s->component.count = 0;
    int32_t *start = mx_extend(work, &s->start, count + 1);
    int32_t *target = mx_extend(work, &s->target, count);
    mx_extend(work, &s->component, count);
    MX_TRY(mx_spend(work, 32 + 4 * (int64_t)count));
    int32_t n_nodes = 0;
    for (int32_t i = 0, row_end = 0; i < count; i++)
        if (edges[i] >= row_end) {
            const int32_t state = edges[i] / a->n_columns;
            row_end = (state + 1) * a->n_columns;
            s->node_of[state] = n_nodes;
            start[n_nodes++] = i;
        }
    start[n_nodes] = count;
    for (int32_t i = 0; i < count; i++) {
        const int32_t node = s->node_of[a->successor[edges[i]]];
        target[i] = node == NO_NODE ? n_nodes : node;
    }
    for (int32_t node = 0; node < n_nodes; node++)
        s->node_of[edges[start[node]] / a->n_columns] = NO_NODE;
    *graph = (mx_graph){n_nodes, start, target};
    return MX_OK;
}

/* Appends the largest cycles of a job's edges to `s->parts`. */
static mx_status decompose(mx_cycle_search *s, job j) {
    mx_work *work = s->store->work;
    s->kept.count = 0;
    for (int32_t i = j.first; i < j.end; i++)
        if (!(s->automaton->marks[s->parts.edges.items[i]] & j.banned))
            mx_push(work, &s->kept, s->parts.edges.items[i]);
    MX_TRY(mx_spend(work, j.end - j.first));
    mx_graph graph;
    int32_t count;
    MX_TRY(kept_graph(s, &graph));
    MX_TRY(mx_strong_components(work->ctx, &graph, s->component.items, &count));
    return group_edges(work, &graph, s->component.items, count, s->kept.items, &s->parts);
}

static void push_job(mx_cycle_search *s, job j) {
    int32_t *words = mx_extend(s->store->work, &s->jobs, JOB_WORDS);
    if (words)
        memcpy(words, &j, sizeof j);
}

/* The sets that a cycle must miss because the condition says so outright. */
static uint64_t plainly_banned(const mx_formulas *store, mx_formula condition) {
    const bool conjunction = mx_operator_of(store, condition) == MX_OP_AND;
    uint64_t banned = 0;
    for (int32_t i = 0; i < (conjunction ? mx_arity(store, condition) : 1); i++) {
        const mx_formula f = conjunction ? mx_operand(store, condition, i) : condition;
        if (mx_operator_of(store, f) == MX_OP_FIN)
            banned |= mx_bit(mx_operand(store, f, 0));
    }
    return banned;
}

/* Queues the search for smaller cycles inside one that fails the condition. */
static void branch(mx_cycle_search *s, int32_t first, int32_t end, mx_formula condition) {
    mx_formulas *store = s->store;
    if (mx_operator_of(store, condition) == MX_OP_OR) {
        for (int32_t i = 0; i < mx_arity(store, condition); i++) {
            const mx_formula option = mx_operand(store, condition, i);
            push_job(s, (job){first, end, option, plainly_banned(store, option)});
        }
        return;
    }
    uint64_t banned = plainly_banned(store, condition);
    if (!banned) {
        const uint64_t sets = mx_sets_under(store, condition, MX_OP_FIN);
        if (!sets)
            return;
        const int32_t set = __builtin_ctzll(sets);
        const mx_formula fin = mx_literal(store, MX_OP_FIN, set);
        push_job(s, (job){first, end, mx_replace(store, condition, fin, MX_NEVER), 0});
        banned = mx_bit(set);
    }
    push_job(s, (job){first, end, condition, banned});
}

static void judge(mx_cycle_search *s, int32_t first, int32_t end, mx_formula condition) {
    const int32_t *edges = s->parts.edges.items + first;
    const mx_marks_seen seen = mx_marks_on(s->automaton, edges, end - first);
    condition = mx_assume(s->store, condition, seen.all, ~seen.some);
    if (!mx_accepts(s->store, condition, seen.some)) {
        branch(s, first, end, condition);
        return;
    }
    int32_t *copy = mx_extend(s->store->work, &s->found.edges, end - first);
    if (copy)
        memcpy(copy, edges, sizeof *edges * (end - first));
    mx_push(s->store->work, &s->found.ends, s->found.edges.count);
}

mx_status mx_find_cycles(mx_cycle_search *s, const int32_t *edges, int32_t count,
                         mx_formula condition, bool first_only) {
    mx_work *work = s->store->work;
    s->found.edges.count = s->found.ends.count = s->parts.edges.count = s->jobs.count = 0;
    int32_t *copy = mx_extend(work, &s->parts.edges, count);
    MX_TRY(mx_checked(work));
    memcpy(copy, edges, sizeof *edges * count);
    push_job(s, (job){0, count, condition, plainly_banned(s->store, condition)});
    while (mx_checked(work) == MX_OK && s->jobs.count > 0) {
        job j;
        memcpy(&j, s->jobs.items + (s->jobs.count -= JOB_WORDS), sizeof j);
        int32_t first = s->parts.edges.count = j.end; /* later edges were finished jobs' */
        MX_TRY(decompose(s, j));
        for (int32_t i = 0; i < s->parts.ends.count; first = s->parts.ends.items[i++]) {
            if (first < s->parts.ends.items[i])
                judge(s, first, s->parts.ends.items[i], j.condition);
            if (first_only && s->found.ends.count > 0)
                return mx_checked(work);
        }
    }
    return mx_checked(work);
}
