#include "solver/dynamic/shortcuts.h"

/* Solves may be off by this share of the square of the gap, within these ends. */
static const double SHARE_OF_GAP = 0.03, FINEST = 1e-9, ROUGHEST = 3e-3;

/* The first discount, over all the time allowed. Whenever the gap is down to SETTLED a step, the
 * discount goes, but for the share KEPT of it while runs are trapped. */
static const double FIRST_DISCOUNT = 0.1, SETTLED = 0.4, KEPT = 0.1;

/* A state is trapped if the discount ends this share of its runs. Its value may then rise by so
 * many nats a step. */
static const double TRAPPED = 0.5, MOST_RISE = 8;

/* A lost run is taken to need this share of the time allowed to get to the end. */
static const double WAY_HOME = 0.4;

/* A step on a circulation moves no value by more than so many nats against another. It is solved
 * this roughly, and the last leaves residuals that span this share of the gap allowed. */
static const double MOST_SPREAD = 150, ROUGHNESS_OF_RATE = 3e-2, SHARE_OF_SPAN = 0.7;
enum { MOST_RELAXATIONS = 60 };

static double time_allowed(const mx_bellman *bellman) {
    return bellman->program->bound[bellman->clock] / bellman->pace;
}

/* An error in the level of V decides whether runs seek an end, so it stays below one step's gain.
 */
static double roughest(const mx_bellman *bellman) {
    const double step = bellman->program->flow->mean_duration;
    return bellman->clock < 0 ? ROUGHEST
                              : fmax(fmin(step / time_allowed(bellman), ROUGHEST), FINEST);
}

mx_shortcuts mx_shortcuts_begin(const mx_bellman *bellman, bool has_loops) {
    const bool discounts = has_loops && bellman->clock >= 0;
    const double discount = discounts ? FIRST_DISCOUNT / time_allowed(bellman) : 0;
    return (mx_shortcuts){{roughest(bellman), discount}, .discounts = discounts};
}

double mx_shortcuts_lost_time(const mx_bellman *bellman) {
    const double lost = bellman->shortcut.discount * bellman->time;
    return lost * WAY_HOME * bellman->program->bound[bellman->clock];
}

/* Newton's step on V is still in the residual. */
void mx_shortcuts_curb(mx_shortcuts *self, mx_bellman *bellman) {
    const double discount = bellman->shortcut.discount, *leak = bellman->judge->evaluator->leak;
    const double *left = bellman->row_value[discount > 0 ? bellman->clock : 0];
    double least = -INFINITY;
    self->hidden_time = 0;
    for (int32_t s = 0; discount > 0 && s < bellman->program->flow->n_states; s++) {
        self->hidden_time += bellman->visits[s] * leak[s] * left[s];
        if (left[s] * discount > TRAPPED * bellman->pace)
            least = fmax(least, (bellman->residual[s] - MOST_RISE) / left[s]);
    }
    self->traps = isfinite(least);
    self->most_fall = fmax(-least, 0);
    if (least > 0) {
        double step[MX_MOST_PRICED] = {0};
        step[bellman->clock] = least;
        mx_bellman_shift(bellman, step);
    }
}

void mx_shortcuts_refine(mx_shortcuts *self, mx_bellman *bellman, double share, double per_step) {
    if (self->next.roughness > 0)
        self->next.roughness = fmin(fmax(SHARE_OF_GAP * share * share, FINEST), roughest(bellman));
    if (self->next.discount == 0 || per_step > SETTLED)
        return;
    const double kept = self->traps ? KEPT : 0;
    self->next.discount *= kept;
    bellman->total[bellman->clock] +=
        self->hidden_time * (1 - kept); /* so the next step foresees it */
}

/* Sets `stay` to each step's duration, and moves the residuals' mean per unit of time into the
 * rate. Returns their span. */
static double centre_residuals(mx_bellman *bellman) {
    const mx_flow *flow = bellman->program->flow;
    double least = INFINITY, most = -INFINITY, mean = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        bellman->stay[s] = mx_flow_step_time(flow, bellman->at->weight, s);
        const double rate = bellman->residual[s] / bellman->stay[s];
        least = rate < least ? rate : least;
        most = rate > most ? rate : most;
        mean += rate / flow->n_states;
    }
    bellman->at->y[0] += mean;
    mx_add_scaled(bellman->residual, -mean, bellman->stay, flow->n_states);
    return most - least;
}

static mx_status take_discounted_step(mx_context *ctx, mx_bellman *bellman, double discount,
                                      bool *valid) {
    mx_evaluator *evaluator = bellman->judge->evaluator;
    const int32_t n = evaluator->flow->n_states;
    for (int32_t s = 0; s < n; s++)
        evaluator->leak[s] = discount * bellman->stay[s];
    bellman->judge->iterations++;
    MX_TRY(mx_evaluator_factor(ctx, evaluator, bellman->at->weight, evaluator->leak, valid));
    if (*valid)
        MX_TRY(mx_elimination_solve(ctx, evaluator->elimination, MX_VALUES, &bellman->residual, 1,
                                    ROUGHNESS_OF_RATE));
    if ((*valid = *valid && isfinite(mx_dot(bellman->residual, bellman->stay, n))))
        mx_bellman_raise(bellman, 1, bellman->residual);
    return MX_OK;
}

mx_status mx_relax_circulation(mx_context *ctx, mx_bellman *bellman, bool *close) {
    const double *rate = bellman->at->y, step = bellman->program->flow->mean_duration;
    double span = INFINITY;
    bool valid = true;
    for (int count = 0; count < MOST_RELAXATIONS && valid; count++) {
        mx_bellman_measure(bellman);
        MX_TRY(mx_bellman_improve(ctx, bellman,
                                  fmin(span * step, 1) * ROUGHNESS_OF_RATE / MOST_SPREAD));
        span = centre_residuals(bellman);
        MX_TRY(mx_judge_report(ctx, bellman->judge, span / fmax(MX_NATS_PER_BIT, *rate)));
        if ((*close = span <= SHARE_OF_SPAN * mx_allowed_gap(bellman->judge, *rate)))
            break;
        MX_TRY(take_discounted_step(ctx, bellman, span / MOST_SPREAD, &valid));
    }
    return MX_OK;
}
