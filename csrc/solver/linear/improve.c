/* Stage by stage, sinks first. A stage is what the region has of one strong component, so a state
 * on no cycle is solved outright, and an acyclic model in one pass. */
#include "solver/linear/improve.h"

#include <float.h>
#include <string.h>

#include "base/simd.h"
#include "solver/linear/usage.h"
#include "solver/problem/potential.h"

/* Sweeps between two evaluations: each costs a fraction of one, and carries gains far. */
enum { SWEEPS = 6 };

/* A stage of up to this many states is always improved to the end. */
enum { SMALL_STAGE = 64 };

typedef struct {
    const mx_region *region;
    mx_costs *costs;
    int32_t *choice;
    mx_usage *usage;
    double enough;
    bool frozen;     /* the policy is only evaluated */
    bool gainful;    /* a loop has turned up */
    int64_t n_turns; /* of sweeps, so far */
    int32_t *states; /* [region->n_states]: the stages, sinks last, each in ascending order */
    int32_t *near;   /* the same stages, each in the policy's order, reversed */
    int32_t *deep;   /* and in its deep order */
    uint8_t *closes; /* by place in `states`: it is the last of its stage */
    int32_t *place;  /* [mdp->n_states] */
    /* By index in the present stage. */
    int32_t *previous;
    double *exact;
    mx_twofold *lowest, *finest; /* the least values so far, and the least refined ones */
} improver;

static double leaving_probability(const mx_mdp *mdp, int32_t s, int32_t c) {
    double sum = 0;
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
        sum += mdp->successors[t] == s ? 0 : mdp->probabilities[t];
    return sum;
}

/* A sweep carries rounding along with gains. Left uncounted, it closes long loops of no cost. */
static void inherit_rounding(const mx_mdp *mdp, mx_costs *costs, int32_t s, int32_t c) {
    double size = costs->cost_size[c] + fabs(costs->value[s]) * (DBL_EPSILON / MX_NOISE);
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
        size += mdp->probabilities[t] * costs->value_size[mdp->successors[t]];
    costs->value_size[s] = fmax(costs->value_size[s], size);
}

/* As mx_reduced_cost without the size, which most choices never need. */
static inline double plain_reduced_cost(const mx_mdp *mdp, const mx_costs *costs, int32_t s,
                                        int32_t c) {
    double sum = costs->cost[c];
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
        sum += mdp->probabilities[t] * (costs->value[mdp->successors[t]] - costs->value[s]);
    return sum;
}

/* One Gauss-Seidel update. A choice is held until it leaves `s`, so that rare exits count fully.
 * Returns whether the choice changed. */
static bool update_state(const mx_region *region, mx_costs *costs, int32_t s, int32_t *choice) {
    const mx_mdp *mdp = region->mdp;
    int32_t best = choice[s];
    double best_gain = 0, drop = 0;
    for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
        if (!region->allowed[c] || plain_reduced_cost(mdp, costs, s, c) >= 0)
            continue;
        double size;
        const double reduced = mx_reduced_cost(mdp, costs, s, c, &size);
        if (reduced >= -MX_NOISE * size)
            continue;
        const double leaving = leaving_probability(mdp, s, c);
        const double gain = -reduced / leaving;
        /* Another choice must beat the present one by more than rounding. */
        const double margin = c == choice[s] ? MX_NOISE * size / leaving : 0;
        if (gain + margin > best_gain) {
            best = c;
            best_gain = gain + margin;
            drop = gain;
        }
    }
    if (drop > 0 && isfinite(drop)) {
        costs->value[s] -= drop;
        if (best != choice[s])
            inherit_rounding(mdp, costs, s, best);
    }
    const bool changed = best != choice[s];
    choice[s] = best;
    return changed;
}

/* Sweeps in the model's own order read memory from end to end, and as models are mostly numbered
 * from their start, descending ones also carry gains furthest. Ascending ones take the next turn.
 * The third suits any numbering: nearest first, depth first, and furthest first. */
static inline int32_t state_in_turn(const improver *self, const mx_stage *stage, int round,
                                    int32_t i) {
    const int32_t last = stage->n_states - 1;
    if (round == 0 || self->n_turns % 3 == 0) /* a first sweep is often the only one */
        return stage->states[last - i];
    if (self->n_turns % 3 == 1)
        return stage->states[i];
    const int32_t *states = (round % 3 == 1 ? self->deep : self->near) + stage->first;
    return states[round % 3 == 2 ? i : last - i];
}

