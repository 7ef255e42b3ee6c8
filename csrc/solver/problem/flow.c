#include "solver/problem/flow.h"

#include <math.h>

#include "base/vector.h"

static mx_status allocate(mx_context *ctx, const mx_region *region, mx_flow *flow) {
    const mx_mdp *mdp = region->mdp;
    int32_t n_choices = 0, n_transitions = 0;
    for (int32_t c = 0; c < mdp->n_choices; c++) {
        n_choices += region->allowed[c];
        n_transitions += region->allowed[c] ? mdp->row_start[c + 1] - mdp->row_start[c] : 0;
    }
    *flow =
        (mx_flow){.n_states = region->n_states, .n_choices = n_choices, .closed = !region->initial};
    flow->initial = MX_ZEROS(ctx, double, flow->n_states);
    flow->offsets = MX_ZEROS(ctx, int32_t, flow->n_states + 1);
    flow->choice_of = MX_NEW(ctx, int32_t, n_choices);
    flow->row_start = MX_ZEROS(ctx, int32_t, n_choices + 1);
    flow->target = MX_NEW(ctx, int32_t, n_transitions);
    flow->probability = MX_NEW(ctx, double, n_transitions);
    flow->edge = MX_NEW(ctx, int32_t, n_transitions);
    return mx_allocated(ctx);
}

static mx_status copy_choices(mx_context *ctx, const mx_region *region, mx_flow *flow) {
    const mx_mdp *mdp = region->mdp;
    int32_t *edge_start = MX_ZEROS(ctx, int32_t, flow->n_states + 1);
    int32_t *edge_target = MX_NEW(ctx, int32_t, mx_transition_count(mdp));
    int32_t *edge_after = MX_ZEROS(ctx, int32_t, mdp->n_states); /* 1 + the last edge to there */
    MX_TRY(mx_allocated(ctx));
    int32_t n_choices = 0, n_transitions = 0, n_edges = 0;
    for (int32_t i = 0; i < flow->n_states; i++) {
        const int32_t s = region->states[i];
        flow->initial[i] = region->initial ? region->initial[s] : 0;
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            if (!region->allowed[c])
                continue;
            for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++, n_transitions++) {
                const int32_t next = mdp->successors[t];
                if (edge_after[next] <= edge_start[i]) {
                    edge_target[n_edges] = region->index[next];
                    edge_after[next] = ++n_edges;
                }
                flow->target[n_transitions] = region->index[next];
                flow->probability[n_transitions] = mdp->probabilities[t];
                flow->edge[n_transitions] = edge_after[next] - 1;
            }
            flow->choice_of[n_choices++] = c;
            flow->row_start[n_choices] = n_transitions;
        }
        flow->offsets[i + 1] = n_choices;
        edge_start[i + 1] = n_edges;
    }
    mx_free(ctx, edge_after);
    edge_target = mx_resize(ctx, edge_target, n_edges, sizeof *edge_target);
    flow->edges = (mx_graph){flow->n_states, edge_start, edge_target};
    return mx_allocated(ctx);
}

double *mx_flow_gather(mx_context *ctx, const mx_flow *flow, const double *by_choice) {
    double *own = by_choice ? MX_NEW(ctx, double, flow->n_choices) : NULL;
    for (int32_t c = 0; own && c < flow->n_choices; c++)
        own[c] = by_choice[flow->choice_of[c]];
    return own;
}

