#include "solver/plan/planner.h"

#include <string.h>

#include "solver/plan/deferred.h"
#include "solver/plan/excess.h"
#include "solver/plan/record.h"

/* What a solve on a map takes, roughly. */
static const double BYTES_PER_CHOICE = 1000;

/* A standard deviation of this many times the mean time may come of a trickle into a loop. */
static const double SUSPECT_SPREAD = 3;

/* Column generation is slow with many limits, but resolves lotteries that the interior-point method
 * cannot. So where deferring them fails, up to this many are presolved one by one after all. */
enum { MOST_TAKEN_BACK = 48 };

/* How often a least total may turn out higher than presolve first found. */
enum { MOST_RAISED = 1 };

static const char UNDECIDED[] =
    "rounding keeps presolve from either meeting the limits or proving that they conflict";

void mx_planner_clear(mx_planner *self) {
    mx_release(&self->store, 0);
    mx_cache_clear(&self->cache);
    *self = (mx_planner){.model = self->model, .cache = self->cache};
}

static mx_status analyse(mx_context *ctx, mx_planner *self) {
    if (self->analysed)
        return MX_OK;
    mx_borrow_callback(&self->store, ctx);
    const mx_status status = mx_max_reach_open(&self->store, &self->model, &self->max_reach);
    self->analysed = status == MX_OK;
    return mx_return_callback(&self->store, ctx, status);
}

static mx_status limit_probability(mx_context *ctx, mx_planner *self, double wanted,
                                   mx_probability_limit *limit) {
    MX_TRY(analyse(ctx, self));
    const mx_chance_proof proof = mx_max_reach_proof(&self->max_reach);
    if (!mx_graph_decides(&self->model, &proof, wanted))
        MX_TRY(mx_max_reach_improve(ctx, &self->max_reach,
                                    wanted == MX_HIGHEST ? NULL : self->model.initial,
                                    wanted + 2 * MX_AMPLE_ROOM));
    MX_TRY(mx_limit_probability(ctx, &self->model, &proof, wanted, limit));
    return limit->feasible || limit->face.proved ? MX_OK : mx_fail(ctx, MX_NUMERICAL, UNDECIDED);
}

static mx_status classify(mx_context *ctx, mx_planner *self, const mx_probability_limit *limit) {
    if (self->classified[limit->allowance])
        return MX_OK;
    mx_borrow_callback(&self->store, ctx);
    const mx_status status = mx_classify(&self->store, &self->model, limit->face.allowed,
                                         &self->classification[limit->allowance]);
    self->classified[limit->allowance] = status == MX_OK;
    return mx_return_callback(&self->store, ctx, status);
}

mx_status mx_planner_classify(mx_context *ctx, mx_planner *self, double min_probability,
                              const mx_classification **classification) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_probability_limit limit;
    MX_TRY(limit_probability(ctx, self, min_probability, &limit));
    if (limit.feasible)
        MX_TRY(classify(ctx, self, &limit));
    *classification = limit.feasible ? &self->classification[limit.allowance] : NULL;
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_plan_create(mx_context *ctx, const mx_problem *problem, mx_plan *plan) {
    const mx_mdp *mdp = &problem->model->mdp;
    *plan = (mx_plan){0};
    plan->prices = MX_ZEROS(ctx, double, problem->n_limits + 1);
    plan->low = MX_ZEROS(ctx, double, problem->n_limits + 1);
    plan->high = MX_ZEROS(ctx, double, problem->n_limits + 1);
    plan->conflict = MX_ZEROS(ctx, uint8_t, problem->n_limits + 1);
    plan->allowed = MX_ZEROS(ctx, uint8_t, mdp->n_choices);
    plan->policy = MX_ZEROS(ctx, double, mdp->n_choices);
    plan->visits = MX_ZEROS(ctx, double, mdp->n_states);
    return mx_allocated(ctx);
}

/* A least total may need a loop that no run on its face reaches. Policies come as close to it as
 * they like all the same. So the last limit that was to be as low as it can be, or the time, is
 * eased. Returns whether there is one. */
static bool ease(mx_attempt *self) {
    const mx_face *face = &self->presolved.face;
    for (int32_t k = face->n_extreme; k-- > 0;) {
        const mx_constraint *row = &face->rows[face->extreme[k]];
        if (row->limit == MX_OF_PROBABILITY || face->extreme[k] >= face->n_given ||
            mx_is_eased(self, row->limit))
            continue;
        if (face->extreme[k] == face->time_row || self->limits[row->limit].high == MX_LOWEST) {
            self->limits[row->limit].high =
                row->bound + MX_SHARE_EASED * mx_limit_tolerance(row->bound);
            return true;
        }
    }
    return false;
}

