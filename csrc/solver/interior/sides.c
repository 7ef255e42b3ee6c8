/* Solves the Newton system: from a right-hand side to the rows of the matrix, and back. */
#include "base/fused.h"

#include "solver/interior/newton.h"

#include <string.h>

/* Sets dx = W^-1 (b - A' dV) in one state, and adds `sign` times A dx to `net`. */
MX_INLINE void apply_block(const mx_newton *self, int32_t s, const int k, const double *b,
                           const double *dV, double *restrict dx, double sign,
                           double *restrict net) {
    const mx_flow *flow = self->flow;
    const int32_t first = flow->offsets[s];
    const double *inverse = self->inverse + self->inverse_start[s];
    double force[MX_MOST_NARROW_CHOICES], change[MX_MOST_NARROW_CHOICES];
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

/* The same for a state with few choices, one to a lane. */
MX_INLINE void apply_in_lanes(const mx_newton *self, int32_t s, const int k, const double *b,
                              const double *dV, double *restrict dx, double sign,
                              double *restrict net) {
    const mx_graph *edges = &self->flow->edges;
    const int32_t first = self->flow->offsets[s], begin = edges->start[s],
                  end = edges->start[s + 1];
    const mx_lanes *inverse = (const mx_lanes *)(self->inverse + self->inverse_start[s]);
    mx_lanes fall = {0}, change = {0};
    for (int32_t e = begin; dV && e < end; e++)
        fall += self->lanes[e] * (dV[s] - dV[edges->target[e]]);
    for (int a = 0; a < k; a++)
        change += inverse[a] * ((b ? b[first + a] : 0) - fall[a]);
    for (int a = 0; dx && a < k; a++)
        dx[first + a] = change[a];
    if (!net)
        return;
    double out = 0;
    for (int32_t e = begin; e < end; e++) {
        const mx_lanes product = self->lanes[e] * (sign * change);
        const double moved = edges->target[e] == s ? 0 : mx_lanes_sum(&product);
        net[edges->target[e]] -= moved;
        out += moved;
    }
    net[s] += out;
}

MX_INLINE void apply(const mx_newton *self, int32_t s, const double *b, const double *dV,
                     double *restrict dx, double sign, double *restrict net) {
    const int k = mx_flow_choices(self->flow, s);
    if (k > MX_LANES || self->dense)
        apply_block(self, s, k, b, dV, dx, sign, net);
    else if (k == 4) /* each with a constant, so that its loops unroll */
        apply_in_lanes(self, s, 4, b, dV, dx, sign, net);
    else if (k == 1)
        apply_in_lanes(self, s, 1, b, dV, dx, sign, net);
    else
        apply_in_lanes(self, s, k, b, dV, dx, sign, net);
}

/* The right-hand side of the matrix: A W^-1 b - r, and -b in the rows of wide states. */
MX_VECTORISED static void reduce_side(const mx_newton *self, const mx_newton_side *side,
                                      double *rows) {
    const mx_flow *flow = self->flow;
    const int32_t n = flow->n_states;
    const double *b = side->b;
    for (int32_t s = 0; s <= n; s++)
        rows[s] = side->r && s < n ? -side->r[s] : 0;
    for (int32_t s = 0; b && s < n; s++)
        if (!self->first_wide_row[s])
            apply(self, s, b, NULL, NULL, 1, rows);
    memset(rows + n, 0, (size_t)(self->n_rows - n) * sizeof *rows);
    for (int32_t s = 0; b && self->n_rows > n && s < n; s++)
        for (int32_t a = 0; self->first_wide_row[s] && a < mx_flow_choices(flow, s); a++)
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
    for (int32_t s = 0; s < n; s++) {
        const int k = mx_flow_choices(flow, s);
        if (!self->first_wide_row[s]) {
            apply(self, s, side->b, dV, side->dx, -1, missed);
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
