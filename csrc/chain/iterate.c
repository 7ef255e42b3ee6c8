#include "chain/iterate.h"

#include <float.h>
#include <string.h>

#include "base/simd.h"

/* Plain sweeps at the end give rare states the relative error of those that feed them. More of them
 * stand in for an iteration that broke down. */
enum { LAST_SWEEPS = 1, RESCUING_SWEEPS = 16 };

/* Sleijpen and van der Vorst's least cosine for the smoothing step, which averts stagnation. */
static const double LEAST_COSINE = 0.7;

/* More terms than the cache holds are fetched ahead and past it, to leave it to the unknowns. */
enum { CACHED_TERMS = 250000, TERMS_AHEAD = 128 };

/* Several operations on a vector take it in pieces of this many, so that it is read once. */
enum { CACHED_ITEMS = 1024 };

MX_INLINE void stream(const void *array, int64_t bytes) {
    __builtin_prefetch((const void *)((uintptr_t)array + (uintptr_t)bytes), 0, 0);
}

/* `b` may be NULL for zeros. */
MX_INLINE void sweep_rows(const mx_equations *self, const double *b, double *x) {
    const int32_t *start = self->start, *source = self->source, step = self->descending ? -1 : 1;
    const double *weight = self->weight;
    const bool streamed = start[self->n] > CACHED_TERMS;
    for (int32_t left = self->n, i = self->descending ? self->n - 1 : 0; left-- > 0; i += step) {
        double even = b ? b[i] : 0, odd = 0;
        int32_t e = start[i];
        if (streamed) {
            stream(weight, (e + step * (int64_t)TERMS_AHEAD) * (int64_t)sizeof *weight);
            stream(source, (e + step * (int64_t)TERMS_AHEAD) * (int64_t)sizeof *source);
        }
        for (; e + 1 < start[i + 1]; e += 2) {
            even += weight[e] * x[source[e]];
            odd += weight[e + 1] * x[source[e + 1]];
        }
        if (e < start[i + 1])
            even += weight[e] * x[source[e]];
        x[i] = (even + odd) * self->inverse[i];
    }
}

static void sweep(const mx_equations *self, const double *b, double *x) {
    sweep_rows(self, b, x);
}

/* What a sweep without b takes off `x`, in units: the operator that the iteration inverts. */
MX_VECTORISED static void apply(const mx_equations *self, const double *unit, const double *scale,
                                const double *restrict x, double *restrict result) {
    for (int32_t i = 0; i < self->n; i++)
        result[i] = unit ? x[i] * unit[i] : x[i];
    sweep_rows(self, NULL, result);
    for (int32_t i = 0; i < self->n; i++)
        result[i] = x[i] - (unit ? result[i] * scale[i] : result[i]);
}

typedef struct {
    double *residual, *shadow, *direction, *image, *smoothed, *scale;
    double size; /* by which the right-hand side was divided, so that squares stay in range */
} vectors;

/* A shadow without structure, since one like a sparse residual soon turns orthogonal to it. */
static vectors start_vectors(const mx_equations *self, const double *b, const mx_iteration *how) {
    const int64_t n = self->n;
    double *work = how->work;
    vectors v = {work, work + n, work + 2 * n, work + 3 * n, work + 4 * n, work + 5 * n, DBL_MIN};
    memset(v.residual, 0, (size_t)n * sizeof *work);
    sweep(self, b, v.residual);
    for (int64_t i = 0; how->unit && i < n; i++)
        v.residual[i] *= v.scale[i] = 1 / how->unit[i];
    for (int64_t i = 0; i < n; i++)
        v.size = fabs(v.residual[i]) > v.size ? fabs(v.residual[i]) : v.size;
    uint32_t noise = 1;
    for (int64_t i = 0; i < n; i++) {
        noise = noise * 1664525 + 1013904223;
        v.direction[i] = v.residual[i] *= 1 / v.size;
        v.shadow[i] = v.residual[i] + (int32_t)noise * 0x1p-32;
    }
    return v;
}

static double smoothing_length(const vectors *v, double left, int64_t n) {
    const double overlap = mx_dot(v->smoothed, v->residual, n);
    const double length = sqrt(mx_dot(v->smoothed, v->smoothed, n));
    return copysign(fmax(fabs(overlap) / length, LEAST_COSINE * left), overlap) / length;
}

