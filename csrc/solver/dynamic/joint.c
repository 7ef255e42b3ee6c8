/* The joint form: one elimination gives Newton's step on the values and on the prices. */
#include <string.h>

#include "solver/dynamic/policy.h"
#include "solver/dynamic/prices.h"
#include "solver/dynamic/shortcuts.h"
#include "solver/dynamic/trust.h"

enum {
    PATIENCE = 8,
    PATIENCE_OF_DISCOUNT = 16,
    MOST_FORECASTS = 8,
    MOST_CORRECTIONS = 3,
    MOST_RETREATS = 4,
    MOST_PROOFS = 4
};

/* Shares of the gap allowed: for what each state's problem leaves open, for the bonus on each step
 * that keeps V safe where time has no bound, and at which a proof is worth its cost. */
static const double SHARE_OF_STATES = 0.1, SHARE_OF_BONUS = 0.3, WORTH_PROVING = 0.85;

/* A state's problem is solved to this share of the square of the last gap per step, as the
 * next one is about that square; but at least to LOOSEST. */
static const double SHARE_OF_ERROR = 0.002, LOOSEST = 1e-2;

/* The prices are close enough once the next correction has this share of the step's energy. */
static const double SMALL_CORRECTION = 0.01;

/* A correction went too far if the rows then pull back by this share of how they pulled on. */
static const double OVERSHOT = 0.7;

/* The share of the excess that is left some of the way. */
static const double SOME_OF_THE_WAY = 0.75;

/* A step is taken back if runs get this many times longer than they may be. */
static const double EXPLOSION = 1e3;

/* An iteration is progress if it leaves at most this share of the least gap so far. Nor is it idle
 * if it leaves that share of the last, as when a change spreads to states that are seldom seen. */
static const double PROGRESS = 0.7, RECOVERY = 0.9;

typedef struct {
    mx_bellman *bellman;
    mx_judge *judge;
    double step[MX_MOST_PRICED];
    double aim[MX_MOST_PRICED]; /* the excess that the step aims for */
    mx_forecast forecast;
    double tolerance; /* of each state's problem */
    mx_trust trust;
    mx_shortcuts shortcuts;
    int idle; /* eliminations wasted since the last progress */
} joint;

static double horizon(const joint *self) {
    const double most_time = self->judge->face->most_time;
    return isfinite(most_time) ? most_time : self->bellman->time;
}

static double horizon_in_steps(const joint *self) {
    return horizon(self) / self->judge->program.flow->mean_duration;
}

static double finest_tolerance(const joint *self) {
    return SHARE_OF_STATES * mx_allowed_gap(self->judge, self->bellman->value) /
           horizon_in_steps(self);
}

/* What the gap would be, were the policy within the limits. */
static double estimate_gap(const joint *self, double hidden_time) {
    const mx_bellman *bellman = self->bellman;
    const mx_program *program = bellman->program;
    double gap = fmax(self->forecast.most_gain + bellman->toll, 0) * horizon(self);
    double slack[MX_MOST_PRICED + 1];
    mx_program_slacks(program, bellman->total, slack);
    for (int32_t r = bellman->first; r < program->n_rows; r++) {
        const double price = mx_program_price(program, bellman->at->y, r);
        const bool broken = program->equality[r] || slack[r] < 0;
        gap += fabs(slack[r]) *
               (fabs(price) + (broken ? fabs(bellman->value) / (fabs(program->bound[r]) +
                                                                fabs(bellman->total[r]) + DBL_MIN)
                                      : 0));
    }
    if (hidden_time > 0)
        gap += hidden_time * (fabs(bellman->at->y[bellman->clock]) +
                              fabs(bellman->value) / horizon(self) / bellman->pace);
    return gap - bellman->toll * bellman->time;
}

static double tolerance_for(const joint *self, double gap) {
    const double error = gap / horizon_in_steps(self);
    return fmax(finest_tolerance(self), fmin(LOOSEST, SHARE_OF_ERROR * error * error));
}

/* Evaluates the equation at the present prices. */
static mx_status look_ahead(mx_context *ctx, joint *self) {
    mx_bellman *bellman = self->bellman;
    const double finest = finest_tolerance(self);
    memset(self->step, 0, sizeof self->step);
    mx_bellman_measure(bellman);
    MX_TRY(mx_bellman_forecast(ctx, bellman, self->step, self->tolerance, &self->forecast));
    if (self->tolerance > finest &&
        estimate_gap(self, 0) <= 2 * self->tolerance * horizon_in_steps(self)) {
        self->tolerance = finest;
        MX_TRY(mx_bellman_forecast(ctx, bellman, self->step, finest, &self->forecast));
    }
    mx_trust_record(&self->trust, self->forecast.gain);
    return MX_OK;
}

