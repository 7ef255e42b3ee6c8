/* Where every move is certain, z = exp(V) solves a linear system at fixed prices (Todorov,
 * "Linearly-solvable Markov decision problems", 2006). So one elimination solves the Bellman
 * equation outright, and further solves give the derivatives of V in the price of time. */
#include <string.h>

#include "solver/dynamic/policy.h"

enum { ORDER = 3, MOST_ELIMINATIONS = 16 };

static const double KEPT_OF_STEP = 0.5;

/* Halley's method cubes the error in the time, so from this one its step is the last. */
static const double LAST_ERROR = 2e-2;

/* The share of the gap allowed that the time left unused may be worth. */
static const double SHARE_UNUSED = 0.2;

typedef struct {
    mx_bellman *bellman;
    const mx_flow *flow;
    /* [n_states + 1] each: the Taylor series in the price, first of z / exp(V), then of its log */
    double *series[ORDER + 1];
} linear_system;

bool mx_policy_is_linear(const mx_bellman *bellman) {
    const mx_flow *flow = bellman->program->flow;
    return !flow->closed && flow->row_start[flow->n_choices] == flow->n_choices &&
           bellman->program->n_rows == 1 && bellman->clock == 0 &&
           !mx_elimination_is_iterative(bellman->judge->evaluator->elimination);
}

/* For the greedy policy P and the residual r, the equation is (diag(exp(-r)) - P) z = 0. */
static mx_status eliminate(mx_context *ctx, linear_system *self, bool *valid) {
    const mx_flow *flow = self->flow;
    mx_bellman *bellman = self->bellman;
    mx_bellman_measure(bellman);
    MX_TRY(mx_bellman_improve(ctx, bellman, 1));
    for (int32_t s = 0; s < flow->n_states; s++)
        bellman->residual[s] = exp(-bellman->residual[s]) - 1;
    bellman->judge->iterations++;
    return mx_evaluator_factor(ctx, bellman->judge->evaluator, bellman->at->weight,
                               bellman->residual, valid);
}

/* A rise d in the price multiplies each choice's weight by exp(-d cost). */
static mx_status solve_for_term(mx_context *ctx, linear_system *self, int k) {
    const mx_flow *flow = self->flow;
    const double *weight = self->bellman->at->weight;
    const double *cost = mx_program_row(self->bellman->program, 0);
    double *term = self->series[k];
    for (int32_t s = 0; s < flow->n_states; s++) {
        double sum = 0;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            const int32_t next = flow->target[c];
            double ahead = k == 0 && next == flow->n_states;
            for (int j = 0; j < k; j++)
                ahead = (ahead + self->series[j][next]) * cost[c] * (-1.0 / (k - j));
            sum += weight[c] * ahead;
        }
        term[s] = sum;
    }
    term[flow->n_states] = k == 0;
    return mx_elimination_solve(ctx, self->bellman->judge->evaluator->elimination, MX_VALUES, &term,
                                1, 0);
}

/* Returns false if z is not positive, as when some loop pays, or has left the range of doubles. */
static bool take_logarithm(linear_system *self) {
    double *const *series = self->series;
    for (int32_t s = 0; s < self->flow->n_states; s++) {
        const double scale = 1 / series[0][s], first = series[1][s] * scale;
        const double second = series[2][s] * scale - first * first / 2;
        series[3][s] = series[3][s] * scale - first * (second + first * first / 6);
        series[2][s] = second;
        series[1][s] = first;
        if (!(series[0][s] >= DBL_MIN && isfinite(series[3][s])))
            return false;
    }
    mx_logarithms(series[0], self->flow->n_states);
    return true;
}

/* Halley's step on 1 / time^2, which for a random walk is linear in the price. */
static double price_step(const linear_system *self, double *error) {
    const mx_bellman *bellman = self->bellman;
    double term[ORDER + 1];
    for (int k = 0; k <= ORDER; k++)
        term[k] = mx_dot(self->flow->initial, self->series[k], self->flow->n_states);
    const double y = bellman->at->y[0], limit = bellman->program->bound[0], time = -term[1];
    const double value =
        mx_dot(self->flow->initial, bellman->at->V, self->flow->n_states) + term[0];
    const double unused = SHARE_UNUSED * mx_allowed_gap(bellman->judge, value + y * time) / y;
    const double ratio = time / (limit - fmin(unused, LAST_ERROR * limit));
    const double slope = 4 * term[2] / time, bend = 1.5 * slope * slope + 12 * term[3] / time;
    const double newton = (ratio * ratio - 1) / slope;
    *error = fabs(ratio - 1);
    return newton / fmax(0.5, fmin(2, 1 + newton * bend / (2 * slope)));
}

/* The series holds only near the price, so far from it the higher terms are left out. */
static void move(linear_system *self, double step, bool far) {
    double *const *series = self->series;
    const double higher = far ? 0 : step;
    for (int32_t s = 0; s < self->flow->n_states; s++)
        self->bellman->at->V[s] +=
            series[0][s] + step * (series[1][s] + higher * (series[2][s] + step * series[3][s]));
    self->bellman->at->y[0] += step;
}

mx_status mx_policy_start_linearly(mx_context *ctx, mx_bellman *bellman, bool *close) {
    *close = false;
    if (!mx_policy_is_linear(bellman) || !(bellman->at->y[0] > 0))
        return MX_OK;
    const mx_mark mark = mx_mark_now(ctx);
    const mx_flow *flow = bellman->program->flow;
    linear_system self = {bellman, flow, {0}};
    for (int k = 0; k <= ORDER; k++)
        self.series[k] = MX_NEW(ctx, double, flow->n_states + 1);
    double *solved = MX_NEW(ctx, double, flow->n_states), solved_price = NAN;
    MX_TRY(mx_allocated(ctx));
    for (int count = 1; count <= MOST_ELIMINATIONS; count++) {
        bool valid;
        MX_TRY(eliminate(ctx, &self, &valid));
        for (int k = 0; valid && k <= ORDER; k++)
            MX_TRY(solve_for_term(ctx, &self, k));
        double error = NAN;
        const double step = valid && take_logarithm(&self) ? price_step(&self, &error) : NAN;
        if (!isfinite(step) && count == 1)
            break;
        if (!isfinite(step)) { /* some loop pays, so the price goes part of the way back */
            const double kept = count < MOST_ELIMINATIONS ? KEPT_OF_STEP : 0;
            memcpy(bellman->at->V, solved, (size_t)flow->n_states * sizeof(double));
            bellman->at->y[0] = solved_price + kept * (bellman->at->y[0] - solved_price);
            continue;
        }
        solved_price = bellman->at->y[0];
        for (int32_t s = 0; s < flow->n_states; s++)
            solved[s] = bellman->at->V[s] + self.series[0][s];
        *close = error <= LAST_ERROR;
        move(&self, !*close && count == MOST_ELIMINATIONS ? 0 : fmax(step, -solved_price / 2),
             !*close);
        if (*close)
            break;
    }
    mx_release(ctx, mark);
    mx_book(&ctx->stopwatch, MX_FACTORING);
    return MX_OK;
}