static mx_status sweep(mx_context *ctx, improver *self, const mx_stage *stage, bool *changed) {
    *changed = false;
    for (int round = 0; round < SWEEPS; round++) {
        bool switched = false;
        for (int32_t i = 0; i < stage->n_states; i++) {
            const int32_t s = state_in_turn(self, stage, round, i);
            switched |= update_state(self->region, self->costs, s, self->choice);
        }
        MX_TRY(mx_tick(ctx, 16 * (int64_t)stage->n_states));
        *changed |= switched;
        /* Swept values are upper bounds. Only a large stage is worth the look at them. */
        const bool looks = isfinite(self->enough) && 2 * stage->n_states > self->region->n_states;
        if (!switched ||
            (looks && mx_expected_total(self->region, self->costs->value) <= self->enough))
            break;
    }
    self->n_turns++;
    return MX_OK;
}

/* A gain of 1e-14 a step is lost in the rounding of a value, yet over 1e12 steps it counts. So this
 * takes differences of the values in twice the precision. Returns the choice of `s` that gains most
 * for each time that it leaves, or the present one. */
static inline int32_t choose_finely(const improver *self, int32_t s) {
    const mx_mdp *mdp = self->region->mdp;
    int32_t best = self->choice[s];
    double most = 0;
    for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
        if (!self->region->allowed[c] || c == self->choice[s])
            continue;
        double size, gain = -mx_fine_reduced_cost(mdp, self->costs, s, c, &size);
        size += MX_NOISE * self->costs->value_size[s];
        if (gain > MX_NOISE * size && (gain /= leaving_probability(mdp, s, c)) > most) {
            most = gain;
            best = c;
        }
    }
    return best;
}

/* Sets the value of `s` from those of the other states after `c`. Returns whether it is finite. */
MX_INLINE bool evaluate_state(const mx_mdp *mdp, mx_costs *costs, int32_t s, int32_t c) {
    double value = costs->cost[c], size = costs->cost_size[c], leaving = 0;
    for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
        if (mdp->successors[t] != s) {
            value += mdp->probabilities[t] * costs->value[mdp->successors[t]];
            size += mdp->probabilities[t] * costs->value_size[mdp->successors[t]];
            leaving += mdp->probabilities[t];
        }
    mx_twofold residual = {costs->cost[c], 0}, sum = {costs->value[s] = value / leaving, 0};
    costs->value_low[s] = 0;
    mx_potential_rise(mdp, (mx_potential){costs->value, costs->value_low}, s, c, &residual);
    mx_twofold_add(&sum, (residual.high + residual.low) / leaving);
    costs->value[s] = sum.high;
    costs->value_low[s] = sum.low;
    costs->value_size[s] = size / leaving;
    return isfinite(sum.high + costs->value_size[s] / 2);
}

/* From the first switch on it carries the gains along, and the values are no longer the policy's.
 */
MX_VECTORISED static bool switch_finely(improver *self, const mx_stage *stage) {
    bool changed = false, switched = true;
    for (int round = 0; round < SWEEPS && switched; round++) {
        switched = false;
        for (int32_t i = 0; i < stage->n_states; i++) {
            const int32_t s = state_in_turn(self, stage, round, i), best = choose_finely(self, s);
            switched |= best != self->choice[s];
            changed |= switched;
            self->choice[s] = best;
            if (changed && best != MX_STOP &&
                !evaluate_state(self->region->mdp, self->costs, s, best))
                return true;
        }
    }
    return changed;
}

/* Returns false, with the choice as it was, if the state needs the general method after all. */
MX_VECTORISED static bool solve_lone_state(improver *self, int32_t s) {
    const mx_mdp *mdp = self->region->mdp;
    const int32_t given = self->choice[s];
    for (int32_t left = mdp->offsets[s + 1] - mdp->offsets[s];
         given != MX_STOP && evaluate_state(mdp, self->costs, s, self->choice[s]); left--) {
        const int32_t best = self->frozen || left == 1 ? self->choice[s] : choose_finely(self, s);
        if (best == self->choice[s])
            return true;
        self->choice[s] = best;
    }
    self->choice[s] = given;
    return false;
}

/* Whether any value fell by more than `rounding` of its size. Keeps the lowest of each, so no cycle
 * lasts. */
