#include "solver/plan.h"

#include <string.h>

/* What a solve on a map takes, roughly. */
static const double BYTES_PER_CHOICE = 1000;

void mx_planner_clear(mx_planner *self) {
    mx_release(&self->store, 0);
    mx_cache_clear(&self->cache);
    *self = (mx_planner){.problem = self->problem, .cache = self->cache};
}

static mx_status analyse(mx_context *ctx, mx_planner *self) {
    if (self->analysed)
        return MX_OK;
    mx_borrow_callback(&self->store, ctx);
    const mx_status status = mx_likeliest_create(&self->store, &self->problem.mdp,
                                                 self->problem.verdict, &self->likeliest);
    self->analysed = status == MX_OK;
    return mx_return_callback(&self->store, ctx, status);
}

mx_status mx_planner_chances(mx_context *ctx, mx_planner *self, mx_chances *chances) {
    MX_TRY(analyse(ctx, self));
    if (!mx_initial_chances(&self->likeliest, self->problem.initial).sure)
        MX_TRY(mx_likeliest_improve(ctx, &self->likeliest, NULL, 1));
    *chances = mx_initial_chances(&self->likeliest, self->problem.initial);
    return MX_OK;
}

static mx_status open_access(mx_context *ctx, mx_planner *self, double min_probability,
                             mx_access *access) {
    MX_TRY(analyse(ctx, self));
    MX_TRY(mx_access_create(ctx, &self->likeliest, self->problem.initial, min_probability, access));
    if (!access->feasible || self->classified[access->allowance])
        return MX_OK;
    mx_borrow_callback(&self->store, ctx);
    const mx_status status = mx_classify(&self->store, &self->problem, access->allowed,
                                         &self->classification[access->allowance]);
    self->classified[access->allowance] = status == MX_OK;
    return mx_return_callback(&self->store, ctx, status);
}

mx_status mx_planner_classify(mx_context *ctx, mx_planner *self, double min_probability,
                              const mx_classification **classification) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_access access;
    MX_TRY(open_access(ctx, self, min_probability, &access));
    *classification = access.feasible ? &self->classification[access.allowance] : NULL;
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_plan_create(mx_context *ctx, const mx_planner *planner, const mx_request *request,
                         mx_plan *plan) {
    const mx_mdp *mdp = &planner->problem.mdp;
    *plan = (mx_plan){0};
    plan->prices = MX_ZEROS(ctx, double, request->n_bounds + 2);
    plan->totals = MX_ZEROS(ctx, double, request->n_bounds + 2);
    plan->conflict = MX_ZEROS(ctx, uint8_t, request->n_bounds + 2);
    plan->allowed = MX_ZEROS(ctx, uint8_t, mdp->n_choices);
    plan->policy = MX_ZEROS(ctx, double, mdp->n_choices);
    plan->visits = MX_ZEROS(ctx, double, mdp->n_states);
    return mx_allocated(ctx);
}

/* One solve's own state. The presolved program points into it. */
typedef struct {
    mx_planner *planner;
    const mx_request *request;
    const mx_classification *classification;
    int32_t time_row;
    double time_limit; /* as asked for, or the least there is */
    mx_access access;
    mx_region region;
    mx_route route;
    mx_presolved presolved;
} attempt;

static mx_status presolve(mx_context *ctx, attempt *self, double max_time) {
    const mx_problem *problem = &self->planner->problem;
    const mx_mdp *mdp = &problem->mdp;
    const mx_request *request = self->request;
    mx_limit *rows = MX_NEW(ctx, mx_limit, self->time_row + 2);
    double *ones = MX_NEW(ctx, double, mdp->n_choices);
    self->route = self->planner->likeliest.route;
    self->route.choice = mx_duplicate(ctx, self->route.choice, mdp->n_states, sizeof(int32_t));
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            self->access.allowed[c] &= problem->verdict[s] == MX_UNSETTLED;
            ones[c] = 1;
        }
    rows[0] = self->access.row;
    rows[self->time_row + 1] = self->access.check;
    for (int64_t r = 0; r < request->n_bounds; r++)
        rows[r + 1] =
            (mx_limit){request->costs + r * mdp->n_choices, request->bounds[r], MX_ROW_AT_MOST};
    rows[self->time_row] =
        (mx_limit){ones, max_time, max_time == INFINITY ? MX_ROW_IGNORED : MX_ROW_AT_MOST};
    MX_TRY(mx_region_create(ctx, mdp, problem->initial, self->access.allowed, &self->region));
    return mx_presolve(ctx, &self->region, &self->route, rows, self->time_row + 2,
                       &self->presolved);
}

