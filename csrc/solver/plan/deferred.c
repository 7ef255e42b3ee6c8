#include "solver/plan/deferred.h"

#include <string.h>

#include "solver/certify/rows.h"
#include "solver/plan/excess.h"

/* A proof whose room is further below 0 is of limits beyond the extreme, which are eased. */
static const double EXACTLY_NO_ROOM = 1e-13;

/* The sum of many rows gets this much more room than they have, so that it is never tight. */
static const double ROOM_OF_SUM = 1.01;

/* Presolve takes this many sparse limits one by one: it is exact, and lets either method run. */
enum { FEW_LIMITS = 6 };

/* A row is long if it has more than SHORT terms, and over one for every CHOICES_PER_TERM choices.
 * It would enlarge most blocks of the factor, so a few such rows are better off dense. */
enum { SHORT = 256, CHOICES_PER_TERM = 8, FEW_LONG_LIMITS = 12 };

static bool is_long(const mx_problem *problem, const mx_linear *total) {
    return total->length > SHORT &&
           total->length > problem->model->mdp.n_choices / CHOICES_PER_TERM;
}

static bool has_both_signs(const mx_linear *total) {
    bool positive = false, negative = false;
    for (int32_t i = 0; i < total->length; i++) {
        positive |= total->cost[i] > 0;
        negative |= total->cost[i] < 0;
    }
    return positive && negative;
}

void mx_choose_deferred(const mx_problem *problem, bool may_linger, uint8_t *deferred) {
    int32_t n_sparse = 0, n_long = 0;
    for (int32_t i = 0; i < problem->n_limits; i++) {
        const mx_limit *limit = &problem->limits[i];
        deferred[i] = limit->total.choice && limit->high != MX_LOWEST &&
                      !(may_linger && has_both_signs(&limit->total));
        n_sparse += deferred[i];
        n_long += deferred[i] && is_long(problem, &limit->total);
    }
    for (int32_t i = 0; i < problem->n_limits; i++)
        deferred[i] &= n_sparse > FEW_LIMITS &&
                       (n_long > FEW_LONG_LIMITS || !is_long(problem, &problem->limits[i].total));
}

static bool has_deferred_rows(const mx_face *face) {
    for (int32_t r = face->n_dense; face->feasible && r < face->n_rows; r++)
        if (mx_row_has_effect(face, &face->rows[r]))
            return true;
    return false;
}

/* Whether `sign` times a row is an upper limit on costs that are nowhere negative. */
static bool is_cap(const mx_face *face, const mx_constraint *row, double sign) {
    bool cap = row->role == MX_ROW_EQUAL || (row->role == MX_ROW_AT_MOST && sign > 0);
    for (int32_t i = 0; cap && i < row->total.length; i++)
        cap = sign * row->total.cost[i] >= 0 ||
              !face->region.allowed[mx_linear_choice(&row->total, i)];
    return cap;
}

/* Sets `multiplier` to a cap below 0, or else to all caps of 0. Returns whether there is any. */
static bool find_closed_caps(const mx_face *face, double *multiplier) {
    bool found = false;
    for (int32_t r = face->n_dense; r < face->n_rows; r++) {
        const mx_constraint *row = &face->rows[r];
        multiplier[r] = 0;
        for (double sign = 1; sign >= -1; sign -= 2) {
            if (sign * row->bound > 0 || !is_cap(face, row, sign))
                continue;
            if (row->bound != 0) {
                memset(multiplier, 0, (size_t)face->n_rows * sizeof *multiplier);
                multiplier[r] = sign;
                return true;
            }
            multiplier[r] = mx_row_has_effect(face, row) ? sign : 0;
        }
        found |= multiplier[r] != 0;
    }
    return found;
}

static mx_status conclude(mx_context *ctx, mx_presolved *self, const mx_linear_proof *proof,
                          bool *shrunk) {
    mx_conclusion conclusion = MX_FOUND_ROOM;
    if (proof->row >= 0)
        MX_TRY(mx_face_conclude(ctx, &self->face, proof, &conclusion));
    *shrunk = conclusion == MX_FOUND_EXTREME;
    if (*shrunk)
        mx_polytope_update(ctx, &self->polytope);
    return MX_OK;
}