/* A limit that is to be as low as it can be conflicts with nothing. If it is last in a conflict, it
 * was eased too little. Returns whether that is so, and then sets it to what the proof demands. */
static bool raise_lowest(mx_attempt *self) {
    const mx_face *face = &self->presolved.face;
    const int32_t r = face->last_in_conflict, limit = face->rows[r].limit;
    if (limit == MX_OF_PROBABILITY || r >= face->n_given || face->rows[r].sign < 0 ||
        self->asked->limits[limit].high != MX_LOWEST || isfinite(self->asked->limits[limit].low))
        return false;
    const double least = self->plan->high[limit + 1] = face->reductions[r].least;
    self->limits[limit].high = least + MX_SHARE_EASED * mx_limit_tolerance(least);
    return true;
}

static mx_status presolve(mx_context *ctx, mx_attempt *self) {
    MX_TRY(mx_max_reach_start(ctx, &self->planner->max_reach));
    for (int n_raised = 0; n_raised <= MOST_RAISED;) {
        MX_TRY(mx_presolved_open(ctx, &self->problem, &self->probability.face, self->deferred,
                                 &self->planner->max_reach.proper, &self->presolved));
        MX_TRY(mx_presolve_by_signs(ctx, &self->presolved));
        mx_record_ends(self);
        if (self->presolved.face.feasible)
            return MX_OK;
        if (ease(self))
            continue;
        if (!raise_lowest(self))
            return MX_OK;
        n_raised++;
    }
    return mx_fail(ctx, MX_NUMERICAL, UNDECIDED);
}

/* Gives the rows of limits `first` to `last` the high ends of `limits`, or else 0, and finds their
 * least common rise in units of `scale`. That leaves the face of no further use. */
static mx_status find_least_rise(mx_context *ctx, mx_attempt *self, int32_t first, int32_t last,
                                 const mx_limit *limits, double scale, mx_excess *rise) {
    mx_face *face = &self->presolved.face;
    double *elasticity = MX_ZEROS(ctx, double, face->n_rows);
    MX_TRY(mx_allocated(ctx));
    for (int32_t r = 0; r < face->n_rows; r++) {
        mx_constraint *row = &face->rows[r];
        if (row->limit < first || row->limit > last || row->sign < 0 || !row->total.cost)
            continue;
        row->role = MX_ROW_AT_MOST;
        row->bound = limits ? limits[row->limit].high : 0;
        elasticity[r] = scale;
    }
    MX_TRY(mx_least_excess(ctx, &self->presolved, elasticity, false, rise));
    return isfinite(rise->high) ? MX_OK : mx_fail(ctx, MX_NUMERICAL, UNDECIDED);
}

/* The least time within deferred limits. Often they let the quickest policies be. Otherwise it is
 * the optimum of an elastic program, which no face stands for exactly, so it is eased. */
static mx_status presolve_least_time(mx_context *ctx, mx_attempt *self) {
    const mx_face *face = &self->presolved.face;
    const int32_t time = self->problem.n_limits - 1;
    const double scale = fmax(1, self->plan->high[time + 1]);
    if (face->feasible)
        MX_TRY(mx_presolve_all(ctx, &self->presolved));
    if (face->feasible)
        return MX_OK;
    self->limits[time].high = INFINITY;
    MX_TRY(presolve(ctx, self));
    if (face->feasible)
        MX_TRY(mx_presolve_all(ctx, &self->presolved));
    if (!face->feasible)
        return MX_OK;
    mx_excess rise;
    MX_TRY(find_least_rise(ctx, self, time, time, NULL, scale, &rise));
    const double least = scale * rise.high, tolerance = mx_limit_tolerance(least);
    const bool proved = face->proved && least - scale * rise.low <= MX_SHARE_EASED * tolerance;
    self->limits[time].high = least + MX_SHARE_EASED * tolerance;
    self->plan->high[time + 1] = least;
    MX_TRY(presolve(ctx, self));
    self->presolved.face.proved &= proved;
    return MX_OK;
}

