#include "solver/presolve.h"

#include <string.h>

#include "base/vector.h"

/* All are shares of the terms that formed the number in question. */
static const double NO_ROOM = 1e-12;
static const double TIE = 1e-11;
static const double NO_MULTIPLIER = 1e-10;

static mx_status record_reduced_costs(mx_context *ctx, const mx_polytope *polytope,
                                      mx_finding *finding) {
    const mx_region *region = polytope->region;
    const mx_mdp *mdp = region->mdp;
    finding->reduced = MX_ZEROS(ctx, double, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < region->n_states; i++) {
        const int32_t s = region->states[i];
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            double size;
            const double reduced = mx_reduced_cost(mdp, &polytope->costs, s, c, &size);
            if (region->allowed[c] && c != polytope->route->choice[s] &&
                reduced > MX_FINE_NOISE * size)
                finding->reduced[c] = reduced;
        }
    }
    return MX_OK;
}

/* Keeps the choices that tie with the optimum, and those of its `flow` whatever rounding says, so
 * that the face is never empty. Returns whether some tie is inexact. */
static bool keep_ties(const mx_polytope *polytope, const double *flow, mx_finding *finding) {
    mx_region *region = polytope->region;
    const mx_mdp *mdp = region->mdp;
    bool inexact = false;
    for (int32_t i = 0; i < region->n_states; i++) {
        const int32_t s = region->states[i];
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            if (finding->reduced[c] == 0)
                continue;
            double size;
            mx_reduced_cost(mdp, &polytope->costs, s, c, &size);
            region->allowed[c] = finding->reduced[c] <= TIE * size || flow[c] > 0;
            inexact |= region->allowed[c];
            finding->cut |= !region->allowed[c];
        }
    }
    return inexact;
}

static mx_status move_to_face(mx_context *ctx, mx_presolved *self, int32_t r, double value) {
    mx_polytope *polytope = &self->polytope;
    mx_finding *finding = &self->findings[r];
    const int32_t n_choices = polytope->region->mdp->n_choices;
    double *flow = MX_NEW(ctx, double, n_choices);
    MX_TRY(mx_allocated(ctx));
    mx_polytope_flow(polytope, flow);
    for (int32_t i = 0; i < polytope->n_rows; i++)
        if (finding->multiplier[i] != 0)
            polytope->rows[i].role = MX_ROW_EQUAL;
    polytope->rows[r].role = MX_ROW_IMPLIED;
    polytope->rows[r].bound = finding->sign * value;
    self->dropped[self->n_dropped++] = r;
    /* Inexact ties add up over a long run, so a row of its own keeps their sum harmless. */
    if (keep_ties(polytope, flow, finding) && r < self->n_given) {
        const double allowance = MX_LIMIT_TOLERANCE / 100 * fmax(1, fabs(value)) +
                                 mx_dot(flow, finding->reduced, n_choices);
        polytope->rows[mx_guard_row(self, r)] =
            (mx_limit){finding->reduced, allowance, MX_ROW_AT_MOST};
    }
    finding->reduced = NULL;
    mx_free(ctx, flow);
    MX_TRY(mx_region_prune(ctx, polytope->region));
    mx_polytope_update(ctx, polytope);
    return MX_OK;
}

static void record_conflict(mx_presolved *self, int32_t r, double value) {
    self->feasible = false;
    self->least_total = self->polytope.rows[r].role == MX_ROW_AT_MOST ? value : NAN;
    for (int32_t i = 0; i < self->polytope.n_rows; i++)
        self->findings[i].conflict = i == r || self->findings[r].multiplier[i] != 0;
    /* The proof holds on the faces so far, so what forced them takes part as well. */
    for (int32_t k = 0; k < self->n_dropped; k++) {
        mx_finding *face = &self->findings[self->dropped[k]];
        face->conflict = true;
        self->least_total = self->dropped[k] > r ? NAN : self->least_total;
        for (int32_t i = 0; i < self->polytope.n_rows; i++)
            self->findings[i].conflict |= face->multiplier[i] != 0;
    }
}

static void keep_multipliers(const mx_polytope *polytope, const mx_lowest *lowest,
                             mx_finding *finding) {
    double total = lowest->size;
    for (int32_t i = 0; i < polytope->n_rows; i++)
        total += lowest->multiplier[i] ? fabs(lowest->multiplier[i] * polytope->rows[i].bound) : 0;
    for (int32_t i = 0; i < polytope->n_rows; i++) {
        double size = 0;
        for (int32_t j = 0; j < polytope->n_columns; j++)
            size = fmax(size, polytope->columns[j].size[i]);
        const bool noise = fabs(lowest->multiplier[i]) * size < NO_MULTIPLIER * total;
        finding->multiplier[i] = noise ? 0 : lowest->multiplier[i];
    }
}

