#include "solver/certify/face.h"

#include <float.h>
#include <string.h>

/* Shares of the terms of a reduced cost. The data are doubles, so less than TIE is a tie. Policy
 * iteration stops at gains of about UNSEEN_GAIN / 100, so that much may be left below 0. Values
 * have two doubles, of which refinement leaves all but VALUE_ERROR right. */
static const double TIE = 2e-15, UNSEEN_GAIN = 1e-11, VALUE_ERROR = 1e-13;

/* Room below this share of the terms in it may come of how the model's own numbers were rounded. */
static const double NO_ROOM = 16 * DBL_EPSILON;

/* A choice that can carry less than this changes the entropy by under 3e-7 nats. */
static const double NO_FLOW = 1e-8;

/* A multiplier whose row adds less than this share to a proof does not force it to be tight. */
static const double NO_MULTIPLIER = 1e-10;

bool mx_is_extreme(double room, double limit, double size, double least_dropped) {
    const double spare = room - DBL_EPSILON * fabs(limit);
    return spare <= 0 || (spare <= NO_ROOM * size && spare <= NO_FLOW * least_dropped);
}

double mx_reduced_beyond_rounding(double reduced, double size, double level, bool *holds) {
    size += VALUE_ERROR * level;
    *holds &= reduced >= -UNSEEN_GAIN * size;
    return fabs(reduced) <= TIE * size ? 0 : reduced;
}

static double weight_of(const mx_linear_proof *proof, int32_t r) {
    return r == proof->row ? proof->sign : proof->multiplier[r];
}

void mx_face_combine(const mx_face *self, const mx_linear_proof *proof, double *cost,
                     double *size) {
    memset(cost, 0, (size_t)self->region.mdp->n_choices * sizeof *cost);
    memset(size, 0, (size_t)self->region.mdp->n_choices * sizeof *size);
    for (int32_t r = 0; r < self->n_rows; r++) {
        const mx_linear *total = &self->rows[r].total;
        const double weight = weight_of(proof, r);
        for (int32_t i = 0; weight != 0 && i < total->length; i++) {
            cost[mx_linear_choice(total, i)] += weight * total->cost[i];
            size[mx_linear_choice(total, i)] += fabs(weight * total->cost[i]);
        }
    }
}

/* Of the rows in the proof, but for its own. Clears `*valid` for a multiplier of the wrong sign. */
static mx_twofold combine_bounds(const mx_face *self, const mx_linear_proof *proof, bool *valid) {
    mx_twofold bounds = {0};
    for (int32_t r = 0; r < self->n_rows; r++) {
        const mx_constraint *row = &self->rows[r];
        const double weight = proof->multiplier[r];
        if (weight == 0 || r == proof->row)
            continue;
        *valid &= row->role == MX_ROW_EQUAL || (row->role == MX_ROW_AT_MOST && weight > 0);
        mx_twofold_add_product(&bounds, weight, row->bound);
    }
    return bounds;
}

mx_status mx_face_check(mx_context *ctx, const mx_face *self, const mx_linear_proof *proof,
                        double *reduced, mx_linear_check *check) {
    const mx_region *region = &self->region;
    const mx_mdp *mdp = region->mdp;
    const double *duration = self->problem->model->duration;
    double *cost = MX_NEW(ctx, double, 2 * (int64_t)mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    double *size = cost + mdp->n_choices;
    *check = (mx_linear_check){.holds = true};
    bool valid = true; /* in all but its reduced costs */
    mx_twofold room = combine_bounds(self, proof, &valid);
    mx_face_combine(self, proof, cost, size);
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const double start = region->initial ? region->initial[s] : 0, level = proof->value.high[s];
        valid &= mx_region_has(region, s) || (level == 0 && proof->value.low[s] == 0);
        if (start > 0) {
            mx_twofold_add_product(&room, -start, level);
            room.low -= start * proof->value.low[s];
        }
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            reduced[c] = 0;
            if (!region->allowed[c])
                continue;
            mx_twofold sum = {cost[c], 0};
            size[c] += mx_potential_rise(mdp, proof->value, s, c, &sum);
            reduced[c] = mx_reduced_beyond_rounding(mx_twofold_value(sum), size[c], fabs(level),
                                                    &check->holds);
            if (reduced[c] < 0)
                check->deficit = fmax(check->deficit, -reduced[c] / (duration ? duration[c] : 1));
        }
    }
    check->holds &= valid;
    check->deficit = valid ? check->deficit : INFINITY;
    check->least = -mx_twofold_value(room);
    const double bound = self->rows[proof->row].bound;
    mx_twofold_add(&room, proof->sign * bound);
    check->room = bound == MX_LOWEST ? 0 : mx_twofold_value(room);
    mx_free(ctx, cost);
    return mx_tick(ctx, 4 * (int64_t)mx_transition_count(mdp));
}

