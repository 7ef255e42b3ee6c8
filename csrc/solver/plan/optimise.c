#include "solver/plan/optimise.h"

#include <string.h>

#include "solver/dynamic/policy.h"

/* With more rows than this, the interior-point method goes first. */
enum { FEW_ROWS = 4 };

/* So many states cost it little even if their factor is dense. */
enum { FEW_STATES = 1000 };

/* With this many times the time that a way of at least so many steps needs, runs spread over loops
 * that are far apart and pay nearly the same. Joint steps waver between them. */
static const double AMPLE_TIME = 12, LONG_WAY = 30;

typedef struct {
    mx_cache *cache;
    mx_presolved *presolved;
    bool has_loops;
    mx_optimum *optimum;
    mx_judge *judge;
    mx_certificate certificate;
    mx_bellman bellman;
    mx_master master;
} attempt;

void mx_cache_clear(mx_cache *cache) {
    mx_release(&cache->store, 0);
    *cache = (mx_cache){.n_analyses = cache->n_analyses};
}

static mx_status fill_cache(mx_cache *cache, const mx_face *face) {
    const mx_problem *problem = face->problem;
    mx_context *store = &cache->store;
    cache->entropy = problem->objective.entropy;
    MX_TRY(mx_flow_create(store, &face->region, problem->model->duration,
                          cache->entropy == MX_ENTROPY_OF_CHOICES, &cache->flow));
    MX_TRY(mx_evaluator_create(store, &cache->flow, &cache->evaluator));
    cache->allowed = mx_duplicate(store, face->region.allowed, face->region.mdp->n_choices, 1);
    return mx_allocated(store);
}

static mx_status prepare_cache(mx_context *ctx, mx_cache *cache, const mx_face *face) {
    if (cache->allowed && cache->entropy == face->problem->objective.entropy &&
        memcmp(cache->allowed, face->region.allowed, (size_t)face->region.mdp->n_choices) == 0)
        return MX_OK;
    mx_cache_clear(cache);
    mx_borrow_callback(&cache->store, ctx);
    return mx_return_callback(&cache->store, ctx, fill_cache(cache, face));
}

/* Presolve's policies and loops can be mixed to meet every dense row. Entropy only adds to what
 * they earn. */
static mx_status add_column(mx_context *ctx, attempt *self, const mx_usage *usage,
                            const int32_t *number) {
    const double *reward = self->judge->program.reward;
    int32_t *choice = MX_NEW(ctx, int32_t, usage->count);
    MX_TRY(mx_allocated(ctx));
    double value = 0;
    for (int32_t i = 0; i < usage->count; i++) {
        choice[i] = number[usage->choices[i]];
        value += reward ? reward[choice[i]] * usage->uses[i] : 0;
    }
    const mx_linear uses = {usage->uses, choice, usage->count};
    if (usage->is_loop || !self->cache->flow.closed)
        MX_TRY(mx_master_add(ctx, &self->master, uses, value, usage->is_loop, true));
    mx_free(ctx, choice);
    return MX_OK;
}

static mx_status prepare_master(mx_context *ctx, attempt *self) {
    const mx_flow *flow = &self->cache->flow;
    mx_polytope *polytope = &self->presolved->polytope;
    if (self->master.judge)
        return MX_OK;
    MX_TRY(mx_master_create(ctx, self->judge, &self->master));
    MX_TRY(mx_polytope_seed(ctx, polytope));
    int32_t *number = MX_NEW(ctx, int32_t, polytope->region->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            number[flow->choice_of[c]] = c;
            self->master.fallback[c] =
                flow->closed ||
                flow->choice_of[c] == polytope->proper->choice[polytope->region->states[s]];
        }
    for (int32_t j = 0; j < polytope->n_columns; j++)
        MX_TRY(add_column(ctx, self, &polytope->columns[j].usage, number));
    mx_free(ctx, number);
    return MX_OK;
}

static mx_status prepare_bellman(mx_context *ctx, attempt *self) {
    mx_cache *cache = self->cache;
    if (self->bellman.judge)
        return MX_OK;
    if (!cache->structure.greedy) {
        mx_borrow_callback(&cache->store, ctx);
        const mx_status status =
            mx_bellman_analyse(&cache->store, &cache->evaluator, &cache->structure);
        MX_TRY(mx_return_callback(&cache->store, ctx, status));
        cache->n_analyses++;
        mx_book(&ctx->stopwatch, MX_ANALYSING);
    }
    return mx_bellman_create(ctx, self->judge, &cache->structure, &self->certificate,
                             &self->bellman);
}

