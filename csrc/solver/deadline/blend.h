/* Policies between two others. */
#ifndef MX_SOLVER_DEADLINE_BLEND_H
#define MX_SOLVER_DEADLINE_BLEND_H

#include "solver/deadline/layers.h"

/* Makes `policy` (per slot) the one whose flows are `share` of those of `other`, and the rest its
 * own. Chance and time are then the same blend of theirs, and entropy is at least that. */
mx_status mx_blend_policies(mx_context *ctx, const mx_layers *layers, const double *other,
                            double share, double *policy);

#endif
