#include "base/vector.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"

MX_VECTORISED static double dot(const double *a, const double *b, int64_t count) {
    enum { LANES = 8 }; /* separate sums, since the compiler may not reorder one */
    double lane[LANES] = {0}, sum = 0;
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (int j = 0; j < LANES; j++)
            lane[j] += a[i + j] * b[i + j];
    for (; i < count; i++)
        sum += a[i] * b[i];
    for (int j = 0; j < LANES; j++)
        sum += lane[j];
    return sum;
}

MX_VECTORISED static void add_scaled(double *restrict y, double factor, const double *restrict x,
                                     int64_t count) {
    for (int64_t i = 0; i < count; i++)
        y[i] += factor * x[i];
}

MX_VECTORISED static double largest_share(const double *part, const double *whole, int64_t count) {
    /* The bits of magnitudes order like integers, with NaN on top, and integers vectorise. */
    int64_t most = 0;
    for (int64_t i = 0; i < count; i++) {
        const double share = fabs(part[i] / whole[i]);
        int64_t bits;
        memcpy(&bits, &share, sizeof bits);
        most = bits > most ? bits : most;
    }
    double largest;
    memcpy(&largest, &most, sizeof largest);
    return isnan(largest) ? INFINITY : largest;
}

/* Writes v as 2^k m with m within a factor of sqrt(2) of 1, and sums the series of
 * log m = 2 atanh((m - 1) / (m + 1)). No branch and no table, so it vectorises. */
MX_VECTORISED static void logarithms(double *values, int64_t count) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    for (int64_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        bits += one - root_half;
        const uint64_t exponent_bits = bits >> 52 | 0x4330000000000000; /* 2^52 + k + 1023 */
        const uint64_t mantissa_bits = (bits & 0x000fffffffffffff) + root_half;
        double exponent, m;
        memcpy(&exponent, &exponent_bits, sizeof exponent);
        memcpy(&m, &mantissa_bits, sizeof m);
        const double r = (m - 1) / (m + 1), s = r * r, s2 = s * s, s4 = s2 * s2;
        const double low = (2. / 3 + s * (2. / 5)) + s2 * (2. / 7 + s * (2. / 9));
        const double high = (2. / 11 + s * (2. / 13)) + s2 * (2. / 15 + s * (2. / 17));
        const double series = low + s4 * (high + s4 * (2. / 19 + s * (2. / 21)));
        values[i] = (exponent - (0x1p52 + 1023)) * 0.6931471805599453 + (2 * r + r * s * series);
    }
}

double mx_dot(const double *a, const double *b, int64_t count) {
    return dot(a, b, count);
}

void mx_add_scaled(double *y, double factor, const double *x, int64_t count) {
    add_scaled(y, factor, x, count);
}

void mx_logarithms(double *values, int64_t count) {
    logarithms(values, count);
}

double mx_largest_share(const double *part, const double *whole, int64_t count) {
    return largest_share(part, whole, count);
}
