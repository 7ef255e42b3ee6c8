#include "solver/linear/max_reach.h"

#include <string.h>

#include "graph/reach.h"
#include "solver/linear/improve.h"

/* The two chances take turns to improve the policy, and rounding could keep that up for ever. */
enum { MOST_ROUNDS = 20 };

/* What the searches and policy iteration take, roughly. */
static const double BYTES_PER_CHOICE = 200;

static void find_safe(mx_max_reach *self) {
    const mx_mdp *mdp = self->mdp;
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            uint8_t safe = self->sure[s];
            for (int32_t t = mdp->row_start[c]; safe && t < mdp->row_start[c + 1]; t++)
                safe = self->sure[mdp->successors[t]];
            self->safe[c] = safe;
        }
}

static mx_status search_graph(mx_context *ctx, mx_max_reach *self) {
    const mx_mdp *mdp = self->mdp;
    /* Every run can settle, so only a rejecting state can spoil certainty. */
    if (!self->only_chances && !memchr(self->verdict, MX_REJECTED, (size_t)mdp->n_states)) {
        memset(self->sure, 1, (size_t)mdp->n_states);
        memset(self->possible, 1, (size_t)mdp->n_states);
        memset(self->safe, 1, (size_t)mdp->n_choices);
        return MX_OK;
    }
    for (int32_t s = 0; s < mdp->n_states; s++)
        self->sure[s] = self->possible[s] = self->verdict[s] == MX_ACCEPTED;
    MX_TRY(mx_state_components(ctx, mdp, self->verdict, &self->components));
    MX_TRY(mx_reach_by_components(ctx, mdp, &self->components, self->possible, self->sure));
    if (!self->only_chances)
        find_safe(self);
    return MX_OK;
}

static mx_status open_search(mx_context *ctx, mx_max_reach *self) {
    const int32_t n = self->mdp->n_states;
    MX_TRY(mx_expect_memory(ctx, BYTES_PER_CHOICE * self->mdp->n_choices));
    self->sure = MX_NEW(ctx, uint8_t, n);
    self->possible = MX_NEW(ctx, uint8_t, n);
    self->safe = MX_ZEROS(ctx, uint8_t, self->mdp->n_choices);
    self->success = MX_NEW(ctx, double, n);
    self->failure = MX_NEW(ctx, double, n);
    self->success_low = MX_ZEROS(ctx, double, n);
    self->failure_low = MX_ZEROS(ctx, double, n);
    MX_TRY(mx_proper_create(ctx, n, &self->proper));
    MX_TRY(search_graph(ctx, self));
    bool doubtful = false;
    for (int32_t s = 0; s < n; s++) {
        self->success[s] = self->sure[s];
        self->failure[s] = !self->sure[s];
        doubtful |= self->possible[s] & !self->sure[s];
    }
    self->optimal = !doubtful;
    return MX_OK;
}

mx_status mx_max_reach_open(mx_context *ctx, const mx_model *model, mx_max_reach *self) {
    *self = (mx_max_reach){.mdp = &model->mdp, .verdict = model->verdict};
    self->duration = model->duration;
    return open_search(ctx, self);
}

/* To acceptance where that is possible, safely where it is sure, and elsewhere to any end. */
mx_status mx_max_reach_start(mx_context *ctx, mx_max_reach *self) {
    if (self->has_policy)
        return MX_OK;
    const mx_mdp *mdp = self->mdp;
    const mx_mark mark = mx_mark_now(ctx);
    mx_components components = self->components;
    if (!components.of)
        MX_TRY(mx_state_components(ctx, mdp, self->verdict, &components));
    uint8_t *allowed = mx_duplicate(ctx, self->safe, mdp->n_choices, 1);
    uint8_t *done = mx_duplicate(ctx, self->verdict, mdp->n_states, 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++) {
        done[s] |= self->only_chances && (self->sure[s] || !self->possible[s]);
        for (int32_t c = mdp->offsets[s]; !self->sure[s] && c < mdp->offsets[s + 1]; c++)
            allowed[c] = 1;
    }
    const mx_proper_request request = {mdp, &components, allowed, self->duration, self->possible};
    MX_TRY(mx_proper_search(ctx, &request, done, &self->proper));
    if (memchr(done, 0, (size_t)mdp->n_states))
        return mx_fail(ctx, MX_BAD_ARGUMENT, "some state can reach no settled state");
    self->has_policy = true;
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_max_reach_create(mx_context *ctx, const mx_mdp *mdp, const uint8_t *verdict,
                              mx_max_reach *self) {
    *self = (mx_max_reach){.mdp = mdp, .verdict = verdict};
    MX_TRY(open_search(ctx, self));
    return mx_max_reach_start(ctx, self);
}

/* Improves the policy by one of the two chances. Once both are known it may switch only in
 * states where this chance is the smaller, since the other would be blind there. */
static mx_status improve_side(mx_context *ctx, mx_max_reach *self, mx_region *doubtful,
                              mx_costs *costs, bool by_failure, bool both_known, double enough,
                              bool *optimal) {
    const mx_mdp *mdp = self->mdp;
    double *chance = by_failure ? self->failure : self->success;
    const double sign = by_failure ? 1 : -1;
    for (int32_t i = 0; i < doubtful->n_states; i++) {
        const int32_t s = doubtful->states[i];
        const bool sighted = !both_known || (self->failure[s] <= 0.5) == by_failure;
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            double sum = 0;
            for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
                if (!mx_region_has(doubtful, mdp->successors[t]))
                    sum += mdp->probabilities[t] * chance[mdp->successors[t]];
            costs->cost[c] = sign * sum;
            costs->cost_size[c] = sum;
            doubtful->allowed[c] = sighted || c == self->proper.choice[s];
        }
    }
    mx_improvement outcome;
    MX_TRY(mx_improve(ctx, doubtful, costs, enough, &self->proper, NULL, &outcome));
    for (int32_t i = 0; i < doubtful->n_states; i++) {
        const int32_t s = doubtful->states[i];
        chance[s] = fabs(costs->value[s]);
        (by_failure ? self->failure_low : self->success_low)[s] = sign * costs->value_low[s];
    }
    *optimal = outcome == MX_IMPROVED_TO_OPTIMUM;
    return MX_OK;
}

