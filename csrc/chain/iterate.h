/* Approximate solves with I - P, for chains that mix fast. Those are the ones whose exact factors
 * fill in completely, so a few sweeps replace a dense elimination. */
#ifndef MX_CHAIN_ITERATE_H
#define MX_CHAIN_ITERATE_H

#include "base/context.h"

/* The equations  leaving(i) x(i) - sum of weight x(source) = b(i),  swept in ascending order. */
typedef struct {
    int32_t n;
    int32_t *start;  /* [n + 1] */
    int32_t *source; /* [terms], never the row itself */
    double *weight;  /* [terms] */
    double *leaving; /* [n], positive */
} mx_equations;

/* The transposed equations, with all numbers reversed: unknown i becomes n - 1 - i. */
mx_status mx_equations_reverse(mx_context *ctx, const mx_equations *equations,
                               mx_equations *reversed);

/* Sets `x` by BiCGSTAB over Gauss-Seidel sweeps, until the residual has shrunk by `reduction` or
 * shrinks too slowly. So the caller must check it. */
mx_status mx_equations_iterate(mx_context *ctx, const mx_equations *equations, const double *b,
                               double reduction, double *x);

/* The left side of equation `i`. */
static inline double mx_equations_left(const mx_equations *self, const double *x, int32_t i) {
    double sum = self->leaving[i] * x[i];
    for (int32_t e = self->start[i]; e < self->start[i + 1]; e++)
        sum -= self->weight[e] * x[self->source[e]];
    return sum;
}

#endif
