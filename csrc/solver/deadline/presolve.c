#include "solver/deadline/presolve.h"

#include "solver/certify/certificate.h"
#include "solver/deadline/reduced.h"

/* With less room than this share of its size, a limit takes its reduced form. */
static const double SHORT_ROOM = 1e-6;

/* Below this price, in shortest durations, a higher chance than asked for costs no time. */
static const double FREE = 1e-9;

/* Where chance and time trade against each other, the least time has only a double's digits. A
 * limit is kept clear of it by the rounding of this many terms for each step. */
enum { CLEAR_TERMS = 8 };

static int64_t count_allowed(const mx_layers *layers) {
    int64_t count = 0;
    for (int64_t slot = 0; slot < mx_slot_count(layers); slot++)
        count += layers->allowed[slot];
    return count;
}

static double smaller_side(mx_chance chance) {
    return fmin(chance.success, chance.failure);
}

static void drop_chance_limit(mx_context *ctx, mx_deadline_face *face) {
    mx_free(ctx, face->layers.loss);
    face->layers.loss = NULL;
    face->chance = (mx_chance_limit){.wanted = face->wanted, .worst = {0, 1}};
}

/* Inexact ties add up over a long run, and then a limit stays to keep their sum harmless. */
static mx_status restrict_to_max_chance(mx_context *ctx, mx_deadline_face *face) {
    const double harmless = MX_SHARE_TIES * MX_LIMIT_TOLERANCE;
    mx_chance_limit *limit = &face->chance;
    MX_TRY(mx_extreme_chance(ctx, &face->layers, MX_MAX_CHANCE, true, &face->wanted));
    drop_chance_limit(ctx, face);
    limit->best = face->wanted;
    if (MX_CHANCE_TIE * face->layers.n_steps * smaller_side(limit->best) <= harmless)
        return MX_OK;
    MX_TRY(mx_extreme_chance(ctx, &face->layers, MX_MIN_CHANCE, false, &limit->worst));
    limit->active = mx_chance_excess(limit->worst, limit->best) > harmless;
    if (!limit->active)
        return MX_OK;
    face->wanted = limit->wanted = mx_chance_less(limit->best, harmless);
    double least_loss;
    return mx_reduce_chance(ctx, &face->layers, MX_MAX_CHANCE, limit, &least_loss);
}

/* Gives the limit one end of its range, whose plain form is `end`, and says if it lies there. */
static mx_status meet_end(mx_context *ctx, mx_deadline_face *face, mx_extreme extreme,
                          mx_chance end, bool *at_end) {
    mx_chance_limit *limit = &face->chance;
    mx_chance *in_form = extreme == MX_MAX_CHANCE ? &limit->best : &limit->worst;
    const double sign = extreme == MX_MAX_CHANCE ? 1 : -1, size = smaller_side(end);
    const double excess = mx_chance_excess(end, face->wanted);
    *in_form = face->layers.loss ? mx_chance_less(limit->wanted, excess) : end;
    *at_end = sign * excess >= 0;
    if (fabs(excess) >= SHORT_ROOM * size || (extreme == MX_MIN_CHANCE && !limit->exact))
        return MX_OK;
    double least_loss;
    MX_TRY(mx_reduce_chance(ctx, &face->layers, extreme, limit, &least_loss));
    *at_end = mx_is_extreme(sign * mx_chance_excess(limit->wanted, *in_form),
                            face->wanted.success / 2, size, least_loss);
    return MX_OK;
}

static mx_status limit_uncertain(mx_context *ctx, double probability, mx_deadline_face *face) {
    bool at_best = true;
    face->chance_met = probability != 1;
    if (probability < 1) {
        face->wanted = face->chance.wanted = (mx_chance){probability, 1 - probability};
        face->chance.active = true;
        if (isnan(face->best.success))
            MX_TRY(mx_extreme_chance(ctx, &face->layers, MX_MAX_CHANCE, false, &face->best));
        face->chance_met = mx_chance_excess(face->best, face->wanted) <= MX_LIMIT_TOLERANCE;
        MX_TRY(meet_end(ctx, face, MX_MAX_CHANCE, face->best, &at_best));
    }
    if (at_best)
        MX_TRY(restrict_to_max_chance(ctx, face));
    if (isnan(face->best.success))
        face->best =
            mx_chance_less(face->wanted, mx_chance_excess(face->chance.best, face->chance.wanted));
    return MX_OK;
}

static mx_status limit_chance(mx_context *ctx, const mx_clocked_model *model,
                              mx_deadline_request request, mx_deadline_face *face) {
    int32_t *needed = MX_NEW(ctx, int32_t, model->mdp.n_choices);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_ticks_to_certainty(ctx, model, needed, &face->certain_by));
    const bool can_be_certain = face->certain_by <= request.n_steps;
    const bool certain = can_be_certain && request.min_probability >= 1;
    face->best = can_be_certain ? (mx_chance){1, 0} : (mx_chance){NAN, NAN};
    face->wanted = (mx_chance){certain, !certain};
    MX_TRY(mx_layers_build(ctx, model, request.n_steps, certain ? needed : NULL, &face->layers));
    mx_free(ctx, needed);
    drop_chance_limit(ctx, face);
    if (certain || request.min_probability == 0)
        return MX_OK;
    return limit_uncertain(ctx, request.min_probability, face);
}

