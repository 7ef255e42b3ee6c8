#include "solver/dynamic/trust.h"

#include <string.h>

#include "solver/dynamic/shortcuts.h"

/* The forecast is blind to what no run visits yet: loops that pay once time is cheap, and ways to
 * give up that pay once failure is. */
static const mx_brake BRAKE_ON_TIME = {0.12, 2}, BRAKE_ON_FAILURE = {0.3, 1.3}, NO_BRAKE = {1, 1};

/* Runs seek an end where their value is this many nats below 0, and avoid one as far above. */
static const double TURNING = 3;

/* While the policy could gain this share of its value at the same prices, its forecast is crude. */
static const double CRUDE = 0.01;

/* The length of a step is found to within this share, and counts as whole from NEARLY_WHOLE on. */
static const double LENGTH_ERROR = 0.02, SHORTEST = 1e-6, NEARLY_WHOLE = 0.9;

void mx_trust_begin(const mx_bellman *bellman, bool has_loops, mx_trust *self) {
    *self = (mx_trust){.bellman = bellman, .has_loops = has_loops};
    for (int r = 0, row = bellman->first; r < bellman->n_priced; r++, row++) {
        self->safe[r] = bellman->at->y[row];
        self->brakes[r] = NO_BRAKE;
        if (has_loops && row == bellman->clock)
            self->brakes[r] = BRAKE_ON_TIME;
        if (has_loops && self->safe[r] > 0 && mx_bellman_is_chance(bellman, row))
            self->brakes[r] = BRAKE_ON_FAILURE;
    }
}

void mx_trust_record(mx_trust *self, double gain) {
    const mx_bellman *bellman = self->bellman;
    double *total = self->planes[self->n_planes].total;
    self->gain = gain;
    self->doubt = bellman->shortcut.roughness * fabs(bellman->value);
    self->planes[self->n_planes++].value = bellman->value - self->doubt;
    memcpy(total, bellman->total + bellman->first, (size_t)bellman->n_priced * sizeof *total);
    if (bellman->shortcut.discount > 0)
        total[bellman->clock] += mx_shortcuts_lost_time(bellman);
}

/* The height of plane `j` at y + `length` times `step`, and in `*slope` how it rises along that. */
static double height(const mx_trust *self, int j, const double *step, double length,
                     double *slope) {
    const mx_bellman *bellman = self->bellman;
    double sum = self->planes[j].value;
    *slope = 0;
    for (int r = 0, row = bellman->first; r < bellman->n_priced; r++, row++) {
        const double room = bellman->program->bound[row] - self->planes[j].total[r];
        sum += bellman->at->y[row] * room;
        *slope += step[r] * room;
    }
    return sum + length * *slope;
}

/* Where along `step` the dual function looks lowest: it is taken for a parabola that is lowest at
 * the whole step, but for where an earlier plane is higher. */
static double length_by_planes(const mx_trust *self, const double *step) {
    const int last = self->n_planes - 1;
    double slope, low = 0, high = 1;
    const double here = height(self, last, step, 0, &slope) + fmax(self->gain, 0) +
                        2 * self->doubt +
                        mx_allowed_gap(self->bellman->judge, self->bellman->value);
    for (double length = 1; high - low > LENGTH_ERROR * high && high > SHORTEST;
         length = (low + high) / 2) {
        double top = here + (length - length * length / 2) * fmin(slope, 0), rise = 0, other;
        for (int j = 0; j < last; j++) {
            const double at = height(self, j, step, length, &other);
            rise = at > top ? other : rise;
            top = fmax(top, at);
        }
        *(rise > 0 ? &high : &low) = length;
    }
    return high;
}

/* Under a discount planes are guesses, which must not hold up the rise that frees a trap. The price
 * at most doubles instead. */
static double length_of_rise(const mx_trust *self, const double *step) {
    const int clock = self->bellman->clock;
    const double most = fmax(self->bellman->at->y[clock], self->safe[clock]);
    return self->safe[clock] > 0 ? fmin(most / step[clock], 1) : 1;
}

static double length_by_crudeness(const mx_trust *self, const mx_forecast *forecast,
                                  const double *step) {
    const mx_bellman *bellman = self->bellman;
    double slope, energy = 0;
    height(self, self->n_planes - 1, step, 0, &slope);
    for (int r = 0, at = 0; r < bellman->n_priced; r++)
        for (int l = 0; l <= r; l++)
            energy += (l == r ? 1 : 2) * step[r] * step[l] * forecast->curvature[at++];
    const double promise = fmax(energy, -slope) / 2;
    const double crudeness = fabs(self->gain) - CRUDE * fmax(MX_NATS_PER_BIT, fabs(bellman->value));
    return crudeness > 0 ? promise / (promise + crudeness) : 1;
}

static double apply_brakes(mx_trust *self, const double *step, double length) {
    const mx_bellman *bellman = self->bellman;
    for (int r = bellman->n_priced; r-- > 0;) {
        mx_brake *brake = &self->brakes[r];
        const double most_fall = brake->share * bellman->at->y[bellman->first + r];
        if (brake->share < 1 && step[r] < 0 && length * -step[r] > most_fall) {
            length = most_fall / -step[r];
            brake->share *= brake->growth;
        }
    }
    return length;
}

/* Without loops, runs can still last very long by avoiding the ends. The forecast is flat on both
 * sides of where they turn to that, so a step across stops there, and is corrected from there. */
static double length_to_turn(const mx_trust *self, const double *step) {
    const mx_bellman *bellman = self->bellman;
    const mx_flow *flow = bellman->program->flow;
    if (self->has_loops || bellman->clock < 0 || !(self->safe[bellman->clock] > 0))
        return INFINITY;
    const double level = mx_dot(flow->initial, bellman->at->V, flow->n_states);
    const double fall = mx_dot(step, bellman->total, bellman->n_priced);
    const bool crosses = fabs(level) > TURNING && fall / level > 1 + TURNING / fabs(level);
    return crosses ? level / fall : INFINITY;
}

bool mx_trust_restrain(mx_trust *self, const mx_forecast *forecast, double most_fall,
                       double *step) {
    const mx_bellman *bellman = self->bellman;
    const double fall = bellman->clock < 0 ? 0 : -step[bellman->clock];
    double length = bellman->shortcut.discount > 0 && fall < 0 ? length_of_rise(self, step)
                                                               : length_by_planes(self, step);
    length = apply_brakes(self, step, fmin(length, length_by_crudeness(self, forecast, step)));
    if (length * fall > most_fall)
        length = most_fall / fall;
    const double to_turn = length_to_turn(self, step);
    for (int r = 0; r < bellman->n_priced; r++)
        step[r] *= fmin(length, to_turn);
    return length < fmin(NEARLY_WHOLE, to_turn);
}