/* The least time may need a loop that no run on its face reaches. Policies come as close as they
 * like all the same, so then the limit is eased by half its tolerance. */
static mx_status presolve_or_ease(mx_context *ctx, attempt *self) {
    MX_TRY(presolve(ctx, self, self->request->max_time));
    const mx_limit time = self->presolved.polytope.rows[self->time_row];
    self->time_limit = time.bound;
    if (self->presolved.feasible || time.role != MX_ROW_IMPLIED)
        return MX_OK;
    return presolve(ctx, self, time.bound + MX_LIMIT_TOLERANCE / 2 * fmax(1, time.bound));
}

static void record_limits(const attempt *self, mx_plan *plan) {
    const mx_presolved *presolved = &self->presolved;
    int32_t last = 0;
    for (int32_t r = 0; r <= self->time_row; r++) {
        plan->totals[r] = presolved->polytope.rows[r].bound;
        plan->conflict[r] = presolved->findings[r].conflict ||
                            presolved->findings[mx_guard_row(presolved, r)].conflict;
        last = plan->conflict[r] ? r : last;
    }
    plan->totals[self->time_row] = self->time_limit;
    memcpy(plan->allowed, self->region.allowed, (size_t)self->region.mdp->n_choices);
    plan->first_bound_price =
        self->classification->cut ? NAN : presolved->findings[1].multiplier[0];
    if (presolved->feasible)
        return;
    plan->outcome = MX_LIMITS_CONFLICT;
    plan->totals[last] = presolved->least_total;
    plan->conflict[0] |= self->classification->cut;
}

/* The longest expected time within the limits, or INFINITY and a choice on a free loop. */
static mx_status find_most_time(mx_context *ctx, attempt *self, double *most_time,
                                int32_t *loop_choice) {
    mx_polytope *polytope = &self->presolved.polytope;
    const double limit = *most_time = polytope->rows[self->time_row].bound;
    if (self->classification->n_loop > 0 && (isfinite(limit) || self->request->n_bounds == 0)) {
        *loop_choice = self->classification->loop[0];
        return MX_OK;
    }
    /* A limit of the size that policies have anyway is as good as the true most. */
    for (int32_t j = 0; j < polytope->n_columns; j++)
        if (limit <= 10 * polytope->columns[j].total[self->time_row])
            return MX_OK;
    mx_lowest lowest = {.multiplier = MX_NEW(ctx, double, polytope->n_rows)};
    MX_TRY(mx_allocated(ctx));
    /* Only loops make the other limits matter here, and each one costs a round of columns. */
    const int32_t n_limits = self->classification->n_loop > 0 ? self->time_row : 0;
    /* Estimates can show that the limit is within reach, but not that it is beyond. */
    polytope->costs.may_estimate = isfinite(limit);
    do {
        polytope->costs.estimated = false;
        MX_TRY(mx_polytope_lowest(ctx, polytope, n_limits, self->time_row, -1, -limit, &lowest));
        polytope->costs.may_estimate = false;
    } while (lowest.optimal && polytope->costs.estimated);
    if (lowest.optimal)
        *most_time = fmin(limit, -lowest.value);
    for (int32_t j = 0; j < polytope->n_columns; j++)
        if (polytope->columns[j].usage.is_loop)
            *loop_choice = polytope->columns[j].usage.choices[0];
    return MX_OK;
}

