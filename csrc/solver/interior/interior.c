#include "solver/interior/interior.h"

#include <math.h>

#include "base/simd.h"
#include "base/vector.h"

enum { MOST_ATTEMPTS = 6, MOST_REFINEMENTS = 4 };

/* Adding rho to z caps W^-1 at x / rho, which steadies the factor but damps the step. So it rises
 * only while refinement fails. */
static const double LEAST_RHO = 1e-12, MOST_RHO = 1e-3, RHO_GROWTH = 100;

/* A step that misses the flow equations by this share of a state's flow is of no use. */
static const double USELESS_ERROR = 1e-2;

/* The slack is not linear in x, so it drifts from z. Within this factor z simply follows it,
 * unless it is so far below 0 that only a larger z allows a step of any length. */
static const double DRIFT = 1.5, FAR_BELOW = 3;

mx_status mx_interior_create(mx_context *ctx, const mx_program *program, mx_newton *newton,
                             mx_interior *self) {
    const mx_flow *flow = program->flow;
    *self = (mx_interior){.program = program};
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->bend = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->slack = MX_NEW(ctx, double, flow->n_choices);
    self->target = MX_NEW(ctx, double, flow->n_choices);
    self->low = MX_NEW(ctx, double, flow->n_states + 1);
    self->demand.force = MX_NEW(ctx, double, flow->n_choices);
    self->demand.flow = MX_NEW(ctx, double, flow->n_states + 1);
    self->demand.rows = MX_NEW(ctx, double, program->n_rows);
    self->demand.gain = MX_NEW(ctx, double, program->n_rows);
    MX_TRY(mx_point_create(ctx, flow, program->n_rows, &self->at));
    MX_TRY(mx_point_create(ctx, flow, program->n_rows, &self->step));
    return mx_directions_create(ctx, program, newton, &self->at, &self->directions);
}

MX_VECTORISED static void measure_slack(mx_interior *self) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    double *restrict slack = self->slack, *restrict z = self->at.z;
    mx_flow_expect(flow, self->log_share, slack);
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            slack[c] += mx_flow_fall(flow, self->at.V, s, c);
    for (int32_t r = 0; r < program->n_rows; r++)
        mx_add_scaled(slack, self->at.y[r], mx_program_row(program, r), flow->n_choices);
    for (int64_t c = 0, n = flow->n_choices; c < n; c++) {
        const double low = z[c] * (1 / DRIFT), high = z[c] * DRIFT;
        const double raised = slack[c] > low ? slack[c] : slack[c] > -FAR_BELOW * z[c] ? low : high;
        z[c] = raised < high ? raised : high;
    }
}

void mx_interior_measure(mx_interior *self) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    const mx_point *at = &self->at;
    self->entropy = mx_flow_shares(flow, at->x, self->amount, self->log_share);
    measure_slack(self);
    mx_flow_residual(flow, at->x, self->demand.flow, self->low);
    self->complementarity =
        mx_dot(at->x, at->z, flow->n_choices) + mx_dot(at->s, at->w, program->n_rows);
    self->infeasibility = fabs(mx_dot(at->V, self->demand.flow, flow->n_states));
    for (int32_t r = 0; r < program->n_rows; r++) {
        self->demand.rows[r] = program->bound[r] - mx_program_slack(program, at->s, r) -
                               mx_dot(mx_program_row(program, r), at->x, flow->n_choices);
        self->infeasibility += fabs(at->y[r] * self->demand.rows[r]);
    }
}

/* Sets the force to the second-order term of the gradient along the last step: log q bends by
 * half the square of an outcome's relative change, less that of its state's. */
MX_VECTORISED static void find_bend(mx_interior *self) {
    const mx_flow *flow = self->program->flow;
    const int32_t *start = flow->outcomes.start;
    double *restrict bend = self->bend, *restrict force = self->demand.force;
    const double *restrict amount = self->amount;
    mx_flow_spread(flow, self->step.x, bend);
    for (int64_t e = 0, n = start[flow->n_states]; e < n; e++) {
        const double change = bend[e] / (amount[e] + 1e-300);
        bend[e] = 0.5 * change * change;
    }
    mx_flow_expect(flow, bend, force);
    for (int32_t s = 0; s < flow->n_states; s++) {
        const double change =
            mx_flow_through(flow, self->step.x, s) / mx_flow_through(flow, self->at.x, s);
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            force[c] -= 0.5 * change * change;
    }
}

/* The predictor aims every product x z at 0. */
MX_VECTORISED static void aim_at_optimum(mx_interior *self) {
    const double *restrict x = self->at.x, *restrict z = self->at.z, *restrict slack = self->slack;
    double *restrict target = self->target, *restrict force = self->demand.force;
    for (int64_t c = 0, n = self->program->flow->n_choices; c < n; c++) {
        target[c] = -x[c] * z[c];
        force[c] = -slack[c];
    }
    for (int32_t r = 0; r < self->program->n_rows; r++)
        self->demand.gain[r] = -self->at.s[r] * self->at.w[r];
}

/* The corrector aims them at `mu`, and allows for the predictor's second-order terms as far as
 * that could `reach`. */
