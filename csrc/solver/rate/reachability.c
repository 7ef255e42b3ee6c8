#include "solver/rate/reachability.h"

#include <stdlib.h>
#include <string.h>

#include "graph/reach.h"
#include "solver/plan/planner.h"

/* Each rate is solved this much finer than the whole, whose gap is relative to 1 bit at worst, but
 * no finer than a double can follow. */
static const double FINER = 40, FINEST = 1e-13;

/* Rates are made equal at a cost of at most this share of the tolerance. */
static const double TIE_SHARE = 0.25;

static const char UNDECIDED[] = "rounding keeps presolve from either meeting the limits on the "
                                "long run or proving that they conflict";

typedef struct {
    const mx_model *model;
    const mx_rate_request *request;
    mx_circulator circulator;
    const int32_t *owner; /* [n_choices] */
    mx_sets components;
    double *shortest_lap; /* [components.count]: where that is over the limit; else INFINITY */
    double mean_duration, tolerance;
    mx_payoffs payoffs;
    int32_t *claimed; /* [n_states]: one more than the payoff of settling there, or 0 */
    double *rate;     /* [n_states]: of that */
    double excess;    /* the most that any true rate can exceed `rate` by */
    mx_reach_policy *result;
} chooser;

static void clear_planner(void *planner) {
    mx_planner_clear(planner);
}

/* Where runs may go. Under certainty that leaves out the rejecting copy of a whole map. */
static mx_status find_reached(mx_context *ctx, const chooser *self, uint8_t *reached) {
    const mx_model *model = self->model;
    const mx_mark mark = mx_mark_now(ctx);
    mx_max_reach max_reach = {0};
    if (model->has_task && self->request->min_probability == 1)
        MX_TRY(mx_max_reach_create(ctx, &model->mdp, model->verdict, &max_reach));
    MX_TRY(mx_reached_from(ctx, &model->mdp, model->initial, max_reach.safe, reached));
    mx_release(ctx, mark);
    return MX_OK;
}

static mx_status solve_components(mx_context *ctx, chooser *self) {
    const mx_model *model = self->model;
    if (self->request->components)
        self->components = *self->request->components;
    else
        MX_TRY(mx_sets_of_end_components(ctx, &model->mdp, NULL, &self->components));
    uint8_t *reached = MX_NEW(ctx, uint8_t, model->mdp.n_states);
    self->shortest_lap = MX_NEW(ctx, double, self->components.count);
    mx_settings settings = self->request->settings;
    settings.tolerance = fmax(self->tolerance / FINER, FINEST);
    MX_TRY(mx_payoffs_create(ctx, &self->circulator, settings, &self->payoffs));
    MX_TRY(find_reached(ctx, self, reached));
    for (int32_t k = 0; k < self->components.count; k++) {
        const mx_set set = mx_sets_get(&self->components, k);
        const int32_t first = self->owner[set.choices[0]];
        const uint8_t verdict = model->has_task ? model->verdict[first] : MX_ACCEPTED;
        self->shortest_lap[k] = INFINITY;
        if (reached[first])
            MX_TRY(mx_payoffs_add(ctx, &self->payoffs, set, verdict, &self->shortest_lap[k]));
        MX_TRY(mx_tick(ctx, set.size));
    }
    /* Elsewhere the usual settling stands, but for runs that must keep their rounds. */
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        if (!mx_rounds_limit(&self->request->rounds) || !reached[s] ||
            model->verdict[s] == MX_REJECTED)
            self->result->verdict[s] = model->verdict[s];
    return MX_OK;
}

typedef struct {
    double rate;
    int32_t index;
} ranked;

static int by_falling_rate(const void *left, const void *right) {
    const ranked *a = left, *b = right;
    return a->rate != b->rate ? (a->rate < b->rate) - (a->rate > b->rate) : a->index - b->index;
}

