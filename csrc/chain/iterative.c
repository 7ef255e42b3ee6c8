#include "chain/iterative.h"

#include <float.h>
#include <string.h>

#include "chain/parts.h"

/* No smaller component gains. */
enum { FEWEST_STATES = 100 };

/* The sweeps in which a residual must halve, and those that one solve may take in any case. */
enum { PATIENCE = 60, PATIENCE_PER_LEVEL = 8, LEAST_SWEEPS = 150 };

/* A planned factor is given up only if it takes this many cycles, and so many times iteration's. */
static const double LEAST_RECONSIDERED = 1e7, CLEAR_GAIN = 3;

static void release_store(void *self) {
    mx_release(&((mx_iterative *)self)->store, 0);
}

static mx_status write_pattern(mx_context *ctx, const mx_layout *layout, const mx_part *part,
                               mx_iterative *self) {
    const int32_t n = part->end - part->begin, n_edges = mx_count_edges(layout, part);
    mx_twofold *diagonal = MX_NEW(ctx, mx_twofold, n);
    double *inverse = MX_NEW(ctx, double, n);
    for (int side = MX_VALUES; side <= MX_VISITS; side++)
        self->equations[side] = (mx_equations){n,
                                               MX_NEW(ctx, int32_t, (int64_t)n + 2),
                                               MX_NEW(ctx, int32_t, n_edges),
                                               MX_NEW(ctx, double, n_edges),
                                               diagonal,
                                               inverse,
                                               side == MX_VALUES};
    self->edge = MX_NEW(ctx, int32_t, n_edges);
    MX_TRY(mx_allocated(ctx));
    const mx_equations *values = &self->equations[MX_VALUES];
    int32_t count = values->start[0] = 0;
    for (int32_t v = 0, p = part->begin; v < n; values->start[++v] = count, p++)
        for (int32_t e = mx_first_edge(layout, p), end = mx_end_edge(layout, p); e < end; e++) {
            self->edge[count] = e;
            values->source[count] = mx_inner_target(layout, part, v, e);
            count += values->source[count] >= 0;
        }
    return mx_tick(ctx, n_edges);
}

static mx_status create(mx_context *ctx, const mx_layout *layout, mx_part *part, mx_fill fill) {
    mx_iterative *self = part->iterative = mx_allocate_owner(ctx, sizeof *self, release_store);
    MX_TRY(mx_allocated(ctx));
    self->fill = fill;
    MX_TRY(mx_prover_create(ctx, part->end - part->begin, &self->prover));
    self->prover.patience = (int32_t)fmin(PATIENCE + PATIENCE_PER_LEVEL * (double)fill.depth, 1e9);
    return write_pattern(ctx, layout, part, self);
}

mx_status mx_iterative_consider(mx_context *ctx, const mx_layout *layout, mx_part *part,
                                mx_factor_use use) {
    mx_fill fill = {0};
    if (part->end - part->begin >= FEWEST_STATES)
        MX_TRY(mx_forecast_fill(ctx, layout, part, use, &fill));
    return fill.eliminating > fill.iterating ? create(ctx, layout, part, fill) : MX_OK;
}

mx_status mx_iterative_reconsider(mx_context *ctx, mx_layout *layout, mx_part *part,
                                  const int32_t *deep, bool fits) {
    if (part->iterative || part->cycles < LEAST_RECONSIDERED ||
        part->cycles < CLEAR_GAIN * mx_least_iterating(layout, part))
        return MX_OK;
    mx_fill fill;
    int32_t *turn = MX_NEW(ctx, int32_t, layout->graph.n_nodes);
    MX_TRY(mx_forecast_fill(ctx, layout, part, MX_FACTOR_OFTEN, &fill));
    for (int32_t p = part->begin; p < part->end; p++)
        turn[deep[p]] = p;
    fill.eliminating = part->cycles;
    fill.iterating = fits ? mx_iterating_in_turns(layout, part, &fill, turn) : 0;
    mx_free(ctx, turn);
    if (fill.eliminating < CLEAR_GAIN * fill.iterating)
        return MX_OK;
    for (int32_t p = part->begin; p < part->end; p++)
        layout->place[layout->node[p] = deep[part->begin + (part->end - 1 - p)]] = p;
    return create(ctx, layout, part, fill);
}

/* Returns false if nothing leaves some state, or the whole component, or a leak is negative. */
static bool write_weights(mx_iterative *self, const double *probability) {
    const mx_equations *values = &self->equations[MX_VALUES];
    bool regular = true, open = false;
    for (int32_t i = 0; i < values->n; i++) {
        mx_twofold sum = {self->leaving[i], 0};
        for (int32_t e = values->start[i]; e < values->start[i + 1]; e++)
            mx_twofold_add(&sum, values->weight[e] = probability[self->edge[e]]);
        values->diagonal[i] = sum;
        values->inverse[i] = 1 / mx_twofold_value(sum);
        regular &= mx_twofold_value(sum) >= DBL_MIN && self->leaving[i] >= 0;
        open |= self->leaving[i] > 0;
    }
    return regular && open;
}

