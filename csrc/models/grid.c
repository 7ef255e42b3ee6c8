#include "models/grid.h"

typedef struct {
    int count;
    int32_t successors[MX_GRID_OUTCOMES];
    double probabilities[MX_GRID_OUTCOMES];
} outcomes;

static const int ROW_STEP[MX_GRID_MOVES] = {0, 0, -1, 1};
static const int COLUMN_STEP[MX_GRID_MOVES] = {-1, 1, 0, 0};

bool mx_grid_valid(const mx_grid *grid, int64_t n_states) {
    int64_t next = 0;
    for (int64_t cell = 0; cell < grid->height * grid->width; cell++)
        if (grid->terrain[cell] && grid->state[cell] != next++)
            return false;
    return next == n_states;
}

/* The state of a cell, or -1 where an agent on `terrain` cannot go. */
static inline int32_t open_state(const mx_grid *grid, uint8_t terrain, int64_t row,
                                 int64_t column) {
    if (row < 0 || row >= grid->height || column < 0 || column >= grid->width)
        return -1;
    const int64_t cell = row * grid->width + column;
    return grid->terrain[cell] == terrain ? grid->state[cell] : -1;
}

static inline void add_outcome(outcomes *out, int32_t state, double probability) {
    if (state < 0 || probability <= 0)
        return;
    out->successors[out->count] = state;
    out->probabilities[out->count++] = probability;
}

static inline outcomes move_from(const mx_grid *grid, int64_t row, int64_t column, int move) {
    const uint8_t terrain = grid->terrain[row * grid->width + column];
    const int32_t own = grid->state[row * grid->width + column];
    if (grid->absorbing[own])
        return (outcomes){1, {own}, {1}};
    if (open_state(grid, terrain, row + ROW_STEP[move], column + COLUMN_STEP[move]) >= 0) {
        row += ROW_STEP[move];
        column += COLUMN_STEP[move];
    }
    const int sideways = ROW_STEP[move] != 0;
    const int32_t before = open_state(grid, terrain, row - !sideways, column - sideways);
    const int32_t after = open_state(grid, terrain, row + !sideways, column + sideways);
    const double share = grid->slip / 2;
    outcomes out = {0};
    add_outcome(&out, before, share);
    add_outcome(&out, grid->state[row * grid->width + column],
                1 - share * ((before >= 0) + (after >= 0)));
    add_outcome(&out, after, share);
    return out;
}

mx_status mx_grid_count(mx_context *ctx, const mx_grid *grid, int32_t *row_start) {
    row_start[0] = 0;
    for (int64_t row = 0; row < grid->height; row++) {
        for (int64_t column = 0; column < grid->width; column++) {
            if (!grid->terrain[row * grid->width + column])
                continue;
            for (int move = 0; move < MX_GRID_MOVES; move++, row_start++)
                row_start[1] = row_start[0] + move_from(grid, row, column, move).count;
        }
        MX_TRY(mx_tick(ctx, MX_GRID_MOVES * grid->width));
    }
    return MX_OK;
}

mx_status mx_grid_fill(mx_context *ctx, const mx_grid *grid, const int32_t *row_start,
                       int32_t *successors, double *probabilities) {
    for (int64_t row = 0; row < grid->height; row++) {
        for (int64_t column = 0; column < grid->width; column++) {
            if (!grid->terrain[row * grid->width + column])
                continue;
            for (int move = 0; move < MX_GRID_MOVES; move++, row_start++) {
                const outcomes out = move_from(grid, row, column, move);
                for (int32_t k = row_start[0]; k < row_start[1]; k++) {
                    successors[k] = out.successors[k - row_start[0]];
                    probabilities[k] = out.probabilities[k - row_start[0]];
                }
            }
        }
        MX_TRY(mx_tick(ctx, MX_GRID_MOVES * grid->width));
    }
    return MX_OK;
}
