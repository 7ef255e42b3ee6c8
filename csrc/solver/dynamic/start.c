/* The first guess is that of a random walk with a drift: the share v of its time that the limit
 * needs for headway. Its values fall by atanh(v) a step, and time costs a share of v^2 more than a
 * step can earn. With loops, or where solves iterate, failure costs as much as the time for the
 * whole way. Were it free, every run would give up at once, and visits could not tell what price
 * makes some go on. */
#include "solver/dynamic/policy.h"

/* Fitted on maps, with certain moves and without. They set only how many iterations follow. */
static const double MOST_DRIFT = 0.95, CERTAIN_DRIFT_PRICE = 0.6, DRIFT_PRICE = 0.25;

/* Time starts a little dearer than the most that any loop can pay. */
static const double SAFETY = 1.01;

/* The most entropy and reward that any step could have, per unit of `cost`; NULL for time. */
static double highest_rate(const mx_program *program, const double *cost) {
    const mx_flow *flow = program->flow;
    double most = 0, log_width = 0;
    for (int32_t s = 0, width = 0; s < flow->n_states; s++) {
        if (flow->outcomes.start[s + 1] - flow->outcomes.start[s] != width)
            log_width = log(width = flow->outcomes.start[s + 1] - flow->outcomes.start[s]);
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            const double earns = log_width + (program->reward ? program->reward[c] : 0);
            const double costs = cost ? cost[c] : mx_flow_duration(flow, c);
            most = earns > most * costs ? earns / costs : most;
        }
    }
    return most;
}

void mx_policy_start(mx_bellman *self, const double *distance, const double *chance_ahead,
                     bool has_loops) {
    const mx_program *program = self->program;
    const mx_flow *flow = program->flow;
    const mx_face *face = self->judge->face;
    const double step = flow->mean_duration;
    const bool lingers = has_loops || 2 * self->structure->n_acyclic < flow->n_states;
    const bool iterates = mx_elimination_is_iterative(self->judge->evaluator->elimination);
    double slope = 0, price_of_failure = 0;
    for (int32_t r = 0; r < program->n_rows; r++) {
        const bool is_time = program->source[r] == face->time_row;
        self->at->y[r] = 0;
        if (!(self->clock < 0 ? is_time : r == self->clock) || flow->closed || !lingers)
            continue;
        const double way = mx_expected_total(&face->region, distance);
        const double time = is_time ? face->most_time : program->bound[r] / self->pace;
        const double drift = fmin(way / time, MOST_DRIFT);
        const double share = mx_policy_is_linear(self) ? CERTAIN_DRIFT_PRICE : DRIFT_PRICE;
        const double rate = highest_rate(program, is_time ? NULL : mx_program_row(program, r));
        self->at->y[r] = SAFETY * rate + share * drift * atanh(drift) / step / self->pace;
        if (r != self->clock)
            continue;
        slope = atanh(drift) / step;
        /* Uneven costs would lure the first policy into cheap loops, which iteration cannot
         * resolve. */
        if (!is_time && iterates)
            slope += fmax(rate * self->pace - highest_rate(program, NULL), 0);
        if ((has_loops || iterates) && chance_ahead && mx_bellman_is_chance(self, 0))
            self->at->y[0] = price_of_failure = self->at->y[r] * self->pace * way;
    }
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t state = face->region.states[s];
        self->at->V[s] =
            -slope * distance[state] - (chance_ahead ? price_of_failure * chance_ahead[state] : 0);
        self->at->V_low[s] = 0;
    }
    self->toll = 0;
    self->warm = false;
}