static bool made_progress(const mx_stage *stage, const mx_costs *costs, double rounding,
                          mx_twofold *lowest) {
    bool progress = false;
    for (int32_t i = 0; i < stage->n_states; i++) {
        const int32_t s = stage->states[i];
        const double fall =
            (lowest[i].high - costs->value[s]) + (lowest[i].low - costs->value_low[s]);
        progress |= fall > rounding / 4 * costs->value_size[s];
        if (fall > 0)
            lowest[i] = (mx_twofold){costs->value[s], costs->value_low[s]};
    }
    return progress;
}

static mx_status evaluate(mx_context *ctx, improver *self, const mx_stage *stage,
                          mx_stage_chain *chain) {
    return mx_evaluate_stage(ctx, stage, self->costs, self->previous, self->choice, chain,
                             self->usage, &self->gainful);
}

static mx_status refine(mx_context *ctx, improver *self, const mx_stage *stage,
                        const mx_stage_chain *chain, bool *progress) {
    bool refined = false;
    MX_TRY(mx_refine_values(ctx, stage, chain, self->choice, self->costs, &refined));
    *progress |= refined && made_progress(stage, self->costs, MX_NOISE * MX_NOISE, self->finest);
    return MX_OK;
}

static void remember_choices(improver *self, const mx_stage *stage) {
    for (int32_t i = 0; i < stage->n_states; i++)
        self->previous[i] = self->choice[stage->states[i]];
}

/* Sweeps from the exact values, and puts them back. */
static mx_status switch_coarsely(mx_context *ctx, improver *self, const mx_stage *stage,
                                 bool *changed) {
    for (int32_t i = 0; i < stage->n_states; i++)
        self->exact[i] = self->costs->value[stage->states[i]];
    MX_TRY(sweep(ctx, self, stage, changed));
    for (int32_t i = 0; i < stage->n_states; i++)
        self->costs->value[stage->states[i]] = self->exact[i];
    return MX_OK;
}

/* The last fine gains were rounding, and may have done harm. */
static mx_status take_back(mx_context *ctx, improver *self, const mx_stage *stage) {
    mx_stage_chain chain;
    bool ignored = false;
    for (int32_t i = 0; i < stage->n_states; i++)
        self->choice[stage->states[i]] = self->previous[i];
    MX_TRY(evaluate(ctx, self, stage, &chain));
    return refine(ctx, self, stage, &chain, &ignored);
}

/* Policy iteration with at most `*steps` evaluations, counted down; if any are left it has reached
 * the optimum. With `resumed`, the stage has values from an earlier round. */
static mx_status improve_stage(mx_context *ctx, improver *self, const mx_stage *stage, bool resumed,
                               int64_t *steps) {
    const mx_mark mark = mx_mark_now(ctx);
    bool changed = true, finely = false;
    if (!resumed)
        self->n_turns = 0;
    remember_choices(self, stage);
    if (resumed)
        MX_TRY(sweep(ctx, self, stage, &changed));
    for (int32_t i = 0; i < stage->n_states; i++)
        self->lowest[i] = self->finest[i] = (mx_twofold){INFINITY, 0};
    do {
        mx_stage_chain chain;
        mx_release(ctx, mark);
        MX_TRY(evaluate(ctx, self, stage, &chain));
        if (self->gainful)
            break;
        bool progress = made_progress(stage, self->costs, MX_NOISE, self->lowest);
        if (finely || self->frozen)
            MX_TRY(refine(ctx, self, stage, &chain, &progress));
        if (finely && !progress)
            MX_TRY(take_back(ctx, self, stage));
        if ((finely && !progress) || self->frozen || --*steps == 0)
            break;
        remember_choices(self, stage);
        if ((changed = progress))
            MX_TRY(switch_coarsely(ctx, self, stage, &changed));
        if (!changed && !finely)
            MX_TRY(refine(ctx, self, stage, &chain, &progress));
        finely = !changed;
    } while (changed || switch_finely(self, stage));
    mx_release(ctx, mark);
    return MX_OK;
}

/* One round over the stages before `*open`, which moves down past those that are final. */
static mx_status improve_stages(mx_context *ctx, improver *self, bool resumed, int64_t most_steps,
                                int32_t *open) {
    for (int32_t end = *open, first; end > 0 && !self->gainful; end = first) {
        for (first = end - 1; first > 0 && !self->closes[first - 1];)
            first--;
        const mx_stage stage = {self->region, self->states + first, end - first, self->place,
                                first};
        int64_t steps = stage.n_states <= SMALL_STAGE ? INT64_MAX : most_steps;
        if (stage.n_states > 1 || !solve_lone_state(self, *stage.states))
            MX_TRY(improve_stage(ctx, self, &stage, resumed && stage.n_states > 1, &steps));
        *open = *open == end && steps > 0 ? first : *open;
        MX_TRY(mx_tick(ctx, 16));
    }
    return MX_OK;
}

