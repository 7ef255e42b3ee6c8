#include "chain/schedule.h"

#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "chain/figures.h"
#include "chain/observer.h"

/* A flow below this is dropped, as arithmetic on subnormal numbers is slow. */
static const double NEGLIGIBLE = 1e-305;

static bool is_distribution(const double *probability, int32_t count) {
    double sum = 0;
    bool signs = true;
    for (int32_t i = 0; i < count; i++) {
        sum += probability[i];
        signs &= probability[i] >= 0;
    }
    return signs && fabs(sum - 1) <= 1e-9;
}

static bool is_valid_step(const mx_mdp *mdp, const mx_schedule *schedule, int32_t step,
                          int32_t *places) {
    const int64_t first = schedule->slot_start[step], room = schedule->slot_start[step + 1] - first;
    int32_t place = 0, before = -1;
    for (int64_t node = schedule->node_start[step]; node < schedule->node_start[step + 1]; node++) {
        const int32_t state = schedule->states[node];
        if (state <= before || state >= mdp->n_states)
            return false;
        const int32_t count = mdp->offsets[state + 1] - mdp->offsets[state];
        if (count > room - place ||
            !is_distribution(schedule->probabilities + first + place, count))
            return false;
        if (places)
            places[node] = place;
        place += count;
        before = state;
    }
    return place == room;
}

mx_status mx_schedule_check(mx_context *ctx, const mx_mdp *mdp, const mx_schedule *schedule,
                            int32_t *places) {
    for (int32_t step = 0; step < schedule->n_steps; step++) {
        if (!is_valid_step(mdp, schedule, step, places))
            return mx_fail(ctx, MX_BAD_ARGUMENT, "the policy of step %d does not fit the model",
                           step);
        MX_TRY(mx_tick(ctx, 1 + schedule->slot_start[step + 1] - schedule->slot_start[step]));
    }
    return MX_OK;
}

/* The mean and the variance of the time that some runs have taken. */
typedef struct {
    double mean, variance;
} elapsed;

typedef struct {
    const mx_clocked_model *model;
    mx_schedule_totals *totals;
    mx_ring ring;
    double *flow;       /* a ring, for unsettled states */
    elapsed *elapsed;   /* beside it; NULL where the time is the step */
    int32_t *n_flowing; /* [n_steps]: the states with flow */
    double ended;       /* the flow of the runs that count no more, and their times */
    elapsed in_all;
    int32_t *place;     /* per state: one more than its place in `successor`, or 0 */
    int32_t *successor; /* of the current node, with their probabilities */
    double *probability, *work;
} pass;

/* Pools the times of `flow` more runs with those of `before`, without cancellation. */
static void pool(elapsed *times, double before, double flow, elapsed added) {
    const double share = flow / (before + flow), rest = before / (before + flow);
    const double apart = added.mean - times->mean;
    times->variance = rest * times->variance + share * (added.variance + rest * apart * apart);
    times->mean = share < rest ? times->mean + share * apart : added.mean - rest * apart;
}

/* `row` is that of `step`, which may be past the deadline. */
static inline void arrive(pass *p, int64_t step, int64_t row, int32_t state, double flow,
                          elapsed time) {
    const uint8_t verdict = step > p->ring.n_steps ? MX_UNSETTLED : p->model->verdict[state];
    mx_schedule_totals *totals = p->totals;
    if (verdict == MX_UNSETTLED && step < p->ring.n_steps) {
        if (flow <= NEGLIGIBLE)
            return;
        if (p->elapsed)
            pool(&p->elapsed[row + state], p->flow[row + state], flow, time);
        p->n_flowing[step] += p->flow[row + state] == 0;
        p->flow[row + state] += flow;
    } else if (flow > 0) {
        totals->last[state] += flow;
        *(verdict == MX_UNSETTLED  ? &totals->late
          : verdict == MX_ACCEPTED ? &totals->accepted[step]
                                   : &totals->rejected[step]) += flow;
        pool(&p->in_all, p->ended, flow, time);
        p->ended += flow;
    }
}

