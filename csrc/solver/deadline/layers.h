/* The states in which a run can be at each step of the clock before a deadline.
 *
 * A node is an unsettled state at one step, and a slot is one choice of a node. Both are numbered
 * by step, then by state. Transitions are never copied: every step reads the one MDP. */
#ifndef MX_SOLVER_DEADLINE_LAYERS_H
#define MX_SOLVER_DEADLINE_LAYERS_H

#include "chain/ticks.h"

/* Both sides are summed directly, so the smaller one keeps its relative accuracy. */
typedef struct {
    double success, failure;
} mx_chance;

/* How much likelier failure is in `a` than in `b`. */
static inline double mx_chance_excess(mx_chance a, mx_chance b) {
    return a.failure + b.failure < 1 ? a.failure - b.failure : b.success - a.success;
}

static inline mx_chance mx_chance_less(mx_chance chance, double loss) {
    return (mx_chance){chance.success - loss, chance.failure + loss};
}

/* The arrays belong to the context. */
typedef struct {
    mx_clocked_model model;
    int32_t n_steps;
    mx_ring ring;
    double shortest, longest; /* no choice takes less time, and no run counts more */
    int64_t *node_start;      /* [n_steps + 1] */
    int64_t *slot_start;      /* [n_steps + 1] */
    int32_t *states;          /* per node */
    uint8_t *allowed;         /* per slot; every node has one, and they lead to nodes or end */
    /* Per slot, or NULL: the reduced forms of reduced.h. With `loss`, a run's chance is `base` less
     * the losses of its slots. With `delay`, those take the place of the durations. */
    double *loss, *delay;
    mx_chance base;
} mx_layers;

/* With `needed`, from mx_ticks_to_certainty and at most `n_steps` from the start, only choices that
 * keep certainty are allowed and followed; with NULL, all. MX_TOO_LARGE if a policy would not fit
 * in memory. */
mx_status mx_layers_build(mx_context *ctx, const mx_clocked_model *model, int32_t n_steps,
                          const int32_t *needed, mx_layers *layers);

static inline int64_t mx_slot_count(const mx_layers *layers) {
    return layers->slot_start[layers->n_steps];
}

/* Whether a run that ends at this item of the ring has met the task in time. */
static inline bool mx_is_met(const mx_layers *layers, int64_t item) {
    return item < layers->ring.late &&
           layers->model.verdict[item % layers->ring.width] == MX_ACCEPTED;
}

/* The next three are in the reduced forms, where there are any. */

static inline mx_chance mx_final_chance(const mx_layers *layers, int64_t item) {
    const double met = mx_is_met(layers, item);
    return layers->loss ? layers->base : (mx_chance){met, 1 - met};
}

static inline double mx_slot_loss(const mx_layers *layers, int64_t slot) {
    return layers->loss ? layers->loss[slot] : 0;
}

static inline double mx_slot_time(const mx_layers *layers, int64_t slot, int32_t choice) {
    return layers->delay ? layers->delay[slot] : mx_duration_of(&layers->model, choice);
}

typedef struct {
    int32_t step, state;
    int32_t first, count; /* its choices */
    int64_t slot;         /* of the first */
    int64_t row;          /* of its step, in the ring */
} mx_node;

/* The row of the ring in which choice number `i` of a node ends. */
static inline int64_t mx_row_after(const mx_layers *layers, const mx_node *node, int32_t i) {
    return mx_ring_after(&layers->ring, node->step, node->row, node->first + i);
}

typedef enum { MX_FORWARDS, MX_BACKWARDS } mx_sweep_order;

typedef mx_status (*mx_node_visitor)(void *, const mx_node *);

/* Visits the nodes of one step from `first`, which has this `slot`, up to `end`. */
static inline mx_status mx_visit_nodes(const mx_layers *layers, int32_t step, int64_t first,
                                       int64_t end, int64_t slot, mx_node_visitor visit,
                                       void *user) {
    const int32_t *offsets = layers->model.mdp.offsets;
    mx_node node = {step, .slot = slot, .row = mx_ring_row(&layers->ring, step)};
    for (int64_t i = first; i < end; i++, node.slot += node.count) {
        node.state = layers->states[i];
        node.first = offsets[node.state];
        node.count = offsets[node.state + 1] - node.first;
        MX_TRY(visit(user, &node));
    }
    return MX_OK;
}

/* Visits every node, step by step. The first step has row 0. */
static inline mx_status mx_sweep(mx_context *ctx, const mx_layers *layers, mx_sweep_order order,
                                 mx_node_visitor visit, void *user) {
    for (int32_t k = 0; k < layers->n_steps; k++) {
        const int32_t step = order == MX_FORWARDS ? k : layers->n_steps - 1 - k;
        const int64_t *nodes = layers->node_start + step, *slots = layers->slot_start + step;
        MX_TRY(mx_visit_nodes(layers, step, nodes[0], nodes[1], slots[0], visit, user));
        MX_TRY(mx_tick(ctx, 1 + 8 * (slots[1] - slots[0])));
    }
    return MX_OK;
}

#endif
