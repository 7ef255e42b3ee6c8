#include "chain/proof.h"

#include <float.h>
#include <string.h>

/* Each round solves for what the last one left, which is found in twice the precision. */
enum { MOST_ROUNDS = 24, MOST_GAUGE_ROUNDS = 8, MOST_STALLS = 3 };

/* What one round is asked to shrink its residual by: at most, at least, and for a gauge. It aims
 * a little further than it needs to. */
static const double DEEPEST = 1e-10, SHALLOWEST = 1e-2, FOR_GAUGE = 1e-2, MARGIN = 0.03;

/* A gauge will do once it leaves at most this share of u. */
static const double GAUGE_RESIDUAL = 0.5;

/* What a gauge of the visits is expected to be at most, as a multiple of them. */
static const double GUESSED_GROWTH = 1e3;

/* Shares of the largest entry. Errors are relative to no less than the first, and residuals to no
 * less than the second, which leaves a gauge room to grow before anything underflows. */
static const double LEAST_ENTRY = 1e-220, LEAST_UNIT = 1e-250;

mx_status mx_prover_create(mx_context *ctx, int32_t n, mx_prover *self) {
    double **const arrays[] = {&self->time,     &self->ones,      &self->x,    &self->low,
                               &self->residual, &self->most,      &self->step, &self->unit,
                               &self->gauge,    &self->gauge_low, &self->work};
    const int64_t count = sizeof arrays / sizeof *arrays;
    double *all = MX_NEW(ctx, double, (count - 1 + MX_ITERATION_VECTORS) * n);
    MX_TRY(mx_allocated(ctx));
    for (int64_t i = 0; i < count; i++)
        *arrays[i] = all + i * n;
    for (int32_t i = 0; i < n; i++)
        self->ones[i] = 1;
    return MX_OK;
}

/* A solution in twice the precision. */
typedef struct {
    const mx_equations *equations;
    const double *b;
    double *x, *low;
} iterate;

static iterate start_at_zero(mx_prover *self, const mx_equations *equations, const double *b,
                             double *x, double *low) {
    const size_t bytes = (size_t)equations->n * sizeof *x;
    memcpy(self->residual, b, bytes);
    return (iterate){equations, b, memset(x, 0, bytes), memset(low, 0, bytes)};
}

/* One round, from the prover's residual to the next. */
static mx_status refine(mx_context *ctx, mx_prover *self, iterate at, const double *unit,
                        double reduction, bool *reached) {
    const mx_iteration how = {unit, reduction, self->patience, &self->sweeps, self->work};
    MX_TRY(mx_equations_iterate(ctx, at.equations, self->residual, &how, self->step, reached));
    for (int32_t i = 0; i < at.equations->n; i++) {
        mx_twofold sum = {at.x[i], at.low[i]}, tidy = {0};
        mx_twofold_add(&sum, self->step[i]);
        tidy.high = sum.high;
        mx_twofold_add(&tidy, sum.low);
        at.x[i] = tidy.high;
        at.low[i] = tidy.low;
    }
    mx_equations_residual(at.equations, at.b, at.x, at.low, self->residual, self->most);
    return MX_OK;
}

static mx_status find_gauge(mx_context *ctx, mx_prover *self, const mx_equations *equations,
                            const double *u, double *gauge, bool *proved) {
    const iterate at = start_at_zero(self, equations, u, gauge, self->gauge_low);
    double left = INFINITY;
    for (int round = 0, stalls = 0; round < MOST_GAUGE_ROUNDS && stalls < MOST_STALLS &&
                                    self->sweeps > 0 && left > GAUGE_RESIDUAL;
         round++) {
        bool reached;
        const double reduction = round ? FOR_GAUGE / fmin(fmax(left, 1), 1 / DEEPEST) : FOR_GAUGE;
        MX_TRY(refine(ctx, self, at, u == self->ones ? NULL : u, reduction, &reached));
        stalls += !reached;
        left = mx_largest_share(self->most, u, equations->n);
    }
    *proved = left <= GAUGE_RESIDUAL;
    for (int32_t i = 0; *proved && i < equations->n; i++) {
        gauge[i] *= (1 + 8 * DBL_EPSILON) / (1 - left);
        *proved = gauge[i] > 0;
    }
    return MX_OK;
}

mx_status mx_prove_time(mx_context *ctx, mx_prover *self, const mx_equations *values,
                        bool *proved) {
    return find_gauge(ctx, self, values, self->ones, self->time, proved);
}

