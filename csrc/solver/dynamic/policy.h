/* Newton's method in the space of policies. It needs only I - P, and suits few rows.
 *
 * Its joint form moves the values and the prices at once, and is the quickest. Its nested form
 * finishes policy iteration at each set of prices, and keeps every policy as a plane below the dual
 * function. That form is safe, takes any number of rows, and closes lotteries by mixing. */
#ifndef MX_SOLVER_DYNAMIC_POLICY_H
#define MX_SOLVER_DYNAMIC_POLICY_H

#include "solver/dynamic/bellman.h"
#include "solver/dynamic/master.h"

/* Guesses y and V from `distance` (by state of the model), the rough time to the end. Where runs
 * could linger, that is with `has_loops`, time costs more than any step can earn. `chance_ahead` is
 * as in mx_chance_face. */
void mx_policy_start(mx_bellman *bellman, const double *distance, const double *chance_ahead,
                     bool has_loops);

/* Whether moves are certain and the clock is the only row. Then the next can take that guess
 * `*close` to the optimum. */
bool mx_policy_is_linear(const mx_bellman *bellman);
mx_status mx_policy_start_linearly(mx_context *ctx, mx_bellman *bellman, bool *close);

/* From the greedy policy at y and V, until the judge is satisfied or there is no progress. Every
 * row must be priced. */
mx_status mx_policy_jointly(mx_context *ctx, mx_bellman *bellman, bool has_loops);

/* The same from y and the policy of the weights. It needs no V. `master` should hold a mixture that
 * meets the rows. If y is `close` to the best, the first steps from it are short. */
mx_status mx_policy_nested(mx_context *ctx, mx_bellman *bellman, mx_master *master, bool close);

#endif
