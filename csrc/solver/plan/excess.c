#include "solver/plan/excess.h"

#include <string.h>

#include "solver/certify/evaluation.h"
#include "solver/certify/rows.h"
#include "solver/interior/interior.h"

enum { MOST_ITERATIONS = 150, PATIENCE = 15, PATIENCE_NEAR_THE_END = 5 };

/* The gap in t: that is wanted, from which on policies are tried, and that a proof may lose. */
static const double WANTED_GAP = 2e-10, NEAR_THE_END = 1e-7, LOSS_OF_PROOF = 2e-9;

/* The complementarity is not brought below this. */
static const double LAST_BARRIER = 2e-11;

/* t stays above minus this, so that the program has an optimum. The second is room enough. */
static const double MOST_ROOM = 0.1, SOME_ROOM = 1e-5;

/* The complementarity at the start, in units of t. An optimum far beyond the start stalls the
 * method, so each further start has that many times the flow, and that many times the gap. */
static const double FIRST_GAP = 10, MORE_FLOW = 100, MORE_GAP = 1e3;
enum { MOST_STARTS = 4 };

/* A row whose multiplier is below this is slack at the optimum. The elastic ones sum to 1. */
static const double SLIGHT = 1e-11;

typedef struct {
    mx_presolved *presolved;
    mx_excess *excess;
    mx_face split; /* with no reduced forms, and each elastic equality as two rows */
    mx_flow flow;
    mx_program program;
    double *elasticity; /* by row of the program */
    mx_evaluator evaluator;
    mx_evaluation policy;
    mx_interior interior;
    double time;                  /* of the best policy */
    double estimate, *spare_uses; /* the least t of a point near the end, and its flow */
    double least_open;
    double *y, *V; /* of the best point, by row of the program and state of the model */
} search;

static double largest_share(const mx_face *face, const double *multiplier, int32_t first,
                            int32_t *row) {
    double most = 0;
    for (int32_t r = first; r < face->n_rows; r++)
        if (multiplier[r] != 0 && fabs(multiplier[r]) * mx_row_scale(&face->rows[r]) > most)
            most = fabs(multiplier[r]) * mx_row_scale(&face->rows[ *row = r]);
    return most;
}

