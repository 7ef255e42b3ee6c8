#include "solver/interior/wide.h"

#include <math.h>

/* Goes through a state's off-diagonal entries in a fixed order, to list them or to add them. */
typedef struct {
    int32_t *members;
    mx_factor *factor;
    int32_t block;
} cursor;

static void visit(cursor *at, int32_t row, int32_t column, double entry) {
    if (at->members) {
        *at->members++ = row;
        *at->members++ = column;
    } else if (at->factor) {
        mx_factor_add(at->factor, at->block, (double[]){0, entry, 0}, 1);
    }
    at->block++;
}

/* `amount` may be NULL when only the places matter. */
static void visit_entries(const mx_flow *flow, int32_t s, int32_t first_row, const double *amount,
                          double total, cursor *at) {
    const mx_outcomes *outcomes = &flow->outcomes;
    const int32_t first_share = first_row + flow->offsets[s + 1] - flow->offsets[s];
    const int32_t n_outcomes = outcomes->start[s + 1] - outcomes->start[s];
    for (int32_t c = flow->offsets[s], row = first_row; c < flow->offsets[s + 1]; c++, row++) {
        double leaving = 0;
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
            leaving += flow->target[t] == s ? 0 : flow->probability[t];
            if (flow->target[t] != s && flow->target[t] != flow->n_states)
                visit(at, row, flow->target[t], flow->probability[t]);
        }
        visit(at, row, s, -leaving);
        for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
            visit(at, row, first_share + (outcomes->outcome[t] - outcomes->start[s]),
                  -outcomes->probability[t]);
    }
    for (int32_t e = 0; e < n_outcomes; e++)
        visit(at, first_share + e, first_share + n_outcomes,
              amount ? amount[outcomes->start[s] + e] / total : 0);
}

static int64_t row_count(const mx_flow *flow, int32_t s) {
    return (int64_t)flow->offsets[s + 1] - flow->offsets[s] + flow->outcomes.start[s + 1] -
           flow->outcomes.start[s] + 1;
}

void mx_wide_size(const mx_flow *flow, int32_t s, int64_t *n_rows, int64_t *n_blocks) {
    cursor at = {0};
    visit_entries(flow, s, 0, NULL, 0, &at);
    *n_rows = row_count(flow, s);
    *n_blocks = at.block;
}

void mx_wide_members(const mx_newton *newton, int32_t w, int32_t *members, uint8_t *late) {
    const int32_t s = newton->batches.wide[w], first_row = newton->wide[w].first_row;
    visit_entries(newton->flow, s, first_row, NULL, 0, &(cursor){.members = members});
    late[s] = late[first_row + row_count(newton->flow, s) - 1] = 1;
}

void mx_wide_assemble(mx_newton *newton, int32_t w, const double *x, const double *amount,
                      const double *z, double rho) {
    const mx_flow *flow = newton->flow;
    const int32_t s = newton->batches.wide[w];
    int32_t row = newton->wide[w].first_row;
    double total = 0;
    /* These pivots come first, so unlike those of a dense block they need a floor. */
    rho = fmax(rho, 1e-9);
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        *mx_factor_diagonal(newton->factor, row++) = -(z[c] + rho) / x[c];
        total += x[c];
    }
    for (int32_t e = flow->outcomes.start[s]; e < flow->outcomes.start[s + 1]; e++)
        *mx_factor_diagonal(newton->factor, row++) = fmax(amount[e], MX_LEAST_SHARE);
    cursor at = {.factor = newton->factor, .block = newton->wide[w].first_block};
    visit_entries(flow, s, newton->wide[w].first_row, amount, total, &at);
}