mx_status mx_presolve_by_signs(mx_context *ctx, mx_presolved *self) {
    double *multiplier = MX_ZEROS(ctx, double, self->face.n_rows);
    MX_TRY(mx_allocated(ctx));
    for (bool again = true; again;) {
        MX_TRY(mx_presolve(ctx, self));
        if (!self->face.feasible || !find_closed_caps(&self->face, multiplier))
            break;
        mx_linear_proof proof;
        MX_TRY(mx_prove_by_multipliers(ctx, self, multiplier, NULL, &proof));
        MX_TRY(conclude(ctx, self, &proof, &again));
        mx_free(ctx, (void *)proof.multiplier);
        mx_free(ctx, (void *)proof.flow);
        mx_free(ctx, (void *)proof.tied);
    }
    return MX_OK;
}

/* Facial reduction, if the purified multipliers drop choices by a proof that holds exactly. */
static mx_status reduce(mx_context *ctx, mx_presolved *self, const mx_excess *excess,
                        bool *shrunk) {
    const mx_face *face = &self->face;
    const int32_t n_choices = face->region.mdp->n_choices;
    *shrunk = false;
    if (!excess->exact || memcmp(excess->used, face->region.allowed, (size_t)n_choices) == 0)
        return MX_OK;
    double *reduced = MX_NEW(ctx, double, n_choices);
    mx_linear_proof proof;
    MX_TRY(mx_prove_by_multipliers(ctx, self, excess->exact, excess->uses, &proof));
    if (proof.row < face->n_dense)
        return MX_OK;
    mx_linear_check check;
    MX_TRY(mx_face_check(ctx, face, &proof, reduced, &check));
    bool drops = false, keeps_used = true;
    for (int32_t c = 0; c < n_choices; c++) {
        const bool dropped = reduced[c] > 0 && !proof.tied[c];
        drops |= dropped;
        keeps_used &= !(dropped && excess->used[c]);
    }
    const bool exact = check.holds && check.room >= -EXACTLY_NO_ROOM * fmax(1, fabs(check.least));
    return exact && drops && keeps_used ? conclude(ctx, self, &proof, shrunk) : MX_OK;
}

/* Its policy is a part for the master to mix with, so that some policy is always found. */
static mx_status keep_witness(mx_context *ctx, mx_presolved *self, const double *uses) {
    const mx_region *region = &self->face.region;
    mx_usage usage = {!region->initial, 0, MX_NEW(ctx, int32_t, region->mdp->n_choices),
                      MX_NEW(ctx, double, region->mdp->n_choices)};
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < region->mdp->n_choices; c++)
        if (uses[c] > 0) {
            usage.choices[usage.count] = c;
            usage.uses[usage.count++] = uses[c];
        }
    return mx_polytope_add(ctx, &self->polytope, usage);
}

/* Solves the elastic program until the face stays as it is. `*needed` gets the excess that some
 * policy on it has, and `*changed` is set if it is smaller than it was. */
static mx_status decide(mx_context *ctx, mx_presolved *self, double *needed, bool *changed) {
    mx_face *face = &self->face;
    double *elasticity = MX_ZEROS(ctx, double, face->n_rows);
    MX_TRY(mx_allocated(ctx));
    *needed = -INFINITY;
    while (has_deferred_rows(face)) {
        for (int32_t r = face->n_dense; r < face->n_rows; r++)
            elasticity[r] = mx_constraint_binds(&face->rows[r]) ? mx_row_scale(&face->rows[r]) : 0;
        mx_excess excess;
        bool shrunk;
        MX_TRY(mx_least_excess(ctx, self, elasticity, true, &excess));
        MX_TRY(excess.low > MX_LIMIT_TOLERANCE ? conclude(ctx, self, &excess.proof, &shrunk)
                                               : reduce(ctx, self, &excess, &shrunk));
        if (!face->feasible)
            break;
        if (!shrunk && !(excess.high <= (1 + MX_SHARE_MISSED) * MX_LIMIT_TOLERANCE))
            return mx_fail(ctx, MX_NUMERICAL,
                           "rounding keeps presolve from either meeting the many limits or proving "
                           "that they conflict");
        if (!shrunk) {
            *needed = excess.high;
            return keep_witness(ctx, self, excess.uses);
        }
        *changed = true;
        MX_TRY(mx_presolve_by_signs(ctx, self));
    }
    return MX_OK;
}