/* Where the policy stops inside the region, its components say nothing, and all is one stage. */
static void list_stages(improver *self, const mx_proper_policy *proper) {
    const mx_region *region = self->region;
    int32_t next = region->n_states;
    bool opens = true, stops = false;
    memset(self->place, -1, (size_t)region->mdp->n_states * sizeof *self->place);
    for (int32_t i = 0; i < proper->n_ordered; i++) {
        const int32_t s = proper->order[i];
        opens |= proper->opens[i];
        if (!mx_region_has(region, s))
            continue;
        self->near[self->place[s] = --next] = s;
        self->closes[next] = opens;
        stops |= proper->choice[s] == MX_STOP;
        opens = false;
    }
    const bool whole = stops || next > 0;
    for (int32_t i = 0; next > 0; i++)
        if (self->place[region->states[i]] < 0)
            self->near[self->place[region->states[i]] = --next] = region->states[i];
    if (whole) {
        memset(self->closes, 0, (size_t)region->n_states);
        memcpy(self->deep, self->near, (size_t)region->n_states * sizeof *self->deep);
    }
    for (int32_t i = 0, end = region->n_states; !whole && i < proper->n_ordered; i++)
        if (mx_region_has(region, proper->deep_order[i]))
            self->deep[--end] = proper->deep_order[i];
}

/* Sets `states` and `place` by a counting sort of `near`. */
static void sort_stages(improver *self) {
    const mx_region *region = self->region;
    int32_t *next = self->previous;
    for (int32_t i = 0, first = 0; i < region->n_states; first = self->closes[i++] ? i : first) {
        self->place[self->near[i]] = first;
        next[i] = i;
    }
    for (int32_t i = 0; i < region->n_states; i++) {
        const int32_t s = region->states[i];
        self->states[self->place[s] = next[self->place[s]]++] = s;
    }
}

static mx_status allocate(mx_context *ctx, improver *self) {
    const int64_t n = self->region->n_states, n_all = self->region->mdp->n_states;
    self->states = MX_NEW(ctx, int32_t, 4 * n + n_all);
    self->closes = MX_NEW(ctx, uint8_t, n);
    self->exact = MX_NEW(ctx, double, n);
    self->lowest = MX_NEW(ctx, mx_twofold, 2 * n);
    MX_TRY(mx_allocated(ctx));
    self->near = self->states + n;
    self->deep = self->near + n;
    self->previous = self->deep + n;
    self->place = self->previous + n;
    self->finest = self->lowest + n;
    double *const values[] = {self->costs->value, self->costs->value_low, self->costs->value_size};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++)
        memset(values[i], 0, (size_t)n_all * sizeof(double));
    return MX_OK;
}

mx_status mx_improve(mx_context *ctx, const mx_region *region, mx_costs *costs, double enough,
                     mx_proper_policy *proper, mx_usage *usage, mx_improvement *outcome) {
    const mx_mark mark = mx_mark_now(ctx);
    improver self = {.region = region, .costs = costs, .choice = proper->choice, .usage = usage};
    self.enough = enough;
    self.frozen = enough == INFINITY;
    MX_TRY(allocate(ctx, &self));
    list_stages(&self, proper);
    sort_stages(&self);
    int32_t open = region->n_states;
    bool suffices = false;
    /* While less than the optimum may do, the total is read after ever longer rounds. */
    for (int64_t round = 0; round == 0 || (open > 0 && !suffices && !self.gainful); round++) {
        const int64_t steps = enough == -INFINITY ? INT64_MAX : 1 + round * (round - 1);
        MX_TRY(improve_stages(ctx, &self, round > 0, steps, &open));
        suffices = mx_expected_total(region, costs->value) <= enough;
    }
    *outcome = self.gainful ? MX_FOUND_GAINFUL_LOOP
               : suffices   ? MX_IMPROVED_ENOUGH
                            : MX_IMPROVED_TO_OPTIMUM;
    mx_release(ctx, mark);
    return usage && !self.gainful ? mx_find_usage(ctx, region, proper->choice, usage) : MX_OK;
}
