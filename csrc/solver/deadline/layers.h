/* The states in which a run can be at each step before a deadline.
 *
 * A node is an unsettled state at one step, and a slot is one choice of a node. Both are numbered
 * by step, then by state. Transitions are never copied: every step reads the one MDP. */
#ifndef MX_SOLVER_DEADLINE_LAYERS_H
#define MX_SOLVER_DEADLINE_LAYERS_H

#include "base/mdp.h"

enum { MX_NEVER = INT32_MAX };

/* A view of the problem. */
typedef struct {
    const mx_mdp *mdp;
    const uint8_t *verdict; /* [n_states] */
    const double *initial;  /* [n_states] */
} mx_course;

/* The arrays belong to the context. */
typedef struct {
    mx_course course;
    int32_t n_steps;
    int64_t *node_start; /* [n_steps + 1] */
    int64_t *slot_start; /* [n_steps + 1] */
    int32_t *states;     /* per node */
    uint8_t *allowed;    /* per slot; every node has one, and they lead to nodes or settle */
} mx_layers;

/* Fills `needed` ([n_choices]) with the fewest steps, this one included, within which a run that
 * takes the choice can be certain to be accepted, or MX_NEVER. `*from_start` is that number for
 * the worst initial state. */
mx_status mx_steps_to_certainty(mx_context *ctx, const mx_course *course, int32_t *needed,
                                int32_t *from_start);

/* With `needed`, whose `from_start` must be at most `n_steps`, only choices that keep certainty
 * are allowed and followed; with NULL, all. MX_TOO_LARGE if a policy would not fit in memory. */
mx_status mx_layers_build(mx_context *ctx, const mx_course *course, int32_t n_steps,
                          const int32_t *needed, mx_layers *layers);

/* The work of one step, for mx_tick. */
static inline int64_t mx_step_work(const mx_layers *layers, int32_t step) {
    return 1 + 8 * (layers->slot_start[step + 1] - layers->slot_start[step]);
}

#endif
