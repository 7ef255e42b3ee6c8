#include "chain/settle.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "chain/elimination.h"

/* A bottom maximal end component is a strong component that no transition leaves. */
static mx_status bottom_components(mx_context *ctx, const mx_mdp *mdp, mx_sets *sets) {
    const mx_mark mark = mx_mark_now(ctx);
    int32_t *part = MX_NEW(ctx, int32_t, mdp->n_states), n_parts, count = 0;
    uint8_t *inside = MX_NEW(ctx, uint8_t, mdp->n_choices);
    mx_graph graph;
    MX_TRY(mx_state_graph(ctx, mdp, &graph));
    MX_TRY(mx_strong_components(ctx, &graph, part, &n_parts));
    int32_t *number = MX_ZEROS(ctx, int32_t, n_parts); /* plus one; -1 for a part that is left */
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t e = graph.start[s]; e < graph.start[s + 1]; e++)
            if (part[graph.target[e]] != part[s])
                number[part[s]] = -1;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        if (number[part[s]] == 0)
            number[part[s]] = ++count;
        part[s] = number[part[s]] < 0 ? -1 : number[part[s]] - 1;
    }
    memset(inside, 1, (size_t)mdp->n_choices);
    const mx_mark results = mx_mark_now(ctx);
    MX_TRY(mx_sets_gather(ctx, mdp, inside, part, count, sets));
    mx_release_between(ctx, mark, results);
    return MX_OK;
}

static mx_status task_components(mx_context *ctx, const mx_cutter *cutter, const mx_task *task,
                                 mx_sets *sets, int32_t *n_accepting) {
    MX_TRY(mx_sets_create(ctx, sets));
    const mx_mark mark = mx_mark_now(ctx);
    mx_sets maximal;
    MX_TRY(mx_sets_of_end_components(ctx, cutter->mdp, NULL, &maximal));
    uint8_t *holds_one = MX_NEW(ctx, uint8_t, maximal.count);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_accepting_components(ctx, cutter, task->marks, task->condition, &maximal, sets,
                                   holds_one));
    *n_accepting = sets->count;
    for (int32_t k = 0; k < maximal.count; k++)
        if (!holds_one[k] && mx_is_bottom(cutter, mx_sets_get(&maximal, k)))
            MX_TRY(mx_sets_append(ctx, sets, mx_sets_get(&maximal, k)));
    mx_release(ctx, mark);
    return MX_OK;
}

/* Where the choices of the state that owns `set.choices[first]` end in the set. */
static int32_t end_of_state(const mx_cutter *cutter, mx_set set, int32_t first) {
    const int32_t limit = cutter->mdp->offsets[cutter->owner[set.choices[first]] + 1];
    int32_t end = first + 1;
    while (end < set.size && set.choices[end] < limit)
        end++;
    return end;
}

static bool has_randomness(const mx_cutter *cutter, mx_set set) {
    const mx_mdp *mdp = cutter->mdp;
    for (int32_t i = 0; i < set.size; i++) {
        const int32_t choice = set.choices[i], before = set.choices[i > 0 ? i - 1 : 0];
        const int32_t edge = mdp->row_start[choice];
        if (mdp->row_start[choice + 1] > edge + 1 ||
            (cutter->owner[before] == cutter->owner[choice] &&
             mdp->successors[mdp->row_start[before]] != mdp->successors[edge]))
            return true;
    }
    return false;
}

/* The entropy of one step along these edges. `merged` is all zeros, before and after. */
static double step_entropy(const mx_graph *graph, const double *probability, int32_t state,
                           double *merged) {
    double entropy = 0;
    for (int32_t e = graph->start[state]; e < graph->start[state + 1]; e++)
        merged[graph->target[e]] += probability[e];
    for (int32_t e = graph->start[state]; e < graph->start[state + 1]; e++) {
        const double p = merged[graph->target[e]];
        entropy -= p > 0 ? p * log2(p) : 0;
        merged[graph->target[e]] = 0;
    }
    return entropy;
}

