/* A dense sum of outer products v v', added a batch at a time so that it runs from the cache. */
#ifndef MX_SOLVER_INTERIOR_SQUARES_H
#define MX_SOLVER_INTERIOR_SQUARES_H

#include "base/context.h"

/* All zeros is an empty one. */
typedef struct {
    int64_t size;
    int count;
    int64_t first; /* every vector of the batch is 0 before this */
    double *batch; /* belongs to the context */
    double *sum;   /* the lower triangle, packed column by column */
} mx_squares;

mx_status mx_squares_create(mx_context *ctx, int32_t size, double *sum, mx_squares *squares);

/* The next vector ([size]), zeroed, for the caller to fill from entry `first` on. */
double *mx_squares_next(mx_squares *squares, int64_t first);

/* Adds the vectors so far to the sum. */
void mx_squares_flush(mx_squares *squares);

#endif
