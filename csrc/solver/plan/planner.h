/* The whole solve of one problem: probability, kind, presolve, a method, the judge's ruling. */
#ifndef MX_SOLVER_PLAN_PLANNER_H
#define MX_SOLVER_PLAN_PLANNER_H

#include "solver/linear/max_reach.h"
#include "solver/plan/kind.h"
#include "solver/plan/optimise.h"

/* Keeps what one solve on a model can hand to the next. Set `model` and zero the rest; use it from
 * one thread at a time, and end with mx_planner_clear. */
typedef struct {
    mx_model model;
    mx_context store;
    bool analysed;
    mx_max_reach max_reach;
    bool classified[MX_N_ALLOWANCES];
    mx_classification classification[MX_N_ALLOWANCES];
    mx_cache cache;
} mx_planner;

typedef enum { MX_PLANNED, MX_LIMITS_CONFLICT, MX_NO_LIMIT_HOLDS } mx_outcome;

enum { MX_LOW_END = 1, MX_HIGH_END = 2 };

/* The arrays belong to the context. Values are in nats. */
typedef struct {
    mx_outcome outcome;
    mx_kind kind; /* if the objective has an entropy */
    /* [n_limits + 1] each: the probability, then the limits. */
    double *prices;     /* in a conflict, each one's weight in the proof */
    double *low, *high; /* the ends as they were read: an extreme where that was meant */
    uint8_t *conflict;  /* the ends that cannot hold together */
    /* In a conflict: the last of them, and how far its total can go within the others. That is NAN
     * if it is approached only by ever rarer visits to a loop. */
    int32_t last_in_conflict;
    uint8_t last_end;
    double furthest;
    int32_t loop_choice; /* if no limit holds: a choice on a loop that they leave free */
    bool proved;         /* the judge has checked every extreme */
    uint8_t *allowed;    /* [n_choices]: what presolve left */
    double *policy;      /* [n_choices]; 0 in settled states */
    double *visits;      /* [n_states] */
    double value, entropy, time, time_std;
    mx_ruling ruling;
    double violation; /* the bound grows by this much, beside the price, for each unit of time */
    /* Where the first limit is MX_LOWEST: its fall per unit of probability given up. NAN where the
     * probability has removed choices. */
    double first_limit_price;
    double least_rise[2]; /* of mx_planner_least_rise: what is proved, and what is attained */
    mx_method method;
    int32_t iterations;
} mx_plan;

void mx_planner_clear(mx_planner *planner);

/* After a failure of any of these, clear the planner before using it again. */

/* `*classification` is the planner's own, or NULL if that probability is out of reach. */
mx_status mx_planner_classify(mx_context *ctx, mx_planner *planner, double min_probability,
                              const mx_classification **classification);

mx_status mx_plan_create(mx_context *ctx, const mx_problem *problem, mx_plan *plan);

/* Fills a created plan, for a problem on the planner's model. With NULL for `settings` it stops
 * once the limits are known to hold. A conflict that the judge cannot confirm is MX_NUMERICAL. */
mx_status mx_planner_solve(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                           const mx_settings *settings, mx_plan *plan);

/* The same, but it finds by how little the high ends of the `n_caps` limits before the time can all
 * be raised for the limits to hold. The prices are those of that rise. It is at least -0.1. */
mx_status mx_planner_least_rise(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                                int32_t n_caps, mx_plan *plan);

#endif
