/* The highest entropy rate of an end component, its mean payoff, within the limits on rounds. */
#ifndef MX_SOLVER_RATE_PAYOFF_H
#define MX_SOLVER_RATE_PAYOFF_H

#include "solver/plan/optimise.h"
#include "solver/rate/circulation.h"

/* End components in which one run can keep the rounds for ever, each with its best policy. The
 * arrays belong to the context and grow in place, like those of `sets`. Rates are in nats per unit
 * of time. */
typedef struct {
    const mx_circulator *circulator;
    mx_settings settings;
    mx_sets sets;
    double *policy, *uses; /* beside sets.choices; uses only where they were dear, and else 0 */
    struct mx_payoff {
        double rate, upper_bound;
        uint8_t verdict; /* of the runs that stay */
    } *items;
    int32_t n_prices;
    double *prices;   /* [sets.count][n_prices]: of each share, and then of the lap time */
    bool proved;      /* of all that was left out, the judge has checked that it must be */
    mx_method method; /* the interior-point method if any needed it */
    int32_t iterations;
    int64_t room_for_items, room_for_policy;
} mx_payoffs;

/* Keeps `circulator`. */
mx_status mx_payoffs_create(mx_context *ctx, const mx_circulator *circulator, mx_settings settings,
                            mx_payoffs *payoffs);

/* Adds the end component `set`. Where the limits leave only some of its choices, each end component
 * of those is tried alone. `*shortest_lap` gets the least of the shortest laps that were too long,
 * or INFINITY. */
mx_status mx_payoffs_add(mx_context *ctx, mx_payoffs *payoffs, mx_set set, uint8_t verdict,
                         double *shortest_lap);

#endif