mx_status mx_flow_create(mx_context *ctx, const mx_region *region, const double *duration,
                         bool entropy_of_choices, mx_flow *flow) {
    MX_TRY(allocate(ctx, region, flow));
    MX_TRY(copy_choices(ctx, region, flow));
    flow->duration = mx_flow_gather(ctx, flow, duration);
    flow->mean_duration = !flow->duration;
    for (int32_t c = 0; flow->duration && c < flow->n_choices; c++)
        flow->mean_duration += flow->duration[c] / flow->n_choices;
    flow->outcomes =
        (mx_outcomes){flow->edges.start, flow->row_start, flow->edge, flow->probability};
    if (!entropy_of_choices)
        return mx_allocated(ctx);
    int32_t *identity = MX_NEW(ctx, int32_t, flow->n_choices + 1);
    double *ones = MX_NEW(ctx, double, flow->n_choices + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c <= flow->n_choices; c++) {
        identity[c] = c;
        ones[c] = 1;
    }
    flow->outcomes = (mx_outcomes){flow->offsets, identity, identity, ones};
    return MX_OK;
}

int32_t mx_flow_busiest(const mx_flow *flow, const double *x) {
    int32_t busiest = 0;
    double most = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        const double total = mx_flow_through(flow, x, s);
        if (total > most) {
            busiest = s;
            most = total;
        }
    }
    return busiest;
}

void mx_flow_send_exactly(const mx_flow *flow, const double *x, int32_t s, double *net,
                          double *low) {
    double out = 0, out_low = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
            const int32_t next = flow->target[t];
            const double moved = next == s ? 0 : x[c] * flow->probability[t];
            mx_add_exactly(&net[next], &low[next], moved);
            mx_add_exactly(&out, &out_low, moved);
        }
    mx_add_exactly(&net[s], &low[s], -out);
    low[s] -= out_low;
}

/* Returns whether one outcome is nearly certain. */
static inline bool divide_flow(const mx_flow *flow, const double *x, int32_t s, double *amount,
                               double *share) {
    const int32_t first = flow->outcomes.start[s], last = flow->outcomes.start[s + 1];
    mx_flow_spread(flow, x, s, amount);
    double total = 0;
    for (int32_t e = first; e < last; e++)
        total += amount[e];
    const double scale = 1 / total;
    bool skewed = false;
    for (int32_t e = first; e < last; e++) {
        const double q = last > first + 1 || !(total > 0) ? amount[e] * scale : 1;
        share[e] = q > MX_LEAST_SHARE ? q : MX_LEAST_SHARE;
        skewed |= q > MX_NEARLY_CERTAIN;
    }
    return skewed && last > first + 1;
}

static void correct_likeliest(const mx_flow *flow, int32_t s, const double *amount,
                              double *log_share) {
    const int32_t first = flow->outcomes.start[s], last = flow->outcomes.start[s + 1];
    int32_t top = first;
    double rest = 0;
    for (int32_t e = first; e < last; e++)
        top = amount[e] > amount[top] ? e : top;
    for (int32_t e = first; e < last; e++)
        rest += e == top ? 0 : amount[e];
    if (amount[top] > 0)
        log_share[top] = rest > 0 ? -log1p(rest / amount[top]) : 0;
}

void mx_flow_state_shares(const mx_flow *flow, const double *x, int32_t s, double *amount,
                          double *log_share) {
    const int32_t first = flow->outcomes.start[s];
    const bool skewed = divide_flow(flow, x, s, amount, log_share);
    mx_logarithms(log_share + first, flow->outcomes.start[s + 1] - first);
    if (skewed)
        correct_likeliest(flow, s, amount, log_share);
}

void mx_flow_shares(const mx_flow *flow, const double *x, double *amount, double *log_share) {
    enum { BATCH = 128 }; /* states whose logarithms are taken together, while in cache */
    const int32_t *start = flow->outcomes.start;
    for (int32_t first = 0, last; first < flow->n_states; first = last) {
        last = flow->n_states - first > BATCH ? first + BATCH : flow->n_states;
        bool skewed[BATCH];
        for (int32_t s = first; s < last; s++)
            skewed[s - first] = divide_flow(flow, x, s, amount, log_share);
        mx_logarithms(log_share + start[first], start[last] - start[first]);
        for (int32_t s = first; s < last; s++)
            if (skewed[s - first])
                correct_likeliest(flow, s, amount, log_share);
    }
}
