#include "solver/interior/interior.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "base/vector.h"

enum { MOST_FACTORISATIONS = 6, MOST_REFINEMENTS = 4, PROJECTIONS = 4 };

/* Long steps end after this many points that keep the share PROGRESS of what was open. */
enum { PATIENCE_OF_LONG_STEPS = 3 };
static const double PROGRESS = 0.9;

/* Adding rho to z caps W^-1 at x / rho, which steadies the factor but damps the step. So it rises
 * only while refinement fails. */
static const double LEAST_RHO = 1e-12, MOST_RHO = 1e-3, RHO_GROWTH = 100, RHO_DECAY = 10;

/* After a pivot that is not positive, the diagonal grows by a share that starts at rounding. */
static const double LEAST_SHIFT = 1e-15, SHIFT_GROWTH = 10;

/* A step that misses the flow equations by this share of a state's flow is of no use. A corrector
 * is refined to the second share of the relative gap, but not beyond the third. */
static const double USELESS_ERROR = 1e-2, ERROR_PER_GAP = 1e-3, FINEST_ERROR = 1e-14;

/* The slack is not linear in x, so it drifts from z. Within this factor z simply follows it,
 * unless it is so far below 0 that only a larger z allows a step of any length. */
static const double DRIFT = 1.5, FAR_BELOW = 3;

/* The least centring parameter, for plain steps and for long ones. */
static const double LEAST_SIGMA = 0.01, LEAST_SIGMA_OF_LONG_STEP = 0.002;

/* Prices can grow only while there is a barrier. So with sparse rows it is held at this share of
 * the infeasibility, as far as the second centring parameter can hold it. */
static const double HELD_PER_INFEASIBILITY = 0.1, MOST_HELD_SIGMA = 0.5;

/* The fraction of the way to the boundary: close to it only once the predictor shows the way to be
 * straight. Then the fractions of the longest long step, for a predictor and for a corrector. */
static const double LEAST_FRACTION = 0.93, MOST_FRACTION = 0.99;
static const double FRACTION_OF_LONG_PREDICTOR = 0.99, FRACTION_OF_LONG_STEP = 0.97;

/* For long steps: the largest second-order term that counts, relative to its variables, and the
 * least x z, relative to the mean after the step. */
static const double MOST_SECOND_ORDER = 1.5, LEAST_PRODUCT = 0.12;

mx_status mx_interior_create(mx_context *ctx, const mx_program *program, const double *elasticity,
                             mx_newton *newton, double time_scale, mx_interior *self) {
    const mx_flow *flow = program->flow;
    *self = (mx_interior){.n_steps = time_scale / flow->mean_duration};
    self->target = MX_NEW(ctx, double, flow->n_choices);
    self->row_size = MX_NEW(ctx, double, program->n_rows);
    self->rhs.dual = MX_NEW(ctx, double, flow->n_choices);
    self->rhs.rows = MX_NEW(ctx, double, program->n_rows);
    self->rhs.complementarity = MX_NEW(ctx, double, program->n_rows);
    MX_TRY(mx_working_create(ctx, program, elasticity, &self->working));
    MX_TRY(mx_newton_analyse(ctx, newton, &self->working.program, elasticity));
    MX_TRY(mx_point_create(ctx, program, &self->at));
    MX_TRY(mx_point_create(ctx, program, &self->step));
    MX_TRY(mx_line_search_create(ctx, &self->working, &self->at, &self->step, &self->search));
    MX_TRY(mx_terms_create(ctx, &newton->batches, &self->terms));
    self->rhs.primal = self->terms.residual;
    return mx_directions_create(ctx, &self->working, newton, &self->at, &self->directions);
}

static bool has_sparse_rows(const mx_interior *self) {
    return self->working.program.n_rows > self->working.program.n_dense;
}

void mx_interior_start(mx_interior *self, double z, bool long_steps) {
    mx_point_start(&self->working, self->n_steps, z, &self->at);
    self->rho = self->shift = 0;
    self->least_open = INFINITY;
    self->long_steps = long_steps;
}

/* How many choices the barrier counts in all. */
static double barrier_weight(const mx_program *program) {
    const double of_dense = mx_slack_weight(program);
    double weight = program->flow->n_choices;
    for (int32_t r = 0; r < program->n_rows; r++)
        weight += program->equality[r] ? 0 : r < program->n_dense ? of_dense : 1;
    return weight;
}

