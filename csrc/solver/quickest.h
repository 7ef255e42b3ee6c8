/* The shortest expected time that leaves a given entropy.
 *
 * The most entropy is concave in the time allowed, and each solve's certificate is a tangent
 * above that curve. So Newton's method on the time yields proved lower bounds as it goes. */
#ifndef MX_SOLVER_QUICKEST_H
#define MX_SOLVER_QUICKEST_H

#include "solver/plan.h"

typedef struct {
    /* Its prices are in steps, and that of the time is the entropy's instead: steps per nat. */
    mx_plan plan;
    double lower_bound; /* on the time; NAN where the entropy asked for is the most there is */
    bool too_much;      /* no policy has that entropy; `plan` has the most */
} mx_quickest;

/* `request->max_time` only decides feasibility. `min_entropy` is in nats. */
mx_status mx_plan_quickest(mx_context *ctx, mx_planner *planner, const mx_request *request,
                           double min_entropy, mx_quickest *quickest);

#endif
