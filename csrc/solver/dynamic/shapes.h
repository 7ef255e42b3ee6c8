/* What each state's mixture looks like, worked out once for all prices and steps of the clock. */
#ifndef MX_SOLVER_DYNAMIC_SHAPES_H
#define MX_SOLVER_DYNAMIC_SHAPES_H

#include "solver/dynamic/mixture.h"
#include "solver/problem/flow.h"

/* The arrays belong to the context. */
typedef struct {
    const mx_outcomes *outcomes;
    int32_t *outcome;  /* [entries]: counted from its state's first */
    int32_t *original; /* [n_choices]: the state's first choice with the same distribution */
    double *entropy;   /* [n_choices], in nats */
    uint8_t *disjoint; /* [n_states]: choices that are no copies have no outcome in common */
    int32_t most_choices, most_width;
} mx_shapes;

/* Keeps the flow's outcomes. A copy must also have the same `duration`, unless that is NULL. */
mx_status mx_shapes_create(mx_context *ctx, const mx_flow *flow, const double *duration,
                           mx_shapes *shapes);

static inline int32_t mx_shape_width(const mx_shapes *shapes, int32_t s) {
    return shapes->outcomes->start[s + 1] - shapes->outcomes->start[s];
}

static inline mx_row mx_shape_row(const mx_shapes *shapes, int32_t c) {
    const int32_t *start = shapes->outcomes->row_start + c;
    return (mx_row){shapes->outcome + *start, shapes->outcomes->probability + *start,
                    start[1] - *start, shapes->entropy[c]};
}

#endif
