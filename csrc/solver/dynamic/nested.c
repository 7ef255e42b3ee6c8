/* The nested form: a bundle method on the dual function, with policy iteration as its oracle.
 *
 * Prices stay near the *centre*, those of the best bound. They follow Newton's step from there
 * where the planes do not rule it out, and otherwise go part of the way to the master program's.
 * Below some loop's entropy rate the dual function is infinite and policy iteration runs away. Its
 * long runs are a steep plane, and mixed in by a hair they are the lottery. */
#include <string.h>

#include "solver/dynamic/policy.h"
#include "solver/dynamic/prices.h"

enum {
    MOST_ROUNDS = 300,
    PATIENCE = 30,
    MOST_STEPS = 60,
    MOST_DAMPINGS = 40,
    MOST_DAMPED_STEPS = 8
};

/* With more rows than this the master program is slow, and its mixtures close no gap. The first
 * rounds still prove a bound at the prices that were given. */
enum { MANY_ROWS = 40, ROUNDS_WITH_MANY_ROWS = 3 };

/* After this many steps of Newton's that gain little, the master's prices get a turn. */
enum { MOST_NEWTON_MISSES = 2 };

/* Values may grow to this, or by this factor, before a step counts as running away: beyond it the
 * rounding of a value spoils the policy. */
static const double LARGEST_VALUE = 1e11, MOST_GROWTH = 100;

/* Shares of the gap allowed: left open at one set of prices, and worth mixing for. */
static const double FINEST = 0.2, WORTH_MIXING = 0.8;

/* Shares of a step's promised gain: left open at its prices, and that the planes must leave. */
static const double SHARE_OF_PROMISE = 0.02, LEAST_OF_PROMISE = 0.25;

/* Shares of that accuracy: for what each state's problem leaves open, and for the bonus on each
 * step that keeps V safe where time has no bound. */
static const double SHARE_OF_STATES = 0.2, SHARE_OF_BONUS = 0.5;

/* Policy iteration has come as far as rounding lets it once a step changes this share of that. */
static const double STALLED = 0.01;

/* Newton's step shrinks by BACKTRACK while the planes rule it out, down to this length. */
static const double SHORTEST_NEWTON_STEP = 0.01, BACKTRACK = 0.7;

/* The share of the way to the master's prices, and its change after a runaway and after a gain. */
static const double FIRST_REACH = 0.3, LONGEST_REACH = 0.8, REACH_FALL = 0.3, REACH_RISE = 4;

/* If even so short a reach ends above the centre, its bound rests on a violation, which stands for
 * higher prices than its own. No shorter reach would help. */
static const double AT_CENTRE = 1e-4;

/* Until some prices keep runs from lingering, the toll grows this many times a round. */
static const double TOLL_RISE = 30;

/* A round is progress if it leaves at most this share of the gap. */
static const double PROGRESS = 0.9;

/* Of a greedy policy whose values explode half is kept, and after so many halvings much less. */
enum { MOST_HALVINGS = 8 };
static const double KEPT_IN_HASTE = 1.0 / 16;

typedef struct {
    mx_bellman *bellman;
    mx_judge *judge;
    mx_master *master;
    const mx_evaluation
        *policy;      /* the one that V is the value of, while the judge has its factor */
    double *previous; /* [n_choices]: that policy, for damping */
    double *y;        /* [n_rows]: the prices to try next */
    double toll;
    double accuracy; /* wanted at those prices */
    double bound;    /* the last proved at those prices */
    struct {
        double *y, *policy, toll, bound;
        bool has_step;
        double step[MX_MOST_PRICED], promise; /* Newton's, and the fall that it promises */
    } centre;
    double length; /* of Newton's step */
    double reach;  /* the share of the way to the master's prices */
    bool by_newton;
    int misses;
} nested;

static double allowed_gap(const nested *self) {
    const bool known = isfinite(self->centre.bound);
    return mx_allowed_gap(self->judge, known ? self->centre.bound : self->master->value);
}

static double tolerance_of_states(const nested *self, double time) {
    return SHARE_OF_STATES * self->accuracy * self->judge->program.flow->mean_duration / time;
}

static size_t policy_bytes(const nested *self) {
    return (size_t)self->judge->program.flow->n_choices * sizeof(double);
}