mx_status mx_solve_roughly(mx_context *ctx, mx_prover *self, const mx_equations *equations,
                           double reduction, double *vector, bool *solved) {
    const mx_iteration how = {NULL, reduction, self->patience, &self->sweeps, self->work};
    MX_TRY(mx_equations_iterate(ctx, equations, vector, &how, self->x, solved));
    if (*solved)
        memcpy(vector, self->x, (size_t)equations->n * sizeof *vector);
    return MX_OK;
}

static bool has_both_signs(const double *b, int32_t n) {
    bool positive = false, negative = false;
    for (int32_t i = 0; i < n; i++) {
        positive |= b[i] > 0;
        negative |= b[i] < 0;
    }
    return positive && negative;
}

/* Sets `unit` to the magnitudes of x, plus this share of the largest. */
static void set_units(mx_prover *self, int32_t n, double share) {
    const double least = fmax(share * mx_largest_share(self->x, self->ones, n), 1e-300);
    for (int32_t i = 0; i < n; i++)
        self->unit[i] = share < 1 ? fabs(self->x[i]) + least : least;
}

/* For the next round. An entry that is still 0 has no magnitude yet. */
static void set_working_units(mx_prover *self, const mx_equations *equations) {
    const double largest = mx_largest_share(self->x, self->ones, equations->n);
    for (int32_t i = 0; i < equations->n; i++) {
        const double own = fabs(self->x[i]) + fabs(self->residual[i]) * equations->inverse[i];
        self->unit[i] = own > 0 ? own + LEAST_UNIT * largest : largest;
    }
}

/* Sets `*error` by the gauge of x itself, if its residual promises that this is worth it, or else
 * leaves it. `*growth` is the gauge's share of x: a guess, and then what was found. `*excess` gets
 * the factor by which the residual seems too large. */
static mx_status bound_by_own_gauge(mx_context *ctx, mx_prover *self, iterate at, bool mixed,
                                    double accuracy, double *growth, double *error,
                                    double *excess) {
    const int32_t n = at.equations->n;
    set_units(self, n, mixed ? 1 : LEAST_UNIT);
    const double left = mx_largest_share(self->most, self->unit, n);
    bool proved = false;
    if (left * *growth <= accuracy) {
        MX_TRY(find_gauge(ctx, self, at.equations, self->unit, self->gauge, &proved));
        set_units(self, n, mixed ? 1 : LEAST_ENTRY);
        *growth = proved ? mx_largest_share(self->gauge, self->unit, n) : INFINITY;
        *error = fmin(*error, left * *growth);
        if (*error > accuracy)
            mx_equations_residual(at.equations, at.b, at.x, at.low, self->residual, self->most);
    }
    *excess = fmin(left * *growth, *error) / accuracy;
    return MX_OK;
}

mx_status mx_solve_with_proof(mx_context *ctx, mx_prover *self, const mx_equations *equations,
                              bool of_values, double accuracy, double *vector, bool *solved) {
    const int32_t n = equations->n;
    const bool mixed = has_both_signs(vector, n);
    const iterate at = start_at_zero(self, equations, vector, self->x, self->low);
    double growth = of_values ? mx_largest_share(self->time, self->ones, n) : GUESSED_GROWTH;
    double reduction = DEEPEST;
    double error = mx_largest_share(vector, self->ones, n) > 0 ? INFINITY : 0;
    *solved = false;
    accuracy -= DBL_EPSILON; /* which rounding the answer to one double takes */
    for (int round = 0, stalls = 0; error > accuracy; round++) {
        if (round == MOST_ROUNDS || stalls == MOST_STALLS || self->sweeps <= 0 || isinf(growth))
            return MX_OK;
        const bool relative = round > 0 && !mixed;
        bool reached;
        if (relative)
            set_working_units(self, equations);
        MX_TRY(refine(ctx, self, at, relative ? self->unit : NULL, reduction, &reached));
        stalls += !reached;
        set_units(self, n, mixed ? 1 : LEAST_ENTRY);
        error = !of_values ? INFINITY
                           : mx_largest_share(self->most, self->ones, n) *
                                 mx_largest_share(self->time, self->unit, n);
        double excess = 1;
        if (!(error <= accuracy))
            MX_TRY(bound_by_own_gauge(ctx, self, at, mixed, accuracy, &growth, &error, &excess));
        error = isnan(error) ? INFINITY : error;
        reduction = fmin(fmax(MARGIN / excess, DEEPEST), SHALLOWEST);
    }
    *solved = true;
    memcpy(vector, self->x, (size_t)n * sizeof *vector);
    return MX_OK;
}