/* Returns whether every success keeps its digits that way. */
static bool complement_failures(mx_max_reach *self, const mx_region *doubtful) {
    bool likely = true;
    for (int32_t i = 0; i < doubtful->n_states; i++) {
        const int32_t s = doubtful->states[i];
        mx_twofold success = {1, -self->failure_low[s]};
        mx_twofold_add(&success, -self->failure[s]);
        self->success[s] = success.high;
        self->success_low[s] = success.low;
        likely &= self->failure[s] <= 0.5;
    }
    return likely;
}

static mx_status find_doubtful(mx_context *ctx, const mx_max_reach *self, const double *initial,
                               mx_region *doubtful) {
    const mx_mdp *mdp = self->mdp;
    uint8_t *allowed = MX_NEW(ctx, uint8_t, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            allowed[c] = self->possible[s] && !self->sure[s];
    return mx_region_create(ctx, mdp, initial, allowed, doubtful);
}

mx_status mx_max_reach_improve(mx_context *ctx, mx_max_reach *self, const double *initial,
                               double enough) {
    if (self->optimal)
        return MX_OK;
    MX_TRY(mx_max_reach_start(ctx, self));
    const int32_t n = self->mdp->n_states;
    const mx_mark mark = mx_mark_now(ctx);
    mx_region doubtful;
    mx_costs costs;
    int32_t *before = MX_NEW(ctx, int32_t, n);
    MX_TRY(mx_costs_create(ctx, self->mdp, &costs));
    MX_TRY(find_doubtful(ctx, self, initial, &doubtful));
    double failure_allowed = initial ? 1 - enough : -INFINITY;
    for (int32_t s = 0; initial && s < n; s++)
        failure_allowed -= self->possible[s] ? 0 : initial[s];
    bool optimal = true, unchanged = false;
    for (int round = 0; !unchanged; round++) {
        bool ignored;
        MX_TRY(
            improve_side(ctx, self, &doubtful, &costs, true, round > 0, failure_allowed, &optimal));
        /* Short of the optimum there is room to spare, so small chances need no digits. */
        if (complement_failures(self, &doubtful) || !optimal)
            break;
        memcpy(before, self->proper.choice, (size_t)n * sizeof *before);
        /* The last round only evaluates, so that both chances belong to one policy. */
        const double target = round < MOST_ROUNDS ? -INFINITY : INFINITY;
        MX_TRY(improve_side(ctx, self, &doubtful, &costs, false, true, target, &ignored));
        unchanged = memcmp(before, self->proper.choice, (size_t)n * sizeof *before) == 0;
    }
    self->optimal = optimal;
    mx_release(ctx, mark);
    return MX_OK;
}

mx_status mx_highest_chance(mx_context *ctx, const mx_model *model, mx_chances *chances) {
    mx_max_reach self = {.mdp = &model->mdp, .verdict = model->verdict, .only_chances = true};
    MX_TRY(open_search(ctx, &self));
    bool doubtful = false;
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        doubtful |= model->initial[s] > 0 && self.possible[s] && !self.sure[s];
    if (doubtful)
        MX_TRY(mx_max_reach_improve(ctx, &self, NULL, 1));
    const mx_chance_proof proof = mx_max_reach_proof(&self);
    *chances = mx_initial_chances(model, &proof);
    return MX_OK;
}

void mx_max_reach_write(const mx_max_reach *self, double *policy) {
    memset(policy, 0, (size_t)self->mdp->n_choices * sizeof *policy);
    for (int32_t i = 0; i < self->proper.n_ordered; i++)
        policy[self->proper.choice[self->proper.order[i]]] = 1;
}

mx_status mx_max_reach_policy(mx_context *ctx, const mx_mdp *mdp, const uint8_t *verdict,
                              double *policy) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_max_reach max_reach;
    MX_TRY(mx_max_reach_create(ctx, mdp, verdict, &max_reach));
    MX_TRY(mx_max_reach_improve(ctx, &max_reach, NULL, 1));
    mx_max_reach_write(&max_reach, policy);
    mx_release(ctx, mark);
    return MX_OK;
}
