#include "solver/plan/presolve.h"

/* A choice whose reduced cost is this share of the values around it ties with the optimum. */
static const double TIE = 1e-11;

/* A limit on the time within this factor of some policy's is as good as the true most. */
static const double CLOSE_TIME = 10;

/* Runs are guessed to take this many times as long as those of the slowest policy known. */
static const double GUESS_OF_TIME = 4;

mx_status mx_presolved_open(mx_context *ctx, const mx_problem *problem,
                            const mx_chance_face *chance, const uint8_t *deferred,
                            const mx_proper_policy *proper, mx_presolved *self) {
    self->chance_ahead = chance ? chance->ahead : NULL;
    self->proper = *proper;
    self->proper.choice =
        mx_duplicate(ctx, proper->choice, problem->model->mdp.n_states, sizeof(int32_t));
    MX_TRY(mx_face_open(ctx, problem, chance, deferred, &self->face));
    return mx_polytope_create(ctx, &self->face.region, &self->proper, self->face.rows,
                              self->face.n_dense, &self->polytope);
}

double mx_guess_time(const mx_presolved *self) {
    const mx_face *face = &self->face;
    double longest = 1;
    for (int32_t j = 0; j < self->polytope.n_columns && face->time_row < face->n_dense; j++)
        longest = fmax(longest, self->polytope.columns[j].total[face->time_row]);
    return GUESS_OF_TIME * longest;
}

mx_status mx_complete_proof(mx_context *ctx, const mx_polytope *polytope, mx_linear_proof *proof) {
    const mx_region *region = polytope->region;
    const mx_mdp *mdp = region->mdp;
    uint8_t *tied = MX_ZEROS(ctx, uint8_t, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < region->n_states; i++)
        for (int32_t s = region->states[i], c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            double size;
            const double reduced = mx_reduced_cost(mdp, &polytope->costs, s, c, &size);
            tied[c] = reduced <= TIE * size || c == polytope->proper->choice[s];
        }
    proof->value = (mx_potential){polytope->costs.value, polytope->costs.value_low};
    proof->tied = tied;
    return MX_OK;
}

/* The polytope's last optimum as a proof. Its own choices stay whatever rounding says, so a face is
 * never empty. Its arrays are the caller's to free. */
static mx_status write_proof(mx_context *ctx, const mx_polytope *polytope, int32_t r, double sign,
                             const mx_lowest *lowest, mx_linear_proof *proof) {
    const int32_t n_choices = polytope->region->mdp->n_choices;
    double *flow = MX_NEW(ctx, double, n_choices);
    *proof = (mx_linear_proof){r, sign, lowest->multiplier, .flow = flow};
    MX_TRY(mx_complete_proof(ctx, polytope, proof));
    mx_polytope_flow(polytope, flow);
    for (int32_t c = 0; c < n_choices; c++)
        ((uint8_t *)proof->tied)[c] |= flow[c] > 0;
    return MX_OK;
}

static void free_proof(mx_context *ctx, const mx_linear_proof *proof) {
    mx_free(ctx, (void *)proof->flow);
    mx_free(ctx, (void *)proof->tied);
}

/* Checks one side of row `r`. Sets `*again` if the check must start over, or found a conflict. */
static mx_status check_side(mx_context *ctx, mx_presolved *self, int32_t r, double sign,
                            mx_lowest *lowest, bool *again) {
    mx_polytope *polytope = &self->polytope;
    const double bound = sign * polytope->rows[r].bound;
    MX_TRY(mx_polytope_lowest(ctx, polytope, r, r, sign, bound, lowest));
    if (!lowest->optimal)
        return bound == MX_LOWEST
                   ? mx_fail(ctx, MX_BAD_ARGUMENT, "a total to be minimised has no least value")
                   : MX_OK;
    mx_linear_proof proof;
    mx_conclusion conclusion;
    MX_TRY(write_proof(ctx, polytope, r, sign, lowest, &proof));
    MX_TRY(mx_face_conclude(ctx, &self->face, &proof, &conclusion));
    free_proof(ctx, &proof);
    *again = conclusion != MX_FOUND_ROOM;
    if (conclusion == MX_FOUND_EXTREME)
        mx_polytope_update(ctx, polytope);
    return MX_OK;
}

static mx_status check_rows(mx_context *ctx, mx_presolved *self, mx_lowest *lowest, bool *again) {
    for (int32_t r = 0; r < self->face.n_dense; r++)
        mx_face_forget_form(ctx, &self->face, r);
    for (int32_t r = 0; r < self->face.n_dense && !*again; r++) {
        const mx_row_role role = self->face.rows[r].role;
        if (mx_constraint_binds(&self->face.rows[r]))
            MX_TRY(check_side(ctx, self, r, 1, lowest, again));
        if (role == MX_ROW_EQUAL && !*again)
            MX_TRY(check_side(ctx, self, r, -1, lowest, again));
    }
    return MX_OK;
}

mx_status mx_presolve(mx_context *ctx, mx_presolved *self) {
    mx_lowest lowest = {.multiplier = MX_ZEROS(ctx, double, self->face.n_rows)};
    MX_TRY(mx_allocated(ctx));
    for (bool again = true; again && self->face.feasible;) {
        again = false;
        MX_TRY(check_rows(ctx, self, &lowest, &again));
    }
    mx_book(&ctx->stopwatch, MX_PRESOLVING);
    return MX_OK;
}

mx_status mx_presolve_time(mx_context *ctx, mx_presolved *self, bool has_loops,
                           int32_t *loop_choice) {
    mx_polytope *polytope = &self->polytope;
    const int32_t time_row = self->face.time_row;
    const double limit = self->face.most_time;
    *loop_choice = -1;
    if ((has_loops && isfinite(limit)) || time_row >= self->face.n_dense)
        return MX_OK;
    for (int32_t j = 0; j < polytope->n_columns; j++)
        if (limit <= CLOSE_TIME * polytope->columns[j].total[time_row])
            return MX_OK;
    mx_lowest lowest = {.multiplier = MX_ZEROS(ctx, double, self->face.n_rows)};
    MX_TRY(mx_allocated(ctx));
    MX_TRY(
        mx_polytope_lowest(ctx, polytope, has_loops ? time_row : 0, time_row, -1, -limit, &lowest));
    if (lowest.optimal) {
        mx_linear_proof proof;
        MX_TRY(write_proof(ctx, polytope, time_row, -1, &lowest, &proof));
        MX_TRY(mx_face_bound_time(ctx, &self->face, &proof));
        free_proof(ctx, &proof);
    }
    for (int32_t j = 0; isinf(lowest.value) && j < polytope->n_columns; j++)
        if (polytope->columns[j].usage.is_loop)
            *loop_choice = polytope->columns[j].usage.choices[0];
    mx_book(&ctx->stopwatch, MX_PRESOLVING);
    return MX_OK;
}