static void admit_rows(mx_interior *self) {
    const int32_t before = self->working.program.n_rows;
    const int32_t n = self->working.program.flow->n_choices;
    if (!mx_working_admit(&self->working, self->at.x, self->at.t))
        return;
    mx_point_extend(&self->working, before, mx_dot(self->at.x, self->at.z, n) / n, &self->at);
    self->least_open = INFINITY;
}

MX_VECTORISED static void follow_slack(mx_interior *self) {
    const double *restrict slack = self->terms.slack;
    double *restrict z = self->at.z;
    for (int64_t c = 0, n = self->working.program.flow->n_choices; c < n; c++) {
        const double low = z[c] * (1 / DRIFT), high = z[c] * DRIFT;
        const double raised = slack[c] > low ? slack[c] : slack[c] > -FAR_BELOW * z[c] ? low : high;
        z[c] = raised < high ? raised : high;
    }
}

/* Sets the rows' residuals, and adds their multiples to the slack. */
static void measure_rows(mx_interior *self) {
    const mx_program *program = &self->working.program;
    const double *elasticity = self->working.elasticity;
    const mx_point *at = &self->at;
    for (int32_t r = 0; r < program->n_rows; r++) {
        const double bound = program->bound[r] + (elasticity ? elasticity[r] * at->t : 0);
        double size = 0;
        const double total = r < program->n_dense ? mx_program_total(program, at->x, r)
                                                  : mx_program_measure(program, at->x, r, &size);
        self->row_size[r] = size + fabs(program->bound[r]) + at->s[r];
        self->priced_size += fabs(at->y[r]) * size;
        self->rhs.rows[r] = bound - mx_program_slack(program, at->s, r) - total;
        self->infeasibility += fabs(at->y[r] * self->rhs.rows[r]);
        mx_program_add_row(program, r, at->y[r], self->terms.slack);
    }
}

/* The program is linear, so z keeps a residual of its own, which the steps close. */
static void measure_elastic(mx_interior *self) {
    const mx_program *program = &self->working.program;
    const mx_point *at = &self->at;
    self->value = -at->t;
    self->rhs.elastic = 1 - mx_dot(self->working.elasticity, at->y, program->n_rows);
    self->infeasibility += fabs(self->rhs.elastic);
    double lowest = 0, total = 0;
    for (int32_t c = 0; c < program->flow->n_choices; c++) {
        self->infeasibility += at->x[c] * fmax(at->z[c] - self->terms.slack[c], 0);
        lowest = fmin(lowest, self->terms.slack[c]);
        total += at->x[c];
    }
    self->deficit = -lowest * total;
}

static void measure_objective(mx_interior *self) {
    const mx_program *program = &self->working.program;
    self->value = self->terms.entropy;
    if (program->reward) {
        self->value += mx_dot(program->reward, self->at.x, program->flow->n_choices);
        mx_add_scaled(self->terms.slack, -1, program->reward, program->flow->n_choices);
    }
    follow_slack(self);
}

void mx_interior_measure(mx_interior *self) {
    const mx_program *program = &self->working.program;
    const mx_point *at = &self->at;
    admit_rows(self);
    mx_terms_measure(&self->terms, at->x, at->V);
    self->infeasibility = fabs(mx_dot(at->V, self->rhs.primal, program->flow->n_states));
    self->priced_size = 0;
    measure_rows(self);
    (self->working.elasticity ? measure_elastic : measure_objective)(self);
    self->complementarity =
        mx_dot(at->x, at->z, program->flow->n_choices) + mx_dot(at->s, at->w, program->n_rows);
    self->open = self->complementarity + self->infeasibility;
    self->idle = self->open < PROGRESS * self->least_open ? 0 : self->idle + 1;
    self->least_open = self->idle ? self->least_open : self->open;
    self->long_steps &= self->idle < PATIENCE_OF_LONG_STEPS;
}

/* The predictor's target for every product is 0. */
MX_VECTORISED static void set_affine_rhs(mx_interior *self) {
    const mx_program *program = &self->working.program;
    const double *restrict slack = self->terms.slack;
    double *restrict dual = self->rhs.dual;
    for (int64_t c = 0, n = program->flow->n_choices; c < n; c++)
        dual[c] = -slack[c];
    for (int32_t r = 0; r < program->n_rows; r++)
        self->rhs.complementarity[r] = -self->at.s[r] * self->at.w[r];
}

/* The corrector's is `mu`, with the predictor's second-order terms times `weight`. Those of a pair
 * that overshot say little, so they count up to `most`. */
