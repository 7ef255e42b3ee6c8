/* The policy method where solves iterate. A policy on the way needs only rough figures. And a loop
 * that pays would trap runs for longer than iteration can resolve, so steps are discounted: a run
 * that is lost keeps the value of its state. That leaves the solution for V where it is. */
#ifndef MX_SOLVER_DYNAMIC_SHORTCUTS_H
#define MX_SOLVER_DYNAMIC_SHORTCUTS_H

#include "solver/dynamic/bellman.h"

/* All zeros takes none. */
typedef struct {
    mx_shortcut next;
    bool discounts;
    /* Of the last policy. */
    bool traps;
    double hidden_time; /* by the clock */
    double most_fall;   /* in the price of time, before a loop that traps runs would pay */
} mx_shortcuts;

/* It discounts if the model `has_loops` and there is a clock. */
mx_shortcuts mx_shortcuts_begin(const mx_bellman *bellman, bool has_loops);

/* A guess at what the runs that the discount ended would add to the clock, were they to hurry on.
 * With it the figures are about those of a true policy. */
double mx_shortcuts_lost_time(const mx_bellman *bellman);

/* Right after mx_bellman_accept: raises the price of time above the rate of every trap. */
void mx_shortcuts_curb(mx_shortcuts *shortcuts, mx_bellman *bellman);

/* Sets `next` by the gap: as a share of the value, and per step without the hidden time. */
void mx_shortcuts_refine(mx_shortcuts *shortcuts, mx_bellman *bellman, double share,
                         double per_step);

/* For a circulation: discounted steps on V and the rate, at fixed prices, which need no visits. It
 * may end `*close` to the solution. */
mx_status mx_relax_circulation(mx_context *ctx, mx_bellman *bellman, bool *close);

#endif