static mx_status uniform_rate(mx_context *ctx, const mx_cutter *cutter, mx_set set, double *rate) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_mdp part;
    mx_graph graph;
    MX_TRY(mx_cut_out(ctx, cutter, set, &part));
    double *probability = MX_NEW(ctx, double, mx_transition_count(&part));
    double *share = MX_NEW(ctx, double, part.n_states);
    double *merged = MX_ZEROS(ctx, double, part.n_states);
    MX_TRY(mx_state_graph(ctx, &part, &graph));
    for (int32_t s = 0; s < part.n_states; s++)
        for (int32_t e = graph.start[s]; e < graph.start[s + 1]; e++)
            probability[e] = part.probabilities[e] / (part.offsets[s + 1] - part.offsets[s]);
    MX_TRY(mx_stationary(ctx, &graph, probability, share));
    *rate = 0;
    for (int32_t s = 0; s < part.n_states; s++)
        *rate += share[s] * step_entropy(&graph, probability, s, merged);
    mx_release(ctx, mark);
    return MX_OK;
}

/* A hash of the component's choices as the input model knows them, in any order: it does not
 * depend on how the formula was written or the automaton numbered. */
static uint64_t fingerprint(const mx_cutter *cutter, const mx_task *task, mx_set set) {
    uint64_t sum = 0;
    for (int32_t i = 0; i < set.size; i++) {
        const int32_t state = cutter->owner[set.choices[i]];
        const int32_t nth = set.choices[i] - cutter->mdp->offsets[state];
        uint64_t x = (uint64_t)task->states[state] << 32 | (uint64_t)(nth + 1);
        for (int round = 0; round < 3; round++)
            x = (x ^ x >> 31) * UINT64_C(0x9e3779b97f4a7c15);
        sum += x;
    }
    return sum;
}

typedef struct {
    float rate; /* rounded, so that rates which differ by rounding alone tie */
    uint64_t fingerprint;
    int32_t component;
} priority;

static int highest_first(const void *first, const void *second) {
    const priority *a = first, *b = second;
    if (a->rate != b->rate)
        return a->rate > b->rate ? -1 : 1;
    if (a->fingerprint != b->fingerprint)
        return a->fingerprint > b->fingerprint ? -1 : 1;
    return a->component < b->component ? -1 : a->component > b->component;
}

/* Gives the component's policy and verdict to those of its states that have none yet. */
static void claim_states(const mx_cutter *cutter, mx_settling *out, int32_t k) {
    const mx_set set = mx_sets_get(&out->components, k);
    for (int32_t first = 0, end; first < set.size; first = end) {
        const int32_t state = cutter->owner[set.choices[first]];
        end = end_of_state(cutter, set, first);
        out->random_states[state] |= out->component_random[k];
        if (out->verdict[state] != MX_UNSETTLED)
            continue;
        out->verdict[state] = out->component_verdict[k];
        for (int32_t i = first; i < end; i++)
            out->stay_policy[set.choices[i]] = 1.0 / (end - first);
    }
}

/* Sets `shared[k]` for each component with a state in common with another. */
static mx_status find_overlaps(mx_context *ctx, const mx_cutter *cutter, const mx_sets *sets,
                               uint8_t *shared) {
    int32_t *holder = MX_ZEROS(ctx, int32_t, cutter->mdp->n_states); /* plus one */
    MX_TRY(mx_allocated(ctx));
    for (int32_t k = 0; k < sets->count; k++) {
        for (int32_t i = sets->start[k]; i < sets->start[k + 1]; i++) {
            int32_t *last = &holder[cutter->owner[sets->choices[i]]];
            if (*last && *last != k + 1)
                shared[k] = shared[*last - 1] = 1;
            *last = k + 1;
        }
    }
    return MX_OK;
}

