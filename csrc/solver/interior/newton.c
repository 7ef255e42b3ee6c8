#include "base/fused.h"

#include "solver/interior/newton.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "solver/interior/wide.h"

enum { MOST_NARROW_CHOICES = 48, MANY_MEMBERS = 100 };

static int32_t choice_count(const mx_flow *flow, int32_t s) {
    return flow->offsets[s + 1] - flow->offsets[s];
}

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
        const int64_t k = choice_count(flow, s), m = place_members(flow, s, self->member_of_edge);
        const int64_t d = flow->outcomes.start[s + 1] - flow->outcomes.start[s];
        int64_t rows = 0, blocks = 1;
        self->first_block[s] = (int32_t)total->blocks;
        self->inverse_start[s] = total->inverse;
        if (k > MOST_NARROW_CHOICES || (m > MANY_MEMBERS && m > 4 * n_crowded)) {
            mx_wide_size(flow, s, &rows, &blocks);
            self->first_wide_row[s] = (int32_t)total->rows;
            total->members += 2 * blocks;
        } else {
            const int64_t scratch = k * (d + m + 2 * k + 1) + m * (m + 1) / 2 + 8;
            total->scratch = scratch > total->scratch ? scratch : total->scratch;
            total->members += m;
            total->inverse += k * k;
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
    self->scratch = MX_ZEROS(ctx, double, total.scratch);
    self->rows[0] = MX_NEW(ctx, double, total.rows + 1);
    self->rows[1] = MX_NEW(ctx, double, total.rows + 1);
    uint8_t *late = total.rows > n ? MX_ZEROS(ctx, uint8_t, total.rows) : NULL;
    MX_TRY(mx_allocated(ctx));
    list_members(self, late);
    const mx_block_pattern pattern = {self->n_rows, (int32_t)total.blocks, self->member_start,
                                      self->members, late};
    MX_TRY(mx_factor_create(ctx, &pattern, &self->factor));
    self->dense = mx_factor_is_dense(self->factor);
    return MX_OK;
}

/* The block of W, in its centred form D diag(1 / amount) D', where row a of D is P(a, .) - q.
 * That avoids the cancellation of subtracting 1 / total. `table` is scratch of [outcomes][k]. */
MX_INLINE void form_hessian(const mx_flow *flow, int32_t s, const int k, const double *x,
                            const double *amount, double *restrict table,
                            double *restrict hessian) {
    const mx_outcomes *outcomes = &flow->outcomes;
    const int32_t first = flow->offsets[s], first_outcome = outcomes->start[s];
    const int64_t d = outcomes->start[s + 1] - first_outcome;
    double total = 0;
    for (int a = 0; a < k; a++)
        total += x[first + a];
    const double scale = -1 / total;
    for (int64_t e = 0; e < d; e++)
        for (int a = 0; a < k; a++)
            table[e * k + a] = amount[first_outcome + e] * scale;
    for (int a = 0; a < k; a++)
        for (int32_t t = outcomes->row_start[first + a]; t < outcomes->row_start[first + a + 1];
             t++)
            table[(int64_t)(outcomes->outcome[t] - first_outcome) * k + a] +=
                outcomes->probability[t];
    for (int i = 0; i < k * k; i++)
        hessian[i] = 0;
    for (int64_t e = 0; e < d; e++) {
        const double weight = 1 / (amount[first_outcome + e] + 1e-300);
        for (int a = 0; a < k; a++)
            for (int b = 0; b < k; b++)
                hessian[a * k + b] += weight * table[e * k + a] * table[e * k + b];
    }
}

/* W = L D L'. Leaves L^-1 in `unit`, and D^-1 in `weight`, which comes in as W's added diagonal:
 * a true lower bound on each pivot. */
MX_INLINE void invert_factors(const int k, double *restrict hessian, double *restrict unit,
                              double *restrict weight) {
    for (int a = 0; a < k; a++)
        for (int b = 0; b < k; b++)
            unit[a * k + b] = a == b;
    for (int a = 0; a < k; a++) {
        weight[a] = 1 / (weight[a] + (hessian[a * k + a] > 0 ? hessian[a * k + a] : 0));
        for (int b = a + 1; b < k; b++) {
            const double factor = hessian[b * k + a] * weight[a];
            for (int j = a + 1; j <= b; j++)
                hessian[b * k + j] -= factor * hessian[j * k + a];
            for (int j = 0; j <= a; j++)
                unit[b * k + j] -= factor * unit[a * k + j];
        }
    }
}