MX_VECTORISED static void turn(const vectors *v, double kept, double damping, int64_t n) {
    double *restrict direction = v->direction;
    for (int64_t i = 0; i < n; i++)
        direction[i] = v->residual[i] + kept * (direction[i] - damping * v->image[i]);
}

/* Moves `x` by `length` along a vector with this image. Returns the norm of the residual. */
static double advance(const vectors *v, double length, const double *along, const double *image,
                      double *x, int64_t n) {
    double squares = 0;
    for (int64_t first = 0; first < n; first += CACHED_ITEMS) {
        const int64_t count = n - first < CACHED_ITEMS ? n - first : CACHED_ITEMS;
        mx_add_scaled(x + first, length, along + first, count);
        mx_add_scaled(v->residual + first, -length, image + first, count);
        squares += mx_dot(v->residual + first, v->residual + first, count);
    }
    return sqrt(squares);
}

mx_status mx_equations_iterate(mx_context *ctx, const mx_equations *self, const double *b,
                               const mx_iteration *how, double *x, bool *reached) {
    const int64_t n = self->n;
    const vectors v = start_vectors(self, b, how);
    memset(x, 0, (size_t)n * sizeof *x);
    double overlap = mx_dot(v.shadow, v.residual, n);
    double left = sqrt(mx_dot(v.residual, v.residual, n)), milestone = left;
    const double wanted = how->reduction * left;
    for (int32_t idle = 0; left > wanted && idle < how->patience && *how->sweeps > 0;) {
        apply(self, how->unit, v.scale, v.direction, v.image);
        const double length = overlap / mx_dot(v.shadow, v.image, n);
        if (!isfinite(length) ||
            !((left = advance(&v, length, v.direction, v.image, x, n)) > wanted))
            break;
        apply(self, how->unit, v.scale, v.residual, v.smoothed);
        const double damping = smoothing_length(&v, left, n), before = overlap;
        left = advance(&v, damping, v.residual, v.smoothed, x, n);
        overlap = mx_dot(v.shadow, v.residual, n);
        turn(&v, overlap / before * length / damping, damping, n);
        idle = left < milestone / 2 ? 0 : idle + 2;
        milestone = idle ? milestone : left;
        *how->sweeps -= 2;
        MX_TRY(mx_tick(ctx, 2 * (n + self->start[n])));
    }
    *reached = left <= wanted;
    const bool broken = !(left * how->reduction <= wanted); /* worse than at the start */
    for (int64_t i = 0; i < n; i++)
        x[i] = broken ? 0 : x[i] * v.size * (how->unit ? how->unit[i] : 1);
    for (int i = 0; i < (broken ? RESCUING_SWEEPS : LAST_SWEEPS); i++)
        sweep(self, b, x);
    return MX_OK;
}

/* A sum of k terms in twice the precision is off by at most (k epsilon)^2 of their magnitudes. */
MX_VECTORISED static void find_residual(const mx_equations *self, const double *b, const double *x,
                                        const double *low, double *residual, double *most) {
    for (int32_t i = 0; i < self->n; i++) {
        const mx_twofold diagonal = self->diagonal[i];
        mx_twofold sum = {b[i], -(diagonal.high * low[i] + diagonal.low * x[i])};
        mx_twofold_add_product(&sum, -diagonal.high, x[i]);
        double size = fabs(b[i]) + fabs(diagonal.high * x[i]);
        for (int32_t e = self->start[i]; e < self->start[i + 1]; e++) {
            const double weight = self->weight[e], other = x[self->source[e]];
            mx_twofold_add_product(&sum, weight, other);
            sum.low += weight * low[self->source[e]];
            size += weight * fabs(other);
        }
        const double rounding = (self->start[i + 1] - self->start[i] + 4) * DBL_EPSILON;
        residual[i] = sum.high + sum.low;
        most[i] = fabs(residual[i]) * (1 + DBL_EPSILON) + rounding * rounding * size;
    }
}

void mx_equations_residual(const mx_equations *self, const double *b, const double *x,
                           const double *low, double *residual, double *most) {
    find_residual(self, b, x, low, residual, most);
}
