#include "base/fused.h"

#include "chain/dense.h"

#include <float.h>
#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

#include "base/simd.h"

enum {
    TILE_ROWS = 4,
    TILE_VECTORS = 3,
    STRIP = 4,         /* pivots that are eliminated one by one */
    PANEL = 48,        /* pivots whose update of the rest is one matrix product */
    CACHED_WIDTH = 384 /* columns of a panel that stay in the cache */
};

typedef struct {
    int64_t begin, end;
} range;

typedef struct {
    double *at;
    int64_t stride, size;
} front;

MX_INLINE int64_t least(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* From `begin` through the column of what leaves, in whole vectors. */
MX_INLINE range columns_from(front f, int64_t begin) {
    return (range){begin, begin + ((f.size + MX_LANES - begin) & -MX_LANES)};
}

MX_INLINE void update_tile(front f, range pivots, int64_t row, int rows, int64_t column,
                           int vectors) {
    double *top = f.at + row * f.stride;
    mx_lanes sum[TILE_ROWS][TILE_VECTORS];
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < vectors; j++)
            sum[i][j] = ((mx_lanes *)(top + i * f.stride + column))[j];
    for (int64_t k = pivots.begin; k < pivots.end; k++) {
        const mx_lanes *onward = (const mx_lanes *)(f.at + k * f.stride + column);
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < vectors; j++)
                sum[i][j] += top[i * f.stride + k] * onward[j];
    }
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < vectors; j++)
            ((mx_lanes *)(top + i * f.stride + column))[j] = sum[i][j];
}

MX_INLINE void update_band(front f, range pivots, int64_t row, int rows, range columns) {
    int64_t j = columns.begin;
    for (; j + TILE_VECTORS * MX_LANES <= columns.end; j += TILE_VECTORS * MX_LANES)
        update_tile(f, pivots, row, rows, j, TILE_VECTORS);
    for (; j + MX_LANES <= columns.end; j += MX_LANES)
        update_tile(f, pivots, row, rows, j, 1);
    for (; j < columns.end; j++)
        for (int64_t k = pivots.begin; k < pivots.end; k++)
            for (int64_t i = row; i < row + rows; i++)
                f.at[i * f.stride + j] += f.at[i * f.stride + k] * f.at[k * f.stride + j];
}

/* Adds the ways from `rows` to `columns` that pass through `pivots`. */
MX_INLINE void update(front f, range pivots, range rows, range columns) {
    int64_t i = rows.begin;
    for (; i + TILE_ROWS <= rows.end; i += TILE_ROWS)
        update_band(f, pivots, i, TILE_ROWS, columns);
    for (; i < rows.end; i++)
        update_band(f, pivots, i, 1, columns);
}

/* Adds the ways from `rows` into each pivot of a strip that pass through its earlier ones. */
MX_INLINE void enter_strip(front f, range strip, range rows) {
    for (int64_t j = strip.begin + 1; j < strip.end; j++)
        for (int64_t k = strip.begin; k < j; k++) {
            const double onward = f.at[k * f.stride + j];
            for (int64_t i = rows.begin; i < rows.end; i++)
                f.at[i * f.stride + j] += f.at[i * f.stride + k] * onward;
        }
}

MX_INLINE double scale_pivot_row(front f, int64_t k) {
    double *row = f.at + k * f.stride;
    const range columns = columns_from(f, k + 1);
    mx_lanes sum = {0};
    for (int64_t j = columns.begin; j < columns.end; j += MX_LANES)
        sum += *(mx_lanes *)(row + j);
    const double pivot = row[k] = (sum[0] + sum[1]) + (sum[2] + sum[3]);
    if (pivot >= DBL_MIN)
        for (int64_t j = columns.begin; j < columns.end; j += MX_LANES)
            *(mx_lanes *)(row + j) /= pivot;
    return pivot;
}

/* A pivot is the sum of its whole row, so the panel's own rows are finished first. */
MX_VECTORISED static double eliminate_panel_rows(front f, range panel) {
    double smallest = DBL_MAX;
    for (int64_t first = panel.begin; first < panel.end; first += STRIP) {
        const range strip = {first, least(first + STRIP, panel.end)};
        for (int64_t k = strip.begin; k < strip.end; k++) {
            if (k > first) {
                enter_strip(f, (range){first, k}, (range){k, k + 1});
                update_band(f, (range){first, k}, k, 1, columns_from(f, k));
            }
            const double pivot = scale_pivot_row(f, k);
            smallest = pivot < smallest ? pivot : smallest;
        }
        const range below = {strip.end, panel.end};
        enter_strip(f, strip, below);
        update(f, strip, below, columns_from(f, strip.end));
    }
    return smallest;
}

MX_VECTORISED static void pass_through_panel(front f, range panel, range rows) {
    for (int64_t first = panel.begin; first < panel.end; first += STRIP) {
        const range strip = {first, least(first + STRIP, panel.end)};
        update(f, (range){panel.begin, first}, rows, first > panel.begin ? strip : (range){0, 0});
        enter_strip(f, strip, rows);
    }
    const range rest = columns_from(f, panel.end);
    for (int64_t j = rest.begin; j < rest.end; j += CACHED_WIDTH)
        update(f, panel, rows, (range){j, least(j + CACHED_WIDTH, rest.end)});
}

/* Chances of crossing a large chain underflow, and x86 can take a hundred cycles over each
 * subnormal number. Returns the mode to restore. */
static unsigned flush_subnormals(void) {
#if defined(__SSE2__)
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
    return mode;
#else
    return 0;
#endif
}

static void restore_mode(unsigned mode) {
#if defined(__SSE2__)
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}

mx_status mx_dense_eliminate(mx_context *ctx, double *matrix, int32_t size, int32_t pivots,
                             double *smallest) {
    const front f = {matrix, mx_dense_stride(size), size};
    const bool large = size > PANEL;
    for (int64_t first = 0; first < pivots; first += PANEL) {
        const range panel = {first, least(first + PANEL, pivots)};
        const unsigned mode = large ? flush_subnormals() : 0;
        const double pivot = eliminate_panel_rows(f, panel);
        *smallest = pivot < *smallest ? pivot : *smallest;
        for (int64_t i = panel.end; i < size; i += 2 * PANEL)
            pass_through_panel(f, panel, (range){i, least(i + 2 * PANEL, size)});
        if (large)
            restore_mode(mode);
        MX_TRY(mx_tick(ctx, (size - first) * (size - first)));
    }
    return MX_OK;
}
