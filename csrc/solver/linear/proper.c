#include "solver/linear/proper.h"

#include <math.h>

#include "graph/queue.h"

/* Keeps distances finite, and lengths within a float. */
static const double LONGEST_STEP = 1e30;

typedef struct {
    int32_t state, choice;
    float length;
} step;

typedef struct {
    mx_proper_request asked;
    uint8_t *done;
    mx_proper_policy *proper;
    /* Made for the first component of several states. */
    int32_t *start; /* [n_states + 2]: the steps into each state from its own component */
    step *steps;
    mx_queue queue;
} search;

mx_status mx_proper_create(mx_context *ctx, int32_t n_states, mx_proper_policy *proper) {
    *proper = (mx_proper_policy){MX_NEW(ctx, int32_t, n_states),
                                 MX_NEW(ctx, int32_t, n_states),
                                 MX_NEW(ctx, int32_t, n_states),
                                 MX_ZEROS(ctx, uint8_t, n_states),
                                 0,
                                 MX_ZEROS(ctx, double, n_states)};
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < n_states; s++)
        proper->choice[s] = MX_STOP;
    return MX_OK;
}

static inline double duration_of(const search *self, int32_t c) {
    return self->asked.duration ? self->asked.duration[c] : 1;
}

static inline float length_of(const search *self, int32_t c, int32_t t) {
    const double length = duration_of(self, c) / self->asked.mdp->probabilities[t];
    return (float)(length < LONGEST_STEP ? length : LONGEST_STEP);
}

static inline bool is_aim(const search *self, int32_t s, int32_t next) {
    return self->done[next] && (!self->asked.rank || self->asked.rank[next] >= self->asked.rank[s]);
}

static inline void finish(search *self, int32_t s, bool opens) {
    self->done[s] = 1;
    self->proper->opens[self->proper->n_ordered] = opens;
    self->proper->order[self->proper->n_ordered++] = s;
}

static void choose_in_lone_state(search *self, int32_t s) {
    const mx_mdp *mdp = self->asked.mdp;
    double *distance = self->proper->distance, least = INFINITY;
    for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
        double after = 0, leaving = 0;
        bool aims = false;
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
            const int32_t next = mdp->successors[t];
            after += mdp->probabilities[t] * distance[next];
            leaving += next == s ? 0 : mdp->probabilities[t];
            aims |= is_aim(self, s, next);
        }
        const double stay = duration_of(self, c) / leaving;
        const double time = (stay < LONGEST_STEP ? stay : LONGEST_STEP) + after / leaving;
        if (aims && self->asked.allowed[c] && time < least) {
            least = time;
            self->proper->choice[s] = c;
        }
    }
    if (least < INFINITY) {
        distance[s] = least;
        self->proper->deep_order[self->proper->n_ordered] = s;
        finish(self, s, true);
    }
}

/* A counting sort of the steps by where they lead: call without `steps`, sum up, call again. */
static inline void place_steps(const search *self, int32_t *end, step *steps) {
    const mx_mdp *mdp = self->asked.mdp;
    const int32_t *component = self->asked.components->of;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        if (self->done[s] || mx_component_size(self->asked.components, component[s]) == 1)
            continue;
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            for (int32_t t = mdp->row_start[c]; self->asked.allowed[c] && t < mdp->row_start[c + 1];
                 t++) {
                const int32_t next = mdp->successors[t];
                if (component[next] != component[s] || next == s)
                    continue;
                const int32_t at = end[next]++;
                if (steps)
                    steps[at] = (step){s, c, length_of(self, c, t)};
            }
    }
}

static mx_status reverse_steps(mx_context *ctx, search *self) {
    const int64_t n = self->asked.mdp->n_states;
    self->start = MX_ZEROS(ctx, int32_t, n + 2);
    MX_TRY(mx_allocated(ctx));
    place_steps(self, self->start + 2, NULL);
    for (int64_t s = 0; s < n; s++)
        self->start[s + 2] += self->start[s + 1];
    self->steps = MX_NEW(ctx, step, self->start[n + 1]);
    MX_TRY(mx_queue_create(ctx, self->start[n + 1] + n, &self->queue));
    place_steps(self, self->start + 1, self->steps);
    return mx_tick(ctx, mx_transition_count(self->asked.mdp));
}

/* Queues a state by its shortest way out of its component, if it has one. */
static void queue_exit(search *self, int32_t s) {
    const mx_mdp *mdp = self->asked.mdp;
    double *distance = self->proper->distance;
    distance[s] = INFINITY;
    for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
            const int32_t next = mdp->successors[t];
            if (is_aim(self, s, next) && self->asked.allowed[c] &&
                distance[next] + length_of(self, c, t) < distance[s]) {
                distance[s] = distance[next] + length_of(self, c, t);
                self->proper->choice[s] = c;
            }
        }
    if (distance[s] < INFINITY)
        mx_queue_push(&self->queue, distance[s], s);
}

static mx_status choose_in_component(mx_context *ctx, search *self, const int32_t *states,
                                     int32_t count) {
    if (!self->start)
        MX_TRY(reverse_steps(ctx, self));
    double *distance = self->proper->distance;
    for (int32_t i = 0; i < count; i++)
        if (!self->done[states[i]])
            queue_exit(self, states[i]);
    const int32_t first = self->proper->n_ordered;
    for (mx_queued here; mx_queue_pop(&self->queue, &here);) {
        if (self->done[here.node])
            continue;
        finish(self, here.node, self->proper->n_ordered == first);
        for (int32_t i = self->start[here.node]; i < self->start[here.node + 1]; i++) {
            const step back = self->steps[i];
            if (here.distance + back.length < distance[back.state]) {
                distance[back.state] = here.distance + back.length;
                self->proper->choice[back.state] = back.choice;
                mx_queue_push(&self->queue, distance[back.state], back.state);
            }
        }
        MX_TRY(mx_tick(ctx, 16));
    }
    for (int32_t i = 0, next = first; i < count; i++)
        if (self->done[states[i]] && self->proper->choice[states[i]] != MX_STOP)
            self->proper->deep_order[next++] = states[i];
        else
            distance[states[i]] = 0;
    return MX_OK;
}

mx_status mx_proper_search(mx_context *ctx, const mx_proper_request *request, uint8_t *done,
                           mx_proper_policy *proper) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_components *components = request->components;
    search self = {.asked = *request, .done = done, .proper = proper};
    for (int32_t k = 0; k < components->count; k++) {
        const int32_t *states = components->node + components->start[k];
        if (mx_component_size(components, k) > 1)
            MX_TRY(choose_in_component(ctx, &self, states, mx_component_size(components, k)));
        else if (!done[*states])
            choose_in_lone_state(&self, *states);
        MX_TRY(mx_tick(ctx, 8));
    }
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_proper_extend(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                           uint8_t *done, mx_proper_policy *proper) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_components components;
    MX_TRY(mx_state_components(ctx, mdp, done, &components));
    const mx_proper_request request = {mdp, &components, allowed, NULL, NULL};
    MX_TRY(mx_proper_search(ctx, &request, done, proper));
    mx_release(ctx, mark);
    return MX_OK;
}