/* The magnitude of a row's terms at the proof's optimum; where it has none, its largest cost. */
static double row_size(const mx_constraint *row, const double *flow) {
    double size = isfinite(row->bound) ? fabs(row->bound) : 0, used = 0, largest = 0;
    for (int32_t i = 0; i < row->total.length; i++) {
        used += fabs(row->total.cost[i]) * flow[mx_linear_choice(&row->total, i)];
        largest = fmax(largest, fabs(row->total.cost[i]));
    }
    size = fmax(size, used);
    return size > 0 ? size : -largest;
}

static double proof_size(const mx_face *self, const mx_linear_proof *proof) {
    double size = 0;
    for (int32_t r = 0; r < self->n_rows; r++)
        if (weight_of(proof, r) != 0)
            size += fabs(weight_of(proof, r)) * fmax(row_size(&self->rows[r], proof->flow), 0);
    return size;
}

static bool is_dropped(const mx_linear_proof *proof, const double *reduced, int32_t c) {
    return reduced[c] > 0 && !(proof->tied && proof->tied[c]);
}

/* Only the rows that count in the proof are forced to be tight, or named in a conflict. */
static void forget_slight_multipliers(mx_face *self, const mx_linear_proof *proof, double size) {
    double *multiplier = self->reductions[proof->row].multiplier;
    for (int32_t r = 0; r < self->n_rows; r++)
        if (multiplier[r] != 0 &&
            fabs(multiplier[r] * row_size(&self->rows[r], proof->flow)) < NO_MULTIPLIER * size)
            multiplier[r] = 0;
}

static mx_status move_to_face(mx_context *ctx, mx_face *self, const mx_linear_proof *proof) {
    mx_constraint *row = &self->rows[proof->row];
    mx_reduction *found = &self->reductions[proof->row];
    const int32_t n_choices = self->region.mdp->n_choices;
    for (int32_t r = 0; r < self->n_rows; r++)
        if (found->multiplier[r] != 0)
            self->rows[r].role = MX_ROW_EQUAL;
    row->role = MX_ROW_IMPLIED;
    row->bound = found->sign * found->least;
    if (proof->row == self->time_row)
        self->most_time = row->bound + mx_limit_tolerance(row->bound);
    self->extreme[self->n_extreme++] = proof->row;
    bool inexact = false;
    for (int32_t c = 0; c < n_choices; c++) {
        const bool dropped = is_dropped(proof, found->reduced, c);
        self->region.allowed[c] &= !dropped;
        found->cut |= dropped;
        inexact |= !dropped && found->reduced[c] > 0;
    }
    /* Inexact ties add up over a long run, so a row of its own keeps their sum harmless. */
    if (inexact && proof->row < self->n_given) {
        mx_constraint *guard = &self->rows[mx_guard_row(self, proof->row)];
        guard->total = (mx_linear){found->reduced, NULL, n_choices};
        guard->bound = MX_SHARE_TIES * mx_limit_tolerance(found->least) +
                       fmax(mx_dot(proof->flow, found->reduced, n_choices), found->room);
        guard->role = MX_ROW_AT_MOST;
    }
    found->reduced = NULL;
    return mx_region_prune(ctx, &self->region);
}