static mx_status restart_from(mx_context *ctx, nested *self, const double *weights) {
    MX_TRY(mx_judge_policy(ctx, self->judge, weights, &self->policy));
    self->judge->iterations++;
    return self->policy ? mx_bellman_restart(ctx, self->bellman, self->policy) : MX_OK;
}

/* Takes the greedy policy, or if its values explode, one that is drawn back towards the last. */
static mx_status adopt(mx_context *ctx, nested *self, double level, bool *damped) {
    mx_bellman *bellman = self->bellman;
    const double most_time = self->judge->face->most_time;
    const double largest =
        fmax(LARGEST_VALUE,
             MOST_GROWTH * fmax(level, isfinite(most_time) ? most_time : self->judge->best.size));
    MX_TRY(mx_judge_policy(ctx, self->judge, bellman->at->weight, &self->policy));
    self->judge->iterations++;
    if (self->policy)
        MX_TRY(mx_bellman_accept(ctx, bellman, self->policy, false));
    for (int round = 0; round < MOST_DAMPINGS; round++) {
        *damped = round > 0;
        if (self->policy && mx_bellman_level(bellman) <= largest)
            return MX_OK;
        if (self->policy && round == 0)
            MX_TRY(mx_master_add_policy(ctx, self->master, self->policy));
        const double kept = round < MOST_HALVINGS ? 0.5 : KEPT_IN_HASTE;
        for (int32_t c = 0; c < bellman->program->flow->n_choices; c++)
            bellman->at->weight[c] = kept * bellman->at->weight[c] + (1 - kept) * self->previous[c];
        MX_TRY(restart_from(ctx, self, bellman->at->weight));
    }
    self->policy = NULL;
    return MX_OK;
}

static mx_status improve(mx_context *ctx, nested *self) {
    mx_bellman *bellman = self->bellman;
    const double most_time = self->judge->face->most_time;
    const double horizon =
        isfinite(most_time) ? most_time : fmax(bellman->time, self->judge->best.time);
    const double tolerance = tolerance_of_states(self, horizon);
    if (isinf(most_time))
        bellman->toll = -SHARE_OF_BONUS * self->accuracy / horizon;
    if (bellman->structure->n_acyclic < bellman->program->flow->n_states) {
        mx_bellman_measure(bellman);
        MX_TRY(mx_bellman_improve(ctx, bellman, tolerance));
    }
    MX_TRY(mx_bellman_sweep(ctx, bellman, tolerance));
    mx_book(&ctx->stopwatch, MX_STEPPING);
    self->bound = mx_bellman_prove(ctx, bellman);
    return MX_OK;
}

typedef enum { CONVERGED, ABOVE_CENTRE, RAN_AWAY } ending;

/* Policy iteration at one set of prices. */
static mx_status iterate(mx_context *ctx, nested *self, ending *end) {
    mx_bellman *bellman = self->bellman;
    self->bound = INFINITY;
    *end = RAN_AWAY;
    double last_bound = INFINITY, last_lagrangian = -INFINITY;
    for (int step = 0, n_damped = 0;
         self->policy && step < MOST_STEPS && n_damped < MOST_DAMPED_STEPS; step++) {
        const double level = mx_bellman_level(bellman);
        bool damped;
        memcpy(self->previous, self->policy->policy, policy_bytes(self));
        MX_TRY(improve(ctx, self));
        MX_TRY(adopt(ctx, self, level, &damped));
        n_damped += damped;
        if (!self->policy)
            break;
        const double lagrangian = mx_bellman_lagrangian(bellman);
        if (isinf(self->centre.bound))
            self->accuracy =
                fmax(self->accuracy, FINEST * mx_allowed_gap(self->judge, fmax(lagrangian, 0)));
        MX_TRY(mx_judge_report(ctx, self->judge,
                               fabs(self->judge->bound - self->master->value) / allowed_gap(self) *
                                   self->judge->tolerance));
        const bool stalled = fabs(self->bound - last_bound) + fabs(lagrangian - last_lagrangian) <=
                             STALLED * self->accuracy;
        last_bound = self->bound;
        last_lagrangian = lagrangian;
        if (stalled || fabs(self->bound - lagrangian) <= self->accuracy ||
            mx_judge_is_satisfied(self->judge)) {
            *end = CONVERGED;
            break;
        }
        const bool lingers = bellman->time > self->judge->face->most_time;
        const double ceiling = isfinite(self->centre.bound) || !lingers
                                   ? self->centre.bound
                                   : self->judge->bound + self->accuracy;
        if (lagrangian > ceiling + self->accuracy) {
            *end = ABOVE_CENTRE;
            break;
        }
    }
    return MX_OK;
}

