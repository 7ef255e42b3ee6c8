#include "solver/plan/quickest.h"

#include "solver/dynamic/root.h"

enum { MOST_SOLVES = 100 };

/* Of one solve: the first, one at an end of the range of times, and the least. */
static const double FIRST_TOLERANCE = 1e-3, FINE_TOLERANCE = 1e-9, TIGHTEST_TOLERANCE = 1e-11;

/* Each is this many times the next, or a share of the square of the last miss, as Newton's method
 * squares that; but never less than a share of the tolerance on the time. */
static const double TIGHTENING = 4, SHARE_OF_MISS = 0.01, SHARE_OF_TOLERANCE = 0.1;

/* Shares of that tolerance: by which the search aims past the least time, and at which it ends. */
static const double AIM = 0.4, CLOSE = 0.9;

/* The first step is at least this share of the least time. */
static const double LEAST_FIRST_STEP = 1e-3;

/* The curve is level once twice the time would add less than this share to the entropy. */
static const double LEVEL = 0.01;

typedef struct {
    mx_planner *planner;
    mx_problem problem;
    mx_limit *time; /* its last limit */
    mx_settings settings;
    double lower_bound; /* on the time; NAN where the entropy asked for is the most there is */
    double least_slope; /* of the tangent that proves it */
    double wanted, tolerance;
    double margin; /* by which a limit may be out of reach and still mean the extreme */
    mx_plan trial;
    bool found, tried_unlimited;
    mx_quickest *result;
} search;

static mx_status try_time(mx_context *ctx, search *self, double max_time, double tolerance) {
    self->time->high = max_time;
    self->settings.tolerance = fmax(tolerance, TIGHTEST_TOLERANCE);
    MX_TRY(mx_planner_solve(ctx, self->planner, &self->problem, &self->settings, &self->trial));
    if (self->trial.iterations > 0)
        self->settings.first_iteration = self->trial.iterations;
    return MX_OK;
}

static void keep_trial(search *self) {
    const mx_plan previous = self->result->plan;
    self->result->plan = self->trial;
    self->trial = previous;
    self->found = true;
}

static double time_price(const search *self, const mx_plan *plan) {
    return plan->prices[self->problem.n_limits];
}

/* Where the curve is flat, a hair less entropy would save more time than the tolerance. */
static bool has_enough(const search *self) {
    const mx_plan *trial = &self->trial;
    const double worth = self->tolerance * fmax(1, trial->time) * time_price(self, trial);
    const double slack = self->time->high == MX_LOWEST ? self->margin : fmin(self->margin, worth);
    return trial->entropy >= self->wanted - MX_SHARE_ENTROPY_SHORT * slack;
}

/* For a trial with all the time there is. Returns whether that settles the matter. */
static bool decide_at_ceiling(search *self) {
    const bool extreme = self->trial.entropy < self->wanted + self->margin / 100;
    self->result->too_much = self->trial.entropy < self->wanted - self->margin;
    if (extreme || !self->found || self->trial.time < self->result->plan.time)
        keep_trial(self);
    if (extreme)
        self->lower_bound = NAN;
    return extreme;
}

static mx_status try_unlimited(mx_context *ctx, search *self, double ceiling, bool *decided) {
    self->tried_unlimited = true;
    MX_TRY(try_time(ctx, self, INFINITY, fmin(self->tolerance, FINE_TOLERANCE)));
    *decided =
        self->trial.outcome == MX_PLANNED && self->trial.time <= ceiling && decide_at_ceiling(self);
    return MX_OK;
}

static void learn_from_trial(search *self) {
    const double max_time = self->time->high;
    const mx_plan *trial = &self->trial;
    const double lacking = self->wanted - trial->ruling.bound;
    const double slope = time_price(self, trial) + (lacking > 0 ? trial->violation : 0);
    if (slope > 0 && isfinite(lacking) && max_time + lacking / slope > self->lower_bound) {
        self->lower_bound = max_time + lacking / slope;
        self->least_slope = time_price(self, trial);
    }
    if (has_enough(self) && (!self->found || trial->time < self->result->plan.time))
        keep_trial(self);
}

static bool close_enough(const search *self) {
    const double time = self->result->plan.time;
    return self->found && time - self->lower_bound <= CLOSE * self->tolerance * fmax(1, time);
}

/* What the entropy lacks falls as the time rises, like a figure with its price. */
static mx_residual lack_of_entropy(const search *self) {
    const mx_plan *trial = &self->trial;
    const double slope = time_price(self, trial), lack = self->wanted - trial->entropy;
    const double margin =
        isfinite(slope) ? AIM * self->tolerance * fmax(1, trial->time) * slope : 0;
    return (mx_residual){
        has_enough(self) ? fmin(lack, 0) : lack, INFINITY, INFINITY, slope, margin, false};
}

/* For the solve after the trial. A gap in entropy counts as that gap over the price in time. */
static double next_tolerance(const search *self, double tolerance) {
    const mx_plan *trial = &self->trial;
    const double scale = fmax(MX_NATS_PER_BIT, self->wanted);
    const double finest = SHARE_OF_TOLERANCE * self->tolerance *
                          fmin(1, time_price(self, trial) * fmax(1, self->time->high) / scale);
    const double miss = (trial->entropy - self->wanted) / scale;
    return fmax(finest, fmin(tolerance / TIGHTENING, SHARE_OF_MISS * miss * miss));
}