static mx_status record_least_rise(mx_context *ctx, mx_attempt *self) {
    const mx_face *face = &self->presolved.face;
    const int32_t time = self->problem.n_limits - 1;
    mx_excess rise = {.low = -INFINITY, .high = -INFINITY};
    if (face->region.n_states > 0)
        MX_TRY(find_least_rise(ctx, self, time - self->n_caps, time - 1, self->asked->limits, 1,
                               &rise));
    self->plan->least_rise[0] = face->proved ? rise.low : -INFINITY;
    self->plan->least_rise[1] = rise.high;
    for (int32_t r = face->n_dense; rise.multiplier && r < face->n_rows; r++)
        self->plan->prices[face->rows[r].limit + 1] += fabs(rise.multiplier[r]);
    return MX_OK;
}

/* Whether only the other limits could keep the objective bounded. */
static bool may_linger(const mx_attempt *self) {
    const mx_objective *objective = &self->problem.objective;
    return self->classification->n_loop > 0 && objective->entropy != MX_NO_ENTROPY &&
           !objective->reward && self->limits[self->problem.n_limits - 1].high == INFINITY;
}

/* Sets `*free_loop` to a choice on a loop in which runs can linger as long as they like, or -1.
 * Deferred limits may yet turn out to conflict, or to keep runs from that loop. */
static mx_status find_free_loop(mx_context *ctx, mx_attempt *self, int32_t *free_loop) {
    const mx_face *face = &self->presolved.face;
    *free_loop = -1;
    if (!may_linger(self) || isfinite(face->most_time))
        return MX_OK;
    for (int32_t n_extreme = -1; n_extreme < face->n_extreme && face->feasible;) {
        n_extreme = face->n_extreme;
        *free_loop = face->region.n_states > 0 ? self->classification->loop[0] : -1;
        if (self->problem.n_limits > 1 && *free_loop >= 0)
            MX_TRY(mx_bound_time_by_all(ctx, &self->presolved, &self->probability.face,
                                        self->deferred, free_loop));
        if (*free_loop >= 0 && face->n_rows > face->n_dense)
            MX_TRY(mx_presolve_all(ctx, &self->presolved));
    }
    return MX_OK;
}

static mx_status find_policy(mx_context *ctx, mx_attempt *self, const mx_settings *settings) {
    mx_max_reach *max_reach = &self->planner->max_reach;
    const mx_face *face = &self->presolved.face;
    mx_plan *plan = self->plan;
    MX_TRY(find_free_loop(ctx, self, &plan->loop_choice));
    if (plan->loop_choice >= 0 || !face->feasible) {
        plan->outcome = MX_NO_LIMIT_HOLDS;
        return MX_OK;
    }
    mx_optimum optimum;
    if (face->region.n_states > 0)
        MX_TRY(mx_optimise_all(ctx, &self->planner->cache, &self->presolved,
                               self->classification->n_loop > 0, settings, &optimum));
    if (!face->feasible)
        return MX_OK;
    /* A robot may be pushed where no run goes; there it takes the likeliest way. */
    if (face->region.n_states < max_reach->proper.n_ordered)
        MX_TRY(mx_max_reach_improve(ctx, max_reach, NULL, 1));
    mx_max_reach_write(max_reach, plan->policy);
    plan->ruling = mx_rule(0, 0, 0, MX_NATS_PER_BIT, settings->tolerance);
    if (face->region.n_states == 0)
        return MX_OK;
    mx_record_optimum(self, &optimum);
    MX_TRY(mx_judge_time_std(ctx, &optimum.judge, plan->policy, &plan->time_std));
    mx_book(&ctx->stopwatch, MX_VERIFYING);
    return MX_OK;
}

/* Within their tolerance, deferred limits may let a trickle of runs into a loop that they shut in
 * truth, and those can stay for ages. So a lottery counts only after the whole presolve. */
static mx_status find_true_policy(mx_context *ctx, mx_attempt *self, const mx_settings *settings) {
    const mx_face *face = &self->presolved.face;
    mx_plan *plan = self->plan;
    MX_TRY(find_policy(ctx, self, settings));
    if (face->n_rows == face->n_dense || !(plan->time_std > SUSPECT_SPREAD * plan->time))
        return MX_OK;
    const int32_t n_extreme = face->n_extreme;
    const mx_status status = mx_presolve_all(ctx, &self->presolved);
    if (face->feasible && face->n_extreme == n_extreme)
        return status == MX_NUMERICAL ? MX_OK : status;
    MX_TRY(status);
    memset(plan->prices, 0, ((size_t)self->problem.n_limits + 1) * sizeof(double));
    memset(plan->visits, 0, (size_t)face->region.mdp->n_states * sizeof(double));
    return face->feasible ? find_policy(ctx, self, settings) : MX_OK;
}