/* Sets `columns` ([k][m]) to L^-1 times the state's columns of A. */
MX_INLINE void form_columns(const mx_newton *self, int32_t s, const int k, int64_t m,
                            const double *restrict unit, double *restrict columns) {
    const mx_flow *flow = self->flow;
    for (int64_t i = 0; i < k * m; i++)
        columns[i] = 0;
    for (int a = 0, c = flow->offsets[s]; a < k; a++, c++) {
        double leaving = 0;
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
            const int32_t member = self->member_of_edge[flow->edge[t]];
            leaving += member != 0 ? flow->probability[t] : 0;
            columns[a * m + (member > 0 ? member : 0)] = -flow->probability[t];
        }
        columns[a * m] = leaving;
    }
    for (int64_t i = 0; i < m; i++)
        for (int a = k - 1; a > 0; a--)
            for (int b = 0; b < a; b++)
                columns[a * m + i] += unit[a * k + b] * columns[b * m + i];
}

MX_INLINE void assemble_block(mx_newton *self, int32_t s, const int k, const double *x,
                              const double *amount, const double *z, double rho,
                              double *restrict hessian, double *restrict unit,
                              double *restrict weight, double *restrict scratch) {
    const mx_flow *flow = self->flow;
    const int32_t block = self->first_block[s], first = flow->offsets[s];
    const int64_t m = self->member_start[block + 1] - self->member_start[block];
    form_hessian(flow, s, k, x, amount, scratch, hessian);
    for (int a = 0; a < k; a++)
        weight[a] = (z[first + a] + rho) / x[first + a];
    invert_factors(k, hessian, unit, weight);
    double *restrict inverse = self->inverse + self->inverse_start[s];
    for (int a = 0; a < k; a++)
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int j = a; j < k; j++)
                sum += unit[j * k + a] * weight[j] * unit[j * k + b];
            inverse[a * k + b] = inverse[b * k + a] = sum;
        }
    double *restrict columns = scratch, *restrict entries = scratch + k * m + 3;
    form_columns(self, s, k, m, unit, columns);
    if (self->dense) {
        for (int a = 0; a < k; a++)
            mx_factor_add_square(self->factor, block, weight[a], columns + a * m);
        return;
    }
    for (int64_t i = 0, at = 0; i < m; at += ++i) {
        double scaled[MOST_NARROW_CHOICES];
        for (int a = 0; a < k; a++)
            scaled[a] = weight[a] * columns[a * m + i];
        /* Whole lanes: what spills past the row's end is overwritten by the next row. */
        for (int64_t j = 0; j <= i; j += 4) {
            mx_lanes sum = scaled[0] * *(const mx_lanes *)(columns + j);
            for (int a = 1; a < k; a++)
                sum += scaled[a] * *(const mx_lanes *)(columns + a * m + j);
            *(mx_lanes *)(entries + at + j) = sum;
        }
    }
    mx_factor_add(self->factor, block, entries);
}

/* Calls `body` with `k` as a constant for the common sizes, so that its loops unroll. */
#define WITH_FIXED_SIZE(k, body, otherwise)                                                        \
    switch (k) {                                                                                   \
    case 1:                                                                                        \
        body(1);                                                                                   \
        break;                                                                                     \
    case 2:                                                                                        \
        body(2);                                                                                   \
        break;                                                                                     \
    case 3:                                                                                        \
        body(3);                                                                                   \
        break;                                                                                     \
    case 4:                                                                                        \
        body(4);                                                                                   \
        break;                                                                                     \
    default:                                                                                       \
        otherwise;                                                                                 \
    }

MX_VECTORISED static void assemble_states(mx_newton *self, const double *x, const double *amount,
                                          const double *z, double rho) {
    double hessian[16], unit[16], weight[4], *scratch = self->scratch;
    for (int32_t s = 0; s < self->flow->n_states; s++) {
        const int k = choice_count(self->flow, s);
        if (self->first_wide_row[s]) {
            mx_wide_assemble(self, s, x, amount, z, rho);
            continue;
        }
#define ASSEMBLE(size)                                                                             \
    assemble_block(self, s, size, x, amount, z, rho, hessian, unit, weight, scratch)
        WITH_FIXED_SIZE(k, ASSEMBLE,
                        assemble_block(self, s, k, x, amount, z, rho, scratch, scratch + k * k,
                                       scratch + 2 * k * k, scratch + k * (2 * k + 1)))
    }
}