static void start_cold(attempt *self) {
    mx_policy_start(&self->bellman, self->presolved->proper.distance, self->presolved->chance_ahead,
                    self->has_loops);
}

/* Returns whether the last answer was for nearly the same rows. */
static bool start_warm(attempt *self) {
    const mx_program *program = &self->judge->program;
    const mx_warm_start *last = &self->cache->last;
    if (!isfinite(mx_warm_start_distance(last, program)))
        return false;
    memcpy(self->certificate.y, last->at.y, (size_t)program->n_rows * sizeof(double));
    memcpy(self->certificate.V, last->at.V, (size_t)program->flow->n_states * sizeof(double));
    memcpy(self->certificate.weight, last->at.x, (size_t)program->flow->n_choices * sizeof(double));
    return self->bellman.warm = true;
}

static mx_status bound_time(mx_context *ctx, attempt *self) {
    int32_t free_loop;
    return mx_presolve_time(ctx, self->presolved, self->has_loops, &free_loop);
}

static mx_status by_joint_steps(mx_context *ctx, attempt *self) {
    const mx_certificate *at = &self->certificate;
    self->optimum->method = MX_POLICY_METHOD;
    MX_TRY(prepare_bellman(ctx, self));
    if (!start_warm(self))
        start_cold(self);
    MX_TRY(mx_policy_jointly(ctx, &self->bellman, self->has_loops));
    if (!mx_judge_is_satisfied(self->judge))
        return MX_OK;
    const mx_point answer = {.x = at->weight, .V = at->V, .y = at->y};
    return mx_warm_start_keep(&self->cache->store, at->program, &answer, &self->cache->last);
}

static mx_status by_nested_steps(mx_context *ctx, attempt *self) {
    self->optimum->method = MX_POLICY_METHOD;
    MX_TRY(bound_time(ctx, self));
    MX_TRY(prepare_master(ctx, self));
    MX_TRY(prepare_bellman(ctx, self));
    start_cold(self);
    mx_bellman_measure(&self->bellman);
    MX_TRY(mx_bellman_improve(ctx, &self->bellman, 1));
    return mx_policy_nested(ctx, &self->bellman, &self->master, false);
}

/* Its Newton matrix squares the conditioning of the chain, so it cannot resolve the flow into a
 * lottery. Policy iteration at its prices can. Where even that fails, it may succeed from the point
 * that cautious steps find. */
static mx_status by_interior_points(mx_context *ctx, attempt *self) {
    mx_cache *cache = self->cache;
    self->optimum->method = MX_INTERIOR_METHOD;
    MX_TRY(bound_time(ctx, self));
    MX_TRY(prepare_master(ctx, self));
    const double most_time = self->presolved->face.most_time;
    const double time_scale = isfinite(most_time) ? most_time : mx_guess_time(self->presolved);
    const mx_interior_task task = {self->judge,   &self->master,    &self->certificate, time_scale,
                                   &cache->store, &cache->interior, &cache->n_analyses};
    for (bool long_steps = true, overshot = true; overshot; long_steps = false) {
        MX_TRY(mx_interior_solve(ctx, &task, long_steps, &overshot));
        if (mx_judge_is_satisfied(self->judge))
            break;
        MX_TRY(prepare_bellman(ctx, self));
        MX_TRY(mx_policy_nested(ctx, &self->bellman, &self->master, true));
        overshot &= !mx_judge_is_satisfied(self->judge);
    }
    return MX_OK;
}

/* The Newton matrix has the pattern of two steps, so it costs a few eliminations where those are
 * exact and cycles are the rule, as on a map. Elsewhere it may fill in. */
static bool is_interior_cheap(const attempt *self) {
    const mx_cache *cache = self->cache;
    return cache->flow.n_states <= FEW_STATES ||
           (2 * cache->structure.n_acyclic < cache->flow.n_states &&
            !mx_elimination_is_iterative(cache->evaluator.elimination));
}

static bool has_ample_time(const attempt *self) {
    const mx_face *face = &self->presolved->face;
    const double way = mx_expected_total(&face->region, self->presolved->proper.distance);
    return self->has_loops && isfinite(face->most_time) && face->most_time > AMPLE_TIME * way &&
           way > LONG_WAY * self->cache->flow.mean_duration && !mx_policy_is_linear(&self->bellman);
}

typedef mx_status (*stage)(mx_context *ctx, attempt *self);

