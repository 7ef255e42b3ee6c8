/* The extremes of the chance to be accepted by a deadline. */
#ifndef MX_SOLVER_DEADLINE_CHANCE_H
#define MX_SOLVER_DEADLINE_CHANCE_H

#include "solver/deadline/layers.h"

/* Chances tie within this share of their smaller side, however small that is. */
#define MX_CHANCE_TIE 1e-9

typedef enum { MX_MAX_CHANCE, MX_MIN_CHANCE } mx_extreme;

/* The chance that is asked for, and the range that the allowed slots give, in the layers' form. */
typedef struct {
    bool active;
    bool exact; /* a higher chance will not do either */
    mx_chance wanted, best, worst;
} mx_chance_limit;

/* Whether the side with more digits near the limit is the failure. */
static inline bool mx_counts_failure(const mx_chance_limit *limit) {
    return limit->wanted.failure < 0.5;
}

/* The chance of failure, less 1 where that keeps more digits near the limit. */
static inline double mx_miss(const mx_chance_limit *limit, mx_chance chance) {
    return mx_counts_failure(limit) ? chance.failure : -chance.success;
}

/* The extreme over the allowed slots, never in a reduced form. With `restrict_to_it`, only the
 * slots that tie for it stay allowed. */
mx_status mx_extreme_chance(mx_context *ctx, mx_layers *layers, mx_extreme extreme,
                            bool restrict_to_it, mx_chance *chance);

#endif
