/* The stochastic shortest path: the least expected time in which every run settles accepted. */
#ifndef MX_SOLVER_LINEAR_SHORTEST_H
#define MX_SOLVER_LINEAR_SHORTEST_H

#include "solver/problem/problem.h"

/* `*time` is infinite if no policy is sure to be accepted. */
mx_status mx_shortest_time(mx_context *ctx, const mx_model *model, double *time);

#endif