/* Returns the number of successors. */
static int32_t mix_choices(pass *p, int32_t state, const double *policy) {
    const mx_mdp *mdp = &p->model->mdp;
    int32_t count = 0;
    for (int32_t c = mdp->offsets[state]; c < mdp->offsets[state + 1]; c++, policy++) {
        for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++) {
            const int32_t next = mdp->successors[e];
            const double share = *policy * mdp->probabilities[e];
            if (p->place[next]) {
                p->probability[p->place[next] - 1] += share;
            } else if (share > 0) {
                p->successor[count] = next;
                p->probability[count] = share;
                p->place[next] = ++count;
            }
        }
    }
    for (int32_t i = 0; i < count; i++)
        p->place[p->successor[i]] = 0;
    return count;
}

/* Choices that differ in duration arrive apart, even in one state. */
static void send_by_choice(pass *p, int32_t step, int64_t row, int32_t state,
                           const double *policy) {
    const mx_mdp *mdp = &p->model->mdp;
    const elapsed so_far = p->elapsed[row + state];
    for (int32_t c = mdp->offsets[state]; c < mdp->offsets[state + 1]; c++, policy++) {
        const int64_t then = (int64_t)step + mx_ticks_of(p->model->ticks, c);
        const int64_t after = mx_ring_after(&p->ring, step, row, c);
        const elapsed time = {so_far.mean + mx_duration_of(p->model, c), so_far.variance};
        for (int32_t e = mdp->row_start[c]; *policy > 0 && e < mdp->row_start[c + 1]; e++)
            arrive(p, then, after, mdp->successors[e],
                   p->flow[row + state] * *policy * mdp->probabilities[e], time);
    }
}

static void leave_node(pass *p, int32_t step, int64_t row, int32_t state, const double *policy) {
    mx_schedule_totals *totals = p->totals;
    const int32_t *offsets = p->model->mdp.offsets;
    const int32_t first = offsets[state], n_choices = offsets[state + 1] - first;
    const int32_t count = mix_choices(p, state, policy);
    const double flow = p->flow[row + state];
    totals->visits[state] += flow;
    totals->entropy[state] += flow * mx_entropy(p->probability, count);
    for (int32_t i = 0; i < n_choices; i++)
        totals->uses[first + i] += flow * policy[i];
    if (p->elapsed)
        send_by_choice(p, step, row, state, policy);
    else
        for (int32_t i = 0; i < count; i++)
            arrive(p, step + 1, p->ring.width - row, p->successor[i], flow * p->probability[i],
                   (elapsed){step + 1, 0});
    p->flow[row + state] = 0;
    if (!totals->probes)
        return;
    const mx_observation seen = mx_observe_step(p->probability, count, p->work);
    totals->action_entropy[state] += flow * mx_entropy(policy, n_choices);
    totals->probes[state] += flow * seen.probes;
    totals->huffman[state] += flow * seen.huffman;
    totals->best_guess[state] += flow * seen.best_guess;
}

static mx_status evaluate_step(mx_context *ctx, pass *p, const mx_schedule *schedule,
                               int32_t step) {
    const int32_t *offsets = p->model->mdp.offsets;
    const int64_t row = mx_ring_row(&p->ring, step);
    const double *policy = schedule->probabilities + schedule->slot_start[step];
    for (int64_t node = schedule->node_start[step]; node < schedule->node_start[step + 1]; node++) {
        const int32_t state = schedule->states[node];
        if (p->flow[row + state] > 0) {
            leave_node(p, step, row, state, policy);
            p->n_flowing[step]--;
        }
        policy += offsets[state + 1] - offsets[state];
    }
    if (p->n_flowing[step] > 0)
        return mx_fail(ctx, MX_BAD_ARGUMENT, "the policy of step %d lacks a state that runs reach",
                       step);
    return mx_tick(ctx, 1 + 8 * (schedule->slot_start[step + 1] - schedule->slot_start[step]));
}

static void clear(double *values, int64_t count) {
    if (values)
        memset(values, 0, (size_t)count * sizeof *values);
}

static void clear_totals(const mx_mdp *mdp, int32_t n_steps, mx_schedule_totals *totals) {
    double *const per_state[] = {totals->visits,        totals->entropy, totals->last,
                                 totals->probes,        totals->huffman, totals->best_guess,
                                 totals->action_entropy};
    for (size_t i = 0; i < sizeof per_state / sizeof *per_state; i++)
        clear(per_state[i], mdp->n_states);
    totals->late = 0;
    clear(totals->uses, mdp->n_choices);
    clear(totals->accepted, (int64_t)n_steps + 1);
    clear(totals->rejected, (int64_t)n_steps + 1);
}

