#include "solver/deadline/plan.h"

#include <float.h>
#include <math.h>

/* A limit this close to its extreme, relatively, is the extreme but for rounding. */
static const double ROUNDING = 1e-12;

/* The most chance that ties may give away between them, over however many steps. */
static const double MOST_LOST_TO_TIES = 1e-8;

/* Below this price, a higher chance than asked for costs no time to speak of. */
static const double FREE = 1e-9;

/* Whether `room` is too small to tell from 0, for a limit that was given as a probability. */
static bool is_rounding(double room, mx_chance wanted) {
    return room <=
           ROUNDING * fmin(wanted.success, wanted.failure) + DBL_EPSILON / 4 * wanted.success;
}

static int64_t count_allowed(const mx_layers *layers) {
    int64_t count = 0;
    for (int64_t slot = 0; slot < layers->slot_start[layers->n_steps]; slot++)
        count += layers->allowed[slot];
    return count;
}

static mx_status restrict_to_likeliest(mx_context *ctx, mx_deadline_plan *plan) {
    mx_chance_limit *limit = &plan->chance;
    MX_TRY(mx_extreme_chance(ctx, &plan->layers, MX_LIKELIEST, true, &limit->best));
    const mx_chance best = plan->best = limit->best;
    limit->wanted = (mx_chance){best.success - MOST_LOST_TO_TIES, best.failure + MOST_LOST_TO_TIES};
    limit->active =
        1e-9 * plan->layers.n_steps * fmin(best.success, best.failure) > MOST_LOST_TO_TIES &&
        limit->wanted.success > 0;
    return MX_OK;
}

static mx_status plan_uncertain(mx_context *ctx, double probability, mx_deadline_plan *plan) {
    mx_chance_limit *limit = &plan->chance;
    if (probability >= 1) {
        plan->chance_met = probability > 1;
        return restrict_to_likeliest(ctx, plan);
    }
    limit->wanted = (mx_chance){probability, 1 - probability};
    if (plan->certain_by > plan->layers.n_steps)
        MX_TRY(mx_extreme_chance(ctx, &plan->layers, MX_LIKELIEST, false, &plan->best));
    limit->best = plan->best;
    const double room = mx_chance_excess(limit->wanted, limit->best);
    plan->chance_met = room >= -MX_LIMIT_TOLERANCE;
    limit->active = true;
    return is_rounding(room, limit->wanted) ? restrict_to_likeliest(ctx, plan) : MX_OK;
}

static mx_status plan_chance(mx_context *ctx, const mx_course *course, mx_deadline_request request,
                             mx_deadline_plan *plan) {
    int32_t *needed = MX_NEW(ctx, int32_t, course->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_steps_to_certainty(ctx, course, needed, &plan->certain_by));
    const bool can_be_certain = plan->certain_by <= request.n_steps;
    const bool certain = can_be_certain && request.min_probability >= 1;
    plan->best = can_be_certain ? (mx_chance){1, 0} : (mx_chance){NAN, NAN};
    MX_TRY(mx_layers_build(ctx, course, request.n_steps, certain ? needed : NULL, &plan->layers));
    mx_free(ctx, needed);
    if (certain || request.min_probability == 0)
        return MX_OK;
    return plan_uncertain(ctx, request.min_probability, plan);
}

/* On the quickest slots time falls with chance, so the chance must be exactly that asked for.
 * If it is at an end of their range, that is one more face. */
static mx_status restrict_to_least_time(mx_context *ctx, mx_deadline_plan *plan) {
    mx_chance_limit *limit = &plan->chance;
    const int64_t n_allowed = count_allowed(&plan->layers);
    MX_TRY(mx_restrict_to_quickest(ctx, &plan->layers, limit, plan->time.least.price));
    plan->time_at_extreme = count_allowed(&plan->layers) < n_allowed;
    if (!limit->active)
        return MX_OK;
    MX_TRY(mx_extreme_chance(ctx, &plan->layers, MX_LIKELIEST, false, &limit->best));
    MX_TRY(mx_extreme_chance(ctx, &plan->layers, MX_UNLIKELIEST, false, &limit->worst));
    const bool exact = plan->time.least.price > FREE;
    const bool at_best = is_rounding(mx_chance_excess(limit->wanted, limit->best), limit->wanted);
    const bool at_worst = is_rounding(mx_chance_excess(limit->worst, limit->wanted), limit->wanted);
    limit->active = !at_best && !at_worst;
    limit->exact = limit->active && exact;
    plan->time_at_extreme |= exact;
    plan->chance_at_extreme |= exact || (at_best && !at_worst);
    if (!at_best && !(at_worst && exact))
        return MX_OK;
    mx_chance reached;
    return mx_extreme_chance(ctx, &plan->layers, at_best ? MX_LIKELIEST : MX_UNLIKELIEST, true,
                             &reached);
}

static mx_status plan_time(mx_context *ctx, double max_time, mx_deadline_plan *plan) {
    mx_time_limit *limit = &plan->time;
    const double enough = plan->chance_met ? max_time : -INFINITY;
    MX_TRY(mx_find_least_time(ctx, &plan->layers, &plan->chance, enough, &limit->least));
    const double least = plan->least_time = limit->least.upper;
    plan->time_met = isinf(max_time) || max_time >= least - MX_LIMIT_TOLERANCE * fmax(least, 1);
    if (!plan->chance_met || !plan->time_met)
        return MX_OK;
    limit->most = max_time;
    limit->active = max_time > least * (1 + ROUNDING);
    return limit->active ? MX_OK : restrict_to_least_time(ctx, plan);
}

mx_status mx_plan_deadline(mx_context *ctx, const mx_course *course, mx_deadline_request request,
                           mx_deadline_plan *plan) {
    *plan = (mx_deadline_plan){.chance_met = true, .time_met = true, .least_time = NAN};
    plan->chance.worst = plan->chance.wanted = (mx_chance){0, 1};
    MX_TRY(plan_chance(ctx, course, request, plan));
    plan->chance_at_extreme =
        count_allowed(&plan->layers) < plan->layers.slot_start[request.n_steps];
    if (request.max_time < request.n_steps || !plan->chance_met)
        MX_TRY(plan_time(ctx, request.max_time, plan));
    if (!plan->time_met && isnan(plan->best.success))
        MX_TRY(mx_extreme_chance(ctx, &plan->layers, MX_LIKELIEST, false, &plan->best));
    return MX_OK;
}
