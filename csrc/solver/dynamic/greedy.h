/* The greedy policy: in each state, the mixture of choices with the most entropy plus advantage.
 *
 * States with few choices are solved four at a time in vector lanes, and mixture.h takes the rest
 * and whatever those leave open. */
#ifndef MX_SOLVER_DYNAMIC_GREEDY_H
#define MX_SOLVER_DYNAMIC_GREEDY_H

#include "solver/problem/flow.h"

/* The most rows whose prices Newton's method moves. */
enum { MX_MOST_PRICED = 12, MX_PRICED_PAIRS = MX_MOST_PRICED * (MX_MOST_PRICED + 1) / 2 };

/* No choice has less. So every policy keeps the exits, and a circulation its task. It must be
 * harmless even where a run returns 1e24 times to a choice that would lose 1e12. */
#define MX_LEAST_WEIGHT 1e-48

/* One pass. A choice's reward is its advantage, less `step` times its advantage for each row. */
typedef struct {
    const double *advantage; /* [n_choices] */
    int n_rows;
    const double *row_advantage[MX_MOST_PRICED]; /* [n_choices] each */
    const double *step;                          /* [n_rows] */
    const double *visits;                        /* [n_states]: the weights of the forecast */
    double tolerance; /* of a state whose shortest choice has the mean duration */
    bool warm;        /* `weight` comes in as a guess */
    double *weight;   /* [n_choices]: the policy */
    double *gain;     /* [n_states]: what each mixture is worth */
} mx_greedy_pass;

/* What the new policy would do if its visits were those given. */
typedef struct {
    double gain;                   /* in all */
    double most_gain;              /* that any mixture of a state could have, per unit of time */
    double change[MX_MOST_PRICED]; /* in each row's total */
    double curvature[MX_PRICED_PAIRS]; /* how fast those fall with the steps; packed row by row */
} mx_forecast;

typedef struct mx_greedy mx_greedy;

/* The result belongs to the context, and keeps `flow`. */
mx_status mx_greedy_create(mx_context *ctx, const mx_flow *flow, mx_greedy **greedy);

/* Any context will do, here and below. */
mx_status mx_greedy_run(mx_context *ctx, mx_greedy *greedy, const mx_greedy_pass *pass,
                        mx_forecast *forecast);

/* State `s` alone, with no forecast. `*bound` is what none of its mixtures passes. */
mx_status mx_greedy_state(mx_context *ctx, mx_greedy *greedy, const mx_greedy_pass *pass, int32_t s,
                          double *bound);

#endif
