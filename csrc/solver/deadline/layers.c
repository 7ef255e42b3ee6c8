#include "solver/deadline/layers.h"

#include <stdlib.h>

#include "graph/reach.h"

/* Steps between two estimates of the memory: a multiple of the usual periods of a model. */
enum { PERIOD = 12 };

/* A node has its state and, in a controller, its place; a slot its probability and its flag. */
static const double NODE_BYTES = 8, SLOT_BYTES = 9;

mx_status mx_steps_to_certainty(mx_context *ctx, const mx_course *course, int32_t *needed,
                                int32_t *from_start) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_mdp *mdp = course->mdp;
    int32_t *steps = MX_NEW(ctx, int32_t, mdp->n_states);
    int32_t *queue = MX_NEW(ctx, int32_t, mdp->n_states), length = 0;
    int32_t *n_uncertain = MX_NEW(ctx, int32_t, mdp->n_choices);
    mx_reverse reverse;
    MX_TRY(mx_reverse_build(ctx, mdp, &reverse));
    for (int32_t c = 0; c < mdp->n_choices; c++) {
        needed[c] = MX_NEVER;
        n_uncertain[c] = mdp->row_start[c + 1] - mdp->row_start[c];
    }
    for (int32_t s = 0; s < mdp->n_states; s++)
        if ((steps[s] = course->verdict[s] == MX_ACCEPTED ? 0 : MX_NEVER) == 0)
            queue[length++] = s;
    for (int32_t i = 0; i < length; i++) {
        for (int32_t e = reverse.start[queue[i]]; e < reverse.start[queue[i] + 1]; e++) {
            const int32_t choice = reverse.choice[e], state = reverse.owner[choice];
            if (--n_uncertain[choice] > 0)
                continue;
            needed[choice] = steps[queue[i]] + 1;
            if (steps[state] == MX_NEVER && course->verdict[state] == MX_UNSETTLED) {
                steps[state] = needed[choice];
                queue[length++] = state;
            }
        }
        MX_TRY(mx_tick(ctx, 1 + reverse.start[queue[i] + 1] - reverse.start[queue[i]]));
    }
    *from_start = 0;
    for (int32_t s = 0; s < mdp->n_states; s++)
        if (course->initial[s] > 0 && steps[s] > *from_start)
            *from_start = steps[s];
    mx_release(ctx, mark);
    return MX_OK;
}

typedef struct {
    mx_layers *layers;
    const int32_t *needed;
    int32_t last_steady_step; /* up to here, every step allows the same choices */
    int64_t room;             /* for nodes */
    int32_t *met_at;          /* per state: one more than the last step that has it */
    int32_t *met;             /* the states of the step being gathered */
    int32_t n_met;
} builder;

static bool keeps_certainty(const builder *b, int32_t step, int32_t choice) {
    return !b->needed || b->needed[choice] <= b->layers->n_steps - step;
}

static void meet(builder *b, int32_t step, int32_t state) {
    if (b->met_at[state] <= step && b->layers->course.verdict[state] == MX_UNSETTLED) {
        b->met_at[state] = step + 1;
        b->met[b->n_met++] = state;
    }
}

static void follow_choices(builder *b, int32_t step) {
    const mx_layers *layers = b->layers;
    const mx_mdp *mdp = layers->course.mdp;
    for (int64_t node = layers->node_start[step]; node < layers->node_start[step + 1]; node++) {
        const int32_t state = layers->states[node];
        for (int32_t c = mdp->offsets[state]; c < mdp->offsets[state + 1]; c++)
            if (keeps_certainty(b, step, c))
                for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
                    meet(b, step + 1, mdp->successors[e]);
    }
}

static int ascending(const void *first, const void *second) {
    const int32_t a = *(const int32_t *)first, b = *(const int32_t *)second;
    return (a > b) - (a < b);
}

static void sort_met(builder *b, int32_t step) {
    const int32_t n_states = b->layers->course.mdp->n_states;
    if (b->n_met < n_states / 64) {
        qsort(b->met, (size_t)b->n_met, sizeof *b->met, ascending);
        return;
    }
    for (int32_t s = 0, i = 0; i < b->n_met; s++) {
        b->met[i] = s;
        i += b->met_at[s] == step + 1;
    }
}

