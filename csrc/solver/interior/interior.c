#include "solver/interior/interior.h"

#include <math.h>

#include "base/simd.h"
#include "base/vector.h"
#include "solver/tune.h"

mx_status mx_interior_create(mx_context *ctx, const mx_program *program, mx_newton *newton,
                             mx_interior *self) {
    const mx_flow *flow = program->flow;
    *self = (mx_interior){.program = program, .rho = TUNE("RHO", 1e-12)};
    self->amount = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
    self->log_share = MX_NEW(ctx, double, flow->outcomes.start[flow->n_states]);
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

static void measure_slack(mx_interior *self) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    const mx_outcomes *outcomes = &flow->outcomes;
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            double sum = 0;
            for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
                sum += outcomes->probability[t] * self->log_share[outcomes->outcome[t]];
            self->slack[c] = sum + mx_flow_fall(flow, self->at.V, s, c);
        }
    for (int32_t r = 0; r < program->n_rows; r++)
        mx_add_scaled(self->slack, self->at.y[r], mx_program_row(program, r), flow->n_choices);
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

/* Aims every product x z at `mu`, less `curvature` times the last step's own product. */
MX_VECTORISED static void aim(mx_interior *self, double mu, double curvature) {
    const mx_program *program = self->program;
    const double *restrict x = self->at.x, *restrict z = self->at.z, *restrict slack = self->slack;
    const double *restrict dx = self->step.x, *restrict dz = self->step.z;
    double *restrict target = self->target, *restrict force = self->demand.force;
    for (int64_t c = 0, n = program->flow->n_choices; c < n; c++) {
        const double product = mu - curvature * dx[c] * dz[c];
        target[c] = product - x[c] * z[c];
        force[c] = product / x[c] - slack[c];
    }
    for (int32_t r = 0; r < program->n_rows; r++)
        self->demand.gain[r] = mx_slack_weight(program) * mu - self->at.s[r] * self->at.w[r] -
                               curvature * self->step.s[r] * self->step.w[r];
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

static double complementarity_after(const mx_interior *self, double length) {
    const mx_point *at = &self->at, *step = &self->step;
    const int32_t n = self->program->flow->n_choices, m = self->program->n_rows;
    /* The predictor's first-order change is minus the whole of it. */
    (void)at;
    return (1 - length) * self->complementarity +
           length * length * (mx_dot(step->x, step->z, n) + mx_dot(step->s, step->w, m));
}

static double barrier_weight(const mx_program *program) {
    double weight = program->flow->n_choices;
    for (int32_t r = 0; r < program->n_rows; r++)
        weight += program->equality[r] ? 0 : mx_slack_weight(program);
    return weight;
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

static double refine(mx_interior *self, double wanted, int *rounds) {
    double error = mx_directions_error(&self->directions);
    if (TUNE("LOG", 0))
        fprintf(stderr, " [%.0e", error);
    for (*rounds = 0; error > wanted && *rounds < TUNE("REFINE", 4); ++*rounds) {
        mx_directions_refine(&self->directions, &self->demand, &self->step);
        const double before = error;
        error = mx_directions_error(&self->directions);
        if (TUNE("LOG", 0))
            fprintf(stderr, " %.0e", error);
        if (!(error < 0.5 * before))
            break;
    }
    if (TUNE("LOG", 0))
        fprintf(stderr, "]");
    return error;
}

mx_status mx_interior_step(mx_context *ctx, mx_interior *self, double lowest, bool *moved) {
    const double gap = self->complementarity / fmax(1, self->entropy);
    const double wanted =
        fmax(1e-14, TUNE("WANT", 1e-3) * fmin(1, gap) / fmax(1, sqrt(self->program->most_time)));
    *moved = false;
    for (int attempt = 0; attempt < 8 && !*moved; attempt++) {
        bool factored;
        MX_TRY(mx_directions_factor(ctx, &self->directions, self->amount, self->rho, self->shift,
                                    &factored));
        if (!factored) {
            if (TUNE("LOG", 0))
                fprintf(stderr, " notpd");
            self->shift = fmax(self->shift * 10, 1e-15);
            self->rho = fmin(self->rho * TUNE("RHOUP", 100), 1e-3);
            continue;
        }
        aim(self, 0, 0);
        mx_directions_solve(&self->directions, &self->demand, &self->step);
        int rounds;
        refine(self, 1e-2, &rounds);
        const double reach = fmin(1, finish_step(self));
        const double ratio = complementarity_after(self, reach) / self->complementarity;
        const double sigma = fmin(1, fmax(TUNE("SMIN", 0.02), pow(fmax(ratio, 0), TUNE("POW", 2))));
        const double mu =
            fmax(sigma * self->complementarity, lowest) / barrier_weight(self->program);
        aim(self, mu, TUNE("CURV", 0) ? 1 : reach);
        mx_directions_solve(&self->directions, &self->demand, &self->step);
        const double error = refine(self, wanted, &rounds);
        const double length = fmin(1, TUNE("FRAC", 0.95) * finish_step(self));
        if (TUNE("LOG", 0))
            fprintf(stderr, " rho %.0e reach %.2f sigma %.2g len %.2f\n", self->rho, reach, sigma,
                    length);
        if (error > wanted)
            self->rho = fmin(self->rho * TUNE("RHOUP", 100), 1e-3);
        else if (rounds <= 1)
            self->rho = fmax(self->rho / 10, TUNE("RHO", 1e-12));
        *moved = error < 1e-2 && length > 0;
        if (*moved)
            move(self, length);
        self->last_length = length;
    }
    return MX_OK;
}