MX_VECTORISED static void aim_at_path(mx_interior *self, double mu, double reach) {
    const mx_program *program = self->program;
    const double *restrict x = self->at.x, *restrict slack = self->slack;
    const double *restrict dx = self->step.x, *restrict dz = self->step.z;
    double *restrict target = self->target, *restrict force = self->demand.force;
    for (int64_t c = 0, n = program->flow->n_choices; c < n; c++) {
        const double product = mu - reach * dx[c] * dz[c];
        target[c] += product;
        force[c] = reach * force[c] + product / x[c] - slack[c];
    }
    for (int32_t r = 0; r < program->n_rows; r++)
        self->demand.gain[r] +=
            mx_slack_weight(program) * mu - reach * self->step.s[r] * self->step.w[r];
}

/* Sets the step in z, and returns the longest step that keeps every variable positive. */
MX_VECTORISED static double finish_step(mx_interior *self) {
    const double *restrict x = self->at.x, *restrict z = self->at.z, *restrict dx = self->step.x;
    const double *restrict target = self->target;
    double *restrict dz = self->step.z;
    const int64_t n = self->program->flow->n_choices;
    for (int64_t c = 0; c < n; c++)
        dz[c] = (target[c] - z[c] * dx[c]) / x[c];
    double steepest = fmax(mx_steepest_fall(x, dx, n), mx_steepest_fall(z, dz, n));
    for (int32_t r = 0; r < self->program->n_rows; r++)
        if (!self->program->equality[r])
            steepest = fmax(
                steepest, fmax(-self->step.s[r] / self->at.s[r], -self->step.w[r] / self->at.w[r]));
    return 1 / steepest;
}

/* Mehrotra's rule: the further the predictor gets, the lower the corrector aims. */
static double choose_mu(const mx_interior *self, double reach, double lowest) {
    const mx_program *program = self->program;
    const mx_point *step = &self->step;
    const double second_order = mx_dot(step->x, step->z, program->flow->n_choices) +
                                mx_dot(step->s, step->w, program->n_rows);
    const double left = 1 - reach + reach * reach * second_order / self->complementarity;
    const double sigma = fmin(1, fmax(0.01, left * left * left));
    double weight = program->flow->n_choices;
    for (int32_t r = 0; r < program->n_rows; r++)
        weight += program->equality[r] ? 0 : mx_slack_weight(program);
    return fmax(sigma * self->complementarity, lowest) / weight;
}

/* Solves, and refines until the error is at most `wanted` or stops falling. Returns the error. */
static double solve(mx_interior *self, double wanted, int *rounds) {
    mx_directions_solve(&self->directions, &self->demand, &self->step);
    double error = mx_directions_error(&self->directions), before = INFINITY;
    for (*rounds = 0; error > wanted && error < before / 2 && *rounds < MOST_REFINEMENTS;
         ++*rounds) {
        mx_directions_refine(&self->directions, &self->demand, &self->step);
        before = error;
        error = mx_directions_error(&self->directions);
    }
    return error;
}

/* Returns the length of the step to take, or 0 if this factor gives none. */
static double find_step(mx_interior *self, double lowest) {
    const double gap = fmin(1, self->complementarity / fmax(1, self->entropy));
    const double wanted = fmax(1e-14, 1e-3 * gap / fmax(1, sqrt(self->program->most_time)));
    int rounds;
    aim_at_optimum(self);
    solve(self, USELESS_ERROR, &rounds);
    const double reach = fmin(1, finish_step(self));
    const double mu = choose_mu(self, reach, lowest);
    find_bend(self);
    const double onward = fmax(0, 1 - lowest / self->complementarity); /* none at the last mu */
    aim_at_path(self, mu, reach * onward * onward);
    const double error = solve(self, wanted, &rounds);
    if (error > wanted)
        self->rho = fmin((self->rho + LEAST_RHO) * RHO_GROWTH, MOST_RHO);
    else if (rounds <= 1)
        self->rho /= 10;
    /* Close to the boundary only once the predictor shows the way to be straight. */
    const double caution = 0.93 + 0.06 * reach * reach;
    return error < USELESS_ERROR ? fmin(1, caution * finish_step(self)) : 0;
}

static void move(mx_interior *self, double length) {
    const mx_program *program = self->program;
    mx_point *at = &self->at;
    mx_add_scaled(at->x, length, self->step.x, program->flow->n_choices);
    mx_add_scaled(at->z, length, self->step.z, program->flow->n_choices);
    mx_add_scaled(at->V, length, self->step.V, program->flow->n_states);
    mx_add_scaled(at->y, length, self->step.y, program->n_rows);
    mx_add_scaled(at->s, length, self->step.s, program->n_rows);
    mx_add_scaled(at->w, length, self->step.w, program->n_rows);
}

mx_status mx_interior_step(mx_context *ctx, mx_interior *self, double lowest, bool *moved) {
    *moved = false;
    for (int attempt = 0; attempt < MOST_ATTEMPTS && !*moved; attempt++) {
        bool factored;
        MX_TRY(mx_directions_factor(ctx, &self->directions, self->amount, self->rho + LEAST_RHO,
                                    self->shift, &factored));
        if (!factored) {
            self->shift = fmax(self->shift * 10, 1e-15);
            self->rho = fmin((self->rho + LEAST_RHO) * RHO_GROWTH, MOST_RHO);
            continue;
        }
        const double length = find_step(self, lowest);
        *moved = length > 0;
        if (*moved)
            move(self, length);
    }
    return MX_OK;
}
