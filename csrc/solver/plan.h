/* The whole solve for one problem: probability, kind, presolve, optimum. */
#ifndef MX_SOLVER_PLAN_H
#define MX_SOLVER_PLAN_H

#include "solver/access.h"
#include "solver/kind.h"
#include "solver/optimise.h"

/* Keeps what one solve can hand to the next. Set `problem` and zero the rest; use it from one
 * thread at a time, and end with mx_planner_clear. */
typedef struct {
    mx_problem problem;
    mx_context store;
    bool analysed;
    mx_likeliest likeliest;
    bool classified[MX_N_ALLOWANCES];
    mx_classification classification[MX_N_ALLOWANCES];
    mx_cache cache;
} mx_planner;

/* The limits are numbered: the probability, each bound, the time. */
typedef struct {
    double min_probability; /* or MX_HIGHEST */
    int32_t n_bounds;
    const double *costs;  /* [n_bounds][n_choices] */
    const double *bounds; /* [n_bounds]: the most for each total, or MX_LOWEST */
    double max_time;      /* INFINITY for none, or MX_LOWEST */
    mx_settings settings;
    bool limits_only; /* stop once the limits are known to hold */
} mx_request;

typedef enum { MX_PLANNED, MX_LIMITS_CONFLICT, MX_NO_LIMIT_HOLDS } mx_outcome;

/* The arrays belong to the context. Entropies are in nats. */
typedef struct {
    mx_outcome outcome;
    mx_kind kind;
    /* Per limit. */
    double *prices;
    double *totals;      /* the bound; what it came to if MX_LOWEST; in a conflict, see below */
    uint8_t *conflict;   /* the last one marked has in `totals` the least that it can be */
    int32_t loop_choice; /* if no limit holds: a choice on a loop that they leave free */
    uint8_t *allowed;    /* [n_choices]: what presolve left */
    double *policy;      /* [n_choices]; 0 in settled states */
    double *visits;      /* [n_states] */
    double entropy, time, time_std;
    double upper_bound;
    double violation; /* the bound grows by this much, beside the price, for each further step */
    /* Where the first bound is MX_LOWEST: its fall per unit of probability given up. NAN where
     * the probability has removed choices. */
    double first_bound_price;
    int32_t iterations;
} mx_plan;

void mx_planner_clear(mx_planner *planner);

/* After a failure of any of these, clear the planner before using it again. */

mx_status mx_planner_chances(mx_context *ctx, mx_planner *planner, mx_chances *chances);

/* `*classification` is the planner's own, or NULL if that probability is out of reach. */
mx_status mx_planner_classify(mx_context *ctx, mx_planner *planner, double min_probability,
                              const mx_classification **classification);

mx_status mx_plan_create(mx_context *ctx, const mx_planner *planner, const mx_request *request,
                         mx_plan *plan);

/* Fills a created plan. */
mx_status mx_planner_solve(mx_context *ctx, mx_planner *planner, const mx_request *request,
                           mx_plan *plan);

#endif
