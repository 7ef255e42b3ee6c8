/* The least expected time, counted up to a deadline, at a given chance of acceptance by then. */
#ifndef MX_SOLVER_DEADLINE_QUICKEST_H
#define MX_SOLVER_DEADLINE_QUICKEST_H

#include "solver/deadline/chance.h"

/* The chance that is asked for, and the range that the allowed slots give. */
typedef struct {
    bool active;
    bool exact; /* a higher chance will not do either */
    mx_chance wanted, best, worst;
} mx_chance_limit;

typedef struct {
    double lower, upper; /* bounds on the least time */
    double price;        /* the steps that a unit of chance costs there */
} mx_least_time;

/* The bounds meet, up to rounding, unless both are well below `enough`. An active limit must lie
 * below its `best`. */
mx_status mx_find_least_time(mx_context *ctx, mx_layers *layers, const mx_chance_limit *limit,
                             double enough, mx_least_time *least);

/* Leaves allowed only the slots that are best at this price. */
mx_status mx_restrict_to_quickest(mx_context *ctx, mx_layers *layers, const mx_chance_limit *limit,
                                  double price);

#endif