/* The search is on the time beyond the `least`, which the trial has. */
static mx_status close_in(mx_context *ctx, search *self, double least, double ceiling) {
    mx_residual lack = lack_of_entropy(self);
    mx_root spare = mx_root_from(0, fmax(lack.over / 2, LEAST_FIRST_STEP * least));
    double tolerance = FIRST_TOLERANCE;
    bool decided = false, unsure = false;
    for (int count = 0; count < MOST_SOLVES && !decided && !close_enough(self); count++) {
        if (!unsure && !mx_root_move(&spare, lack, 0))
            break;
        const bool at_ceiling = !self->found && least + spare.price >= ceiling;
        spare.price = at_ceiling ? ceiling - least : spare.price;
        const double used = at_ceiling ? fmin(self->tolerance, FINE_TOLERANCE) : tolerance;
        MX_TRY(try_time(ctx, self, at_ceiling ? ceiling : least + spare.price, used));
        lack = lack_of_entropy(self);
        tolerance = next_tolerance(self, tolerance);
        unsure = lack.over > 0 && self->trial.ruling.bound > self->wanted && tolerance < used / 2;
        /* Only where the curve levels off is the solve with no limit worth its cost. */
        const bool level =
            lack.slope * self->time->high < LEVEL * fmax(MX_NATS_PER_BIT, self->trial.entropy);
        if (at_ceiling) {
            decided = decide_at_ceiling(self);
            continue;
        }
        learn_from_trial(self);
        if (level && !self->tried_unlimited)
            MX_TRY(try_unlimited(ctx, self, ceiling, &decided));
    }
    if (!self->found)
        return mx_fail(ctx, MX_NUMERICAL,
                       "that much entropy takes more than %.3g steps, too many to plan for",
                       self->lower_bound);
    return MX_OK;
}

static void convert_prices(search *self) {
    mx_plan *plan = &self->result->plan;
    const int32_t time_row = self->problem.n_limits;
    const double slope = plan->prices[time_row];
    for (int32_t r = 0; r < time_row; r++)
        if (plan->prices[r] > 0 && isfinite(plan->prices[r]))
            plan->prices[r] /= slope;
    plan->prices[time_row] = isnan(self->lower_bound) ? INFINITY : 1 / slope;
}

static mx_status search_times(mx_context *ctx, search *self, double ceiling) {
    const int32_t time_row = self->problem.n_limits;
    MX_TRY(mx_planner_solve(ctx, self->planner, &self->problem, NULL, &self->trial));
    if (self->trial.outcome == MX_PLANNED)
        MX_TRY(try_time(ctx, self, MX_LOWEST, fmin(self->tolerance, 10 * FINE_TOLERANCE)));
    const double least = self->trial.high[time_row];
    self->lower_bound = self->trial.proved ? least : 0;
    if (self->trial.outcome != MX_PLANNED || has_enough(self)) {
        keep_trial(self);
        return MX_OK;
    }
    return close_in(ctx, self, least, fmax(ceiling, least));
}

/* A policy a hair short of the entropy, or past another limit, may be quicker by its price. */
static double explained_lead(const search *self) {
    const mx_plan *plan = &self->result->plan;
    double lead =
        mx_limit_tolerance(plan->time) + fmax(self->wanted - plan->entropy, 0) / self->least_slope;
    for (int32_t i = 0; i < self->problem.n_limits; i++) {
        const double end = fmax(isfinite(plan->low[i]) ? fabs(plan->low[i]) : 0,
                                isfinite(plan->high[i]) ? fabs(plan->high[i]) : 0);
        lead += isfinite(plan->prices[i]) ? plan->prices[i] * mx_limit_tolerance(end) : 0;
    }
    return lead;
}

mx_status mx_plan_quickest(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                           const mx_settings *settings, double min_entropy, mx_quickest *result) {
    search self = {.planner = planner,
                   .problem = *problem,
                   .settings = *settings,
                   .least_slope = INFINITY,
                   .wanted = min_entropy,
                   .tolerance = settings->tolerance,
                   .margin = MX_LIMIT_TOLERANCE * fmax(MX_NATS_PER_BIT, min_entropy),
                   .result = result};
    mx_plan *plan = &result->plan;
    mx_limit *limits = mx_duplicate(ctx, problem->limits, problem->n_limits, sizeof(mx_limit));
    result->too_much = false;
    MX_TRY(mx_plan_create(ctx, problem, plan));
    MX_TRY(mx_plan_create(ctx, problem, &self.trial));
    self.problem.limits = limits;
    self.time = &limits[problem->n_limits - 1];
    MX_TRY(search_times(ctx, &self, self.time->high));
    if (result->too_much && !(plan->ruling.bound < min_entropy))
        return mx_fail(ctx, MX_NUMERICAL,
                       "rounding keeps the search from either finding that much entropy or proving "
                       "that there is less");
    plan->iterations = self.settings.first_iteration;
    convert_prices(&self);
    result->upper_bound = plan->ruling.bound;
    result->is_of_time = !isnan(self.lower_bound);
    plan->ruling =
        result->is_of_time
            ? mx_rule(-plan->time, -self.lower_bound, explained_lead(&self), 1, self.tolerance)
            : mx_rule(plan->value, plan->ruling.bound, 0, MX_NATS_PER_BIT, self.tolerance);
    return MX_OK;
}
