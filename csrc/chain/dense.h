/* Elimination without subtraction inside one dense front. */
#ifndef MX_CHAIN_DENSE_H
#define MX_CHAIN_DENSE_H

#include "base/context.h"

/* The distance between rows: `size` states, the column of what leaves, and zeros, so that vector
 * loops need no remainder. */
static inline int64_t mx_dense_stride(int64_t size) {
    return (size + 4) | 3;
}

/* Eliminates the first `pivots` of `size` states. The diagonal is never read. Afterwards a pivot's
 * diagonal holds its chance of moving on to a later state or leaving; its row to the right, where
 * it goes given that; and its column below, each later state's chance of entering it.
 * `*smallest` is lowered to the least pivot. One below DBL_MIN leaves its row unscaled. */
mx_status mx_dense_eliminate(mx_context *ctx, double *matrix, int32_t size, int32_t pivots,
                             double *smallest);

#endif