/* Sets all of a proof but its values. */
static mx_status begin_proof(mx_context *ctx, const mx_face *face, const double *multiplier,
                             const double *uses, mx_linear_proof *proof) {
    double *scaled = MX_NEW(ctx, double, face->n_rows);
    *proof = (mx_linear_proof){.row = -1, .multiplier = scaled};
    proof->flow = uses ? uses : MX_ZEROS(ctx, double, face->region.mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    if (largest_share(face, multiplier, face->n_dense, &proof->row) == 0 &&
        largest_share(face, multiplier, 0, &proof->row) == 0)
        return MX_OK;
    proof->sign = copysign(1, multiplier[proof->row]);
    for (int32_t r = 0; r < face->n_rows; r++)
        scaled[r] = r == proof->row ? 0 : multiplier[r] / fabs(multiplier[proof->row]);
    return MX_OK;
}

mx_status mx_prove_by_multipliers(mx_context *ctx, mx_presolved *presolved,
                                  const double *multiplier, const double *uses,
                                  mx_linear_proof *proof) {
    const mx_region *region = &presolved->face.region;
    mx_costs *costs = &presolved->polytope.costs;
    MX_TRY(begin_proof(ctx, &presolved->face, multiplier, uses, proof));
    if (proof->row < 0)
        return MX_OK;
    mx_face_combine(&presolved->face, proof, costs->cost, costs->cost_size);
    mx_improvement outcome;
    MX_TRY(mx_improve(ctx, region, costs, -INFINITY, &presolved->proper, NULL, &outcome));
    proof->row = outcome == MX_IMPROVED_TO_OPTIMUM ? proof->row : -1;
    return mx_complete_proof(ctx, &presolved->polytope, proof);
}

static mx_status state_program(mx_context *ctx, search *self, const double *elasticity) {
    const mx_face *face = &self->presolved->face;
    mx_program *program = &self->program;
    self->split = *face;
    self->split.rows = mx_duplicate(ctx, face->rows, face->n_rows, sizeof *face->rows);
    self->split.reductions = MX_ZEROS(ctx, mx_reduction, face->n_dense);
    self->elasticity = MX_NEW(ctx, double, face->n_rows);
    self->y = MX_ZEROS(ctx, double, face->n_rows);
    MX_TRY(mx_allocated(ctx));
    for (int32_t r = face->n_dense; r < face->n_rows; r++)
        if (face->rows[r].role == MX_ROW_EQUAL && elasticity[r] > 0)
            MX_TRY(mx_face_split(ctx, &self->split, r));
    MX_TRY(mx_flow_create(ctx, &face->region, face->problem->model->duration, false, &self->flow));
    MX_TRY(mx_program_create(ctx, &self->flow, &self->split, program));
    for (int32_t r = 0; r < program->n_rows; r++) {
        const int32_t own = program->source[r], other = mx_other_end(face, own);
        const bool added = own >= face->n_dense && face->rows[other].role == MX_ROW_EQUAL;
        self->elasticity[r] = elasticity[added ? other : own];
    }
    /* An empty row is the floor under t. A face has spare rows, so there is room for it. */
    const int32_t floor = program->n_rows++;
    program->row[floor] = (mx_linear){0};
    program->bound[floor] = MOST_ROOM;
    program->equality[floor] = program->source[floor] = 0;
    self->elasticity[floor] = 1;
    program->reward = NULL;
    MX_TRY(mx_evaluator_create(ctx, &self->flow, &self->evaluator));
    return mx_evaluation_create(ctx, program, &self->policy);
}

/* The t that the evaluated policy needs; infinite if it misses a row that has no elasticity. */
static double attained(const search *self) {
    const mx_program *program = &self->program;
    double t = -INFINITY;
    for (int32_t r = 0; r < program->n_rows; r++) {
        const double over = self->policy.total[r] - program->bound[r];
        const double miss = program->equality[r] ? fabs(over) : over;
        if (self->elasticity[r] > 0)
            t = fmax(t, miss / self->elasticity[r]);
        else if (miss > MX_SHARE_MISSED * mx_limit_tolerance(program->bound[r]))
            return INFINITY;
    }
    return t;
}

static void keep_flow(const search *self, const double *x, double *uses) {
    for (int32_t c = 0; c < self->flow.n_choices; c++)
        uses[self->flow.choice_of[c]] = x[c];
}

static mx_status try_policy(mx_context *ctx, search *self) {
    bool valid;
    MX_TRY(mx_evaluate(ctx, &self->evaluator, &self->program, self->interior.at.x, (mx_shortcut){0},
                       &self->policy, &valid));
    const double t = valid ? attained(self) : INFINITY;
    if (!(t < self->excess->high))
        return MX_OK;
    self->excess->high = t;
    self->time = self->policy.time;
    keep_flow(self, self->policy.uses, self->excess->uses);
    return MX_OK;
}

static void keep_dual(search *self) {
    const mx_region *region = &self->split.region;
    mx_working_spread(&self->interior.working, self->interior.at.y, self->y);
    for (int32_t i = 0; i < region->n_states; i++)
        self->V[region->states[i]] = self->interior.at.V[i];
}

static mx_status iterate(mx_context *ctx, search *self, bool any_room) {
    mx_interior *interior = &self->interior;
    const double *high = &self->excess->high;
    for (int count = 0;; count++) {
        mx_interior_measure(interior);
        const double t = interior->at.t, scale = fmax(1, fabs(t));
        if (!isfinite(interior->open + t))
            return MX_OK;
        const bool near = interior->open < NEAR_THE_END * scale;
        const double open = interior->open + interior->deficit;
        interior->long_steps &= !near; /* their projections would show in the proof */
        if (open < self->least_open * scale) {
            self->least_open = open / scale;
            keep_dual(self);
        }
        if (near && t + interior->open < self->estimate) {
            self->estimate = t + interior->open;
            keep_flow(self, interior->at.x, self->spare_uses);
        }
        if (near || (any_room && t < -SOME_ROOM))
            MX_TRY(try_policy(ctx, self));
        if ((any_room && *high < -SOME_ROOM) || count == MOST_ITERATIONS ||
            fmax(open, *high - t) < WANTED_GAP * scale ||
            interior->idle >= (near ? PATIENCE_NEAR_THE_END : PATIENCE))
            return near ? MX_OK : try_policy(ctx, self);
        bool moved;
        MX_TRY(mx_interior_step(ctx, interior, LAST_BARRIER * scale, &moved));
        if (!moved)
            return try_policy(ctx, self);
    }
}

/* From the program's rows to the face's own. */
static double *face_multipliers(mx_context *ctx, const search *self) {
    const mx_face *face = &self->presolved->face;
    double *multiplier = MX_ZEROS(ctx, double, face->n_rows);
    if (!multiplier)
        return NULL;
    for (int32_t r = 0; r < self->program.n_rows - 1; r++)
        multiplier[self->program.source[r]] = self->y[r];
    mx_face_net(face, multiplier);
    for (int32_t r = 0; r < face->n_rows; r++)
        if (!(fabs(multiplier[r]) * mx_row_scale(&self->split.rows[r]) > SLIGHT))
            multiplier[r] = 0;
    for (int32_t r = face->n_dense; r < face->n_rows; r++)
        if (face->rows[r].role == MX_ROW_EQUAL) {
            multiplier[r] -= multiplier[mx_other_end(face, r)];
            multiplier[mx_other_end(face, r)] = 0;
        }
    return multiplier;
}

/* Keeps a proof if it raises `low`. Only flows that beat the best policy matter, so where the time
 * is what is elastic, that policy's time bounds theirs. */
static mx_status weigh_proof(mx_context *ctx, const search *self, const double *elasticity,
                             const mx_linear_proof *proof) {
    const mx_face *face = &self->presolved->face;
    if (proof->row < 0)
        return MX_OK;
    double *reduced = MX_NEW(ctx, double, face->region.mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    mx_linear_check check;
    MX_TRY(mx_face_check(ctx, face, proof, reduced, &check));
    mx_free(ctx, reduced);
    double give = elasticity[proof->row];
    for (int32_t r = 0; r < face->n_rows; r++)
        give += fabs(proof->multiplier[r]) * elasticity[r];
    const double most_time = elasticity[face->time_row] > 0 ? self->time : face->most_time;
    const double loss = check.holds && isinf(most_time) ? 0 : check.deficit * most_time;
    const double low = -(check.room + loss) / give;
    if (low > self->excess->low) {
        self->excess->low = low;
        self->excess->proof = *proof;
    }
    return MX_OK;
}

/* The point's own values often do. Those of policy iteration lose nothing, but cost more. */
static mx_status prove(mx_context *ctx, search *self, const double *elasticity) {
    const mx_face *face = &self->presolved->face;
    mx_excess *excess = self->excess;
    const double *no_low = MX_ZEROS(ctx, double, face->region.mdp->n_states);
    excess->multiplier = face_multipliers(ctx, self);
    MX_TRY(mx_allocated(ctx));
    mx_linear_proof proof;
    MX_TRY(begin_proof(ctx, face, excess->multiplier, excess->uses, &proof));
    proof.value = (mx_potential){self->V, no_low};
    for (int32_t s = 0; proof.row >= 0 && s < face->region.mdp->n_states; s++)
        self->V[s] /= -fabs(excess->multiplier[proof.row]);
    MX_TRY(weigh_proof(ctx, self, elasticity, &proof));
    if (excess->high - excess->low <= LOSS_OF_PROOF * fmax(1, fabs(self->interior.at.t)))
        return MX_OK;
    MX_TRY(mx_prove_by_multipliers(ctx, self->presolved, excess->multiplier, excess->uses, &proof));
    return weigh_proof(ctx, self, elasticity, &proof);
}

static mx_status purify(mx_context *ctx, mx_context *scratch, search *self) {
    uint8_t *used = MX_NEW(ctx, uint8_t, self->flow.n_choices);
    self->excess->used = MX_ZEROS(ctx, uint8_t, self->split.region.mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_return_callback(scratch, ctx, mx_interior_purify(scratch, &self->interior, used)));
    for (int32_t c = 0; c < self->flow.n_choices; c++)
        self->excess->used[self->flow.choice_of[c]] = used[c];
    mx_working_spread(&self->interior.working, self->interior.at.y, self->y);
    self->excess->exact = face_multipliers(ctx, self);
    return mx_allocated(ctx);
}

static bool is_answered(const search *self, bool any_room) {
    return isfinite(self->estimate) || (any_room && self->excess->high < -SOME_ROOM);
}

static mx_status solve(mx_context *ctx, search *self, const double *elasticity, bool any_room) {
    mx_newton *newton = mx_newton_create(ctx);
    MX_TRY(state_program(ctx, self, elasticity));
    MX_TRY(mx_interior_create(ctx, &self->program, self->elasticity, newton,
                              fmin(self->split.most_time, mx_guess_time(self->presolved)),
                              &self->interior));
    double gap = FIRST_GAP;
    for (int start = 0; start < MOST_STARTS && !is_answered(self, any_room); start++) {
        mx_interior_start(&self->interior, gap / self->interior.n_steps, start == 0);
        MX_TRY(iterate(ctx, self, any_room));
        self->interior.n_steps *= MORE_FLOW;
        gap *= MORE_GAP;
    }
    return MX_OK;
}

static void release(void *scratch) {
    mx_release(scratch, 0);
}

mx_status mx_least_excess(mx_context *ctx, mx_presolved *presolved, const double *elasticity,
                          bool any_room, mx_excess *excess) {
    const mx_mdp *mdp = presolved->face.region.mdp;
    *excess = (mx_excess){-INFINITY, INFINITY, .uses = MX_ZEROS(ctx, double, mdp->n_choices)};
    search self = {presolved, excess, .time = INFINITY, .V = MX_ZEROS(ctx, double, mdp->n_states)};
    self.estimate = self.least_open = INFINITY;
    self.spare_uses = MX_ZEROS(ctx, double, mdp->n_choices);
    mx_context *scratch = mx_allocate_owner(ctx, sizeof *scratch, release);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_polytope_seed(ctx, &presolved->polytope));
    scratch->blas_threads = ctx->blas_threads;
    mx_borrow_callback(scratch, ctx);
    MX_TRY(mx_return_callback(scratch, ctx, solve(scratch, &self, elasticity, any_room)));
    /* The optimum may need a loop that ever fewer runs enter. Policies come as close to it as they
     * like, but those of the points have lost their digits. */
    if (excess->high - self.estimate > NEAR_THE_END * fmax(1, fabs(self.estimate))) {
        excess->high = self.estimate;
        excess->uses = self.spare_uses;
    }
    if (!any_room || !(excess->high < -SOME_ROOM))
        MX_TRY(prove(ctx, &self, elasticity));
    if (any_room && fabs(self.interior.at.t) < LOSS_OF_PROOF)
        MX_TRY(purify(ctx, scratch, &self));
    mx_free(ctx, scratch);
    mx_book(&ctx->stopwatch, MX_PRESOLVING);
    return MX_OK;
}
