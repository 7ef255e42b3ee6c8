#include "solver/dynamic/bellman.h"

#include <string.h>

#include "solver/dynamic/clock.h"
#include "solver/dynamic/prices.h"

/* The states that a sweep gets through while memory is fetched. */
enum { LOOKAHEAD = 8 };

/* Beyond this, the rounding of a value shows in the differences between values. */
static const double LARGE_VALUE = 1e5;

/* Where I - P is solved by iteration, a step needs no more, as the next one mends what is left. */
static const double ROUGHNESS = 1e-7;

/* In one step a price may grow this many times, plus what moves a reward by so many nats. */
static const double MOST_GROWTH = 4, FIRST_NATS = 8;

/* A choice below this weight is favoured by a share of the tolerance. */
static const double RARE = 1e-4, SHARE_OF_RARE = 0.01, MOST_FAVOUR = 1e-8;

/* The share of the gap allowed that the slacks of all rows may be worth. */
static const double SHARE_OF_SLACKS = 0.2;

mx_status mx_bellman_analyse(mx_context *ctx, const mx_evaluator *evaluator,
                             mx_bellman_structure *self) {
    *self = (mx_bellman_structure){.acyclic = MX_NEW(ctx, int32_t, evaluator->flow->n_states)};
    MX_TRY(mx_allocated(ctx));
    self->n_acyclic = mx_elimination_acyclic(evaluator->elimination, self->acyclic);
    return mx_greedy_create(ctx, evaluator->flow, &self->greedy);
}

mx_status mx_bellman_create(mx_context *ctx, mx_judge *judge, const mx_bellman_structure *structure,
                            mx_certificate *at, mx_bellman *self) {
    const mx_program *program = &judge->program;
    const mx_flow *flow = program->flow;
    *self = (mx_bellman){.judge = judge, .program = program, .structure = structure, .at = at};
    self->first = flow->closed;
    self->clock = mx_find_clock(program, judge->face, &self->pace);
    if (program->n_rows == program->n_dense && program->n_rows - self->first <= MX_MOST_PRICED)
        self->n_priced = program->n_rows - self->first;
    for (int r = 0; r < self->n_priced; r++) {
        self->row_value[r] = MX_ZEROS(ctx, double, flow->n_states + 1);
        self->row_advantage[r] = MX_NEW(ctx, double, flow->n_choices);
    }
    self->total = MX_NEW(ctx, double, program->n_rows);
    self->visits = MX_NEW(ctx, double, flow->n_states);
    self->advantage = MX_NEW(ctx, double, flow->n_choices);
    self->residual = MX_ZEROS(ctx, double, flow->n_states + 1);
    self->stay = flow->closed ? MX_ZEROS(ctx, double, flow->n_states + 1) : NULL;
    return mx_allocated(ctx);
}

/* Sets the advantages to `reward` (NULL for none), less G' y and the toll. */
static void charge(const mx_bellman *self, const double *reward, const double *y, double toll) {
    const mx_flow *flow = self->program->flow;
    for (int32_t c = 0; c < flow->n_choices; c++)
        self->advantage[c] = (reward ? reward[c] : 0) - toll * mx_flow_duration(flow, c);
    for (int32_t r = 0; r < self->program->n_rows; r++)
        if (y[r] != 0)
            mx_program_add_row(self->program, r, -y[r], self->advantage);
}

static void charge_prices(const mx_bellman *self) {
    if (self->at->precise)
        mx_certificate_reprice(self->at);
    else
        charge(self, self->program->reward, self->at->y, self->toll);
}

static inline void add_rises(const mx_bellman *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    const double *V = self->at->V, *low = self->at->V_low;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        if (self->at->precise) {
            self->advantage[c] =
                mx_certificate_advantage(self->at, s, c) - self->toll * mx_flow_duration(flow, c);
            continue;
        }
        double sum = self->advantage[c];
        for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
            sum += flow->probability[t] *
                   ((V[flow->target[t]] - V[s]) + (low[flow->target[t]] - low[s]));
        self->advantage[c] = sum;
    }
}

void mx_bellman_measure(mx_bellman *self) {
    charge_prices(self);
    for (int32_t s = 0; s < self->program->flow->n_states; s++)
        add_rises(self, s);
}

