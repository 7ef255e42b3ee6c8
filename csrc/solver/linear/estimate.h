/* What a route costs, to some eight digits and without elimination. That is enough to show ample
 * room within a limit, or to bring policy iteration close to its end, but not for a proof. */
#ifndef MX_SOLVER_LINEAR_ESTIMATE_H
#define MX_SOLVER_LINEAR_ESTIMATE_H

#include "solver/linear/follow.h"

/* Sets the values and `usage` (NULL for none) as mx_follow does, with sizes so large that
 * MX_NOISE of them covers the error. `*succeeded` is false, and both are spoilt, unless the
 * residuals show that every run ends soon and that the figures are that close. */
mx_status mx_estimate(mx_context *ctx, const mx_region *region, const mx_route *route,
                      mx_costs *costs, mx_usage *usage, bool *succeeded);

#endif
