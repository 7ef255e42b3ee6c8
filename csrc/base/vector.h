/* Operations on whole arrays of doubles, vectorised where the processor allows. */
#ifndef MX_BASE_VECTOR_H
#define MX_BASE_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

double mx_dot(const double *a, const double *b, int64_t count);

/* y += factor * x */
void mx_add_scaled(double *y, double factor, const double *x, int64_t count);

/* The largest |part| / whole, or 0, for positive wholes. Infinite if any is NaN. */
double mx_largest_share(const double *part, const double *whole, int64_t count);

/* Whether all are finite and at least 0. */
bool mx_are_weights(const double *values, int64_t count);

/* The logarithm of a larger share is accurate only from the sum of the others. */
#define MX_NEARLY_CERTAIN 0.99

/* Replaces positive, normal numbers with their natural logarithms, to about two ulps. */
void mx_logarithms(double *values, int64_t count);

/* Knuth's two-sum: `*low` gathers exactly what the addition rounds away. */
static inline void mx_add_exactly(double *high, double *low, double term) {
    const double sum = *high + term, taken = sum - *high;
    *low += (*high - (sum - taken)) + (term - taken);
    *high = sum;
}

/* The same, but then `*high` takes over all that it can hold, so `*low` stays small. */
static inline void mx_add_and_carry(double *high, double *low, double term) {
    mx_add_exactly(high, low, term);
    const double sum = *high + *low;
    *low -= sum - *high;
    *high = sum;
}

/* A number in twice the precision of a double, as the sum of two. */
typedef struct {
    double high, low;
} mx_twofold;

static inline void mx_twofold_add(mx_twofold *sum, double term) {
    mx_add_exactly(&sum->high, &sum->low, term);
}

static inline void mx_twofold_add_product(mx_twofold *sum, double a, double b) {
    const double product = a * b;
    mx_twofold_add(sum, product);
    sum->low += fma(a, b, -product);
}

static inline double mx_twofold_value(mx_twofold sum) {
    return isfinite(sum.high) ? sum.high + sum.low : sum.high;
}

#endif
