#include "chain/figures.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "chain/passage.h"
#include "chain/spread.h"

static const double BITS_PER_NAT = 1.4426950408889634;

/* `logarithm` has those of the probabilities, or is NULL. */
static inline double entropy_of(const double *probability, const double *logarithm, int32_t count) {
    double nats = 0, rest = 0, dominant = 0;
    for (int32_t i = 0; i < count; i++) {
        if (probability[i] > MX_NEARLY_CERTAIN) {
            dominant = probability[i];
        } else if (probability[i] > 0) {
            const bool known = logarithm && probability[i] >= DBL_MIN;
            nats -= probability[i] * (known ? logarithm[i] : log(probability[i]));
            rest += probability[i];
        }
    }
    if (dominant > 0 && rest > 0)
        nats -= dominant * log1p(-rest);
    return nats * BITS_PER_NAT;
}

double mx_entropy(const double *probability, int32_t count) {
    return entropy_of(probability, NULL, count);
}

/* Taken in lanes, as a new array; NULL on failure. Only those of normal numbers are right. */
static double *logarithms_of(mx_context *ctx, const double *values, int64_t count) {
    double *logarithm = mx_duplicate(ctx, values, count, sizeof *values);
    if (logarithm)
        mx_logarithms(logarithm, count);
    return logarithm;
}

/* The mean duration of a step from `state`. */
static double step_time(const mx_mdp *mdp, const double *policy, const double *durations,
                        int32_t state) {
    const int32_t first = mdp->offsets[state];
    return durations ? mx_dot(policy + first, durations + first, mdp->offsets[state + 1] - first)
                     : 1;
}

/* Values per node of the whole chain, as a new array for those of the passage; NULL on failure. */
static double *gathered(mx_context *ctx, const mx_passage *passage, const double *values) {
    double *own = MX_NEW(ctx, double, passage->count);
    for (int32_t i = 0; own && i < passage->count; i++)
        own[i] = values[passage->nodes[i]];
    return own;
}

/* The `visits` ([n_nodes]) of runs from `source`, until they first are outside `inside`. */
static mx_status pass_through(mx_context *ctx, const mx_chain *chain, const uint8_t *inside,
                              const double *source, mx_passage *passage, double *visits) {
    MX_TRY(mx_passage_create(ctx, chain, inside, passage));
    double *own = gathered(ctx, passage, source);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_passage_visits(ctx, passage, own));
    for (int32_t v = 0; v < chain->graph.n_nodes; v++)
        visits[v] = inside[v] ? own[passage->index[v]] : 0;
    return MX_OK;
}

mx_status mx_policy_visits(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                           const double *durations, const double *initial, const uint8_t *verdict,
                           double *visits, double *time_std) {
    const mx_mark mark = mx_mark_now(ctx);
    uint8_t *inside = MX_NEW(ctx, uint8_t, mdp->n_states);
    mx_chain chain;
    mx_passage passage;
    MX_TRY(mx_induce(ctx, mdp, policy, &chain));
    MX_TRY(mx_chain_reach(ctx, &chain, initial, inside));
    for (int32_t s = 0; s < mdp->n_states; s++)
        inside[s] &= verdict[s] == MX_UNSETTLED;
    MX_TRY(pass_through(ctx, &chain, inside, initial, &passage, visits));
    mx_timed_chain steps = {passage.part.graph, passage.part.probability, NULL};
    if (durations)
        MX_TRY(mx_timed_steps(ctx, mdp, policy, durations, passage.nodes, passage.count,
                              passage.index, &steps));
    const double *own_initial = gathered(ctx, &passage, initial);
    const double *own_visits = gathered(ctx, &passage, visits);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(
        mx_elimination_spread(ctx, passage.elimination, &steps, own_initial, own_visits, time_std));
    mx_release(ctx, mark);
    return MX_OK;
}