static mx_status store_step(mx_context *ctx, builder *b, int32_t step) {
    mx_layers *layers = b->layers;
    const int32_t *offsets = layers->course.mdp->offsets;
    const int64_t first = layers->node_start[step];
    if (first + b->n_met > b->room) {
        b->room = first + first / 2 + b->n_met;
        int32_t *moved = mx_resize(ctx, layers->states, b->room, sizeof *moved);
        MX_TRY(mx_allocated(ctx));
        layers->states = moved;
    }
    sort_met(b, step);
    int64_t n_slots = 0;
    for (int32_t i = 0; i < b->n_met; i++) {
        layers->states[first + i] = b->met[i];
        n_slots += offsets[b->met[i] + 1] - offsets[b->met[i]];
    }
    layers->node_start[step + 1] = first + b->n_met;
    layers->slot_start[step + 1] = layers->slot_start[step] + n_slots;
    b->n_met = 0;
    return mx_tick(ctx, mx_step_work(layers, step));
}

static double bytes_before(const mx_layers *layers, int32_t step) {
    return NODE_BYTES * (double)layers->node_start[step] +
           SLOT_BYTES * (double)layers->slot_start[step];
}

/* Once a step has all the states of the one a period before, no later period is smaller than the
 * last. That refuses a hopeless deadline long before its layers would fill the memory. */
static mx_status check_memory(mx_context *ctx, const builder *b, int32_t step) {
    const mx_layers *layers = b->layers;
    double bytes = bytes_before(layers, step + 1);
    bool growing = step >= PERIOD && step < b->last_steady_step;
    if (growing)
        for (int64_t node = layers->node_start[step - PERIOD];
             node < layers->node_start[step - PERIOD + 1]; node++)
            growing &= b->met_at[layers->states[node]] == step + 1;
    if (growing)
        bytes += (bytes - bytes_before(layers, step + 1 - PERIOD)) *
                 ((b->last_steady_step - step) / PERIOD);
    return mx_check_memory(ctx, bytes, "a part of the policy for this deadline already");
}

static int32_t last_steady_step(const mx_mdp *mdp, int32_t n_steps, const int32_t *needed) {
    int32_t most = 1;
    for (int32_t c = 0; needed && c < mdp->n_choices; c++)
        if (needed[c] > most && needed[c] <= n_steps)
            most = needed[c];
    return n_steps - most;
}

static mx_status fill_allowed(mx_context *ctx, const builder *b) {
    mx_layers *layers = b->layers;
    const int32_t *offsets = layers->course.mdp->offsets;
    uint8_t *flag = layers->allowed = MX_NEW(ctx, uint8_t, layers->slot_start[layers->n_steps]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t step = 0; step < layers->n_steps; step++) {
        for (int64_t node = layers->node_start[step]; node < layers->node_start[step + 1]; node++)
            for (int32_t c = offsets[layers->states[node]]; c < offsets[layers->states[node] + 1];
                 c++)
                *flag++ = keeps_certainty(b, step, c);
        MX_TRY(mx_tick(ctx, mx_step_work(layers, step)));
    }
    return MX_OK;
}

mx_status mx_layers_build(mx_context *ctx, const mx_course *course, int32_t n_steps,
                          const int32_t *needed, mx_layers *layers) {
    const int32_t n_states = course->mdp->n_states;
    *layers = (mx_layers){.course = *course, .n_steps = n_steps};
    builder b = {layers, needed, last_steady_step(course->mdp, n_steps, needed), .room = n_states};
    layers->node_start = MX_ZEROS(ctx, int64_t, (int64_t)n_steps + 1);
    layers->slot_start = MX_ZEROS(ctx, int64_t, (int64_t)n_steps + 1);
    layers->states = MX_NEW(ctx, int32_t, b.room);
    b.met_at = MX_ZEROS(ctx, int32_t, n_states);
    b.met = MX_NEW(ctx, int32_t, n_states);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < n_states; s++)
        if (course->initial[s] > 0)
            meet(&b, 0, s);
    for (int32_t step = 0; step < n_steps; step++) {
        MX_TRY(store_step(ctx, &b, step));
        if (step % PERIOD == 0 || step + 1 == n_steps)
            MX_TRY(check_memory(ctx, &b, step));
        follow_choices(&b, step);
    }
    mx_free(ctx, b.met_at);
    mx_free(ctx, b.met);
    return fill_allowed(ctx, &b);
}
