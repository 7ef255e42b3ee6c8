#include "chain/simulate.h"

#include <string.h>

/* Blackman and Vigna's xoshiro256++. */
typedef struct {
    uint64_t word[MX_SEED_WORDS];
} generator;

static uint64_t rotated(uint64_t x, int bits) {
    return x << bits | x >> (64 - bits);
}

static double next_uniform(generator *random) {
    const uint64_t a = random->word[0], b = random->word[1];
    const uint64_t c = random->word[2] ^ a, d = random->word[3] ^ b;
    const uint64_t bits = rotated(a + random->word[3], 23) + a;
    *random = (generator){{a ^ d, b ^ c, c ^ b << 17, rotated(d, 45)}};
    return (double)(bits >> 11) * 0x1p-53;
}

/* Distributions over consecutive ranges, as running sums. */
typedef struct {
    const int32_t *start;
    double *sums;
} categoricals;

static mx_status fill_categoricals(mx_context *ctx, const int32_t *start, int32_t count,
                                   const double *weights, categoricals *out) {
    *out = (categoricals){start, MX_NEW(ctx, double, start[count])};
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < count; i++) {
        double sum = 0;
        for (int32_t j = start[i]; j < start[i + 1]; j++)
            out->sums[j] = sum += weights[j];
    }
    return mx_tick(ctx, start[count]);
}

/* The first item whose running sum is above the draw, so never one of weight 0. */
static int32_t draw(const categoricals *from, int32_t row, double uniform) {
    int32_t low = from->start[row], count = from->start[row + 1] - low;
    const double point = uniform * from->sums[low + count - 1];
    for (; count > 1; count -= count / 2)
        low += from->sums[low + count / 2 - 1] <= point ? count / 2 : 0;
    return low;
}

static int32_t choose_stationary(void *user, int32_t state, int64_t clock, double uniform) {
    (void)clock;
    return draw(user, state, uniform);
}

mx_status mx_stationary_sampler(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                                mx_sampler *sampler) {
    *sampler = (mx_sampler){choose_stationary, MX_NEW(ctx, categoricals, 1)};
    MX_TRY(mx_allocated(ctx));
    return fill_categoricals(ctx, mdp->offsets, mdp->n_states, policy, sampler->user);
}

typedef struct {
    const mx_mdp *mdp;
    const mx_experiment *experiment;
    mx_sampler sampler;
    generator random;
    categoricals starts, moves;
    mx_runs *out;
    int64_t capacity;
} simulation;

static mx_status make_room(mx_context *ctx, simulation *sim) {
    if (sim->capacity >= MX_MOST_KEPT_STEPS)
        return mx_fail(ctx, MX_TOO_LARGE,
                       "the paths hold more than the limit of %d states; ask for fewer runs, "
                       "a lower max_steps, or keep_paths=False",
                       MX_MOST_KEPT_STEPS);
    const int64_t wanted = 2 * sim->capacity + 4096;
    sim->capacity = wanted < MX_MOST_KEPT_STEPS ? wanted : MX_MOST_KEPT_STEPS;
    sim->out->states = mx_resize(ctx, sim->out->states, sim->capacity, sizeof(int32_t));
    sim->out->choices = mx_resize(ctx, sim->out->choices, sim->capacity, sizeof(int32_t));
    return mx_allocated(ctx);
}

/* `choice` led to `state`, or is -1 at the start of a run. */
static mx_status record(mx_context *ctx, simulation *sim, int32_t choice, int32_t state) {
    mx_runs *out = sim->out;
    if (sim->experiment->keep_paths) {
        if (out->n_states == sim->capacity)
            MX_TRY(make_room(ctx, sim));
        out->states[out->n_states++] = state;
        if (choice >= 0)
            out->choices[out->n_choices++] = choice;
    }
    return mx_tick(ctx, 10);
}

static mx_status run_once(mx_context *ctx, simulation *sim, int64_t run) {
    const mx_experiment *experiment = sim->experiment;
    mx_runs *out = sim->out;
    int32_t state = draw(&sim->starts, 0, next_uniform(&sim->random)), choice = -1;
    uint8_t verdict = MX_UNSETTLED;
    double time = 0;
    for (int64_t step = 0, clock = 0;; step++) {
        MX_TRY(record(ctx, sim, choice, state));
        if (verdict == MX_UNSETTLED) {
            out->verdicts[run] = verdict = experiment->verdict[state];
            out->steps[run] = step;
            out->clocks[run] = clock;
            out->times[run] = time;
        }
        const bool stopped = step >= experiment->most_steps || clock >= experiment->most_ticks;
        if (step >= experiment->least_steps && (verdict != MX_UNSETTLED || stopped))
            return MX_OK;
        choice = sim->sampler.choose(sim->sampler.user, state, clock, next_uniform(&sim->random));
        state = sim->mdp->successors[draw(&sim->moves, choice, next_uniform(&sim->random))];
        time += experiment->durations ? experiment->durations[choice] : 1;
        if (clock <= INT64_MAX - INT32_MAX)
            clock += experiment->ticks ? experiment->ticks[choice] : 1;
    }
}

mx_status mx_simulate(mx_context *ctx, const mx_mdp *mdp, mx_sampler sampler,
                      const mx_experiment *experiment, mx_runs *runs) {
    simulation sim = {.mdp = mdp, .experiment = experiment, .sampler = sampler, .out = runs};
    memcpy(sim.random.word, experiment->seed, sizeof sim.random.word);
    runs->states = runs->choices = NULL;
    runs->n_states = runs->n_choices = 0;
    const int32_t all_states[] = {0, mdp->n_states};
    MX_TRY(fill_categoricals(ctx, all_states, 1, experiment->initial, &sim.starts));
    MX_TRY(fill_categoricals(ctx, mdp->row_start, mdp->n_choices, mdp->probabilities, &sim.moves));
    for (int64_t run = 0; run < experiment->runs; run++)
        MX_TRY(run_once(ctx, &sim, run));
    mx_free(ctx, sim.starts.sums);
    mx_free(ctx, sim.moves.sums);
    return MX_OK;
}
