/* What a stationary policy achieves, until its runs settle and in the long run.
 *
 * `initial`, `verdict` and `visits` are per state. `durations` are per choice, or NULL where every
 * step takes 1. The policy must lead every run to a settled state, and never out of those. */
#ifndef MX_CHAIN_FIGURES_H
#define MX_CHAIN_FIGURES_H

#include "chain/induced.h"

typedef struct {
    double expected_time, path_entropy, action_entropy;
    double success, failure; /* each with a small relative error */
} mx_figures;

/* The entropy in bits of `count` probabilities that sum to 1. It has a small relative error even
 * when one of them rounds to 1, and is positive exactly when two of them are. */
double mx_entropy(const double *probability, int32_t count);

/* The expected visits before settling, and the standard deviation of the time until then. */
mx_status mx_policy_visits(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                           const double *durations, const double *initial, const uint8_t *verdict,
                           double *visits, double *time_std);

/* Also fills `local_entropy` ([n_states]): the bits of the next input state. */
mx_status mx_policy_figures(mx_context *ctx, const mx_controlled *system, const double *durations,
                            const double *initial, const uint8_t *verdict, const double *visits,
                            double *local_entropy, mx_figures *figures);

/* The caller provides the arrays ([n_states]). Each is an expectation over the bottom classes. */
typedef struct {
    double *occupancy;  /* the share of the time */
    double *step_share; /* the share of the steps */
    double *visit_rate; /* the visits per unit of time */
    uint8_t *recurrent; /* in a bottom class that runs can reach, decided by the graph alone */
} mx_long_run_shares;

/* `known` ([n_states], or NULL) is in each bottom class a multiple of its stationary distribution.
 * Where that multiple is 0, the distribution is solved for. */
mx_status mx_long_run(mx_context *ctx, const mx_mdp *mdp, const double *policy,
                      const double *durations, const double *initial, const uint8_t *verdict,
                      const double *visits, const double *known, const mx_long_run_shares *shares);

#endif