/* By how much all visits will grow, if time has a price and so will be at its limit. */
static double growth_of_visits(const joint *self) {
    const mx_bellman *bellman = self->bellman;
    const int row = bellman->clock;
    const bool priced = row >= 0 && bellman->at->y[row] + self->step[row] > 0;
    return priced ? bellman->program->bound[row] / bellman->total[row] : 1;
}

/* Visits grow with the time itself, so it is the time's inverse that the forecast gets right. */
static double excess_of(const joint *self, int r) {
    const mx_bellman *bellman = self->bellman;
    const int32_t row = bellman->first + r;
    const double now = bellman->total[row], bound = bellman->program->bound[row];
    const double growth = growth_of_visits(self);
    if (r != bellman->clock)
        return mx_power_excess(now + growth * self->forecast.change[r], bound, 0) / growth;
    return self->forecast.change[r] + mx_power_excess(now, bound, -1);
}

/* How strongly rows with this excess pull the prices along `step`. */
static double pull_along(const joint *self, const double *excess, const double *step) {
    return mx_dot(excess, step, self->bellman->n_priced) -
           mx_dot(self->aim, step, self->bellman->n_priced);
}

/* The forecast is linear, so it may never meet a row that a policy can. The search for the step
 * ends once it has come some of the way and would have to go much further, or once it has gone far.
 */
static bool is_worth_taking(const joint *self, const double *first_excess, const double *excess,
                            const double *correction) {
    const double wanted = pull_along(self, first_excess, self->step);
    const double left = pull_along(self, excess, self->step),
                 more = pull_along(self, excess, correction);
    return more > SMALL_CORRECTION * fabs(wanted) &&
           (left > SOME_OF_THE_WAY * wanted || more < left);
}

/* Finds the step at which the greedy policy is forecast to meet the rows, and leaves that policy.
 */
static mx_status choose_prices(mx_context *ctx, joint *self) {
    mx_bellman *bellman = self->bellman;
    const int m = bellman->n_priced;
    double first_excess[MX_MOST_PRICED], excess[MX_MOST_PRICED], correction[MX_MOST_PRICED] = {0};
    double pull = 0;
    bool restrained = false;
    for (int round = 0, n_steps = 0; round < MOST_FORECASTS && m > 0; round++) {
        for (int r = 0; r < m; r++)
            excess[r] = excess_of(self, r);
        if (round == 0)
            memcpy(first_excess, excess, sizeof excess);
        if (round > 0 && -pull_along(self, excess, correction) > OVERSHOT * pull) {
            for (int r = 0; r < m; r++)
                self->step[r] -= correction[r] /= 2;
            pull /= 2;
        } else {
            if (restrained || n_steps++ == MOST_CORRECTIONS ||
                !mx_bellman_price_step(bellman, self->step, excess, &self->forecast, correction,
                                       self->aim) ||
                (round > 0 && !is_worth_taking(self, first_excess, excess, correction)))
                break;
            double step[MX_MOST_PRICED];
            for (int r = 0; r < m; r++)
                step[r] = self->step[r] + correction[r];
            restrained =
                mx_trust_restrain(&self->trust, &self->forecast, self->shortcuts.most_fall, step);
            for (int r = 0; r < m; r++) {
                correction[r] = step[r] - self->step[r];
                self->step[r] = step[r];
            }
            pull = fabs(pull_along(self, excess, correction));
        }
        MX_TRY(mx_bellman_forecast(ctx, bellman, self->step, self->tolerance, &self->forecast));
    }
    return MX_OK;
}

static mx_status evaluate(mx_context *ctx, joint *self, const mx_evaluation **policy) {
    mx_bellman *bellman = self->bellman;
    MX_TRY(mx_bellman_sweep(ctx, bellman, self->tolerance));
    mx_book(&ctx->stopwatch, MX_STEPPING);
    self->judge->iterations++;
    bellman->shortcut = self->shortcuts.next;
    return mx_judge_estimate(ctx, self->judge, bellman->at->weight, bellman->shortcut, policy);
}