/* On the quickest slots time falls with chance, so the chance must be exactly that asked for.
 * If it is at an end of their range, that is one more face. */
static mx_status limit_chance_again(mx_context *ctx, mx_deadline_face *face) {
    mx_layers *layers = &face->layers;
    const bool exact = face->chance.exact = face->time.least.price > FREE * layers->shortest;
    mx_chance best, worst;
    bool at_best, at_worst;
    MX_TRY(mx_extreme_chance(ctx, layers, MX_MAX_CHANCE, false, &best));
    MX_TRY(mx_extreme_chance(ctx, layers, MX_MIN_CHANCE, false, &worst));
    MX_TRY(meet_end(ctx, face, MX_MAX_CHANCE, best, &at_best));
    MX_TRY(meet_end(ctx, face, MX_MIN_CHANCE, worst, &at_worst));
    face->time_at_extreme |= exact;
    face->chance_at_extreme |= exact;
    if (at_best) {
        const int64_t n_allowed = count_allowed(layers);
        MX_TRY(restrict_to_max_chance(ctx, face));
        face->chance_at_extreme |= count_allowed(layers) < n_allowed;
    } else if (at_worst) {
        drop_chance_limit(ctx, face);
        if (exact)
            MX_TRY(mx_extreme_chance(ctx, layers, MX_MIN_CHANCE, true, &worst));
    }
    return MX_OK;
}

static mx_status restrict_to_least_time(mx_context *ctx, mx_deadline_face *face) {
    const int64_t n_allowed = count_allowed(&face->layers);
    double least_dropped;
    MX_TRY(mx_find_quickest_slots(ctx, &face->layers, &face->chance, face->time.least.price, true,
                                  &least_dropped));
    face->time_at_extreme = count_allowed(&face->layers) < n_allowed;
    return face->chance.active ? limit_chance_again(ctx, face) : MX_OK;
}

/* For a limit that is within reach, or nearly. */
static mx_status read_time_limit(mx_context *ctx, double max_time, mx_deadline_face *face) {
    mx_time_limit *limit = &face->time;
    mx_layers *layers = &face->layers;
    limit->most = max_time;
    if (max_time > 0 && fabs(max_time - limit->least.lower) < SHORT_ROOM * max_time) {
        mx_twofold least;
        MX_TRY(mx_reduce_time(ctx, layers, &least));
        limit->most = mx_above(max_time, least);
        MX_TRY(mx_find_least_time(ctx, layers, &face->chance, MX_LOWEST, &limit->least));
    }
    const double room = limit->most - limit->least.lower;
    double least_dropped = INFINITY;
    if (room > 0 && mx_is_extreme(room, max_time, max_time, least_dropped))
        MX_TRY(mx_find_quickest_slots(ctx, layers, &face->chance, limit->least.price, false,
                                      &least_dropped));
    limit->active = !mx_is_extreme(room, max_time, max_time, least_dropped);
    const double size = limit->least.upper + limit->least.price * smaller_side(face->chance.wanted);
    const double clearance = fmin(mx_sum_rounding(CLEAR_TERMS * (layers->n_steps + 1LL)) * size,
                                  MX_SHARE_TIES * mx_limit_tolerance(max_time));
    limit->most = fmax(limit->most, limit->least.upper + clearance);
    return limit->active ? MX_OK : restrict_to_least_time(ctx, face);
}

static mx_status limit_time(mx_context *ctx, double max_time, mx_deadline_face *face) {
    mx_least_time *least = &face->time.least;
    const double enough = face->chance_met ? max_time : MX_LOWEST;
    MX_TRY(mx_find_least_time(ctx, &face->layers, &face->chance, enough, least));
    face->least_time = least->upper;
    face->most_time = fmax(max_time, least->upper);
    face->time_met = isinf(max_time) || max_time >= least->lower - mx_limit_tolerance(least->lower);
    return face->chance_met && face->time_met ? read_time_limit(ctx, max_time, face) : MX_OK;
}

mx_status mx_presolve_deadline(mx_context *ctx, const mx_clocked_model *model,
                               mx_deadline_request request, mx_deadline_face *face) {
    *face = (mx_deadline_face){
        .chance_met = true, .time_met = true, .least_time = NAN, .most_time = INFINITY};
    MX_TRY(limit_chance(ctx, model, request, face));
    face->chance_at_extreme = count_allowed(&face->layers) < mx_slot_count(&face->layers);
    if (request.max_time < face->layers.longest || !face->chance_met)
        MX_TRY(limit_time(ctx, request.max_time, face));
    if (!face->time_met && isnan(face->best.success))
        MX_TRY(mx_extreme_chance(ctx, &face->layers, MX_MAX_CHANCE, false, &face->best));
    return MX_OK;
}