static void claim_states(chooser *self, int32_t k, double rate) {
    int32_t *claimed = self->claimed;
    const mx_mdp *mdp = &self->model->mdp;
    const mx_payoffs *payoffs = &self->payoffs;
    bool whole = true;
    for (int32_t i = payoffs->sets.start[k]; i < payoffs->sets.start[k + 1]; i++) {
        const int32_t c = payoffs->sets.choices[i], s = self->owner[c];
        if (!claimed[s]) {
            claimed[s] = k + 1;
            self->rate[s] = rate;
            self->result->verdict[s] = payoffs->items[k].verdict;
            for (int32_t other = mdp->offsets[s]; other < mdp->offsets[s + 1]; other++)
                self->result->stay[other] = 0;
        }
        if (claimed[s] == k + 1)
            self->result->stay[c] = payoffs->policy[i];
        whole &= claimed[s] == k + 1;
    }
    for (int32_t i = payoffs->sets.start[k]; whole && i < payoffs->sets.start[k + 1]; i++)
        self->result->stay_visits[self->owner[payoffs->sets.choices[i]]] += payoffs->uses[i];
}

/* A state follows the best payoff that holds it. Rates that the certificates cannot tell apart
 * are made equal, so that time decides between them and not rounding. */
static mx_status assign_states(mx_context *ctx, chooser *self) {
    const int32_t count = self->payoffs.sets.count;
    ranked *order = MX_NEW(ctx, ranked, count);
    MX_TRY(mx_allocated(ctx));
    for (int32_t k = 0; k < count; k++)
        order[k] = (ranked){self->payoffs.items[k].rate, k};
    qsort(order, (size_t)count, sizeof *order, by_falling_rate);
    double level = INFINITY;
    for (int32_t i = 0; i < count; i++) {
        const struct mx_payoff *item = &self->payoffs.items[order[i].index];
        const double most_gap = TIE_SHARE * self->tolerance;
        if (fmin(item->upper_bound, item->rate + most_gap) * (1 + FINEST) < level)
            level = item->rate;
        self->excess = fmax(self->excess, item->upper_bound - level);
        claim_states(self, order[i].index, level);
    }
    return MX_OK;
}

/* The model with one more choice in each state that a run can settle in, to one of two new end
 * states. `*cost` is minus the rate that such a choice earns. Every run takes one, so any duration
 * will do for them. */
static mx_status add_exits(mx_context *ctx, const chooser *self, mx_model *extended,
                           double **cost) {
    const mx_mdp *mdp = &self->model->mdp;
    const int32_t n = mdp->n_states;
    const int64_t most_choices = (int64_t)mdp->n_choices + n + 2;
    const int64_t most_transitions = (int64_t)mx_transition_count(mdp) + n + 2;
    if (most_transitions >= INT32_MAX)
        return mx_fail(ctx, MX_TOO_LARGE, "the model has too many transitions for a rate");
    int32_t *offsets = MX_ZEROS(ctx, int32_t, n + 3),
            *next = MX_NEW(ctx, int32_t, most_transitions);
    int32_t *row_start = MX_ZEROS(ctx, int32_t, most_choices + 1);
    double *chance = MX_NEW(ctx, double, most_transitions), *initial = MX_ZEROS(ctx, double, n + 2);
    uint8_t *verdict = MX_ZEROS(ctx, uint8_t, n + 2), *random = MX_ZEROS(ctx, uint8_t, n + 2);
    double *duration = MX_NEW(ctx, double, most_choices);
    *cost = MX_ZEROS(ctx, double, most_choices);
    MX_TRY(mx_allocated(ctx));
    memcpy(initial, self->model->initial, (size_t)n * sizeof *initial);
    verdict[n] = MX_ACCEPTED;
    verdict[n + 1] = MX_REJECTED;
    int32_t choices = 0, transitions = 0;
    for (int32_t s = 0; s < n + 2; offsets[++s] = choices) {
        for (int32_t c = s < n ? mdp->offsets[s] : 0; s < n && c < mdp->offsets[s + 1]; c++) {
            for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++) {
                next[transitions] = mdp->successors[t];
                chance[transitions++] = mdp->probabilities[t];
            }
            duration[choices] = self->model->duration ? self->model->duration[c] : 1;
            row_start[++choices] = transitions;
        }
        /* A state that cannot keep the rounds fails the task, if it has nowhere else to go. */
        const uint8_t ending = s < n ? self->result->verdict[s] : verdict[s];
        if (ending == MX_UNSETTLED && self->model->verdict[s] == MX_UNSETTLED)
            continue;
        duration[choices] = self->mean_duration;
        (*cost)[choices] = s < n ? -self->rate[s] : 0;
        next[transitions] = ending == MX_ACCEPTED ? n : n + 1;
        chance[transitions++] = 1;
        row_start[++choices] = transitions;
    }
    const mx_mdp larger = {n + 2, choices, offsets, row_start, next, chance};
    *extended = (mx_model){larger, initial, verdict, random, true, duration};
    return MX_OK;
}