static mx_greedy_pass pass_of(mx_bellman *self, double tolerance) {
    const mx_greedy_pass pass = {.advantage = self->advantage,
                                 .tolerance = tolerance,
                                 .warm = self->warm,
                                 .weight = self->at->weight,
                                 .gain = self->residual};
    self->warm = true;
    return pass;
}

/* The gain of a rare choice has large terms, whose rounding would be charged at each of up to 1e24
 * visits. A hair more weight gives it slack instead, at the cost of that hair of the entropy. */
static void favour_rare_choices(mx_bellman *self, int32_t first, int32_t last) {
    const double hair = fmin(SHARE_OF_RARE * self->judge->tolerance, MOST_FAVOUR);
    for (int32_t c = first; c < last; c++)
        self->at->weight[c] *= self->at->weight[c] < RARE ? 1 + hair : 1;
}

mx_status mx_bellman_improve(mx_context *ctx, mx_bellman *self, double tolerance) {
    const mx_greedy_pass pass = pass_of(self, tolerance);
    mx_forecast unused;
    MX_TRY(mx_greedy_run(ctx, self->structure->greedy, &pass, &unused));
    if (self->at->precise)
        favour_rare_choices(self, 0, self->program->flow->n_choices);
    return MX_OK;
}

mx_status mx_bellman_forecast(mx_context *ctx, mx_bellman *self, const double *step,
                              double tolerance, mx_forecast *forecast) {
    mx_greedy_pass pass = pass_of(self, tolerance);
    pass.n_rows = self->n_priced;
    pass.step = step;
    pass.visits = self->visits;
    for (int r = 0; r < self->n_priced; r++)
        pass.row_advantage[r] = self->row_advantage[r];
    MX_TRY(mx_greedy_run(ctx, self->structure->greedy, &pass, forecast));
    mx_book(&ctx->stopwatch, MX_STEPPING);
    return MX_OK;
}

void mx_bellman_set_toll(mx_bellman *self, double toll) {
    const mx_flow *flow = self->program->flow;
    for (int32_t s = 0; s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            const double rise = (toll - self->toll) * mx_flow_duration(flow, c);
            self->advantage[c] -= rise;
            self->residual[s] -= rise * self->at->weight[c];
        }
    self->toll = toll;
}

void mx_bellman_raise(mx_bellman *self, double factor, const double *rise) {
    for (int32_t s = 0; s < self->program->flow->n_states; s++)
        mx_add_and_carry(self->at->V + s, self->at->V_low + s, factor * rise[s]);
}

void mx_bellman_shift(mx_bellman *self, const double *step) {
    for (int r = 0; r < self->n_priced; r++) {
        self->at->y[self->first + r] += step[r];
        self->at->y[0] -= step[r] * self->row_rate[r];
        mx_bellman_raise(self, -step[r], self->row_value[r]);
        /* Under a discount, V has followed only as far as runs last. */
        for (int32_t s = 0; self->shortcut.discount > 0 && s < self->program->flow->n_states; s++)
            self->residual[s] -= step[r] * self->judge->evaluator->leak[s] * self->row_value[r][s];
    }
    mx_program_lift(self->program, self->at->y);
}

static inline double judged_residual(const mx_bellman *self, int32_t s) {
    const mx_flow *flow = self->program->flow;
    double most = -INFINITY;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
        const double lack =
            -mx_certificate_slack(self->at, s, c, 2) - self->toll * mx_flow_duration(flow, c);
        most = lack > most ? lack : most;
    }
    return most;
}

/* A topological order jumps about in memory. A state's place leads to its choices, and those to its
 * transitions, so each is asked for some states before the next. */
static inline void prefetch(const mx_bellman *self, const int32_t *coming) {
    const mx_flow *flow = self->program->flow;
    const int32_t s = coming[3 * LOOKAHEAD], c = flow->offsets[coming[2 * LOOKAHEAD]];
    const int32_t t = flow->row_start[flow->offsets[coming[LOOKAHEAD]]];
    const void *const wanted[] = {flow->offsets + s,    self->at->V + s,     self->at->V_low + s,
                                  self->residual + s,   flow->row_start + c, self->advantage + c,
                                  self->at->weight + c, flow->target + t,    flow->probability + t};
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++)
        __builtin_prefetch(wanted[i]);
}