/* Adds the flow out of one state to `ends`, by the verdict of where it goes. */
static void add_outflow(const mx_mdp *mdp, const double *policy, const uint8_t *verdict,
                        int32_t state, double visits, double *ends) {
    for (int32_t c = mdp->offsets[state]; c < mdp->offsets[state + 1]; c++)
        for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
            if (verdict[mdp->successors[e]] != MX_UNSETTLED)
                ends[verdict[mdp->successors[e]]] += visits * policy[c] * mdp->probabilities[e];
}

mx_status mx_policy_figures(mx_context *ctx, const mx_controlled *system, const double *durations,
                            const double *initial, const uint8_t *verdict, const double *visits,
                            double *local_entropy, mx_figures *figures) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_mdp *mdp = &system->mdp;
    mx_chain seen;
    MX_TRY(mx_induce_seen(ctx, system, &seen));
    const double *of_steps = logarithms_of(ctx, seen.probability, seen.graph.start[mdp->n_states]);
    const double *of_policy = logarithms_of(ctx, system->policy, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    double ends[MX_REJECTED + 1] = {0};
    *figures = (mx_figures){0};
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const int32_t first = seen.graph.start[s], count = seen.graph.start[s + 1] - first;
        const int32_t n_choices = mdp->offsets[s + 1] - mdp->offsets[s];
        MX_TRY(mx_tick(ctx, 10 * ((int64_t)count + n_choices)));
        local_entropy[s] = entropy_of(seen.probability + first, of_steps + first, count);
        ends[verdict[s]] += initial[s];
        if (visits[s] == 0)
            continue;
        figures->expected_time += visits[s] * step_time(mdp, system->policy, durations, s);
        figures->path_entropy += visits[s] * local_entropy[s];
        figures->action_entropy += visits[s] * entropy_of(system->policy + mdp->offsets[s],
                                                          of_policy + mdp->offsets[s], n_choices);
        add_outflow(mdp, system->policy, verdict, s, visits[s], ends);
    }
    if (!isfinite(figures->expected_time))
        return mx_fail(ctx, MX_NUMERICAL,
                       "the expected time is beyond the range of a double (1e308)");
    const double accepted = ends[MX_ACCEPTED], rejected = ends[MX_REJECTED];
    figures->success = accepted > rejected ? 1 - rejected : accepted;
    figures->failure = accepted > rejected ? rejected : 1 - accepted;
    mx_release(ctx, mark);
    return MX_OK;
}

/* Adds to `arrivals` the flow from the states with `visits` to those without. */
static void add_arrivals(const mx_chain *chain, const double *visits, double *arrivals) {
    const mx_graph *graph = &chain->graph;
    for (int32_t v = 0; v < graph->n_nodes; v++)
        for (int32_t e = graph->start[v]; visits[v] > 0 && e < graph->start[v + 1]; e++)
            if (visits[graph->target[e]] == 0)
                arrivals[graph->target[e]] += visits[v] * chain->probability[e];
}

/* Turns `mass`, the chance of entering a class at each of its `nodes`, into their shares. */
static mx_status spread_over_class(mx_context *ctx, const mx_chain *chain, const int32_t *nodes,
                                   int32_t count, int32_t *index, const double *known,
                                   double *mass) {
    const mx_mark mark = mx_mark_now(ctx);
    double *share = MX_NEW(ctx, double, count), total = 0;
    mx_twofold multiple = {0};
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < count; i++) {
        index[nodes[i]] = i;
        total += mass[nodes[i]];
        mx_twofold_add(&multiple, share[i] = known ? known[nodes[i]] : 0);
    }
    if (multiple.high > 0) {
        total /= mx_twofold_value(multiple);
    } else {
        mx_chain part;
        MX_TRY(mx_chain_restrict(ctx, chain, nodes, count, index, &part));
        MX_TRY(mx_stationary(ctx, &part.graph, part.probability, share));
    }
    for (int32_t i = 0; i < count; i++)
        mass[nodes[i]] = total * share[i];
    mx_release(ctx, mark);
    return MX_OK;
}

