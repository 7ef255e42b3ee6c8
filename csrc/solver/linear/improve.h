/* The least expected total cost in a region, by policy iteration with exact evaluation. */
#ifndef MX_SOLVER_LINEAR_IMPROVE_H
#define MX_SOLVER_LINEAR_IMPROVE_H

#include "solver/linear/values.h"

typedef enum {
    MX_IMPROVED_ENOUGH,
    MX_IMPROVED_TO_OPTIMUM,
    MX_FOUND_GAINFUL_LOOP,
} mx_improvement;

/* Improves `proper`, which must end every run and still does afterwards, until it is optimal or
 * its expected cost is at most `enough`; the values and `usage` (NULL for none) are then the
 * policy's. If a loop of negative mean cost turns up instead, `usage` is that loop's. */
mx_status mx_improve(mx_context *ctx, const mx_region *region, mx_costs *costs, double enough,
                     mx_proper_policy *proper, mx_usage *usage, mx_improvement *outcome);

#endif