void mx_newton_assemble(mx_newton *self, const double *x, const double *amount, const double *z,
                        double rho) {
    mx_factor_clear(self->factor);
    assemble_states(self, x, amount, z, rho);
}

/* Sets dx = W^-1 (b - A' dV) in one state, and adds `sign` times A dx to `net`. */
MX_INLINE void apply_block(const mx_newton *self, int32_t s, const int k, const double *b,
                           const double *dV, double *restrict dx, double sign,
                           double *restrict net) {
    const mx_flow *flow = self->flow;
    const int32_t first = flow->offsets[s];
    const double *inverse = self->inverse + self->inverse_start[s];
    double force[MOST_NARROW_CHOICES], change[MOST_NARROW_CHOICES];
    for (int a = 0; a < k; a++)
        force[a] = (b ? b[first + a] : 0) - (dV ? mx_flow_fall(flow, dV, s, first + a) : 0);
    for (int a = 0; a < k; a++)
        change[a] = inverse[a] * force[0];
    for (int j = 1; j < k; j++)
        for (int a = 0; a < k; a++)
            change[a] += inverse[j * k + a] * force[j];
    for (int a = 0; dx && a < k; a++)
        dx[first + a] = change[a];
    if (!net)
        return;
    double out = 0;
    for (int a = 0; a < k; a++)
        out += mx_flow_send(flow, s, first + a, sign * change[a], net);
    net[s] += out;
}

/* The right-hand side of the matrix: A W^-1 b - r, and -b in the rows of wide states. */
MX_VECTORISED static void reduce_side(const mx_newton *self, const mx_newton_side *side,
                                      double *rows) {
    const mx_flow *flow = self->flow;
    const int32_t n = flow->n_states;
    const double *b = side->b;
    for (int32_t s = 0; s <= n; s++)
        rows[s] = side->r && s < n ? -side->r[s] : 0;
#define REDUCE(size) apply_block(self, s, size, b, NULL, NULL, 1, rows)
    for (int32_t s = 0; b && s < n; s++)
        if (!self->first_wide_row[s])
            WITH_FIXED_SIZE(choice_count(flow, s), REDUCE, REDUCE(choice_count(flow, s)))
    memset(rows + n, 0, (size_t)(self->n_rows - n) * sizeof *rows);
    for (int32_t s = 0; b && self->n_rows > n && s < n; s++)
        for (int32_t a = 0; self->first_wide_row[s] && a < choice_count(flow, s); a++)
            rows[self->first_wide_row[s] + a] = -b[flow->offsets[s] + a];
}

MX_VECTORISED static void expand_side(const mx_newton *self, const mx_newton_side *side,
                                      const double *rows) {
    const mx_flow *flow = self->flow;
    const int32_t n = flow->n_states;
    double *dV = side->dV, *missed = side->missed;
    memcpy(dV, rows, (size_t)n * sizeof *rows);
    dV[n] = 0;
    for (int32_t s = 0; missed && s <= n; s++)
        missed[s] = side->r && s < n ? side->r[s] : 0;
#define EXPAND(size) apply_block(self, s, size, side->b, dV, side->dx, -1, missed)
    for (int32_t s = 0; s < n; s++) {
        const int k = choice_count(flow, s);
        if (!self->first_wide_row[s]) {
            WITH_FIXED_SIZE(k, EXPAND, EXPAND(k))
            continue;
        }
        for (int32_t a = 0, c = flow->offsets[s]; a < k; a++, c++) {
            side->dx[c] = rows[self->first_wide_row[s] + a];
            if (missed) {
                const double out = mx_flow_send(flow, s, c, -side->dx[c], missed);
                missed[s] += out;
            }
        }
    }
}

void mx_newton_solve(mx_newton *self, const mx_newton_side *sides, int count) {
    for (int i = 0; i < count; i++)
        reduce_side(self, &sides[i], self->rows[i]);
    mx_factor_solve(self->factor, self->rows[0], count > 1 ? self->rows[1] : NULL);
    for (int i = 0; i < count; i++)
        expand_side(self, &sides[i], self->rows[i]);
}