static double sum_of(const double *values, int64_t count) {
    mx_twofold sum = {0};
    for (int64_t i = 0; i < count; i++)
        mx_twofold_add(&sum, values[i]);
    return mx_twofold_value(sum);
}

static void sum_totals(const pass *p, mx_schedule_totals *totals) {
    const int64_t n_readings = (int64_t)p->ring.n_steps + 1;
    totals->path_entropy = sum_of(totals->entropy, p->ring.width);
    totals->time = p->in_all.mean;
    totals->time_std = sqrt(p->in_all.variance);
    totals->failure = fmin(sum_of(totals->rejected, n_readings) + totals->late, 1);
    totals->success =
        totals->failure < 0.5 ? 1 - totals->failure : sum_of(totals->accepted, n_readings);
}

mx_status mx_schedule_evaluate(mx_context *ctx, const mx_clocked_model *model,
                               const mx_schedule *schedule, mx_schedule_totals *totals) {
    const mx_mark mark = mx_mark_now(ctx);
    const int32_t n = model->mdp.n_states;
    pass p = {.model = model, .totals = totals};
    MX_TRY(mx_ring_create(ctx, &model->mdp, model->ticks, schedule->n_steps,
                          sizeof *p.flow + sizeof *p.elapsed, &p.ring));
    p.flow = MX_ZEROS(ctx, double, p.ring.late);
    p.elapsed = model->duration || model->ticks ? MX_ZEROS(ctx, elapsed, p.ring.late) : NULL;
    p.n_flowing = MX_ZEROS(ctx, int32_t, schedule->n_steps);
    p.place = MX_ZEROS(ctx, int32_t, n);
    p.successor = MX_NEW(ctx, int32_t, n);
    p.probability = MX_NEW(ctx, double, n);
    p.work = MX_NEW(ctx, double, 2 * (int64_t)n);
    MX_TRY(mx_allocated(ctx));
    clear_totals(&model->mdp, schedule->n_steps, totals);
    for (int32_t s = 0; s < n; s++)
        arrive(&p, 0, 0, s, model->initial[s], (elapsed){0, 0});
    for (int32_t step = 0; step < schedule->n_steps; step++)
        MX_TRY(evaluate_step(ctx, &p, schedule, step));
    sum_totals(&p, totals);
    mx_release(ctx, mark);
    return MX_OK;
}

typedef struct {
    const mx_mdp *mdp;
    const mx_schedule *schedule;
    const int32_t *places;
    mx_sampler otherwise;
} timed_sampler;

/* The probabilities of the state's `count` choices at this step, or NULL. */
static const double *look_up(const timed_sampler *t, int32_t state, int32_t count, int64_t step) {
    const mx_schedule *schedule = t->schedule;
    if (step >= schedule->n_steps)
        return NULL;
    int64_t node = schedule->node_start[step], length = schedule->node_start[step + 1] - node;
    for (; length > 1; length -= length / 2)
        node += schedule->states[node + length / 2 - 1] < state ? length / 2 : 0;
    if (length == 0 || schedule->states[node] != state || t->places[node] < 0)
        return NULL;
    const int64_t slot = schedule->slot_start[step] + t->places[node];
    return slot + count <= schedule->slot_start[step + 1] ? schedule->probabilities + slot : NULL;
}

static int32_t choose_timed(void *user, int32_t state, int64_t step, double uniform) {
    const timed_sampler *t = user;
    const int32_t first = t->mdp->offsets[state], count = t->mdp->offsets[state + 1] - first;
    const double *policy = look_up(t, state, count, step);
    if (!policy)
        return t->otherwise.choose(t->otherwise.user, state, step, uniform);
    int32_t chosen = 0;
    for (int32_t i = 0; i < count && uniform >= 0; i++) {
        chosen = policy[i] > 0 ? i : chosen;
        uniform -= policy[i];
    }
    return first + chosen;
}

mx_status mx_schedule_sampler(mx_context *ctx, const mx_mdp *mdp, const mx_schedule *schedule,
                              const int32_t *places, mx_sampler otherwise, mx_sampler *sampler) {
    timed_sampler *timed = MX_NEW(ctx, timed_sampler, 1);
    MX_TRY(mx_allocated(ctx));
    *timed = (timed_sampler){mdp, schedule, places, otherwise};
    *sampler = (mx_sampler){choose_timed, timed};
    return MX_OK;
}
