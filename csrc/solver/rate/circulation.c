#include "solver/rate/circulation.h"

#include "solver/problem/tolerance.h"

mx_status mx_circulator_create(mx_context *ctx, const mx_model *model, const mx_rounds *rounds,
                               mx_circulator *self) {
    const mx_places *shares = &rounds->shares;
    const int32_t total = shares->count ? shares->start[shares->count] : 0;
    *self = (mx_circulator){model, rounds, .share = MX_NEW(ctx, int32_t, total)};
    int32_t *start = self->share_start = MX_ZEROS(ctx, int32_t, (int64_t)shares->n_inputs + 2);
    MX_TRY(mx_cutter_create(ctx, &model->mdp, &self->cutter));
    for (int32_t i = 0; i < total; i++)
        start[shares->members[i] + 2]++;
    for (int32_t s = 0; s < shares->n_inputs; s++)
        start[s + 2] += start[s + 1];
    for (int32_t k = 0; k < shares->count; k++)
        for (int32_t i = shares->start[k]; i < shares->start[k + 1]; i++)
            self->share[start[shares->members[i] + 1]++] = k;
    return MX_OK;
}

/* Where the shares of a choice's state start and end. */
static const int32_t *shares_of(const mx_circulator *from, int32_t choice) {
    return from->share_start + from->rounds->shares.states[from->cutter.owner[choice]];
}

/* An end that every share meets is no row. */
static void set_ends(const mx_rounds *rounds, int32_t k, mx_limit *limit, bool *possible) {
    const bool empty = limit->total.length == 0;
    limit->low = empty || rounds->low[k] <= 0 ? -INFINITY : rounds->low[k];
    limit->high =
        empty || (rounds->high[k] >= 1 && rounds->low[k] < 1) ? INFINITY : rounds->high[k];
    *possible &= !empty || rounds->low[k] <= MX_LIMIT_TOLERANCE;
}

static mx_status limit_shares(mx_context *ctx, const mx_circulator *from, const double *duration,
                              mx_limit *limits, mx_circulation *self) {
    const int32_t n_choices = self->model.mdp.n_choices, n_shares = from->rounds->shares.count;
    int64_t *next = MX_ZEROS(ctx, int64_t, (int64_t)n_shares + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < n_choices; c++) {
        const int32_t *range = shares_of(from, self->choices[c]);
        for (int32_t i = range[0]; i < range[1]; i++)
            next[from->share[i] + 1]++;
    }
    for (int32_t k = 0; k < n_shares; k++)
        next[k + 1] += next[k];
    double *cost = MX_NEW(ctx, double, next[n_shares]);
    int32_t *choice = MX_NEW(ctx, int32_t, next[n_shares]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t k = 0; k < n_shares; k++) {
        limits[k].total = (mx_linear){cost + next[k], choice + next[k], next[k + 1] - next[k]};
        set_ends(from->rounds, k, &limits[k], &self->possible);
    }
    for (int32_t c = 0; c < n_choices; c++) {
        const int32_t *range = shares_of(from, self->choices[c]);
        for (const int32_t *k = from->share + range[0]; k < from->share + range[1]; k++) {
            cost[next[*k]] = duration[c];
            choice[next[*k]++] = c;
            self->allowed[c] &= from->rounds->high[*k] > 0;
        }
    }
    return MX_OK;
}

/* The row has a bound of -1, so that its tolerance is relative to the lap time. No lap is shorter
 * than a choice, so any limit below half of one reads the same. */
static mx_status limit_laps(mx_context *ctx, const mx_rounds *rounds, const double *duration,
                            mx_limit *limit, mx_circulation *self) {
    const int32_t n_choices = self->model.mdp.n_choices;
    double *cost = MX_NEW(ctx, double, n_choices), shortest = INFINITY;
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < n_choices; c++)
        shortest = fmin(shortest, duration[c]);
    self->lap_scale = fmax(rounds->max_lap_time, shortest / 2);
    for (int32_t c = 0; c < n_choices; c++)
        cost[c] = -self->lap_scale * rounds->laps[self->choices[c]];
    *limit = (mx_limit){{cost, NULL, n_choices}, -INFINITY, -1};
    return MX_OK;
}

/* Every state stops, and sweeps run outwards from where limited laps end. */
static mx_status order_sweeps(mx_context *ctx, const double *lap_cost, mx_circulation *self) {
    const mx_mdp *mdp = &self->model.mdp;
    uint8_t *done = MX_ZEROS(ctx, uint8_t, mdp->n_states);
    MX_TRY(mx_proper_create(ctx, mdp->n_states, &self->proper));
    for (int32_t s = 0; s < mdp->n_states; s++) {
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            done[s] |= !lap_cost || lap_cost[c] != 0;
        if (done[s])
            self->proper.order[self->proper.n_ordered++] = s;
    }
    if (lap_cost)
        MX_TRY(mx_proper_extend(ctx, mdp, self->allowed, done, &self->proper));
    for (int32_t s = 0; s < mdp->n_states; s++)
        self->proper.choice[s] = MX_STOP;
    return MX_OK;
}

mx_status mx_circulation_create(mx_context *ctx, const mx_circulator *from, mx_set set,
                                mx_circulation *self) {
    const mx_rounds *rounds = from->rounds;
    const bool limits_laps = rounds->max_lap_time < INFINITY;
    const int32_t n_limits = 1 + rounds->shares.count + limits_laps;
    *self = (mx_circulation){.possible = !rounds->laps};
    MX_TRY(mx_cut_out(ctx, &from->cutter, set, &self->model.mdp));
    mx_limit *limits = self->limits = MX_NEW(ctx, mx_limit, n_limits);
    double *duration = MX_NEW(ctx, double, set.size);
    self->allowed = MX_NEW(ctx, uint8_t, set.size);
    self->choices = mx_duplicate(ctx, set.choices, set.size, sizeof *set.choices);
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < set.size; c++) {
        duration[c] = from->model->duration ? from->model->duration[set.choices[c]] : 1;
        self->allowed[c] = 1;
        self->possible |= rounds->laps && rounds->laps[set.choices[c]] > 0;
    }
    self->model.duration = from->model->duration ? duration : NULL;
    self->problem = (mx_problem){.model = &self->model,
                                 .objective = {.entropy = MX_ENTROPY_OF_PATHS},
                                 .n_limits = n_limits,
                                 .limits = limits};
    mx_limit *last = limits + n_limits - 1;
    limits[0] = (mx_limit){{duration, NULL, set.size}, 1, 1};
    if (limits_laps)
        MX_TRY(limit_laps(ctx, rounds, duration, last, self));
    MX_TRY(order_sweeps(ctx, limits_laps ? last->total.cost : NULL, self));
    return rounds->shares.count ? limit_shares(ctx, from, duration, limits + 1, self) : MX_OK;
}
