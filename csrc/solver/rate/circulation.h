/* One end component as a problem of its own: a circulation that takes one unit of time. */
#ifndef MX_SOLVER_RATE_CIRCULATION_H
#define MX_SOLVER_RATE_CIRCULATION_H

#include "chain/exposure.h"
#include "graph/sets.h"
#include "solver/linear/proper.h"
#include "solver/problem/problem.h"

/* What every run must keep to in the long run. A view. */
typedef struct {
    const double *laps;  /* [n_choices]: the chance that a choice ends a lap; NULL for no laps */
    double max_lap_time; /* INFINITY for no limit */
    mx_places shares;    /* the sets of states whose shares of the time are limited; may be none */
    const double *low, *high; /* [shares.count] */
} mx_rounds;

static inline bool mx_rounds_limit(const mx_rounds *rounds) {
    return rounds->max_lap_time < INFINITY || rounds->shares.count > 0;
}

/* Cuts circulations out of one model. The arrays belong to the context. */
typedef struct {
    const mx_model *model;
    const mx_rounds *rounds;
    mx_cutter cutter;
    int32_t *share_start, *share; /* for each input state, the shares that it counts towards */
} mx_circulator;

/* Keeps the pointers. */
mx_status mx_circulator_create(mx_context *ctx, const mx_model *model, const mx_rounds *rounds,
                               mx_circulator *circulator);

/* The limits are the time, each share, and the laps. It may not be moved, and its arrays belong to
 * the context. */
typedef struct {
    mx_model model;
    mx_problem problem;
    mx_limit *limits; /* those of the problem */
    int32_t *choices; /* in the whole model */
    uint8_t *allowed; /* [choices]: not in a state whose share is 0 */
    bool possible;    /* it can end a lap, and has a state for each share that it needs */
    double lap_scale; /* times the laps per unit of time is to be at least 1; else 0 */
    mx_proper_policy proper;
} mx_circulation;

mx_status mx_circulation_create(mx_context *ctx, const mx_circulator *circulator, mx_set set,
                                mx_circulation *circulation);

#endif