static mx_status spread_over_classes(mx_context *ctx, const mx_chain *chain, const int32_t *bottom,
                                     int32_t n_classes, const uint8_t *recurrent,
                                     const double *known, double *mass) {
    const int32_t n = chain->graph.n_nodes;
    int32_t *first = MX_ZEROS(ctx, int32_t, (int64_t)n_classes + 1);
    int32_t *nodes = MX_NEW(ctx, int32_t, n), *index = MX_NEW(ctx, int32_t, n);
    MX_TRY(mx_allocated(ctx));
    for (int32_t v = 0; v < n; v++)
        if (recurrent[v])
            first[bottom[v]]++;
    for (int32_t k = 0; k < n_classes; k++)
        first[k + 1] += first[k];
    for (int32_t v = n; v-- > 0;)
        if (recurrent[v])
            nodes[--first[bottom[v]]] = v;
        else
            mass[v] = 0;
    for (int32_t k = 0; k < n_classes; k++)
        if (first[k + 1] - first[k] > 1)
            MX_TRY(spread_over_class(ctx, chain, nodes + first[k], first[k + 1] - first[k], index,
                                     known, mass));
    return MX_OK;
}

/* From the shares of the steps to those of the time, which each class divides for itself. */
static mx_status weigh_by_time(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                               const double *durations, const int32_t *bottom, int32_t n_classes,
                               const mx_long_run_shares *out) {
    double *mass = MX_ZEROS(ctx, double, n_classes), *time = MX_ZEROS(ctx, double, n_classes);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        if (out->step_share[s] > 0) {
            mass[bottom[s]] += out->step_share[s];
            time[bottom[s]] += out->step_share[s] * step_time(mdp, policy, durations, s);
        }
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const bool seen = out->step_share[s] > 0 && time[bottom[s]] > 0;
        out->visit_rate[s] = seen ? out->step_share[s] * (mass[bottom[s]] / time[bottom[s]]) : 0;
        out->occupancy[s] = out->visit_rate[s] * step_time(mdp, policy, durations, s);
    }
    return MX_OK;
}

mx_status mx_long_run(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                      const double *durations, const double *initial, const uint8_t *verdict,
                      const double *visits, const double *known, const mx_long_run_shares *shares) {
    const mx_mark mark = mx_mark_now(ctx);
    const int32_t n = mdp->n_states;
    int32_t *bottom = MX_NEW(ctx, int32_t, n), n_classes;
    uint8_t *passing = MX_NEW(ctx, uint8_t, n), *recurrent = shares->recurrent;
    double *later_visits = MX_NEW(ctx, double, n), *mass = shares->step_share;
    mx_chain chain;
    mx_passage passage;
    MX_TRY(mx_induce(ctx, mdp, policy, &chain));
    MX_TRY(mx_chain_reach(ctx, &chain, initial, recurrent));
    MX_TRY(mx_bottom_classes(ctx, &chain, bottom, &n_classes));
    /* A settled run may still pass from one overlapping component to another. */
    for (int32_t s = 0; s < n; s++) {
        passing[s] = recurrent[s] && bottom[s] < 0 && verdict[s] != MX_UNSETTLED;
        recurrent[s] &= bottom[s] >= 0;
    }
    memcpy(mass, initial, (size_t)n * sizeof *mass);
    add_arrivals(&chain, visits, mass);
    MX_TRY(pass_through(ctx, &chain, passing, mass, &passage, later_visits));
    add_arrivals(&chain, later_visits, mass);
    MX_TRY(spread_over_classes(ctx, &chain, bottom, n_classes, recurrent, known, mass));
    MX_TRY(weigh_by_time(ctx, mdp, policy, durations, bottom, n_classes, shares));
    mx_release(ctx, mark);
    return MX_OK;
}