static mx_status find_newton_step(mx_context *ctx, nested *self) {
    mx_bellman *bellman = self->bellman;
    const mx_program *program = bellman->program;
    const double none[MX_MOST_PRICED] = {0};
    double excess[MX_MOST_PRICED], aim[MX_MOST_PRICED];
    mx_forecast forecast;
    MX_TRY(mx_bellman_value_rows(ctx, bellman, self->policy->policy));
    mx_bellman_measure(bellman);
    MX_TRY(mx_bellman_forecast(ctx, bellman, none, tolerance_of_states(self, bellman->time),
                               &forecast));
    for (int r = 0, row = bellman->first; r < bellman->n_priced; r++, row++) {
        const double total = bellman->total[row], bound = program->bound[row];
        const double power = row == bellman->clock && total < bound ? -1 : 0;
        excess[r] = mx_power_excess(total + forecast.change[r], bound, power);
    }
    self->centre.has_step =
        mx_bellman_price_step(bellman, none, excess, &forecast, self->centre.step, aim);
    self->centre.promise = 0;
    for (int r = 0, row = bellman->first; r < bellman->n_priced; r++, row++)
        self->centre.promise += self->centre.step[r] * (bellman->total[row] - program->bound[row]);
    self->length = 1;
    return MX_OK;
}

static mx_status move_centre(mx_context *ctx, nested *self) {
    mx_bellman *bellman = self->bellman;
    memcpy(self->centre.y, bellman->at->y, (size_t)bellman->program->n_rows * sizeof(double));
    memcpy(self->centre.policy, self->policy->policy, policy_bytes(self));
    self->centre.toll = fmax(bellman->toll, 0);
    self->centre.bound = self->bound;
    return bellman->n_priced > 0 ? find_newton_step(ctx, self) : MX_OK;
}

static void step_from_centre(nested *self, double length) {
    const mx_bellman *bellman = self->bellman;
    memcpy(self->y, self->centre.y, (size_t)bellman->program->n_rows * sizeof(double));
    for (int r = 0; r < bellman->n_priced; r++)
        self->y[bellman->first + r] += length * self->centre.step[r];
    mx_program_lift(bellman->program, self->y);
}

/* Shortens Newton's step until the planes leave room for some of the fall that it promises. */
static bool choose_by_newton(nested *self, double shortest) {
    const double promise = fmax(self->centre.promise, 0), noise = FINEST * allowed_gap(self);
    for (; self->centre.has_step && self->length >= shortest; self->length *= BACKTRACK) {
        step_from_centre(self, self->length);
        if (mx_master_model(self->master, self->y) <=
            self->centre.bound + noise - LEAST_OF_PROMISE * self->length * promise) {
            self->toll = self->centre.toll * (1 - LONGEST_REACH * self->length);
            self->accuracy = fmax(noise, SHARE_OF_PROMISE * self->length * promise);
            self->length *= 0.5;
            return true;
        }
    }
    return false;
}

static bool choose_by_master(nested *self) {
    const mx_master *master = self->master;
    const double open = self->centre.bound - master->value, noise = FINEST * allowed_gap(self);
    if (!master->feasible)
        return false;
    self->reach = fmin(LONGEST_REACH, fmax(self->reach, 2 * noise / fabs(open)));
    for (int32_t r = 0; r < self->judge->program.n_rows; r++)
        self->y[r] = self->centre.y[r] + self->reach * (master->y[r] - self->centre.y[r]);
    mx_program_lift(&self->judge->program, self->y);
    self->toll = self->centre.toll * (1 - self->reach);
    self->accuracy =
        fmax(fmin(noise, FINEST / 2 * self->reach * open), SHARE_OF_PROMISE * self->reach * open);
    return true;
}

/* Returns false if there is nothing left to try. */
static bool choose_prices(nested *self) {
    const double most_time = self->judge->face->most_time;
    if (isinf(self->centre.bound)) { /* the first prices were too low for some loop */
        self->toll = fmax(TOLL_RISE * self->toll, FINEST * allowed_gap(self) / most_time);
        self->accuracy = fmax(self->accuracy, FINEST / 2 * self->toll * most_time);
        return isfinite(most_time);
    }
    self->by_newton =
        self->misses < MOST_NEWTON_MISSES && choose_by_newton(self, SHORTEST_NEWTON_STEP);
    if (self->by_newton)
        return true;
    self->misses = 0;
    return choose_by_master(self) || (self->by_newton = choose_by_newton(self, DBL_EPSILON));
}

