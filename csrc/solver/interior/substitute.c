#include "base/fused.h"

#include "solver/interior/substitute.h"

#include <string.h>

#include "base/simd.h"

/* A dense panel of `height` rows, stored by columns, whose top square is lower triangular. */
typedef struct {
    int64_t first, columns, height;
    const int64_t *rows;
    const double *entries;
} supernode;

MX_INLINE supernode supernode_at(const cholmod_factor *factor, size_t k) {
    const int64_t *first = factor->super, *row_start = factor->pi, *entry_start = factor->px;
    return (supernode){first[k], first[k + 1] - first[k], row_start[k + 1] - row_start[k],
                       (const int64_t *)factor->s + row_start[k],
                       (const double *)factor->x + entry_start[k]};
}

/* Eliminates columns j to j + count - 1 from `dense`, reading it once for all of them. */
MX_INLINE void forward_columns(const supernode *node, int64_t j, const int count,
                               double *restrict dense) {
    const int64_t height = node->height;
    const double *restrict column = node->entries + j * height;
    double solved[4];
    for (int a = 0; a < count; a++) {
        double sum = dense[j + a];
        for (int b = 0; b < a; b++)
            sum -= column[b * height + j + a] * solved[b];
        dense[j + a] = solved[a] = sum / column[a * height + j + a];
    }
    for (int64_t i = j + count; i < height; i++) {
        double sum = dense[i];
        for (int a = 0; a < count; a++)
            sum -= column[a * height + i] * solved[a];
        dense[i] = sum;
    }
}

MX_INLINE void backward_columns(const supernode *node, int64_t j, const int count,
                                double *restrict dense) {
    const int64_t height = node->height;
    const double *restrict column = node->entries + j * height;
    mx_lanes partial[4] = {{0}};
    int64_t i = j + count;
    for (; i + 4 <= height; i += 4)
        for (int a = 0; a < count; a++)
            partial[a] +=
                *(const mx_lanes *)(column + a * height + i) * *(const mx_lanes *)(dense + i);
    double sum[4];
    for (int a = 0; a < count; a++)
        sum[a] = mx_lanes_sum(&partial[a]);
    for (; i < height; i++)
        for (int a = 0; a < count; a++)
            sum[a] += column[a * height + i] * dense[i];
    for (int a = count - 1; a >= 0; a--) {
        for (int b = a + 1; b < count; b++)
            sum[a] += column[a * height + j + b] * dense[j + b];
        dense[j + a] = (dense[j + a] - sum[a]) / column[a * height + j + a];
    }
}

MX_VECTORISED static void forward_supernodal(const cholmod_factor *factor, int width,
                                             double *vectors, double *work) {
    const size_t n = factor->n;
    for (size_t k = 0; k < factor->nsuper; k++) {
        const supernode node = supernode_at(factor, k);
        for (int v = 0; v < width; v++)
            for (int64_t i = 0; i < node.height; i++)
                work[v * n + i] = vectors[v * n + node.rows[i]];
        int64_t j = 0;
        for (; j + 4 <= node.columns; j += 4)
            for (int v = 0; v < width; v++)
                forward_columns(&node, j, 4, work + v * n);
        for (; j < node.columns; j++)
            for (int v = 0; v < width; v++)
                forward_columns(&node, j, 1, work + v * n);
        for (int v = 0; v < width; v++)
            for (int64_t i = 0; i < node.height; i++)
                vectors[v * n + node.rows[i]] = work[v * n + i];
    }
}

MX_VECTORISED static void backward_supernodal(const cholmod_factor *factor, int width,
                                              double *vectors, double *work) {
    const size_t n = factor->n;
    for (size_t k = factor->nsuper; k-- > 0;) {
        const supernode node = supernode_at(factor, k);
        for (int v = 0; v < width; v++)
            for (int64_t i = 0; i < node.height; i++)
                work[v * n + i] = vectors[v * n + node.rows[i]];
        int64_t j = node.columns;
        for (; j % 4 != 0; j--)
            for (int v = 0; v < width; v++)
                backward_columns(&node, j - 1, 1, work + v * n);
        for (; j > 0; j -= 4)
            for (int v = 0; v < width; v++)
                backward_columns(&node, j - 4, 4, work + v * n);
        for (int v = 0; v < width; v++)
            memcpy(vectors + v * n + node.first, work + v * n, (size_t)node.columns * sizeof *work);
    }
}

/* Each column holds its entry of D first, then those of L. */
MX_INLINE void solve_simplicial(const cholmod_factor *factor, const int width,
                                double *restrict vectors) {
    const int64_t n = (int64_t)factor->n, *start = factor->p, *count = factor->nz;
    const int64_t *row = factor->i;
    const double *entry = factor->x;
    double held[2];
    for (int64_t j = 0; j < n; j++) {
        for (int v = 0; v < width; v++) {
            held[v] = vectors[v * n + j];
            vectors[v * n + j] /= entry[start[j]];
        }
        for (int64_t p = start[j] + 1; p < start[j] + count[j]; p++)
            for (int v = 0; v < width; v++)
                vectors[v * n + row[p]] -= entry[p] * held[v];
    }
    for (int64_t j = n - 1; j >= 0; j--) {
        for (int v = 0; v < width; v++)
            held[v] = vectors[v * n + j];
        /* Backwards, so that the entry solved last is needed last. */
        for (int64_t p = start[j] + count[j] - 1; p > start[j]; p--)
            for (int v = 0; v < width; v++)
                held[v] -= entry[p] * vectors[v * n + row[p]];
        for (int v = 0; v < width; v++)
            vectors[v * n + j] = held[v];
    }
}

void mx_substitute(const cholmod_factor *factor, int width, double *vectors, double *work) {
    if (factor->is_super) {
        forward_supernodal(factor, width, vectors, work);
        backward_supernodal(factor, width, vectors, work);
    } else if (width == 1) {
        solve_simplicial(factor, 1, vectors);
    } else {
        solve_simplicial(factor, 2, vectors);
    }
}