mx_status mx_bellman_sweep(mx_context *ctx, mx_bellman *self, double tolerance) {
    const mx_bellman_structure *structure = self->structure;
    const mx_greedy_pass pass = pass_of(self, tolerance);
    if (structure->n_acyclic > 0)
        charge_prices(self);
    for (int32_t i = 0; i < structure->n_acyclic; i++) {
        const int32_t s = structure->acyclic[i];
        double gain;
        if (i + 3 * LOOKAHEAD < structure->n_acyclic)
            prefetch(self, structure->acyclic + i);
        add_rises(self, s);
        MX_TRY(mx_greedy_state(ctx, structure->greedy, &pass, s, &gain));
        if (self->at->precise) {
            const int32_t *offsets = self->program->flow->offsets;
            favour_rare_choices(self, offsets[s], offsets[s + 1]);
            mx_certificate_refresh_state(self->at, s);
            gain = judged_residual(self, s);
        }
        self->residual[s] = 0;
        mx_add_and_carry(self->at->V + s, self->at->V_low + s, gain);
    }
    return mx_tick(ctx, structure->n_acyclic);
}

double mx_bellman_prove(mx_context *ctx, mx_bellman *self) {
    const mx_flow *flow = self->program->flow;
    const double bound = mx_judge_bound(ctx, self->judge, self->at);
    const bool done = mx_judge_is_satisfied(self->judge);
    for (int32_t s = 0; !done && s < flow->n_states; s++)
        self->residual[s] = judged_residual(self, s);
    return bound;
}

static void mix_by_policy(const mx_flow *flow, const double *policy, const double *cost,
                          double *mean) {
    for (int32_t s = 0; s < flow->n_states; s++) {
        double sum = 0;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            sum += policy[c] * cost[c];
        mean[s] = sum;
    }
}

/* Their mean under the policy is 0, but for an error in the values that would bias the forecast. */
static void set_row_advantages(mx_bellman *self, int r, const double *policy) {
    const mx_flow *flow = self->program->flow;
    const double *cost = mx_program_row(self->program, self->first + r);
    double *advantage = self->row_advantage[r], spread = 0;
    for (int32_t s = 0; s < flow->n_states; s++) {
        double mean = 0;
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++) {
            advantage[c] = cost[c] - self->row_rate[r] * mx_flow_duration(flow, c) -
                           mx_flow_fall(flow, self->row_value[r], s, c);
            mean += policy[c] * advantage[c];
            spread = fabs(advantage[c]) > spread ? fabs(advantage[c]) : spread;
        }
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            advantage[c] -= mean;
    }
    self->row_spread[r] = spread;
}

/* A gain in a circulation has a total only once its mean per unit of time is taken off. */
static double take_off_rate(const mx_bellman *self, double *total) {
    const mx_evaluator *evaluator = self->judge->evaluator;
    if (!self->stay)
        return 0;
    const double rate = total[evaluator->pin] / self->stay[evaluator->pin];
    mx_add_scaled(total, -rate, self->stay, evaluator->flow->n_states);
    return rate;
}

/* In one solve, adds the total of the residual to V if `steps`, and values the first `n_rows`. */
static mx_status total_up(mx_context *ctx, mx_bellman *self, const double *policy, bool steps,
                          int n_rows) {
    const mx_flow *flow = self->program->flow;
    double *gains[MX_MOST_PRICED + 2];
    int count = 0;
    for (; count < n_rows; count++) {
        gains[count] = self->row_value[count];
        mix_by_policy(flow, policy, mx_program_row(self->program, self->first + count),
                      gains[count]);
    }
    if (steps)
        gains[count++] = self->residual;
    if (steps && self->stay) {
        gains[count++] = self->stay;
        for (int32_t s = 0; s < flow->n_states; s++)
            self->stay[s] = mx_flow_step_time(flow, policy, s);
    }
    MX_TRY(mx_elimination_solve(ctx, self->judge->evaluator->elimination, MX_VALUES, gains, count,
                                self->shortcut.roughness ? self->shortcut.roughness : ROUGHNESS));
    if (steps && self->stay)
        self->at->y[0] += take_off_rate(self, self->residual);
    if (steps)
        mx_bellman_raise(self, 1, self->residual);
    for (int r = 0; r < n_rows; r++) {
        self->row_rate[r] = take_off_rate(self, self->row_value[r]);
        set_row_advantages(self, r, policy);
    }
    mx_book(&ctx->stopwatch, MX_FACTORING);
    return mx_tick(ctx, (int64_t)count * flow->n_choices);
}

