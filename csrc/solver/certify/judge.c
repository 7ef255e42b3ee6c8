#include "solver/certify/judge.h"

#include "chain/spread.h"

/* The share of its terms by which an evaluated total may be off. */
static const double EVALUATION_ERROR = MX_PROVED_ERROR;

mx_status mx_judge_create(mx_context *ctx, const mx_face *face, mx_evaluator *evaluator,
                          double tolerance, mx_judge *self) {
    *self = (mx_judge){.face = face, .evaluator = evaluator, .tolerance = tolerance};
    self->bound = INFINITY;
    MX_TRY(mx_program_create(ctx, evaluator->flow, face, &self->program));
    self->y = MX_ZEROS(ctx, double, self->program.n_rows);
    self->slack = MX_NEW(ctx, double, self->program.n_rows);
    self->uses = MX_ZEROS(ctx, double, face->region.mdp->n_choices);
    MX_TRY(mx_evaluation_create(ctx, &self->program, &self->best));
    return mx_evaluation_create(ctx, &self->program, &self->trial);
}

/* A limit on tiny costs has a tolerance of their size. */
static bool meets_row(const mx_constraint *row, const double *uses) {
    double total = 0, size = 0;
    for (int32_t i = 0; i < row->total.length; i++) {
        const double term = row->total.cost[i] * uses[mx_linear_choice(&row->total, i)];
        total += term;
        size += fabs(term);
    }
    const double over = total - mx_constraint_ceiling(row);
    const double excess = row->role == MX_ROW_EQUAL ? fabs(over) : over;
    const double scale = fmin(fmax(1, fabs(row->bound)), fabs(row->bound) + size);
    return excess <= MX_SHARE_MISSED * MX_LIMIT_TOLERANCE * scale + EVALUATION_ERROR * size;
}

static bool meets_limits(mx_judge *self, const mx_evaluation *trial) {
    const mx_flow *flow = self->program.flow;
    for (int32_t c = 0; c < flow->n_choices; c++)
        self->uses[flow->choice_of[c]] = trial->uses[c];
    for (int32_t r = 0; r < self->face->n_rows; r++)
        if (self->face->rows[r].role != MX_ROW_IGNORED &&
            !meets_row(&self->face->rows[r], self->uses))
            return false;
    return true;
}

/* A policy may pass the bound by being a hair past a limit, and that is no merit. */
static bool beats_best(const mx_judge *self, double value) {
    const double best = self->best.value;
    return !self->found || (fmax(value, best) <= self->bound
                                ? value > best
                                : fabs(self->bound - value) < fabs(self->bound - best));
}

mx_status mx_judge_estimate(mx_context *ctx, mx_judge *self, const double *x, mx_shortcut shortcut,
                            const mx_evaluation **evaluation) {
    const bool exact = shortcut.roughness == 0 && shortcut.discount == 0;
    bool valid;
    MX_TRY(mx_evaluate(ctx, self->evaluator, &self->program, x, shortcut, &self->trial, &valid));
    *evaluation = valid ? &self->trial : NULL;
    self->best_is_factored =
        valid && exact && beats_best(self, self->trial.value) && meets_limits(self, &self->trial);
    if (self->best_is_factored) {
        const mx_evaluation previous = self->best;
        self->best = self->trial;
        self->trial = previous;
        self->found = true;
        *evaluation = &self->best;
    }
    mx_book(&ctx->stopwatch, MX_VERIFYING);
    return MX_OK;
}

mx_status mx_judge_policy(mx_context *ctx, mx_judge *self, const double *x,
                          const mx_evaluation **evaluation) {
    return mx_judge_estimate(ctx, self, x, (mx_shortcut){0}, evaluation);
}

double mx_judge_bound(mx_context *ctx, mx_judge *self, mx_certificate *certificate) {
    mx_certificate_refresh(certificate);
    const double violation = mx_certificate_violation(certificate);
    const double most_time = self->face->most_time * (1 + MX_LIMIT_TOLERANCE);
    const double bound = mx_dual_value(certificate) + (violation > 0 ? violation * most_time : 0);
    if (bound < self->bound) {
        self->bound = bound;
        self->violation = violation;
        for (int32_t r = 0; r < self->program.n_rows; r++)
            self->y[r] = certificate->y[r];
    }
    mx_book(&ctx->stopwatch, MX_CERTIFYING);
    return isnan(bound) ? INFINITY : bound;
}

/* By its prices, the bound rises this much if the limits move to where the best policy has them. */
static double explained_excess(const mx_judge *self) {
    const mx_program *program = &self->program;
    double excess = EVALUATION_ERROR * self->best.size;
    mx_program_slacks(program, self->best.total, self->slack);
    for (int32_t r = 0; r < program->n_rows; r++)
        excess += fmax(-mx_program_price(program, self->y, r) * self->slack[r], 0) +
                  EVALUATION_ERROR * fabs(self->y[r] * program->bound[r]);
    return excess;
}

static mx_ruling rule_on_face(const mx_judge *self) {
    return mx_rule(self->best.value, self->bound, explained_excess(self), MX_NATS_PER_BIT,
                   self->tolerance);
}

double mx_judge_gap(const mx_judge *self) {
    return self->found ? rule_on_face(self).gap : INFINITY;
}

mx_status mx_judge_report(mx_context *ctx, const mx_judge *self, double estimate) {
    const double gap = mx_judge_is_satisfied(self) ? mx_judge_gap(self)
                       : isnan(estimate)           ? INFINITY
                                                   : estimate;
    return mx_report(ctx, &(mx_progress){self->iterations, gap});
}

mx_ruling mx_judge_rule(const mx_judge *self) {
    if (self->face->proved)
        return rule_on_face(self);
    return mx_rule(self->best.value, INFINITY, 0, MX_NATS_PER_BIT, self->tolerance);
}

mx_status mx_judge_time_std(mx_context *ctx, mx_judge *self, const double *policy,
                            double *time_std) {
    const mx_evaluator *evaluator = self->evaluator;
    const mx_region *region = &self->face->region;
    const double *duration = self->face->problem->model->duration;
    bool valid;
    if (!self->best_is_factored)
        MX_TRY(mx_evaluate(ctx, self->evaluator, &self->program, self->best.policy,
                           (mx_shortcut){0}, &self->trial, &valid));
    mx_timed_chain steps = {evaluator->flow->edges, evaluator->probability, NULL};
    if (duration)
        MX_TRY(mx_timed_steps(ctx, region->mdp, policy, duration, region->states, region->n_states,
                              region->index, &steps));
    return mx_elimination_spread(ctx, evaluator->elimination, &steps, evaluator->flow->initial,
                                 self->best.visits, time_std);
}