/* Evaluates the greedy policy, and takes back half of the step while its runs explode. */
static mx_status take_step(mx_context *ctx, joint *self, const mx_evaluation **policy) {
    mx_bellman *bellman = self->bellman;
    const double longest = EXPLOSION * fmax(self->judge->face->most_time, bellman->time);
    mx_bellman_shift(bellman, self->step);
    for (int retreats = 0;; retreats++) {
        MX_TRY(evaluate(ctx, self, policy));
        if (*policy && (*policy)->time <= longest)
            return MX_OK;
        *policy = NULL;
        if (retreats == MOST_RETREATS || bellman->n_priced == 0)
            return MX_OK;
        double back[MX_MOST_PRICED];
        self->idle++;
        for (int r = 0; r < bellman->n_priced; r++)
            back[r] = -(self->step[r] /= 2) +
                      (retreats > 0) *
                          fmax(self->trust.safe[r] - bellman->at->y[bellman->first + r], 0) / 4;
        mx_bellman_shift(bellman, back);
        mx_bellman_measure(bellman);
        MX_TRY(mx_bellman_improve(ctx, bellman, self->tolerance));
    }
}

static joint begin(mx_bellman *bellman, bool has_loops, bool close) {
    joint self = {bellman, bellman->judge, .tolerance = LOOSEST};
    mx_trust_begin(bellman, has_loops, &self.trust);
    if (!close && mx_elimination_is_iterative(bellman->judge->evaluator->elimination))
        self.shortcuts = mx_shortcuts_begin(bellman, has_loops);
    return self;
}

/* From here on, no shortcut is taken. */
static mx_status prove(mx_context *ctx, joint *self, const mx_evaluation *policy) {
    mx_bellman_prove(ctx, self->bellman);
    self->shortcuts.next = (mx_shortcut){0};
    const bool estimated = self->bellman->shortcut.roughness > 0;
    return estimated ? mx_judge_policy(ctx, self->judge, policy->policy, &policy) : MX_OK;
}

mx_status mx_policy_jointly(mx_context *ctx, mx_bellman *bellman, bool has_loops) {
    mx_judge *judge = bellman->judge;
    bool close; /* to the optimum, so that the first point goes to the judge */
    MX_TRY(mx_policy_start_linearly(ctx, bellman, &close));
    if (judge->program.flow->closed && mx_elimination_is_iterative(judge->evaluator->elimination))
        MX_TRY(mx_relax_circulation(ctx, bellman, &close));
    joint self = begin(bellman, has_loops, close);
    const mx_evaluation *policy;
    mx_bellman_measure(bellman);
    MX_TRY(mx_bellman_improve(ctx, bellman, LOOSEST));
    MX_TRY(evaluate(ctx, &self, &policy));
    if (close && judge->found)
        mx_bellman_prove(ctx, bellman);
    double least_gap = INFINITY, last_gap = INFINITY;
    for (int n_proofs = 0; policy && !mx_judge_is_satisfied(judge);) {
        MX_TRY(mx_bellman_accept(ctx, bellman, policy, true));
        mx_shortcuts_curb(&self.shortcuts, bellman);
        MX_TRY(look_ahead(ctx, &self));
        const double gap = estimate_gap(&self, self.shortcuts.hidden_time);
        const double allowed = mx_allowed_gap(judge, bellman->value);
        if (gap <= WORTH_PROVING * allowed) {
            MX_TRY(prove(ctx, &self, policy));
            n_proofs++;
        }
        MX_TRY(mx_judge_report(ctx, judge, gap / allowed * judge->tolerance));
        const bool progress = gap < PROGRESS * least_gap;
        self.idle = progress ? 0 : self.idle + !(gap < RECOVERY * last_gap);
        least_gap = progress ? gap : least_gap;
        last_gap = gap;
        const int patience = self.shortcuts.discounts ? PATIENCE_OF_DISCOUNT : PATIENCE;
        if (mx_judge_is_satisfied(judge) || !isfinite(gap) || self.idle >= patience ||
            self.trust.n_planes == MX_MOST_PLANES || n_proofs == MOST_PROOFS)
            break;
        if (isinf(judge->face->most_time))
            mx_bellman_set_toll(bellman, -SHARE_OF_BONUS * allowed / bellman->time);
        self.tolerance = tolerance_for(&self, gap);
        mx_shortcuts_refine(&self.shortcuts, bellman, gap / allowed * judge->tolerance,
                            estimate_gap(&self, 0) / horizon_in_steps(&self));
        MX_TRY(choose_prices(ctx, &self));
        MX_TRY(take_step(ctx, &self, &policy));
    }
    bellman->shortcut = (mx_shortcut){0};
    return MX_OK;
}