mx_status mx_bellman_accept(mx_context *ctx, mx_bellman *self, const mx_evaluation *policy,
                            bool with_rows) {
    self->value = policy->value;
    self->time = policy->time;
    memcpy(self->total, policy->total, (size_t)self->program->n_rows * sizeof(double));
    memcpy(self->visits, policy->visits, (size_t)self->program->flow->n_states * sizeof(double));
    return total_up(ctx, self, policy->policy, true, with_rows ? self->n_priced : 0);
}

/* The second round solves for what the first one rounded away. */
mx_status mx_bellman_restart(mx_context *ctx, mx_bellman *self, const mx_evaluation *policy) {
    const mx_flow *flow = self->program->flow;
    mx_certificate *at = self->at;
    memcpy(at->weight, policy->policy, (size_t)flow->n_choices * sizeof(double));
    memset(at->V, 0, (size_t)flow->n_states * sizeof(double));
    memset(at->V_low, 0, (size_t)flow->n_states * sizeof(double));
    self->warm = true;
    for (int round = 0; round == 0 || (round == 1 && mx_bellman_level(self) > LARGE_VALUE);
         round++) {
        mx_certificate_refresh(at);
        for (int32_t s = 0; s < flow->n_states; s++)
            for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
                self->advantage[c] =
                    -mx_certificate_slack(at, s, c, 0) - self->toll * mx_flow_duration(flow, c);
        mix_by_policy(flow, at->weight, self->advantage, self->residual);
        MX_TRY(mx_bellman_accept(ctx, self, policy, false));
    }
    return MX_OK;
}

double mx_bellman_level(const mx_bellman *self) {
    double most = 0;
    for (int32_t s = 0; s < self->program->flow->n_states; s++)
        most = fabs(self->at->V[s]) <= most ? most
               : isnan(self->at->V[s])      ? INFINITY
                                            : fabs(self->at->V[s]);
    return most;
}

mx_status mx_bellman_value_rows(mx_context *ctx, mx_bellman *self, const double *policy) {
    return total_up(ctx, self, policy, false, self->n_priced);
}

mx_status mx_bellman_reprice(mx_context *ctx, mx_bellman *self, const double *policy,
                             const double *y, double toll) {
    const int32_t n_rows = self->program->n_rows;
    for (int32_t r = 0; r < n_rows; r++)
        self->at->y[r] = y[r] - self->at->y[r];
    charge(self, NULL, self->at->y, toll - self->toll);
    memcpy(self->at->y, y, (size_t)n_rows * sizeof *y);
    mix_by_policy(self->program->flow, policy, self->advantage, self->residual);
    self->toll = toll;
    return total_up(ctx, self, policy, true, 0);
}

double mx_bellman_lagrangian(const mx_bellman *self) {
    double sum = self->value;
    if (self->toll > 0)
        sum += self->toll * (self->judge->face->most_time - self->time);
    for (int32_t r = 0; r < self->program->n_rows; r++)
        sum += self->at->y[r] * (self->program->bound[r] - self->total[r]);
    return sum;
}

bool mx_bellman_is_chance(const mx_bellman *self, int32_t r) {
    return self->program->source[r] == 0;
}

bool mx_bellman_price_step(const mx_bellman *self, const double *from, const double *excess,
                           const mx_forecast *forecast, double *step, double *aim) {
    const int m = self->n_priced;
    double y[MX_MOST_PRICED + 1] = {m > 0 ? self->at->y[0] : 0}, reach[MX_MOST_PRICED];
    for (int r = 0; r < m; r++) {
        y[self->first + r] = self->at->y[self->first + r] + from[r];
        const double spread = fmax(self->row_spread[r], DBL_EPSILON * fabs(excess[r]));
        reach[r] = MOST_GROWTH * fabs(y[self->first + r]) + (spread > 0 ? FIRST_NATS / spread : 1);
    }
    const double worth = SHARE_OF_SLACKS * mx_allowed_gap(self->judge, self->value) / m;
    const mx_price_model model = {
        self->program, self->first,         y,     self->total + self->first,
        excess,        forecast->curvature, reach, worth};
    return mx_price_step(&model, step, aim);
}
