/* Forms each state's block of W^-1, and its part of A W^-1 A'. */
#include "base/fused.h"

#include "solver/interior/newton.h"

#include "solver/interior/wide.h"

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
                              const double *amount, const double *z, double rho) {
    double *restrict hessian = self->scratch, *restrict unit = hessian + k * k;
    double *restrict weight = unit + k * k, *restrict scratch = weight + k;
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
        double scaled[MX_MOST_NARROW_CHOICES];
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

/* The same for a state with few choices, one to a lane. */
MX_INLINE void form_hessian_in_lanes(const mx_newton *self, int32_t s, const int k, const double *x,
                                     const double *amount, double *restrict hessian) {
    static const mx_lanes EACH_CHOICE[] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
    const mx_flow *flow = self->flow;
    const int32_t first = flow->outcomes.start[s], count = flow->outcomes.start[s + 1] - first;
    const mx_lanes *chance =
        flow->outcomes.start == flow->edges.start ? self->lanes + first : EACH_CHOICE;
    double total = 0;
    for (int a = 0; a < k; a++)
        total += x[flow->offsets[s] + a];
    const double scale = 1 / total;
    mx_lanes rows[MX_LANES] = {{0}};
    for (int32_t e = 0; e < count; e++) {
        const mx_lanes centred = chance[e] - amount[first + e] * scale;
        const mx_lanes weighted = centred * (1 / (amount[first + e] + 1e-300));
        for (int a = 0; a < k; a++)
            rows[a] += weighted * centred[a];
    }
    for (int a = 0; a < k; a++)
        for (int b = 0; b < k; b++)
            hessian[a * k + b] = rows[a][b];
}

MX_INLINE void assemble_in_lanes(mx_newton *self, int32_t s, const int k, const double *x,
                                 const double *amount, const double *z, double rho) {
    const mx_flow *flow = self->flow;
    const int32_t block = self->first_block[s], first = flow->offsets[s];
    const int64_t m = self->member_start[block + 1] - self->member_start[block];
    double hessian[MX_LANES * MX_LANES], unit[MX_LANES * MX_LANES], weight[MX_LANES] = {0};
    form_hessian_in_lanes(self, s, k, x, amount, hessian);
    for (int a = 0; a < k; a++)
        weight[a] = (z[first + a] + rho) / x[first + a];
    invert_factors(k, hessian, unit, weight);
    mx_lanes unit_row[MX_LANES] = {{0}}, unit_column[MX_LANES] = {{0}};
    for (int a = 0; a < k; a++)
        for (int b = 0; b <= a; b++)
            unit_row[a][b] = unit_column[b][a] = unit[a * k + b];
    mx_lanes *inverse = (mx_lanes *)(self->inverse + self->inverse_start[s]);
    for (int a = 0; a < k; a++) {
        mx_lanes row = {0};
        for (int j = a; j < k; j++)
            row += unit[j * k + a] * weight[j] * unit_row[j];
        inverse[a] = row;
    }
    mx_lanes *columns = (mx_lanes *)self->scratch, leaving = {0};
    for (int32_t e = flow->edges.start[s]; e < flow->edges.start[s + 1]; e++) {
        const int32_t member = self->member_of_edge[e];
        mx_lanes column = {0};
        for (int a = 0; a < k; a++)
            column -= unit_column[a] * self->lanes[e][a];
        columns[member > 0 ? member : 0] = column;
        leaving -= column * (double)(member != 0);
    }
    columns[0] = leaving;
    const mx_lanes weights = {weight[0], weight[1], weight[2], weight[3]};
    double *entries = (double *)(columns + m), *entry = entries;
    for (int64_t i = 0; i < m; i++) {
        const mx_lanes scaled = columns[i] * weights;
        for (int64_t j = 0; j <= i; j++) {
            const mx_lanes product = scaled * columns[j];
            *entry++ = mx_lanes_sum(&product);
        }
    }
    mx_factor_add(self->factor, block, entries);
}

MX_VECTORISED static void assemble_states(mx_newton *self, const double *x, const double *amount,
                                          const double *z, double rho) {
    for (int32_t s = 0; s < self->flow->n_states; s++) {
        const int k = mx_flow_choices(self->flow, s);
        if (self->first_wide_row[s])
            mx_wide_assemble(self, s, x, amount, z, rho);
        else if (k > MX_LANES || self->dense)
            assemble_block(self, s, k, x, amount, z, rho);
        else if (k == 4) /* each with a constant, so that its loops unroll */
            assemble_in_lanes(self, s, 4, x, amount, z, rho);
        else if (k == 3)
            assemble_in_lanes(self, s, 3, x, amount, z, rho);
        else if (k == 2)
            assemble_in_lanes(self, s, 2, x, amount, z, rho);
        else
            assemble_in_lanes(self, s, 1, x, amount, z, rho);
    }
}

void mx_newton_assemble(mx_newton *self, const double *x, const double *amount, const double *z,
                        double rho) {
    mx_factor_clear(self->factor);
    assemble_states(self, x, amount, z, rho);
}