static void blame(mx_face *self, int32_t r) {
    self->reductions[r].conflict = true;
    for (int32_t i = 0; i < self->n_rows; i++)
        self->reductions[i].conflict |= self->reductions[r].multiplier[i] != 0;
}

/* The proof holds on the faces so far, so what forced them takes part as well. */
static void record_conflict(mx_face *self, int32_t r) {
    self->feasible = false;
    self->last_in_conflict = r;
    self->least_attained = true;
    blame(self, r);
    for (int32_t k = 0; k < self->n_extreme; k++) {
        blame(self, self->extreme[k]);
        self->least_attained &= self->extreme[k] < r;
    }
}

void mx_face_forget_form(mx_context *ctx, mx_face *self, int32_t r) {
    mx_free(ctx, self->reductions[r].reduced);
    self->reductions[r].reduced = NULL;
}

/* A program has room only for such reduced forms. */
static bool builds_on_earlier_rows(const mx_face *self, const mx_linear_proof *proof) {
    bool earlier = proof->row < self->n_dense;
    for (int32_t r = proof->row; r < self->n_rows; r++)
        earlier &= proof->multiplier[r] == 0;
    return earlier;
}

mx_status mx_face_conclude(mx_context *ctx, mx_face *self, const mx_linear_proof *proof,
                           mx_conclusion *conclusion) {
    const int32_t n_choices = self->region.mdp->n_choices;
    double *reduced = MX_NEW(ctx, double, n_choices);
    MX_TRY(mx_allocated(ctx));
    mx_linear_check check;
    MX_TRY(mx_face_check(ctx, self, proof, reduced, &check));
    mx_reduction *found = &self->reductions[proof->row];
    *conclusion = MX_FOUND_ROOM;
    if (found->reduced && check.room >= found->room) { /* an equality keeps its tighter side */
        mx_free(ctx, reduced);
        return MX_OK;
    }
    mx_face_forget_form(ctx, self, proof->row);
    mx_free(ctx, found->multiplier);
    double *multiplier = mx_duplicate(ctx, proof->multiplier, self->n_rows, sizeof(double));
    MX_TRY(mx_allocated(ctx));
    *found =
        (mx_reduction){proof->sign, multiplier, reduced, check.room, check.least, false, false};
    double least_dropped = INFINITY;
    for (int32_t c = 0; c < n_choices; c++)
        least_dropped =
            is_dropped(proof, reduced, c) ? fmin(least_dropped, reduced[c]) : least_dropped;
    const double bound = self->rows[proof->row].bound, size = proof_size(self, proof);
    if (!mx_is_extreme(check.room, bound, size, least_dropped)) {
        if (!builds_on_earlier_rows(self, proof))
            mx_face_forget_form(ctx, self, proof->row);
        return MX_OK;
    }
    forget_slight_multipliers(self, proof, size);
    const double tolerance = mx_limit_tolerance(bound);
    /* A cost that is itself rounding fails beside its own size, yet may be nothing in all. */
    const double unseen = check.deficit * self->most_time;
    if (check.room < -tolerance) {
        *conclusion = MX_FOUND_CONFLICT;
        self->proved &= check.holds || check.room + unseen < -tolerance;
        record_conflict(self, proof->row);
        return MX_OK;
    }
    *conclusion = MX_FOUND_EXTREME;
    self->proved &= check.holds || unseen <= fmin(UNSEEN_GAIN * size, NO_FLOW * least_dropped);
    return move_to_face(ctx, self, proof);
}

mx_status mx_face_bound_time(mx_context *ctx, mx_face *self, const mx_linear_proof *proof) {
    double *reduced = MX_NEW(ctx, double, self->region.mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    mx_linear_check check;
    MX_TRY(mx_face_check(ctx, self, proof, reduced, &check));
    if (proof->row == self->time_row && proof->sign == -1 && check.deficit < 0.5)
        self->most_time =
            fmin(self->most_time, -check.least / (1 - check.deficit) * (1 + MX_LIMIT_TOLERANCE));
    mx_free(ctx, reduced);
    return MX_OK;
}
