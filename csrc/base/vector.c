#include "base/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/elementary.h"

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

MX_VECTORISED static void logarithms(double *values, int64_t count) {
    int64_t i = 0;
    for (; i + MX_LANES <= count; i += MX_LANES)
        *(mx_lanes *)(values + i) = mx_lanes_log(*(mx_lanes *)(values + i));
    mx_lanes rest = mx_lanes_of(1);
    for (int lane = 0; lane < count - i; lane++)
        rest[lane] = values[i + lane];
    rest = mx_lanes_log(rest);
    for (int lane = 0; lane < count - i; lane++)
        values[i + lane] = rest[lane];
}

MX_VECTORISED static bool are_weights(const double *values, int64_t count) {
    int64_t wrong = 0;
    for (int64_t i = 0; i < count; i++)
        wrong += !((values[i] >= 0) & (values[i] <= DBL_MAX));
    return wrong == 0;
}

bool mx_are_weights(const double *values, int64_t count) {
    return are_weights(values, count);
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