/* A run can only move on to a component of higher priority, so it ends up in all of one. */
static mx_status choose_policies(mx_context *ctx, const mx_cutter *cutter, const mx_task *task,
                                 mx_settling *out) {
    const mx_sets *sets = &out->components;
    uint8_t *shared = MX_ZEROS(ctx, uint8_t, sets->count);
    priority *rivals = MX_NEW(ctx, priority, sets->count);
    int32_t n_rivals = 0;
    MX_TRY(mx_allocated(ctx));
    if (task)
        MX_TRY(find_overlaps(ctx, cutter, sets, shared));
    for (int32_t k = 0; k < sets->count; k++) {
        if (!shared[k]) {
            claim_states(cutter, out, k);
            continue;
        }
        double rate = 0;
        if (out->component_random[k])
            MX_TRY(uniform_rate(ctx, cutter, mx_sets_get(sets, k), &rate));
        rivals[n_rivals++] =
            (priority){(float)rate, fingerprint(cutter, task, mx_sets_get(sets, k)), k};
    }
    qsort(rivals, (size_t)n_rivals, sizeof *rivals, highest_first);
    for (int32_t i = 0; i < n_rivals; i++)
        claim_states(cutter, out, rivals[i].component);
    return MX_OK;
}

static int32_t first_successor(const mx_mdp *mdp, int32_t state) {
    return mdp->successors[mdp->row_start[mdp->offsets[state]]];
}

/* Whether only the automaton moves: every transition leads to one copy of the same input state. */
static bool is_absorbed(const mx_mdp *mdp, const mx_task *task, int32_t state) {
    const int32_t next = first_successor(mdp, state), end = mdp->row_start[mdp->offsets[state + 1]];
    for (int32_t e = mdp->row_start[mdp->offsets[state]]; e < end; e++)
        if (mdp->successors[e] != next)
            return false;
    return task->states[next] == task->states[state];
}

/* The automaton's walk over an absorbing state ends in a cycle, which is settled already. */
static void settle_absorbed(const mx_mdp *mdp, const mx_task *task, mx_settling *out) {
    for (int32_t start = 0; start < mdp->n_states; start++) {
        int32_t last = start;
        while (out->verdict[last] == MX_UNSETTLED && is_absorbed(mdp, task, last))
            last = first_successor(mdp, last);
        for (int32_t s = start; s != last; s = first_successor(mdp, s)) {
            out->verdict[s] = out->verdict[last];
            for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
                out->stay_policy[c] = 1.0 / (mdp->offsets[s + 1] - mdp->offsets[s]);
        }
    }
}

mx_status mx_settle(mx_context *ctx, const mx_mdp *mdp, const mx_task *task, mx_settling *out) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_cutter cutter;
    MX_TRY(mx_cutter_create(ctx, mdp, &cutter));
    const mx_mark results = mx_mark_now(ctx);
    int32_t n_accepting = INT32_MAX;
    MX_TRY(task ? task_components(ctx, &cutter, task, &out->components, &n_accepting)
                : bottom_components(ctx, mdp, &out->components));
    out->component_verdict = MX_NEW(ctx, uint8_t, out->components.count);
    out->component_random = MX_NEW(ctx, uint8_t, out->components.count);
    MX_TRY(mx_allocated(ctx));
    for (int32_t k = 0; k < out->components.count; k++) {
        out->component_verdict[k] = k < n_accepting ? MX_ACCEPTED : MX_REJECTED;
        out->component_random[k] = has_randomness(&cutter, mx_sets_get(&out->components, k));
    }
    memset(out->verdict, MX_UNSETTLED, (size_t)mdp->n_states);
    memset(out->random_states, 0, (size_t)mdp->n_states);
    memset(out->stay_policy, 0, (size_t)mdp->n_choices * sizeof(double));
    const mx_mark scratch = mx_mark_now(ctx);
    MX_TRY(choose_policies(ctx, &cutter, task, out));
    if (task)
        settle_absorbed(mdp, task, out);
    mx_release(ctx, scratch);
    mx_release_between(ctx, mark, results);
    return MX_OK;
}
