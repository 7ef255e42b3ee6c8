/* Newton's step on the prices: the least of a quadratic model of the dual function. */
#ifndef MX_SOLVER_DYNAMIC_PRICES_H
#define MX_SOLVER_DYNAMIC_PRICES_H

#include "solver/certify/program.h"
#include "solver/dynamic/greedy.h"

/* A view. The totals of the program's rows from `first` on, which are all dense, are taken to fall
 * by `curvature` times the step. Arrays have an item for each of those rows. */
typedef struct {
    const mx_program *program;
    int first;
    const double *y;         /* [program->n_rows]: the multipliers now */
    const double *total;     /* under the present policy */
    const double *excess;    /* of each total over what it should be */
    const double *curvature; /* a lower triangle, packed row by row */
    const double *reach;     /* the longest step, which counts as curvature where there is little */
    double complementarity;  /* the worth of the slack that each priced inequality should keep */
} mx_price_model;

/* Sets `step`, so that each inequality keeps a little slack or has a price of 0. Returns false if
 * the model has no such point. `aim` is the excess, a hair below 0, that it aims for. */
bool mx_price_step(const mx_price_model *model, double *step, double *aim);

/* The excess at which a linear model takes the step that is right for `total` to the power `power`,
 * or for its logarithm if that is 0. It is the plain one unless `total` and `bound` share a sign.
 */
double mx_power_excess(double total, double bound, double power);

#endif
