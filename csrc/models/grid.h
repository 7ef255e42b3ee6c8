/* The transitions of a grid world. */
#ifndef MX_MODELS_GRID_H
#define MX_MODELS_GRID_H

#include "base/mdp.h"

enum { MX_GRID_MOVES = 4, MX_GRID_OUTCOMES = 3 }; /* moves: left, right, up, down */

typedef struct {
    int64_t height, width;
    const uint8_t *terrain; /* [height * width]: 0 is a wall; only equal terrains connect */
    const int32_t *state;   /* [height * width]: free cells count up in row-major order */
    const bool *absorbing;  /* [states] */
    double slip;            /* in [0, 1] */
} mx_grid;

/* Whether `state` numbers exactly `n_states` free cells as described above. */
bool mx_grid_valid(const mx_grid *grid, int64_t n_states);

/* Fills `row_start` ([MX_GRID_MOVES * states + 1]). The caller keeps the total below 2^31. */
mx_status mx_grid_count(mx_context *ctx, const mx_grid *grid, int32_t *row_start);

/* Fills the transitions that mx_grid_count counted, with ascending successors in each choice. */
mx_status mx_grid_fill(mx_context *ctx, const mx_grid *grid, const int32_t *row_start,
                       int32_t *successors, double *probabilities);

#endif
