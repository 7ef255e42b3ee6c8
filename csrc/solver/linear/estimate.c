#include "solver/linear/estimate.h"

#include "chain/iterate.h"

/* Below this many states, elimination is as quick. */
enum { FEWEST_STATES = 48 };

static const double LONGEST_STAY = 1e5, REDUCTION = 1e-12, LARGEST_RESIDUAL = 1e-11;

/* The route's chain, with the states numbered in its order. */
typedef struct {
    const mx_region *region;
    const int32_t *choice;
    int32_t *state; /* by number */
    mx_equations equations;
    double *time, *given, *solved; /* by number */
} estimator;

/* Returns whether sweeps promise to converge: with no step back they are exact, and where every
 * state is a few steps from the end the chain is no map, and tends to mix fast. */
static bool write_equations(estimator *self, const int32_t *number, int32_t *steps) {
    const mx_mdp *mdp = self->region->mdp;
    mx_equations *equations = &self->equations;
    const int32_t n = equations->n, most_steps = 4 + (int32_t)log2(n);
    bool steps_back = false, deep = false;
    for (int32_t i = 0, at = equations->start[0] = 0; i < n; equations->start[++i] = at) {
        const int32_t s = self->state[i], c = self->choice[s];
        double leaving = 0;
        steps[i] = n;
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
            const int32_t next = number[self->region->index[mdp->successors[t]]];
            leaving += next == i ? 0 : mdp->probabilities[t];
            if (next == n)
                steps[i] = 1;
            if (next == i || next == n)
                continue;
            if (next < i && steps[next] < steps[i])
                steps[i] = steps[next] + 1;
            steps_back |= next > i;
            equations->source[at] = next;
            equations->weight[at++] = mdp->probabilities[t];
        }
        equations->leaving[i] = leaving;
        deep |= steps[i] > most_steps;
        if (leaving == 0 || (deep && steps_back))
            return false;
    }
    return true;
}

static mx_status set_up(mx_context *ctx, const mx_route *route, estimator *self, bool *promising) {
    const mx_region *region = self->region;
    const int32_t n = region->n_states, *row_start = region->mdp->row_start;
    int32_t *number = MX_NEW(ctx, int32_t, n + 1), *steps = MX_NEW(ctx, int32_t, n);
    self->state = MX_NEW(ctx, int32_t, n);
    MX_TRY(mx_allocated(ctx));
    int32_t count = 0, n_terms = 0;
    for (int32_t i = 0; i < route->n_ordered && count < n; i++) {
        const int32_t s = route->order[i], c = route->choice[s];
        if (!mx_region_has(region, s) || c == MX_STOP)
            continue;
        self->state[number[region->index[s]] = count++] = s;
        n_terms += row_start[c + 1] - row_start[c];
    }
    number[n] = n;
    self->equations = (mx_equations){n, MX_NEW(ctx, int32_t, n + 1), MX_NEW(ctx, int32_t, n_terms),
                                     MX_NEW(ctx, double, n_terms), MX_NEW(ctx, double, n)};
    self->time = MX_NEW(ctx, double, 3 * (int64_t)n);
    MX_TRY(mx_allocated(ctx));
    self->given = self->time + n;
    self->solved = self->given + n;
    *promising = count == n && write_equations(self, number, steps);
    return MX_OK;
}

/* If `time` is positive and falls by half a step everywhere, runs take at most twice that. */
static mx_status bound_times(mx_context *ctx, estimator *self, bool *bounded) {
    const int32_t n = self->equations.n;
    for (int32_t i = 0; i < n; i++)
        self->given[i] = 1;
    MX_TRY(mx_equations_iterate(ctx, &self->equations, self->given, 0.1 / sqrt(n), self->time));
    for (int32_t i = 0; *bounded && i < n; i++)
        *bounded = self->time[i] > 0 && self->time[i] < LONGEST_STAY &&
                   mx_equations_left(&self->equations, self->time, i) > 0.5;
    return MX_OK;
}

static mx_status find_values(mx_context *ctx, estimator *self, mx_costs *costs, bool *close) {
    const int32_t n = self->equations.n;
    for (int32_t i = 0; i < n; i++)
        self->given[i] = costs->cost[self->choice[self->state[i]]];
    MX_TRY(mx_equations_iterate(ctx, &self->equations, self->given, REDUCTION, self->solved));
    double largest = 0;
    for (int32_t i = 0; i < n; i++)
        largest = fabs(self->solved[i]) > largest ? fabs(self->solved[i]) : largest;
    const double allowed = LARGEST_RESIDUAL * largest;
    for (int32_t i = 0; *close && i < n; i++) {
        const int32_t s = self->state[i];
        const double residual =
            self->given[i] - mx_equations_left(&self->equations, self->solved, i);
        *close = fabs(residual) <= allowed && isfinite(allowed);
        costs->value[s] = self->solved[i];
        costs->value_low[s] = 0;
        costs->value_size[s] = 2 * self->time[i] * allowed / MX_NOISE;
    }
    return MX_OK;
}

/* Each state's residual counts against its own flow, since a rare one may carry a whole limit. */
static mx_status find_usage(mx_context *ctx, estimator *self, mx_usage *usage, bool *close) {
    const int32_t n = self->equations.n;
    mx_equations flows;
    MX_TRY(mx_equations_reverse(ctx, &self->equations, &flows));
    for (int32_t i = 0; i < n; i++)
        self->given[i] = self->region->initial[self->state[n - 1 - i]];
    MX_TRY(mx_equations_iterate(ctx, &flows, self->given, REDUCTION, self->solved));
    usage->is_loop = false;
    usage->count = 0;
    for (int32_t i = 0; *close && i < n; i++) {
        const double visits = self->solved[i];
        const double residual = self->given[i] - mx_equations_left(&flows, self->solved, i);
        *close = fabs(residual) <= LARGEST_RESIDUAL * visits && isfinite(visits);
        usage->choices[usage->count] = self->choice[self->state[n - 1 - i]];
        usage->uses[usage->count] = visits;
        usage->count += visits > 0;
    }
    return MX_OK;
}

mx_status mx_estimate(mx_context *ctx, const mx_region *region, const mx_route *route,
                      mx_costs *costs, mx_usage *usage, bool *succeeded) {
    const mx_mark mark = mx_mark_now(ctx);
    estimator self = {.region = region, .choice = route->choice};
    *succeeded = region->n_states >= FEWEST_STATES && (region->initial || !usage);
    if (*succeeded)
        MX_TRY(set_up(ctx, route, &self, succeeded));
    if (*succeeded)
        MX_TRY(bound_times(ctx, &self, succeeded));
    if (*succeeded)
        MX_TRY(find_values(ctx, &self, costs, succeeded));
    if (*succeeded && usage)
        MX_TRY(find_usage(ctx, &self, usage, succeeded));
    mx_release(ctx, mark);
    return MX_OK;
}
