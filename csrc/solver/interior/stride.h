/* How far to go along a Newton step.
 *
 * The textbook stops where the first variable reaches 0. Of a million choices some always get there
 * early, mostly where nothing flows, so larger models would take ever shorter steps. A *bold* step
 * lets a small share overshoot, and puts those back inside one by one. The next step makes up for
 * what that costs the equations. */
#ifndef MX_SOLVER_INTERIOR_STRIDE_H
#define MX_SOLVER_INTERIOR_STRIDE_H

#include "solver/interior/point.h"

/* A step in x and z, as shares of their values. The arrays ([n_choices]) belong to the context. */
typedef struct {
    const mx_program *program;
    mx_point *at;
    const mx_point *step; /* all of it but z */
    double *x, *z;
    double steepest_x, steepest_z, steepest_row; /* the largest falls */
} mx_stride;

/* Keeps the three pointers. */
mx_status mx_stride_create(mx_context *ctx, const mx_program *program, mx_point *at,
                           const mx_point *step, mx_stride *stride);

/* Takes in a new step, which aims to multiply each x z by `aim` ([n_choices]); NULL for 0. */
void mx_stride_measure(mx_stride *stride, const double *aim);

/* The length at which the first variable reaches 0. */
double mx_stride_to_boundary(const mx_stride *stride);

/* The longest bold step up to 1. It may overshoot less as it takes more off x z, of which a whole
 * step leaves the share `left`: 0 for a predictor, which is never taken and so may dare more. */
double mx_stride_bold(const mx_stride *stride, double left);

/* Moves the point. No x z ends below `least_product`, which must be positive for a bold step. */
void mx_stride_take(const mx_stride *stride, double length, double least_product);

#endif
