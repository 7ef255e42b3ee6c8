/* The highest expected entropy rate: each end component's mean payoff, then a linear program for
 * reaching them, weighted by those, with ties to the least expected time. */
#ifndef MX_SOLVER_RATE_REACHABILITY_H
#define MX_SOLVER_RATE_REACHABILITY_H

#include "solver/rate/payoff.h"

typedef struct {
    const mx_sets *components; /* where runs may stay; NULL for every maximal end component */
    const double *stay_policy; /* [n_choices]: for settled states that lie in no component */
    double min_probability;
    mx_rounds rounds;
    mx_settings settings;
} mx_rate_request;

/* On entering a state a run settles with probability `commit`, and then follows `stay` for ever.
 * Until then it follows `go`. The arrays belong to the context. Values are in nats. */
typedef struct {
    bool feasible;
    double shortest_lap; /* if not feasible: the limit on laps that would do; else INFINITY */
    double *go, *stay;   /* [n_choices]; `go` is `stay` where every run settles */
    double *commit;      /* [n_states] */
    double *stay_visits; /* [n_states]: as `known` of mx_long_run, under `stay` */
    uint8_t *verdict;    /* [n_states]: of a run that settles there; MX_UNSETTLED where none can */
    uint8_t *visited;    /* [n_states]: some unsettled run enters it */
    double upper_bound, probability_price;
    double *prices; /* of each share, and then of the lap time */
    mx_method method;
    int32_t iterations;
} mx_reach_policy;

/* That it is not feasible is proved; a refusal that the judge cannot confirm is MX_NUMERICAL. */
mx_status mx_reach_best_payoffs(mx_context *ctx, const mx_model *model,
                                const mx_rate_request *request, mx_reach_policy *policy);

#endif