/* Checks one side of row `r`. Sets `*stop` if the check must start again, or found a conflict. */
static mx_status check_side(mx_context *ctx, mx_presolved *self, int32_t r, double sign,
                            mx_lowest *lowest, bool *stop) {
    mx_polytope *polytope = &self->polytope;
    mx_finding *finding = &self->findings[r];
    const double bound = sign * polytope->rows[r].bound;
    MX_TRY(mx_polytope_lowest(ctx, polytope, r, r, sign, bound, lowest));
    if (lowest->optimal && polytope->costs.estimated) { /* close to the edge, every digit counts */
        mx_polytope_start_over(ctx, polytope);
        *stop = true;
        return MX_OK;
    }
    polytope->costs.may_estimate &= !lowest->optimal;
    if (!lowest->optimal && bound == MX_LOWEST)
        return mx_fail(ctx, MX_BAD_ARGUMENT, "a total to be minimised has no least value");
    const double room = bound == MX_LOWEST ? 0 : bound - lowest->value;
    if (!lowest->optimal || (finding->reduced && room >= finding->room))
        return MX_OK;
    finding->sign = sign;
    finding->room = room;
    keep_multipliers(polytope, lowest, finding);
    *stop = room <= NO_ROOM * lowest->size;
    if (room < -MX_LIMIT_TOLERANCE * fmax(1, fabs(bound))) {
        record_conflict(self, r, lowest->value);
        return MX_OK;
    }
    mx_free(ctx, finding->reduced);
    MX_TRY(record_reduced_costs(ctx, polytope, finding));
    return *stop ? move_to_face(ctx, self, r, lowest->value) : MX_OK;
}

static mx_status check_rows(mx_context *ctx, mx_presolved *self, mx_lowest *lowest, bool *stop) {
    for (int32_t r = 0; r < self->polytope.n_rows && !*stop; r++) {
        const mx_limit_role role = self->polytope.rows[r].role;
        mx_free(ctx, self->findings[r].reduced);
        self->findings[r].reduced = NULL;
        if (mx_limit_binds(&self->polytope.rows[r]))
            MX_TRY(check_side(ctx, self, r, 1, lowest, stop));
        if (role == MX_ROW_EQUAL && !*stop)
            MX_TRY(check_side(ctx, self, r, -1, lowest, stop));
    }
    return MX_OK;
}

mx_status mx_presolve(mx_context *ctx, mx_region *region, mx_route *route, const mx_limit *given,
                      int32_t n_given, mx_presolved *self) {
    const int32_t n_rows = 2 * n_given;
    *self = (mx_presolved){.n_given = n_given, .feasible = true};
    mx_limit *rows = MX_ZEROS(ctx, mx_limit, n_rows);
    double *multipliers = MX_ZEROS(ctx, double, (int64_t)(n_rows + 1) * n_rows);
    self->findings = MX_ZEROS(ctx, mx_finding, n_rows);
    self->dropped = MX_NEW(ctx, int32_t, n_rows);
    MX_TRY(mx_polytope_create(ctx, region, route, rows, n_rows, &self->polytope));
    memcpy(rows, given, (size_t)n_given * sizeof *rows);
    for (int32_t r = 0; r < n_rows; r++)
        self->findings[r].multiplier = multipliers + (int64_t)(r + 1) * n_rows;
    mx_lowest lowest = {.multiplier = multipliers};
    MX_TRY(mx_region_prune(ctx, region));
    self->polytope.costs.may_estimate = true;
    for (bool again = true; again && self->feasible;) {
        again = false;
        MX_TRY(check_rows(ctx, self, &lowest, &again));
    }
    self->polytope.costs.may_estimate = false;
    return MX_OK;
}

void mx_presolve_prices(const mx_presolved *self, double *price) {
    const int32_t n_rows = self->polytope.n_rows;
    /* Any multiple of a face's proof can be added; the least that leaves no price negative. */
    for (int32_t k = self->n_dropped - 1; k >= 0; k--) {
        const mx_finding *face = &self->findings[self->dropped[k]];
        double multiple = face->cut ? INFINITY : 0;
        for (int32_t i = 0; i < n_rows; i++)
            if (face->multiplier[i] > 0 && isfinite(price[i]))
                multiple = fmax(multiple, -price[i] / face->multiplier[i]);
        for (int32_t i = 0; i < n_rows; i++)
            if (face->multiplier[i] != 0)
                price[i] = isinf(multiple) ? multiple : price[i] + multiple * face->multiplier[i];
        price[self->dropped[k]] = isinf(multiple) ? multiple : face->sign * multiple;
    }
    for (int32_t r = 0; r < n_rows; r++)
        price[r] = fmax(price[r], 0);
}