/* `settling` ([payoffs + 1], zeroed) is scratch. */
static void read_plan(const chooser *self, const mx_mdp *extended, const mx_plan *plan,
                      double *settling) {
    const mx_mdp *mdp = &self->model->mdp;
    mx_reach_policy *result = self->result;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const int32_t first = mdp->offsets[s], count = mdp->offsets[s + 1] - first;
        const double *policy = plan->policy + extended->offsets[s];
        double going = 0;
        for (int32_t a = 0; a < count; a++)
            going += policy[a];
        for (int32_t a = 0; a < count; a++)
            result->go[first + a] = going > 0 ? policy[a] / going : result->stay[first + a];
        if (result->verdict[s] != MX_UNSETTLED)
            result->commit[s] = going > 0 ? policy[count] : 1;
        result->visited[s] = plan->visits[s] > 0;
        settling[self->claimed[s]] += plan->visits[s] * result->commit[s];
    }
    const mx_payoffs *payoffs = &self->payoffs;
    for (int32_t k = 0; k < payoffs->sets.count; k++)
        for (int32_t i = 0; settling[k + 1] > 0 && i < payoffs->n_prices; i++)
            result->prices[i] +=
                settling[k + 1] * payoffs->prices[(int64_t)k * payoffs->n_prices + i];
    result->upper_bound = plan->proved && payoffs->proved ? self->excess - plan->high[1] : INFINITY;
    result->probability_price = plan->first_limit_price;
}

/* Whether runs are sure to reach components whose shortest lap is at most `limit`. */
static mx_status laps_suffice(mx_context *ctx, const chooser *self, const mx_reverse *reverse,
                              double limit, uint8_t *sure, bool *suffice) {
    const mx_model *model = self->model;
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        sure[s] = self->result->verdict[s] == MX_ACCEPTED;
    for (int32_t k = 0; k < self->components.count; k++)
        if (self->shortest_lap[k] <= limit)
            sure[self->owner[mx_sets_get(&self->components, k).choices[0]]] = 1;
    MX_TRY(mx_reach_almost_surely(ctx, &model->mdp, reverse, NULL, sure));
    *suffice = true;
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        *suffice &= sure[s] || model->initial[s] == 0;
    return MX_OK;
}

static mx_status find_shortest_lap(mx_context *ctx, chooser *self) {
    mx_reverse reverse;
    ranked *order = MX_NEW(ctx, ranked, self->components.count);
    uint8_t *sure = MX_NEW(ctx, uint8_t, self->model->mdp.n_states);
    MX_TRY(mx_reverse_build(ctx, &self->model->mdp, &reverse));
    for (int32_t k = 0; k < self->components.count; k++)
        order[k] = (ranked){self->shortest_lap[k], k};
    qsort(order, (size_t)self->components.count, sizeof *order, by_falling_rate);
    for (int32_t low = 0, high = self->components.count; low < high;) {
        const int32_t middle = low + (high - low) / 2;
        bool suffice;
        MX_TRY(laps_suffice(ctx, self, &reverse, order[middle].rate, sure, &suffice));
        if (suffice)
            self->result->shortest_lap = order[middle].rate;
        *(suffice ? &low : &high) = middle + suffice;
    }
    return MX_OK;
}

/* Limits that ask for their extremes cannot conflict, so only the probability can be out of reach.
 * `most_time` is MX_LOWEST or INFINITY. */