static void record_optimum(const attempt *self, const mx_incumbent *optimum, mx_plan *plan) {
    const mx_mdp *mdp = self->region.mdp;
    const mx_flow *flow = optimum->verifier->flow;
    for (int32_t i = 0; i < flow->n_states; i++) {
        const int32_t s = self->region.states[i];
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            plan->policy[c] = 0;
        plan->time += plan->visits[s] = optimum->best.visits[i];
    }
    for (int32_t c = 0; c < flow->n_choices; c++)
        plan->policy[flow->choice_of[c]] = optimum->best.policy[c];
    plan->entropy = optimum->best.entropy;
    plan->time_std = optimum->best.time_std;
    plan->upper_bound = optimum->bound.entropy;
    plan->violation = optimum->bound.violation;
    plan->iterations = optimum->iterations;
    mx_presolve_prices(&self->presolved, optimum->multiplier);
    memcpy(plan->prices, optimum->multiplier, (size_t)(self->time_row + 1) * sizeof(double));
    if (self->classification->cut)
        plan->prices[0] = INFINITY;
}

static mx_status find_policy(mx_context *ctx, attempt *self, mx_plan *plan) {
    mx_likeliest *likeliest = &self->planner->likeliest;
    const mx_settings *settings = &self->request->settings;
    double most_time = 0;
    if (self->region.n_states > 0 && settings->objective != MX_NO_ENTROPY)
        MX_TRY(find_most_time(ctx, self, &most_time, &plan->loop_choice));
    if (isinf(most_time)) {
        plan->outcome = MX_NO_LIMIT_HOLDS;
        return MX_OK;
    }
    /* A robot may be pushed where no run goes; there it takes the likeliest way. */
    if (self->region.n_states < likeliest->route.n_ordered)
        MX_TRY(mx_likeliest_improve(ctx, likeliest, NULL, 1));
    mx_likeliest_write(likeliest, plan->policy);
    if (self->region.n_states == 0)
        return MX_OK;
    mx_incumbent optimum;
    MX_TRY(mx_optimise(ctx, &self->planner->cache, &self->presolved, settings,
                       most_time * (1 + MX_LIMIT_TOLERANCE), &optimum));
    record_optimum(self, &optimum, plan);
    return MX_OK;
}

static void reset(const mx_mdp *mdp, int32_t n_limits, mx_plan *plan) {
    *plan = (mx_plan){.prices = plan->prices,
                      .totals = plan->totals,
                      .conflict = plan->conflict,
                      .allowed = plan->allowed,
                      .policy = plan->policy,
                      .visits = plan->visits};
    memset(plan->prices, 0, (size_t)n_limits * sizeof(double));
    memset(plan->conflict, 0, (size_t)n_limits);
    memset(plan->visits, 0, (size_t)mdp->n_states * sizeof(double));
}

mx_status mx_planner_solve(mx_context *ctx, mx_planner *planner, const mx_request *request,
                           mx_plan *plan) {
    const mx_mark mark = mx_mark_now(ctx);
    attempt self = {.planner = planner, .request = request, .time_row = request->n_bounds + 1};
    reset(&planner->problem.mdp, self.time_row + 1, plan);
    MX_TRY(mx_expect_memory(ctx, BYTES_PER_CHOICE * planner->problem.mdp.n_choices));
    MX_TRY(open_access(ctx, planner, request->min_probability, &self.access));
    if (self.access.feasible) {
        self.classification = &planner->classification[self.access.allowance];
        plan->kind = self.classification->kind;
        MX_TRY(presolve_or_ease(ctx, &self));
        record_limits(&self, plan);
    } else {
        plan->outcome = MX_LIMITS_CONFLICT;
        plan->conflict[0] = 1;
    }
    if (plan->outcome == MX_PLANNED && !request->limits_only)
        MX_TRY(find_policy(ctx, &self, plan));
    mx_release(ctx, mark);
    return MX_OK;
}
