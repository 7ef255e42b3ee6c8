/* Opens a face: from the problem's limits to its rows. */
#include "solver/certify/rows.h"

static bool has_low_row(const mx_limit *limit) {
    return limit->low != limit->high && isfinite(limit->low);
}

/* The costs are copied only where they have to be negated or spread over all choices. */
static mx_linear signed_total(mx_context *ctx, mx_linear total, double sign, int32_t n_dense) {
    if (sign > 0 && !(total.choice && n_dense))
        return total;
    double *cost = MX_ZEROS(ctx, double, n_dense ? n_dense : total.length);
    for (int32_t i = 0; cost && i < total.length; i++)
        cost[n_dense ? mx_linear_choice(&total, i) : i] = sign * total.cost[i];
    return n_dense ? (mx_linear){cost, NULL, n_dense}
                   : (mx_linear){cost, total.choice, total.length};
}

static void add_ends(mx_context *ctx, mx_face *self, int32_t index, bool dense, int32_t *next) {
    const mx_limit *limit = &self->problem->limits[index];
    const int32_t n_dense = dense ? self->problem->model->mdp.n_choices : 0;
    if (has_low_row(limit))
        self->rows[(*next)++] = (mx_constraint){signed_total(ctx, limit->total, -1, n_dense),
                                                -limit->low, MX_ROW_AT_MOST, index, -1};
    else if (!dense)
        self->rows[(*next)++] = (mx_constraint){.bound = INFINITY, .limit = index, .sign = -1};
    const bool equal = limit->low == limit->high && isfinite(limit->low);
    const mx_row_role role = equal                     ? MX_ROW_EQUAL
                             : limit->high == INFINITY ? MX_ROW_IGNORED
                                                       : MX_ROW_AT_MOST;
    if (index == (self->problem->model->initial ? self->problem->n_limits - 1 : 0))
        self->time_row = *next;
    self->rows[(*next)++] =
        (mx_constraint){signed_total(ctx, limit->total, 1, n_dense), limit->high, role, index, 1};
}

mx_status mx_face_open(mx_context *ctx, const mx_problem *problem, const mx_chance_face *chance,
                       const uint8_t *deferred, mx_face *self) {
    *self = (mx_face){.problem = problem, .n_given = 2, .feasible = true};
    self->proved = !chance || chance->proved;
    for (int32_t i = 0; i < problem->n_limits; i++)
        if (deferred && deferred[i])
            self->n_rows += 2;
        else
            self->n_given += 1 + has_low_row(&problem->limits[i]);
    self->n_dense = 2 * self->n_given;
    self->n_rows += self->n_dense;
    self->rows = MX_ZEROS(ctx, mx_constraint, self->n_rows);
    self->reductions = MX_ZEROS(ctx, mx_reduction, self->n_rows);
    self->extreme = MX_NEW(ctx, int32_t, self->n_rows);
    MX_TRY(mx_allocated(ctx));
    if (chance) {
        self->rows[0] = chance->row;
        self->rows[self->n_given - 1] = chance->plain;
    }
    self->rows[0].limit = self->rows[self->n_given - 1].limit = MX_OF_PROBABILITY;
    for (int32_t i = 0, next_given = 1, next_deferred = self->n_dense; i < problem->n_limits; i++) {
        const bool dense = !(deferred && deferred[i]);
        add_ends(ctx, self, i, dense, dense ? &next_given : &next_deferred);
    }
    for (int32_t r = 0; r < self->n_given; r++)
        self->rows[mx_guard_row(self, r)] =
            (mx_constraint){.limit = self->rows[r].limit, .sign = self->rows[r].sign};
    const double time = self->rows[self->time_row].bound;
    self->most_time = time == MX_LOWEST ? INFINITY : fmax(time, 0);
    return mx_region_open(ctx, problem->model, chance ? chance->allowed : NULL, &self->region);
}

bool mx_row_has_effect(const mx_face *self, const mx_constraint *row) {
    for (int32_t i = 0; mx_constraint_binds(row) && i < row->total.length; i++)
        if (row->total.cost[i] != 0 && self->region.allowed[mx_linear_choice(&row->total, i)])
            return true;
    return false;
}

mx_status mx_face_split(mx_context *ctx, mx_face *self, int32_t r) {
    mx_constraint *row = &self->rows[r];
    row->role = MX_ROW_AT_MOST;
    self->rows[mx_other_end(self, r)] = (mx_constraint){
        signed_total(ctx, row->total, -1, 0), -row->bound, MX_ROW_AT_MOST, row->limit, -row->sign};
    return mx_allocated(ctx);
}

mx_status mx_face_ease(mx_context *ctx, mx_face *self, double excess) {
    for (int32_t r = self->n_dense; r < self->n_rows; r++)
        if (self->rows[r].role == MX_ROW_EQUAL || self->rows[r].role == MX_ROW_IMPLIED)
            MX_TRY(mx_face_split(ctx, self, r));
    for (int32_t r = self->n_dense; r < self->n_rows; r++)
        if (self->rows[r].role != MX_ROW_IGNORED)
            self->rows[r].bound += excess * mx_row_scale(&self->rows[r]);
    return MX_OK;
}

void mx_face_net(const mx_face *self, double *multiplier) {
    for (int32_t r = self->n_dense; r < self->n_rows; r += 2) {
        const double common = fmin(multiplier[r], multiplier[r + 1]);
        if (common > 0 && isfinite(common)) {
            multiplier[r] -= common;
            multiplier[r + 1] -= common;
        }
    }
}

void mx_face_prices(const mx_face *self, double *price) {
    /* Any multiple of a face's proof can be added; the least that leaves no price negative. */
    for (int32_t k = self->n_extreme - 1; k >= 0; k--) {
        const mx_reduction *proof = &self->reductions[self->extreme[k]];
        double multiple = proof->cut ? INFINITY : 0;
        for (int32_t i = 0; i < self->n_rows; i++)
            if (proof->multiplier[i] > 0 && isfinite(price[i]))
                multiple = fmax(multiple, -price[i] / proof->multiplier[i]);
        for (int32_t i = 0; i < self->n_rows; i++)
            if (proof->multiplier[i] != 0)
                price[i] = isinf(multiple) ? multiple : price[i] + multiple * proof->multiplier[i];
        price[self->extreme[k]] = isinf(multiple) ? multiple : proof->sign * multiple;
    }
}
