#include "solver/interior/program.h"

static void fill_row(const mx_presolved *presolved, int32_t r, mx_program *program) {
    const mx_flow *flow = program->flow;
    const mx_limit *row = &presolved->polytope.rows[program->source[r]];
    const mx_finding *finding = &presolved->findings[program->source[r]];
    const double *cost = finding->reduced ? finding->reduced : row->cost;
    double *mix = program->mix + (int64_t)r * program->n_rows;
    for (int32_t c = 0; c < flow->n_choices; c++)
        program->cost[(int64_t)r * flow->n_choices + c] = cost[flow->choice_of[c]];
    program->bound[r] = finding->reduced ? finding->room : row->bound;
    program->equality[r] = row->role == MX_ROW_EQUAL;
    mix[r] = finding->reduced ? finding->sign : 1;
    for (int32_t i = 0; finding->reduced && i < r; i++)
        mix[i] = finding->multiplier[program->source[i]];
}

/* A limit on a cost that is zero wherever runs go holds already, and would only add noise. */
static bool has_effect(const mx_flow *flow, const mx_limit *row) {
    for (int32_t c = 0; mx_limit_binds(row) && c < flow->n_choices; c++)
        if (row->cost[flow->choice_of[c]] != 0)
            return true;
    return false;
}

mx_status mx_program_create(mx_context *ctx, const mx_flow *flow, const mx_presolved *presolved,
                            double most_time, mx_program *program) {
    const mx_polytope *polytope = &presolved->polytope;
    *program = (mx_program){.flow = flow, .most_time = most_time};
    program->source = MX_NEW(ctx, int32_t, polytope->n_rows);
    MX_TRY(mx_allocated(ctx));
    for (int32_t r = 0; r < polytope->n_rows; r++)
        if (has_effect(flow, &polytope->rows[r]))
            program->source[program->n_rows++] = r;
    const int64_t m = program->n_rows;
    program->cost = MX_NEW(ctx, double, m * flow->n_choices);
    program->bound = MX_NEW(ctx, double, m);
    program->mix = MX_ZEROS(ctx, double, m *m);
    program->equality = MX_NEW(ctx, uint8_t, m);
    MX_TRY(mx_allocated(ctx));
    for (int32_t r = 0; r < m; r++)
        fill_row(presolved, r, program);
    return MX_OK;
}

double mx_program_price(const mx_program *program, const double *y, int32_t r) {
    double sum = 0;
    for (int64_t i = r; i < program->n_rows; i++)
        sum += program->mix[i * program->n_rows + r] * y[i];
    return sum;
}

double mx_program_slack(const mx_program *program, const double *s, int32_t r) {
    double sum = 0;
    for (int32_t i = 0; i <= r; i++)
        sum += program->mix[(int64_t)r * program->n_rows + i] * s[i];
    return sum;
}
