/* Newton's method within a bracket, for the price at which a falling figure meets its limit. */
#ifndef MX_SOLVER_DYNAMIC_ROOT_H
#define MX_SOLVER_DYNAMIC_ROOT_H

#include <stdbool.h>

/* Where the figure stands at one price. */
typedef struct {
    double over; /* the figure less its limit */
    double above,
        below;     /* the distances to the least and the most that it can be; may be infinite */
    double slope;  /* how fast it falls with its price */
    double margin; /* it is good within this distance of the aim */
    bool exact;    /* the aim is the limit; otherwise one margin inside, at a price from 0 on */
} mx_residual;

typedef struct {
    double price;
    double first_step; /* its size, into the unknown */
    double low, high;  /* the prices known to be too low and too high */
    double last_step, step_before, last_over;
    int trials;
} mx_root;

mx_root mx_root_from(double price, double first_step);

bool mx_residual_is_good(mx_residual reading, double price);

/* Moves the price after a residual that is not good. Returns false, and leaves it, when Newton's
 * method has stalled where stopping, or mixing the bracket's ends, would lose at most
 * `negligible`. */
bool mx_root_move(mx_root *root, mx_residual reading, double negligible);

#endif