/* Sets the order in which the methods are tried. Returns how many there are. */
static int choose_stages(const attempt *self, mx_method wanted, stage stages[3]) {
    const mx_program *program = &self->judge->program;
    const int32_t n_rows = program->n_rows - program->flow->closed;
    stages[0] = by_interior_points;
    if (program->n_rows > program->n_dense || n_rows > MX_MOST_PRICED)
        return 1;
    const bool asked = wanted == MX_INTERIOR_METHOD;
    const bool cheap = asked || (wanted == MX_ANY_METHOD && is_interior_cheap(self));
    const bool first = asked || (cheap && (n_rows > FEW_ROWS || has_ample_time(self)));
    stages[0] = first ? by_interior_points : by_joint_steps;
    stages[1] = first ? by_joint_steps : cheap ? by_interior_points : by_nested_steps;
    stages[2] = cheap ? by_nested_steps : by_interior_points;
    return 3;
}

/* A factor that does not fit in memory ends the solve only if it was needed or asked for. */
static mx_status maximise(mx_context *ctx, attempt *self, mx_method wanted) {
    stage stages[3];
    if (wanted != MX_INTERIOR_METHOD && self->judge->program.n_rows == self->judge->program.n_dense)
        MX_TRY(prepare_bellman(ctx, self));
    const int count = choose_stages(self, wanted, stages);
    for (int i = 0; i < count && !mx_judge_is_satisfied(self->judge); i++) {
        const mx_method before = self->optimum->method;
        const mx_status status = stages[i](ctx, self);
        if (status != MX_TOO_LARGE || count == 1 || wanted == MX_INTERIOR_METHOD)
            MX_TRY(status);
        if (status == MX_TOO_LARGE)
            self->optimum->method = before;
    }
    return MX_OK;
}

static mx_status judge_proposal(mx_context *ctx, attempt *self, const mx_proposal *proposal) {
    const mx_program *program = &self->judge->program;
    const mx_face *face = &self->presolved->face;
    const double *policy = mx_flow_gather(ctx, program->flow, proposal->policy);
    self->certificate.weight = mx_flow_gather(ctx, program->flow, proposal->weight);
    MX_TRY(bound_time(ctx, self));
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < face->region.n_states; i++)
        self->certificate.V[i] = proposal->V[face->region.states[i]];
    for (int32_t r = 0; r < program->n_rows; r++)
        self->certificate.y[r] = proposal->y[face->rows[program->source[r]].limit + 1];
    mx_judge_bound(ctx, self->judge, &self->certificate);
    const mx_evaluation *evaluation;
    MX_TRY(mx_judge_policy(ctx, self->judge, policy, &evaluation));
    return self->judge->found ? MX_OK
                              : mx_fail(ctx, MX_BAD_ARGUMENT, "the judge refuses that policy");
}

mx_status mx_optimise(mx_context *ctx, mx_cache *cache, mx_presolved *presolved, bool has_loops,
                      const mx_settings *settings, mx_optimum *optimum) {
    const mx_face *face = &presolved->face;
    mx_judge *judge = &optimum->judge;
    attempt self = {.cache = cache,
                    .presolved = presolved,
                    .has_loops = has_loops,
                    .optimum = optimum,
                    .judge = judge};
    MX_TRY(prepare_cache(ctx, cache, face));
    mx_book(&ctx->stopwatch, MX_ANALYSING);
    optimum->method = MX_ANY_METHOD;
    optimum->price = MX_ZEROS(ctx, double, face->n_rows);
    MX_TRY(mx_judge_create(ctx, face, &cache->evaluator, settings->tolerance, judge));
    judge->iterations = settings->first_iteration;
    if (face->problem->objective.entropy != MX_NO_ENTROPY) {
        MX_TRY(mx_certificate_create(ctx, &judge->program, &self.certificate));
        MX_TRY(settings->proposal ? judge_proposal(ctx, &self, settings->proposal)
                                  : maximise(ctx, &self, settings->method));
        MX_TRY(mx_judge_report(ctx, judge, mx_judge_gap(judge)));
    }
    if (!judge->found) {
        MX_TRY(prepare_master(ctx, &self));
        MX_TRY(mx_master_offer(ctx, &self.master));
    }
    if (!judge->found)
        MX_TRY(mx_elimination_failure(ctx, cache->evaluator.elimination));
    if (!judge->found)
        return mx_fail(ctx, MX_NUMERICAL,
                       "the limits can be met, but by no policy that doubles can describe");
    for (int32_t r = 0; r < judge->program.n_rows; r++)
        optimum->price[judge->program.source[r]] = mx_program_price(&judge->program, judge->y, r);
    mx_face_prices(face, optimum->price);
    return MX_OK;
}