MX_VECTORISED static void set_corrector_rhs(mx_interior *self, double mu, double weight,
                                            double most) {
    const mx_program *program = &self->working.program;
    const double *restrict x = self->at.x, *restrict z = self->at.z;
    const double *restrict change_x = self->search.choices.primal;
    const double *restrict change_z = self->search.choices.dual;
    const double *restrict slack = self->terms.slack;
    double *restrict target = self->target, *restrict dual = self->rhs.dual;
    mx_terms_second_order(&self->terms, x, self->step.x, most, dual);
    for (int64_t c = 0, n = program->flow->n_choices; c < n; c++) {
        const double product = change_x[c] * change_z[c];
        target[c] = mu / (x[c] * z[c]) - weight * (product > -most ? product : -most);
        dual[c] = weight * dual[c] + target[c] * z[c] - slack[c];
    }
    double *rows = self->rhs.complementarity;
    for (int32_t r = 0; r < program->n_dense; r++)
        rows[r] += mx_slack_weight(program) * mu - weight * self->step.s[r] * self->step.w[r];
    for (int32_t r = program->n_dense; r < program->n_rows; r++)
        rows[r] += mu - weight * fmax(self->step.s[r] * self->step.w[r], most * rows[r]);
}

/* The sum of dx dz and ds dw over the last step. */
MX_VECTORISED static double second_order(mx_interior *self) {
    const mx_program *program = &self->working.program;
    const int64_t n = program->flow->n_choices;
    const double *restrict z = self->at.z, *restrict change = self->search.choices.dual;
    double *restrict dz = self->step.z;
    for (int64_t c = 0; c < n; c++)
        dz[c] = z[c] * change[c];
    return mx_dot(self->step.x, dz, n) + mx_dot(self->step.s, self->step.w, program->n_rows);
}

/* Mehrotra's rule: the longer the affine step, the lower the corrector's target. Returns sigma, the
 * share of the complementarity to leave. */
static double choose_centring(mx_interior *self, double affine, double lowest) {
    const double left = 1 - affine + affine * affine * second_order(self) / self->complementarity;
    const double least = self->long_steps ? LEAST_SIGMA_OF_LONG_STEP : LEAST_SIGMA;
    return fmax(fmin(1, fmax(least, left * left * left)), lowest / self->complementarity);
}

static double error_of_step(const mx_interior *self) {
    return mx_directions_error(&self->directions, self->terms.through, self->row_size);
}

/* Solves, and refines until the error is at most `wanted` or stops falling. Returns the error. */
static double solve(mx_interior *self, double wanted, int *rounds) {
    mx_directions *directions = &self->directions;
    mx_directions_solve(directions, &self->rhs, &self->step);
    for (double before = INFINITY;; ++*rounds) {
        const double error = error_of_step(self);
        if (error <= wanted || *rounds == MOST_REFINEMENTS)
            return error;
        if (error < before / 2)
            mx_directions_refine(directions, &self->rhs, &self->step);
        else if (!mx_directions_extrapolate(directions, &self->rhs, &self->step))
            return error_of_step(self);
        before = error;
    }
}

/* Returns the length of the affine step. */
static double predict(mx_interior *self) {
    set_affine_rhs(self);
    solve(self, USELESS_ERROR, &(int){0});
    mx_line_search_measure(&self->search, NULL);
    const double beyond = self->long_steps ? mx_length_of_long_step(&self->search, 0) : 0;
    return fmax(fmin(1, mx_length_to_boundary(&self->search)), FRACTION_OF_LONG_PREDICTOR * beyond);
}

static void raise_rho(mx_interior *self) {
    self->rho = fmin((self->rho + LEAST_RHO) * RHO_GROWTH, MOST_RHO);
}

/* Returns whether the corrector is accurate enough to take. */
static bool correct(mx_interior *self) {
    const double gap =
        fmin(1, self->complementarity / fmax(fmax(1, fabs(self->value)), self->priced_size));
    const double wanted = fmax(FINEST_ERROR, ERROR_PER_GAP * gap / fmax(1, sqrt(self->n_steps)));
    int rounds = 0;
    const double error = solve(self, wanted, &rounds);
    if (error > wanted && has_sparse_rows(self))
        self->shift = 0; /* it would drown the pivots of rows with little room */
    if (error > wanted)
        raise_rho(self);
    else if (rounds <= 1)
        self->rho /= RHO_DECAY;
    mx_line_search_measure(&self->search, self->target);
    return error < USELESS_ERROR;
}

