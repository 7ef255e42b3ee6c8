/* How often a policy takes each choice, and a cheap bound on what it costs. */
#ifndef MX_SOLVER_LINEAR_USAGE_H
#define MX_SOLVER_LINEAR_USAGE_H

#include "solver/linear/values.h"

/* Sets `usage` for `choice` ([mdp->n_states]), which ends every run. It costs no more than the
 * states that those runs reach. */
mx_status mx_find_usage(mx_context *ctx, const mx_region *region, const int32_t *choice,
                        mx_usage *usage);

/* Sets `*bound` to at least the policy's expected total of `cost` ([n_choices]), if a few sweeps
 * bring that down to `enough`, and else to infinity. They do for its time, where it has a drift. */
mx_status mx_bound_total(mx_context *ctx, const mx_region *region, const mx_proper_policy *proper,
                         const double *cost, double enough, double *bound);

#endif
