#include "solver/interior/newton.h"

#include "solver/interior/wide.h"

enum { MANY_MEMBERS = 100 };

/* Numbers the members of the block of `s`: itself, then its successors inside. */
static int32_t place_members(const mx_flow *flow, int32_t s, int32_t *member_of_edge) {
    int32_t count = 1;
    for (int32_t e = flow->edges.start[s]; e < flow->edges.start[s + 1]; e++) {
        const int32_t next = flow->edges.target[e];
        member_of_edge[e] = next == s ? 0 : next == flow->n_states ? -1 : count++;
    }
    return count;
}

typedef struct {
    int64_t rows, blocks, members, inverse, scratch;
} sizes;

/* Decides which states are wide. Where many states have many successors the matrix is dense
 * whatever we do, and dense blocks are the faster way to it. */
static mx_status lay_out(mx_context *ctx, mx_newton *self, sizes *total) {
    const mx_flow *flow = self->flow;
    int64_t n_crowded = 0;
    for (int32_t s = 0; s < flow->n_states; s++)
        n_crowded += place_members(flow, s, self->member_of_edge) > MANY_MEMBERS;
    *total = (sizes){.rows = flow->n_states};
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int64_t k = mx_flow_choices(flow, s),
                      m = place_members(flow, s, self->member_of_edge);
        const int64_t d = flow->outcomes.start[s + 1] - flow->outcomes.start[s];
        int64_t rows = 0, blocks = 1;
        self->first_block[s] = (int32_t)total->blocks;
        self->inverse_start[s] = total->inverse;
        if (k > MX_MOST_NARROW_CHOICES || (m > MANY_MEMBERS && m > 4 * n_crowded)) {
            mx_wide_size(flow, s, &rows, &blocks);
            self->first_wide_row[s] = (int32_t)total->rows;
            total->members += 2 * blocks;
        } else {
            const int64_t scratch = (k + MX_LANES) * (d + m + 2 * k + 1) + m * (m + 1) / 2 + 8;
            total->scratch = scratch > total->scratch ? scratch : total->scratch;
            total->members += m;
            total->inverse += k * (k < MX_LANES ? MX_LANES : k);
        }
        total->rows += rows;
        total->blocks += blocks;
        if (total->rows >= INT32_MAX || total->blocks >= INT32_MAX)
            return mx_fail(ctx, MX_TOO_LARGE, "the Newton matrix has more than 2^31 terms");
    }
    self->first_block[flow->n_states] = (int32_t)total->blocks;
    return MX_OK;
}

static void list_members(mx_newton *self, uint8_t *late) {
    const mx_flow *flow = self->flow;
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t block = self->first_block[s];
        int64_t at = self->member_start[block];
        if (self->first_wide_row[s]) {
            mx_wide_members(self, s, self->members + at, late);
            for (int32_t b = block; b < self->first_block[s + 1]; b++)
                self->member_start[b + 1] = self->member_start[b] + 2;
            continue;
        }
        self->members[at++] = s;
        for (int32_t e = flow->edges.start[s]; e < flow->edges.start[s + 1]; e++)
            if (self->member_of_edge[e] > 0)
                self->members[at++] = flow->edges.target[e];
        self->member_start[block + 1] = at;
    }
}

static void fill_lanes(mx_newton *self) {
    const mx_flow *flow = self->flow;
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t a = 0, k = mx_flow_choices(flow, s); k <= MX_LANES && a < k; a++) {
            const int32_t c = flow->offsets[s] + a;
            for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
                self->lanes[flow->edge[t]][a] = flow->probability[t];
        }
}

mx_status mx_newton_create(mx_context *ctx, const mx_flow *flow, mx_newton *self) {
    const int32_t n = flow->n_states;
    *self = (mx_newton){.flow = flow};
    self->first_wide_row = MX_ZEROS(ctx, int32_t, n);
    self->first_block = MX_NEW(ctx, int32_t, n + 1);
    self->member_of_edge = MX_NEW(ctx, int32_t, flow->edges.start[n]);
    self->inverse_start = MX_NEW(ctx, int64_t, n);
    MX_TRY(mx_allocated(ctx));
    sizes total;
    MX_TRY(lay_out(ctx, self, &total));
    MX_TRY(mx_check_memory(ctx, 8.0 * (double)(total.inverse + total.scratch), "the Hessian"));
    self->n_rows = (int32_t)total.rows;
    self->member_start = MX_ZEROS(ctx, int64_t, total.blocks + 1);
    self->members = MX_NEW(ctx, int32_t, total.members);
    self->inverse = MX_NEW(ctx, double, total.inverse);
    self->lanes = MX_ZEROS(ctx, mx_lanes, flow->edges.start[n]);
    self->scratch = MX_ZEROS(ctx, double, total.scratch);
    self->rows[0] = MX_NEW(ctx, double, total.rows + 1);
    self->rows[1] = MX_NEW(ctx, double, total.rows + 1);
    uint8_t *late = total.rows > n ? MX_ZEROS(ctx, uint8_t, total.rows) : NULL;
    MX_TRY(mx_allocated(ctx));
    list_members(self, late);
    fill_lanes(self);
    const mx_block_pattern pattern = {self->n_rows, (int32_t)total.blocks, self->member_start,
                                      self->members, late};
    MX_TRY(mx_factor_create(ctx, &pattern, &self->factor));
    self->dense = mx_factor_is_dense(self->factor);
    return MX_OK;
}