static mx_status solve_program(mx_context *ctx, mx_planner *planner, const double *cost,
                               double min_probability, double most_time, mx_plan *plan) {
    const mx_model *model = &planner->model;
    const mx_limit limits[] = {
        {{cost, NULL, model->mdp.n_choices}, -INFINITY, MX_LOWEST},
        {{model->duration, NULL, model->mdp.n_choices}, -INFINITY, most_time}};
    const mx_problem problem = {.model = model,
                                .objective = {.entropy = MX_NO_ENTROPY},
                                .min_probability = min_probability,
                                .n_limits = 2,
                                .limits = limits};
    MX_TRY(mx_plan_create(ctx, &problem, plan));
    MX_TRY(mx_planner_solve(ctx, planner, &problem, &(mx_settings){.tolerance = 1}, plan));
    return plan->conflict[1] || plan->conflict[2] ? mx_fail(ctx, MX_NUMERICAL, UNDECIDED) : MX_OK;
}

/* Time only breaks ties, so where rounding defeats that, any way to the best rate will do. */
static mx_status reach_components(mx_context *ctx, chooser *self) {
    const double wanted = self->request->min_probability;
    mx_planner *planner = mx_allocate_owner(ctx, sizeof *planner, clear_planner);
    double *cost = NULL, *settling = MX_ZEROS(ctx, double, self->payoffs.sets.count + 1);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(add_exits(ctx, self, &planner->model, &cost));
    mx_plan plan;
    mx_status status = solve_program(ctx, planner, cost, wanted, MX_LOWEST, &plan);
    if (status == MX_NUMERICAL) {
        mx_planner_clear(planner);
        status = solve_program(ctx, planner, cost, wanted, INFINITY, &plan);
    }
    MX_TRY(status);
    self->result->feasible = plan.outcome == MX_PLANNED;
    if (!self->result->feasible)
        return self->payoffs.proved ? find_shortest_lap(ctx, self)
                                    : mx_fail(ctx, MX_NUMERICAL, UNDECIDED);
    read_plan(self, &planner->model.mdp, &plan, settling);
    return MX_OK;
}

/* Where steps are long, rates are small. They are still solved as finely as per step. */
static void measure_steps(chooser *self) {
    const mx_model *model = self->model;
    self->mean_duration = !model->duration;
    for (int32_t c = 0; model->duration && c < model->mdp.n_choices; c++)
        self->mean_duration += model->duration[c] / model->mdp.n_choices;
    self->tolerance = self->request->settings.tolerance / fmax(self->mean_duration, 1);
}

mx_status mx_reach_best_payoffs(mx_context *ctx, const mx_model *model,
                                const mx_rate_request *request, mx_reach_policy *result) {
    const mx_mdp *mdp = &model->mdp;
    *result = (mx_reach_policy){.shortest_lap = INFINITY};
    result->go = MX_NEW(ctx, double, mdp->n_choices);
    result->stay = mx_duplicate(ctx, request->stay_policy, mdp->n_choices, sizeof(double));
    result->commit = MX_ZEROS(ctx, double, mdp->n_states);
    result->stay_visits = MX_ZEROS(ctx, double, mdp->n_states);
    result->verdict = MX_ZEROS(ctx, uint8_t, mdp->n_states);
    result->visited = MX_ZEROS(ctx, uint8_t, mdp->n_states);
    result->prices = MX_ZEROS(ctx, double, (int64_t)request->rounds.shares.count + 1);
    const mx_mark mark = mx_mark_now(ctx);
    chooser self = {.model = model, .request = request, .result = result};
    self.rate = MX_ZEROS(ctx, double, mdp->n_states);
    self.claimed = MX_ZEROS(ctx, int32_t, mdp->n_states);
    MX_TRY(mx_circulator_create(ctx, model, &request->rounds, &self.circulator));
    self.owner = self.circulator.cutter.owner;
    measure_steps(&self);
    MX_TRY(solve_components(ctx, &self));
    MX_TRY(assign_states(ctx, &self));
    MX_TRY(reach_components(ctx, &self));
    result->method = self.payoffs.method;
    result->iterations = self.payoffs.iterations;
    mx_release(ctx, mark);
    return MX_OK;
}
