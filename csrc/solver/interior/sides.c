/* Solves the Newton system: from a right-hand side to the rows of the matrix, and back. */
#include "base/fused.h"

#include "solver/interior/newton.h"

#include <string.h>

/* Sets `change` to W^-1 (b - A' dV). Either may be NULL. */
MX_INLINE void respond(const mx_batch *batch, const int k, const double *b, const double *dV,
                       mx_lanes *change) {
    for (int a = 0; a < k; a++)
        change[a] = b ? mx_lanes_at(b + a, batch->first_choice) : mx_lanes_of(0);
    if (dV)
        mx_batch_add_falls(batch, k, dV, -1, change);
    mx_divide_by_lower(k, batch->factor, change);
#pragma GCC unroll 5
    for (int a = k - 1; a >= 0; a--) {
        change[a] *= batch->factor[mx_packed(a, a)];
#pragma GCC unroll 5
        for (int j = k - 1; j > a; j--)
            change[a] -= batch->factor[mx_packed(j, a)] * change[j];
    }
}

/* Adds `sign` times A `uses` to `net`. */
MX_INLINE void send(const mx_batch *batch, const int k, const mx_lanes *uses, double sign,
                    double *restrict net) {
    mx_lanes out = {0};
    for (int32_t e = 0; e < batch->n_edges; e++) {
        const mx_lanes moved = mx_lanes_where(
            mx_batch_moves(batch, e), sign * mx_batch_mix(k, batch->chance + (int64_t)e * k, uses));
        out += moved;
        for (int lane = 0; lane < MX_LANES; lane++)
            net[batch->target[e][lane]] -= moved[lane];
    }
    for (int lane = 0; lane < MX_LANES; lane++)
        net[batch->state[lane]] += out[lane];
}

MX_INLINE void reduce_batch(const mx_batch *batch, const int k, const mx_newton_side *sides,
                            int count, double *const *rows) {
    for (int i = 0; i < count; i++) {
        if (!sides[i].b)
            continue;
        mx_lanes change[MX_MOST_NARROW_CHOICES];
        respond(batch, k, sides[i].b, NULL, change);
        send(batch, k, change, 1, rows[i]);
    }
}

MX_INLINE void expand_batch(const mx_batch *batch, const int k, const mx_newton_side *sides,
                            int count) {
    for (const mx_newton_side *side = sides; side < sides + count; side++) {
        mx_lanes change[MX_MOST_NARROW_CHOICES];
        respond(batch, k, side->b, side->dV, change);
        mx_batch_write(batch, k, change, side->dx);
        send(batch, k, change, -1, side->missed);
    }
}

/* The right-hand sides of the matrix: A W^-1 b - r, and -b in the rows of wide states. */
MX_VECTORISED static void reduce(const mx_newton *self, const mx_newton_side *sides, int count) {
    const mx_flow *flow = self->flow;
    const int32_t n = flow->n_states;
    for (int i = 0; i < count; i++) {
        const double *r = sides[i].r;
        memset(self->rows[i], 0, ((size_t)n + 1) * sizeof(double));
        for (int32_t s = 0; r && s < n; s++)
            self->rows[i][s] = -r[s];
    }
    const mx_batch *end = self->batches.batch + self->batches.count;
    for (const mx_batch *batch = self->batches.batch; batch < end; batch++)
        MX_ON_BATCH(reduce_batch, batch, sides, count, self->rows);
    for (int i = 0; i < count; i++) {
        memset(self->rows[i] + n, 0, (size_t)(self->n_rows - n) * sizeof(double));
        for (int32_t w = 0; sides[i].b && w < self->batches.n_wide; w++) {
            const int32_t s = self->batches.wide[w];
            for (int32_t a = 0; a < mx_flow_choices(flow, s); a++)
                self->rows[i][self->wide[w].first_row + a] = -sides[i].b[flow->offsets[s] + a];
        }
    }
}

static void expand_wide(const mx_newton *self, const mx_newton_side *side, const double *rows) {
    const mx_flow *flow = self->flow;
    for (int32_t w = 0; w < self->batches.n_wide; w++) {
        const int32_t s = self->batches.wide[w];
        for (int32_t a = 0, c = flow->offsets[s]; c < flow->offsets[s + 1]; a++, c++) {
            side->dx[c] = rows[self->wide[w].first_row + a];
            const double out = mx_flow_send(flow, s, c, -side->dx[c], side->missed);
            side->missed[s] += out;
        }
    }
}

MX_VECTORISED static void expand(const mx_newton *self, const mx_newton_side *sides, int count) {
    const size_t n = (size_t)self->flow->n_states;
    for (int i = 0; i < count; i++) {
        const mx_newton_side *side = &sides[i];
        memcpy(side->dV, self->rows[i], n * sizeof(double));
        if (side->r)
            memmove(side->missed, side->r, n * sizeof(double));
        else
            memset(side->missed, 0, n * sizeof(double));
        side->dV[n] = side->missed[n] = 0;
        expand_wide(self, side, self->rows[i]);
    }
    const mx_batch *end = self->batches.batch + self->batches.count;
    for (const mx_batch *batch = self->batches.batch; batch < end; batch++)
        MX_ON_BATCH(expand_batch, batch, sides, count);
}

void mx_newton_solve(mx_newton *self, const mx_newton_side *sides, int count) {
    reduce(self, sides, count);
    mx_factor_solve(self->factor, self->rows, count);
    expand(self, sides, count);
}
