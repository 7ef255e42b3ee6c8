#include "base/fused.h"

#include "solver/interior/stride.h"

#include <math.h>

#include "base/simd.h"
#include "base/vector.h"

enum { MOST_TANGENTS = 12 };

/* What a bold step may overshoot, in multiples of each variable's own value. Flow that is put back
 * comes from nowhere and may linger, so x has a limit on its worst case too. */
static const double MEAN_X = 0.01, MOST_X = 1.2, MEAN_Z = 0.01, MEAN_Z_OF_PREDICTOR = 0.1;

/* The arrays are padded with zeros to whole pairs of vectors. */
enum { PAIR = 2 * MX_LANES };

mx_status mx_stride_create(mx_context *ctx, const mx_program *program, mx_point *at,
                           const mx_point *step, mx_stride *self) {
    *self = (mx_stride){.program = program, .at = at, .step = step};
    self->x = MX_ZEROS(ctx, double, (int64_t)program->flow->n_choices + PAIR);
    self->z = MX_ZEROS(ctx, double, (int64_t)program->flow->n_choices + PAIR);
    return mx_allocated(ctx);
}

MX_INLINE double steepest_fall(const double *change, int64_t count) {
    mx_lanes most[2] = {{0}};
    for (int64_t c = 0; c < count; c += PAIR)
        for (int i = 0; i < 2; i++)
            most[i] = mx_lanes_max(-((const mx_lanes *)(change + c))[i], most[i]);
    const mx_lanes both = mx_lanes_max(most[0], most[1]);
    return fmax(fmax(both[0], both[1]), fmax(both[2], both[3]));
}

MX_VECTORISED static void measure_choices(mx_stride *self, const double *restrict aim) {
    const int64_t n = self->program->flow->n_choices;
    const double *restrict x = self->at->x, *restrict dx = self->step->x;
    double *restrict change_x = self->x, *restrict change_z = self->z;
    for (int64_t c = 0; c < n; c++) {
        change_x[c] = dx[c] / x[c];
        change_z[c] = (aim ? aim[c] : 0) - 1 - change_x[c];
    }
    self->steepest_x = steepest_fall(change_x, n);
    self->steepest_z = steepest_fall(change_z, n);
}

void mx_stride_measure(mx_stride *self, const double *aim) {
    measure_choices(self, aim);
    const mx_point *at = self->at, *step = self->step;
    self->steepest_row = 0;
    for (int32_t r = 0; r < self->program->n_rows; r++)
        if (!self->program->equality[r])
            self->steepest_row =
                fmax(self->steepest_row, fmax(-step->s[r] / at->s[r], -step->w[r] / at->w[r]));
}

double mx_stride_to_boundary(const mx_stride *self) {
    return 1 / fmax(fmax(self->steepest_x, self->steepest_z), self->steepest_row);
}

/* The longest step up to `length` whose mean overshoot is at most `mean` (1 - `fading` length).
 * The overshoot is convex in the length, so its tangents close in from above. */
MX_VECTORISED static double limit_overshoot(const double *change, int64_t count, double steepest,
                                            double mean, double fading, double length) {
    const double allowed = mean * (double)count;
    for (int round = 0; round < MOST_TANGENTS && length * steepest > 1; round++) {
        mx_lanes sum[2] = {{0}};
        mx_mask number = {0};
        const double edge = -1 / length;
        for (int64_t c = 0; c < count; c += PAIR)
            for (int i = 0; i < 2; i++) {
                const mx_lanes share = ((const mx_lanes *)(change + c))[i];
                sum[i] -= mx_lanes_where((mx_mask)(share < edge), share);
                number -= (mx_mask)(share < edge);
            }
        const double n_over = (double)(number[0] + number[1] + number[2] + number[3]);
        const double slope = mx_lanes_sum(&sum[0]) + mx_lanes_sum(&sum[1]);
        const double before = length;
        length = fmin(length, (allowed + n_over) / (slope + allowed * fading));
        if (length > 0.98 * before)
            break;
    }
    return length;
}

double mx_stride_bold(const mx_stride *self, double left) {
    const int64_t n = self->program->flow->n_choices;
    const double fading = 0.97 * fmax(0, 1 - left), mean_z = left ? MEAN_Z : MEAN_Z_OF_PREDICTOR;
    double length = fmin(1, 1 / self->steepest_row);
    length = fmin(length, (1 + MOST_X) / (self->steepest_x + MOST_X * fading));
    length = limit_overshoot(self->z, n, self->steepest_z, mean_z, fading, length);
    return limit_overshoot(self->x, n, self->steepest_x, MEAN_X, fading, length);
}

MX_INLINE double larger(double a, double b) {
    return a > b ? a : b;
}

/* Where a product would end too low, the factor that fell further gives way. */
MX_VECTORISED static void move_choices(const mx_stride *self, double length, double least_product) {
    const double *restrict change_x = self->x, *restrict change_z = self->z;
    double *restrict x = self->at->x, *restrict z = self->at->z;
    for (int64_t c = 0, n = self->program->flow->n_choices; c < n; c++) {
        const double of_x = 1 + length * change_x[c], of_z = 1 + length * change_z[c];
        const double least = least_product / (x[c] * z[c]);
        const double high = larger(larger(of_x, of_z), sqrt(least)), low = least / high;
        const double low_x = larger(of_x, low < 1 ? low : 1), low_z = larger(of_z, low);
        x[c] *= of_x < of_z ? low_x : high;
        z[c] *= of_x < of_z ? high : low_z;
    }
}

void mx_stride_take(const mx_stride *self, double length, double least_product) {
    const mx_program *program = self->program;
    move_choices(self, length, least_product);
    mx_add_scaled(self->at->V, length, self->step->V, program->flow->n_states);
    mx_add_scaled(self->at->y, length, self->step->y, program->n_rows);
    mx_add_scaled(self->at->s, length, self->step->s, program->n_rows);
    mx_add_scaled(self->at->w, length, self->step->w, program->n_rows);
}