static void transpose(mx_iterative *self) {
    const mx_equations *values = &self->equations[MX_VALUES], *visits = &self->equations[MX_VISITS];
    int32_t *start = visits->start;
    memset(start, 0, ((size_t)values->n + 2) * sizeof *start);
    for (int32_t e = 0; e < values->start[values->n]; e++)
        start[values->source[e] + 2]++;
    for (int32_t i = 0; i < values->n; i++)
        start[i + 2] += start[i + 1];
    for (int32_t i = 0; i < values->n; i++)
        for (int32_t e = values->start[i]; e < values->start[i + 1]; e++) {
            const int32_t at = start[values->source[e] + 1]++;
            visits->source[at] = i;
            visits->weight[at] = values->weight[e];
        }
    self->transposed = true;
}

static mx_status create_exact(mx_context *ctx, mx_iterative *self) {
    const mx_equations *values = &self->equations[MX_VALUES];
    const mx_graph graph = {values->n, values->start, values->source};
    mx_elimination *exact;
    mx_borrow_callback(&self->store, ctx);
    const mx_status status =
        mx_elimination_create_for(&self->store, &graph, MX_FACTOR_EXACTLY, &exact);
    mx_return_callback(&self->store, ctx, status);
    if (status == MX_OK) {
        self->exact = exact;
        self->fill.eliminating = exact->factor.plan.cycles;
        return MX_OK;
    }
    mx_release(&self->store, 0);
    self->refused = status != MX_INTERRUPTED;
    return self->refused ? MX_OK : status;
}

static mx_status fall_back(mx_context *ctx, mx_iterative *self, bool *transient) {
    /* Once its true cost is what iteration has used up, that would be too slow the next time too.
     */
    if (self->exact && self->prover.sweeps <= 0)
        self->fill.iterating = INFINITY;
    if (!self->exact && !self->refused)
        MX_TRY(create_exact(ctx, self));
    self->failed = self->refused;
    *transient = false;
    if (!self->refused)
        MX_TRY(mx_elimination_factor_leaking(ctx, self->exact, self->equations[MX_VALUES].weight,
                                             self->leaving, transient));
    self->factored = *transient;
    return MX_OK;
}

bool mx_iterative_prepare(mx_iterative *self, const double *probability, const double *leaving) {
    self->leaving = leaving;
    self->transposed = self->timed = self->factored = self->failed = false;
    return write_weights(self, probability);
}

/* It may take as long as the elimination would. */
static mx_status iterate(mx_context *ctx, mx_iterative *self, mx_side side, double roughness,
                         double accuracy, double *vector, bool *solved) {
    const mx_equations *equations = &self->equations[side];
    mx_prover *prover = &self->prover;
    if (side == MX_VISITS && !self->transposed)
        transpose(self);
    prover->sweeps = fmax(self->fill.eliminating / self->fill.sweeping, LEAST_SWEEPS);
    if (roughness > 0)
        MX_TRY(mx_solve_roughly(ctx, prover, equations, roughness, vector, solved));
    if (!*solved && side == MX_VALUES && !self->timed)
        MX_TRY(mx_prove_time(ctx, prover, equations, &self->timed));
    if (*solved || (side == MX_VALUES && !self->timed))
        return MX_OK;
    return mx_solve_with_proof(ctx, prover, equations, side == MX_VALUES, accuracy, vector, solved);
}

mx_status mx_iterative_solve(mx_context *ctx, mx_iterative *self, mx_side side, double roughness,
                             double accuracy, double *vector) {
    const int32_t n = self->equations[side].n;
    bool solved = false, usable = !self->failed && isfinite(mx_dot(vector, self->prover.ones, n));
    if (usable && !self->factored && self->fill.eliminating > self->fill.iterating)
        MX_TRY(iterate(ctx, self, side, roughness, accuracy, vector, &solved));
    if (solved)
        return MX_OK;
    if (usable && !self->factored)
        MX_TRY(fall_back(ctx, self, &usable));
    for (int32_t i = 0; !usable && i < n; i++)
        vector[i] = NAN;
    return usable ? mx_elimination_solve(ctx, self->exact, side, &vector, 1, 0) : MX_OK;
}

mx_status mx_iterative_failure(mx_context *ctx, const mx_iterative *self) {
    if (!self->failed)
        return MX_OK;
    return mx_fail(ctx, MX_TOO_LARGE,
                   "runs stay too long among %d states for iteration to resolve, and %.250s",
                   self->equations[MX_VALUES].n,
                   *self->store.message ? self->store.message : "their factor exceeds the memory");
}
