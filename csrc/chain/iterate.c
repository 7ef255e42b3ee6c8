#include "chain/iterate.h"

#include <math.h>
#include <string.h>

#include "base/vector.h"

/* After a few rounds to get going, each must on average shrink the residual this much. */
enum { FREE_ROUNDS = 8 };
static const double LEAST_PACE = 0.4;

mx_status mx_equations_reverse(mx_context *ctx, const mx_equations *self, mx_equations *reversed) {
    const int32_t n = self->n, n_terms = self->start[n];
    int32_t *start = MX_ZEROS(ctx, int32_t, (int64_t)n + 2);
    *reversed = (mx_equations){n, start, MX_NEW(ctx, int32_t, n_terms),
                               MX_NEW(ctx, double, n_terms), MX_NEW(ctx, double, n)};
    MX_TRY(mx_allocated(ctx));
    for (int32_t e = 0; e < n_terms; e++)
        start[n + 1 - self->source[e]]++;
    for (int32_t i = 0; i < n; i++)
        start[i + 2] += start[i + 1];
    for (int32_t i = 0; i < n; i++) {
        reversed->leaving[n - 1 - i] = self->leaving[i];
        for (int32_t e = self->start[i]; e < self->start[i + 1]; e++) {
            const int32_t at = start[n - self->source[e]]++;
            reversed->source[at] = n - 1 - i;
            reversed->weight[at] = self->weight[e];
        }
    }
    return MX_OK;
}

/* `b` may be NULL for zeros. */
static void sweep(const mx_equations *self, const double *b, double *x) {
    for (int32_t i = 0; i < self->n; i++) {
        double sum = b ? b[i] : 0;
        for (int32_t e = self->start[i]; e < self->start[i + 1]; e++)
            sum += self->weight[e] * x[self->source[e]];
        x[i] = sum / self->leaving[i];
    }
}

/* What a sweep without b takes off `x`: the operator that the iteration inverts. */
static void apply(const mx_equations *self, const double *x, double *result) {
    memcpy(result, x, (size_t)self->n * sizeof *x);
    sweep(self, NULL, result);
    for (int32_t i = 0; i < self->n; i++)
        result[i] = x[i] - result[i];
}

mx_status mx_equations_iterate(mx_context *ctx, const mx_equations *self, const double *b,
                               double reduction, double *x) {
    const int64_t n = self->n;
    double *residual = MX_ZEROS(ctx, double, 5 * n);
    MX_TRY(mx_allocated(ctx));
    double *shadow = residual + n, *direction = shadow + n, *image = direction + n;
    double *smoothed = image + n;
    memset(x, 0, (size_t)n * sizeof *x);
    sweep(self, b, residual);
    memcpy(shadow, residual, (size_t)n * sizeof *x);
    memcpy(direction, residual, (size_t)n * sizeof *x);
    double overlap = mx_dot(residual, residual, n), left = sqrt(overlap);
    const double wanted = reduction * left;
    double due = left / pow(LEAST_PACE, FREE_ROUNDS);
    for (; left > wanted && left <= due; due *= LEAST_PACE) {
        apply(self, direction, image);
        const double length = overlap / mx_dot(shadow, image, n);
        mx_add_scaled(x, length, direction, n);
        mx_add_scaled(residual, -length, image, n);
        if (!(sqrt(mx_dot(residual, residual, n)) > wanted))
            break;
        apply(self, residual, smoothed);
        const double damping = mx_dot(smoothed, residual, n) / mx_dot(smoothed, smoothed, n);
        mx_add_scaled(x, damping, residual, n);
        mx_add_scaled(residual, -damping, smoothed, n);
        const double before = overlap;
        overlap = mx_dot(shadow, residual, n);
        const double kept = overlap / before * length / damping;
        for (int64_t i = 0; i < n; i++)
            direction[i] = residual[i] + kept * (direction[i] - damping * image[i]);
        left = sqrt(mx_dot(residual, residual, n));
        MX_TRY(mx_tick(ctx, 2 * (n + self->start[n])));
    }
    sweep(self, b, x);
    mx_free(ctx, residual);
    return MX_OK;
}