mx_status mx_presolve_all(mx_context *ctx, mx_presolved *self) {
    MX_TRY(mx_presolve_by_signs(ctx, self));
    return decide(ctx, self, &(double){0}, &(bool){false});
}

typedef struct {
    mx_cache *cache;
    mx_presolved *presolved;
    bool has_loops;
    mx_settings settings;
    mx_optimum *optimum;
    mx_status status;
} attempt;

/* Returns whether that is the end: a success, or a failure that is not of rounding. */
static bool try_optimum(mx_context *ctx, attempt *self) {
    mx_optimum *optimum = self->optimum;
    optimum->judge.iterations = self->settings.first_iteration;
    self->status =
        mx_optimise(ctx, self->cache, self->presolved, self->has_loops, &self->settings, optimum);
    self->settings.first_iteration = optimum->judge.iterations;
    if (self->status != MX_OK)
        return self->status != MX_NUMERICAL;
    mx_face_net(&self->presolved->face, optimum->price);
    return mx_judge_gap(&optimum->judge) <= self->settings.tolerance;
}

mx_status mx_optimise_all(mx_context *ctx, mx_cache *cache, mx_presolved *presolved, bool has_loops,
                          const mx_settings *settings, mx_optimum *optimum) {
    attempt self = {cache, presolved, has_loops, *settings, optimum, MX_OK};
    if (try_optimum(ctx, &self) || !has_deferred_rows(&presolved->face) || settings->proposal)
        return self.status;
    double needed;
    bool changed = false;
    MX_TRY(decide(ctx, presolved, &needed, &changed));
    if (!presolved->face.feasible)
        return MX_OK;
    const bool has_room = needed < -MX_LIMIT_TOLERANCE;
    if (has_room && !changed && self.status == MX_OK)
        return MX_OK;
    if ((changed || has_room) && (try_optimum(ctx, &self) || has_room))
        return self.status;
    MX_TRY(
        mx_face_ease(ctx, &presolved->face, fmax(needed, 0) + MX_SHARE_EASED * MX_LIMIT_TOLERANCE));
    try_optimum(ctx, &self);
    return self.status;
}

/* The deferred caps as one limit. Any loop that one of them charges for, it charges for too. */
static mx_limit sum_caps(const mx_face *face, double *cost) {
    mx_limit sum = {{cost, NULL, face->region.mdp->n_choices}, -INFINITY, 0};
    for (int32_t r = face->n_dense; r < face->n_rows; r++) {
        const mx_constraint *row = &face->rows[r];
        const double sign = copysign(1, row->bound);
        if (!is_cap(face, row, sign))
            continue;
        const double weight = sign / (fabs(row->bound) + 2 * mx_limit_tolerance(row->bound));
        for (int32_t i = 0; i < row->total.length; i++)
            cost[mx_linear_choice(&row->total, i)] += weight * row->total.cost[i];
        sum.high += ROOM_OF_SUM;
    }
    return sum;
}

mx_status mx_bound_time_by_all(mx_context *ctx, mx_presolved *self, const mx_chance_face *chance,
                               const uint8_t *deferred, int32_t *loop_choice) {
    mx_face *face = &self->face;
    MX_TRY(mx_presolve_time(ctx, self, true, loop_choice));
    if (*loop_choice < 0 || !has_deferred_rows(face))
        return MX_OK;
    const mx_mark mark = mx_mark_now(ctx);
    mx_problem relaxed = *face->problem;
    mx_limit *limits = MX_NEW(ctx, mx_limit, relaxed.n_limits);
    double *cost = MX_ZEROS(ctx, double, face->region.mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    limits[0] = sum_caps(face, cost);
    relaxed.limits = limits;
    relaxed.n_limits = 1;
    for (int32_t i = 0; i < face->problem->n_limits; i++)
        if (!deferred[i])
            limits[relaxed.n_limits++] = face->problem->limits[i];
    mx_chance_face narrowed = *chance;
    narrowed.allowed = face->region.allowed;
    mx_presolved other;
    MX_TRY(mx_presolved_open(ctx, &relaxed, &narrowed, NULL, &self->proper, &other));
    MX_TRY(mx_presolve(ctx, &other));
    if (other.face.feasible)
        MX_TRY(mx_presolve_time(ctx, &other, true, loop_choice));
    if (other.face.feasible && other.face.proved)
        face->most_time = other.face.most_time;
    mx_release(ctx, mark);
    return MX_OK;
}
