#include "solver/interior/newton.h"

#include "solver/interior/wide.h"

typedef struct {
    int64_t rows, blocks;
} sizes;

/* Block s is that of state s, and is empty if the state is wide. Their own blocks follow. */
static mx_status place_wide_states(mx_context *ctx, mx_newton *self, sizes *total) {
    *total = (sizes){self->flow->n_states, self->flow->n_states};
    self->wide = MX_NEW(ctx, mx_wide_place, self->batches.n_wide);
    MX_TRY(mx_allocated(ctx));
    for (int32_t w = 0; w < self->batches.n_wide; w++) {
        int64_t rows, blocks;
        mx_wide_size(self->flow, self->batches.wide[w], &rows, &blocks);
        self->wide[w] = (mx_wide_place){(int32_t)total->rows, (int32_t)total->blocks};
        total->rows += rows;
        total->blocks += blocks;
        if (total->rows >= INT32_MAX || total->blocks >= INT32_MAX)
            return mx_fail(ctx, MX_TOO_LARGE, "the Newton matrix has more than 2^31 terms");
    }
    return MX_OK;
}

/* A state's block is over itself, then its neighbours. */
static void list_members(const mx_newton *self, int32_t n_blocks, int64_t *start, int32_t *members,
                         uint8_t *late) {
    const mx_flow *flow = self->flow;
    int64_t at = start[0] = 0;
    for (int32_t s = 0, w = 0; s < flow->n_states; start[++s] = at) {
        if (w < self->batches.n_wide && self->batches.wide[w] == s) {
            w++;
            continue;
        }
        members[at++] = s;
        for (int32_t e = flow->edges.start[s]; e < flow->edges.start[s + 1]; e++) {
            members[at] = flow->edges.target[e];
            at += mx_is_neighbour(flow, s, members[at]);
        }
    }
    for (int32_t b = flow->n_states; b < n_blocks; b++)
        start[b + 1] = start[b] + 2;
    for (int32_t w = 0; w < self->batches.n_wide; w++)
        mx_wide_members(self, w, members + start[self->wide[w].first_block], late);
}

/* The rows of the largest batch, and its entries. */
static int64_t scratch_size(const mx_newton *self) {
    const bool dense = mx_factor_is_dense(self->factor);
    int64_t most = 0;
    for (int32_t b = 0; b < self->batches.count; b++) {
        const mx_batch *batch = &self->batches.batch[b];
        const int64_t m = 1 + batch->n_neighbours;
        const int64_t size = m * batch->n_choices + (dense ? 0 : m * (m + 1) / 2);
        most = size > most ? size : most;
    }
    return most;
}

mx_status mx_newton_create(mx_context *ctx, const mx_flow *flow, mx_newton *self) {
    const int64_t n = flow->n_states;
    *self = (mx_newton){.flow = flow};
    MX_TRY(mx_batches_create(ctx, flow, &self->batches));
    sizes total;
    MX_TRY(place_wide_states(ctx, self, &total));
    self->n_rows = (int32_t)total.rows;
    int64_t *start = MX_NEW(ctx, int64_t, total.blocks + 1);
    int32_t *members = MX_NEW(ctx, int32_t, n + flow->edges.start[n] + 2 * (total.blocks - n));
    for (int i = 0; i < MX_MOST_SIDES; i++)
        self->rows[i] = MX_NEW(ctx, double, total.rows + 1);
    uint8_t *late = total.rows > n ? MX_ZEROS(ctx, uint8_t, total.rows) : NULL;
    MX_TRY(mx_allocated(ctx));
    list_members(self, (int32_t)total.blocks, start, members, late);
    const mx_block_pattern pattern = {self->n_rows, (int32_t)total.blocks, start, members, late};
    MX_TRY(mx_factor_create(ctx, &pattern, &self->factor));
    self->scratch = MX_NEW(ctx, mx_lanes, scratch_size(self));
    return mx_allocated(ctx);
}
