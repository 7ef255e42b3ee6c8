/* From a presolved region to a verified policy and a proved bound. */
#ifndef MX_SOLVER_OPTIMISE_H
#define MX_SOLVER_OPTIMISE_H

#include "solver/incumbent.h"
#include "solver/interior/newton.h"
#include "solver/interior/warm.h"

typedef enum {
    MX_ENTROPY_OF_PATHS,
    MX_ENTROPY_OF_CHOICES,
    MX_NO_ENTROPY, /* any policy within the limits: the end of a linear program */
} mx_objective;

typedef struct {
    mx_objective objective;
    double tolerance;        /* the gap wanted, relative to the larger of the entropy and one bit */
    int32_t first_iteration; /* where the count starts */
} mx_settings;

/* What depends on the region alone, kept from one solve to the next: the flow network, both
 * symbolic analyses, and a point to start from. All zeros is an empty one. */
typedef struct {
    mx_context store;
    uint8_t *allowed; /* of the region that it is for; NULL while empty */
    mx_objective objective;
    mx_flow flow;
    mx_newton newton;
    mx_verifier verifier;
    mx_warm_start warm;
    int64_t n_analyses;
} mx_cache;

void mx_cache_clear(mx_cache *cache);

/* The result always meets the limits, and may fall short of the gap wanted. */
mx_status mx_optimise(mx_context *ctx, mx_cache *cache, mx_presolved *presolved,
                      const mx_settings *settings, double most_time, mx_incumbent *best);

#endif