static mx_status solve(mx_context *ctx, mx_attempt *self, const mx_settings *settings) {
    const mx_face *face = &self->presolved.face;
    mx_plan *plan = self->plan;
    MX_TRY(
        limit_probability(ctx, self->planner, self->problem.min_probability, &self->probability));
    if (!self->probability.feasible) {
        plan->outcome = MX_LIMITS_CONFLICT;
        plan->conflict[0] = MX_HIGH_END;
        return MX_OK;
    }
    /* Without entropy the kind does not matter, and all that is asked is what has been cut. */
    if (self->problem.objective.entropy != MX_NO_ENTROPY ||
        self->probability.allowance != MX_ALLOW_ALL)
        MX_TRY(classify(ctx, self->planner, &self->probability));
    self->classification = &self->planner->classification[self->probability.allowance];
    plan->kind = self->classification->kind;
    const int32_t time = self->problem.n_limits - 1;
    mx_choose_deferred(&self->problem, may_linger(self), self->deferred);
    if (self->defers_none)
        memset(self->deferred, 0, (size_t)time);
    memset(self->deferred + time - self->n_caps, 1, (size_t)self->n_caps);
    self->n_deferred = 0;
    for (int32_t i = 0; i < time; i++)
        self->n_deferred += self->deferred[i];
    MX_TRY(presolve(ctx, self));
    const bool defers = self->n_deferred > 0;
    if (defers && self->asked->limits[time].high == MX_LOWEST)
        MX_TRY(presolve_least_time(ctx, self));
    else if (defers && face->feasible && !settings)
        MX_TRY(mx_presolve_all(ctx, &self->presolved));
    if (face->feasible && settings)
        MX_TRY(find_true_policy(ctx, self, settings));
    if (face->feasible && self->n_caps > 0)
        MX_TRY(record_least_rise(ctx, self));
    memcpy(plan->allowed, face->region.allowed, (size_t)face->region.mdp->n_choices);
    plan->proved = face->proved;
    const double *multiplier = face->reductions[1].multiplier;
    plan->first_limit_price = self->classification->cut ? NAN : multiplier ? multiplier[0] : 0;
    if (face->feasible)
        return MX_OK;
    mx_record_conflict(self);
    return face->proved ? MX_OK : mx_fail(ctx, MX_NUMERICAL, UNDECIDED);
}

static mx_status attempt_problem(mx_context *ctx, mx_attempt *self, const mx_settings *settings) {
    const mx_mark mark = mx_mark_now(ctx);
    const int32_t n_limits = self->asked->n_limits;
    self->problem = *self->asked;
    self->problem.limits = self->limits =
        mx_duplicate(ctx, self->asked->limits, n_limits, sizeof(mx_limit));
    self->deferred = MX_NEW(ctx, uint8_t, n_limits);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = n_limits - 1 - self->n_caps; i < n_limits - 1; i++)
        self->limits[i].high = INFINITY;
    mx_record_nothing(self->asked, self->plan);
    MX_TRY(mx_expect_memory(ctx, BYTES_PER_CHOICE * self->planner->model.mdp.n_choices));
    MX_TRY(solve(ctx, self, settings));
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_planner_solve(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                           const mx_settings *settings, mx_plan *plan) {
    mx_attempt self = {.planner = planner, .asked = problem, .plan = plan};
    const mx_status status = attempt_problem(ctx, &self, settings);
    const bool planned = status == MX_OK && settings && plan->outcome == MX_PLANNED;
    const double gap = planned ? plan->ruling.gap : INFINITY;
    if (self.n_deferred == 0 || self.n_deferred > MOST_TAKEN_BACK ||
        !(status == MX_NUMERICAL || (planned && !plan->ruling.optimal)))
        return status;
    self.defers_none = true;
    const mx_status again = attempt_problem(ctx, &self, settings);
    if (!planned || (again == MX_OK ? plan->ruling.gap <= gap : again != MX_NUMERICAL))
        return again;
    self.defers_none = false;
    return attempt_problem(ctx, &self, settings);
}

mx_status mx_planner_least_rise(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                                int32_t n_caps, mx_plan *plan) {
    mx_attempt self = {.planner = planner, .asked = problem, .n_caps = n_caps, .plan = plan};
    return attempt_problem(ctx, &self, NULL);
}