static mx_status learn(mx_context *ctx, nested *self, ending end) {
    const double before = self->centre.bound, merit = self->master->value;
    if (self->policy)
        MX_TRY(mx_master_add_policy(ctx, self->master, self->policy));
    const bool moved = end == CONVERGED && self->bound < before + self->by_newton * self->accuracy;
    if (moved)
        MX_TRY(move_centre(ctx, self));
    MX_TRY(mx_master_solve(ctx, self->master));
    if (self->by_newton)
        self->misses = moved && self->bound < before ? 0 : self->misses + 1;
    else if (end == ABOVE_CENTRE && isfinite(before) && self->reach < AT_CENTRE)
        self->reach = FIRST_REACH;
    else if (isfinite(before))
        self->reach *= end != CONVERGED                        ? REACH_FALL
                       : moved || self->master->value <= merit ? REACH_RISE
                                                               : 1;
    if (end != CONVERGED)
        self->policy = NULL;
    if (!self->master->feasible ||
        self->judge->bound - self->master->value > WORTH_MIXING * allowed_gap(self))
        return MX_OK;
    self->policy = NULL;
    return mx_master_offer(ctx, self->master);
}

static mx_status go_to_prices(mx_context *ctx, nested *self) {
    mx_bellman *bellman = self->bellman;
    if (self->policy)
        return mx_bellman_reprice(ctx, bellman, self->policy->policy, self->y, self->toll);
    memcpy(bellman->at->y, self->y, (size_t)bellman->program->n_rows * sizeof(double));
    bellman->toll = self->toll;
    MX_TRY(restart_from(ctx, self, self->centre.policy));
    if (self->policy && isfinite(mx_bellman_level(bellman)))
        return MX_OK;
    for (int32_t c = 0; c < bellman->program->flow->n_choices; c++)
        self->centre.policy[c] = self->master->fallback[c] + MX_LEAST_WEIGHT;
    return restart_from(ctx, self, self->centre.policy);
}

mx_status mx_policy_nested(mx_context *ctx, mx_bellman *bellman, mx_master *master, bool close) {
    mx_judge *judge = bellman->judge;
    const int32_t n_rows = judge->program.n_rows, n_choices = judge->program.flow->n_choices;
    nested self = {.bellman = bellman, .judge = judge, .master = master, .centre.bound = INFINITY};
    self.previous = MX_NEW(ctx, double, n_choices);
    self.y = mx_duplicate(ctx, bellman->at->y, n_rows, sizeof(double));
    self.centre.y = MX_NEW(ctx, double, n_rows);
    self.centre.policy = mx_duplicate(ctx, bellman->at->weight, n_choices, sizeof(double));
    MX_TRY(mx_allocated(ctx));
    mx_program_lift(&judge->program, self.y);
    bellman->at->precise = true;
    self.reach = close ? 0 : FIRST_REACH;
    self.misses = close ? MOST_NEWTON_MISSES : 0;
    MX_TRY(mx_master_solve(ctx, master));
    self.accuracy = FINEST * mx_allowed_gap(judge, judge->found ? judge->best.value : 0);
    double least_open = INFINITY;
    const int most_rounds = n_rows > MANY_ROWS ? ROUNDS_WITH_MANY_ROWS : MOST_ROUNDS;
    for (int round = 0, idle = 0; round < most_rounds && idle < PATIENCE; round++) {
        ending end;
        MX_TRY(go_to_prices(ctx, &self));
        MX_TRY(iterate(ctx, &self, &end));
        if (mx_judge_is_satisfied(judge))
            break;
        MX_TRY(learn(ctx, &self, end));
        const double open = judge->bound - master->value;
        idle = open < PROGRESS * least_open ? 0 : idle + 1;
        least_open = idle ? least_open : open;
        if (mx_judge_is_satisfied(judge) || !choose_prices(&self))
            break;
    }
    bellman->at->precise = false;
    return mx_judge_is_satisfied(judge) ? MX_OK : mx_master_offer(ctx, master);
}