static double choose_length(const mx_interior *self, double affine, double sigma) {
    const double fraction = LEAST_FRACTION + (MOST_FRACTION - LEAST_FRACTION) * affine * affine;
    const double inside = fmin(1, fraction * mx_length_to_boundary(&self->search));
    const double beyond = self->long_steps ? mx_length_of_long_step(&self->search, sigma) : 0;
    return fmax(inside, beyond < 1 ? FRACTION_OF_LONG_STEP * beyond : 1);
}

/* Returns false if this factor gives no step. */
static bool take_step(mx_interior *self, double lowest) {
    const double mean = self->complementarity / barrier_weight(&self->working.program);
    const double affine = predict(self), sigma = choose_centring(self, affine, lowest);
    const double onward = fmax(0, 1 - lowest / self->complementarity); /* none at the last mu */
    set_corrector_rhs(self, sigma * mean, affine * onward * onward,
                      self->long_steps ? MOST_SECOND_ORDER / (affine * affine) : INFINITY);
    const double length = correct(self) ? choose_length(self, affine, sigma) : 0;
    if (!(length > 0))
        return false;
    const double expected = mean * (1 - length + length * sigma);
    mx_line_search_move(&self->search, length, self->long_steps ? LEAST_PRODUCT * expected : 0);
    return true;
}

/* A failure raises the regularisation for the next try. */
static mx_status factor(mx_context *ctx, mx_interior *self, bool *factored) {
    const mx_working *working = &self->working;
    MX_TRY(mx_newton_analyse(ctx, self->directions.newton, &working->program, working->elasticity));
    MX_TRY(mx_directions_factor(ctx, &self->directions, self->terms.amount, self->rho + LEAST_RHO,
                                self->shift, factored));
    if (!*factored) {
        self->shift = fmax(self->shift * SHIFT_GROWTH, LEAST_SHIFT);
        raise_rho(self);
    }
    return MX_OK;
}

mx_status mx_interior_step(mx_context *ctx, mx_interior *self, double lowest, bool *moved) {
    *moved = false;
    if (has_sparse_rows(self) && !self->working.elasticity)
        lowest = fmax(lowest, fmin(MOST_HELD_SIGMA * self->complementarity,
                                   HELD_PER_INFEASIBILITY * self->infeasibility));
    for (int attempt = 0; attempt < MOST_FACTORISATIONS && !*moved; attempt++) {
        MX_TRY(factor(ctx, self, moved));
        *moved = *moved && take_step(self, lowest);
    }
    return MX_OK;
}

/* One step of weighted least squares, in which W^-1 is the weight. */
static void project_dual(mx_interior *self, const uint8_t *used) {
    const mx_program *program = &self->working.program;
    mx_point *at = &self->at;
    mx_kkt_rhs rhs = self->rhs;
    mx_terms_measure(&self->terms, at->x, at->V);
    for (int32_t r = 0; r < program->n_rows; r++) {
        mx_program_add_row(program, r, at->y[r], self->terms.slack);
        rhs.rows[r] = rhs.complementarity[r] = 0;
    }
    for (int32_t c = 0; c < program->flow->n_choices; c++)
        rhs.dual[c] = used[c] ? -self->terms.slack[c] : 0;
    rhs.primal = NULL;
    rhs.elastic = 0;
    mx_directions_solve(&self->directions, &rhs, &self->step);
    mx_directions_refine(&self->directions, &rhs, &self->step);
    mx_add_scaled(at->V, 1, self->step.V, program->flow->n_states);
    for (int32_t r = 0; r < program->n_rows; r++)
        at->y[r] += at->y[r] == 0 ? 0 : self->step.y[r];
}

mx_status mx_interior_purify(mx_context *ctx, mx_interior *self, uint8_t *used) {
    const mx_program *program = &self->working.program;
    mx_point *at = &self->at;
    for (int32_t c = 0; c < program->flow->n_choices; c++)
        used[c] = at->x[c] > at->z[c];
    for (int32_t r = 0; r < program->n_rows; r++) {
        const double scale = fmax(1, fabs(program->bound[r]));
        at->y[r] = at->s[r] / scale > at->w[r] * scale ? 0 : at->y[r];
    }
    bool factored = false;
    for (int attempt = 0; attempt < MOST_FACTORISATIONS && !factored; attempt++)
        MX_TRY(factor(ctx, self, &factored));
    for (int round = 0; factored && round < PROJECTIONS; round++)
        project_dual(self, used);
    return MX_OK;
}
