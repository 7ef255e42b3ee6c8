#include "solver/dynamic/root.h"

#include <float.h>
#include <math.h>

enum { MOST_TRIALS = 300, PATIENCE = 4 };

/* An open bracket's price grows by at most the first of these, and a step that gains too little by
 * at least the second. */
static const double MOST_GROWTH = 16, CREEPING_GROWTH = 8;

/* Leaves room to add up a price over every step. */
static const double HIGHEST_PRICE = 1e280;

mx_root mx_root_from(double price, double first_step) {
    return (mx_root){price, first_step, -INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, 0};
}

bool mx_residual_is_good(mx_residual r, double price) {
    return r.exact ? fabs(r.over) <= r.margin
                   : r.over <= 0 && (price == 0 || r.over >= -2 * r.margin);
}

/* log(1 + change / size), for a change of any size. */
static double log_growth(double size, double change) {
    return fabs(change) < size / 2 ? log1p(change / size) : log(size + change) - log(size);
}

/* Newton's step for the log-odds of the figure within its range. That is linear in the price when
 * paths are deterministic, and near either end of the range for any model. NAN if it is no use. */
static double newton_step(mx_residual r) {
    const double miss = r.over + (r.exact ? 0 : r.margin);
    const double odds = log_growth(r.below, miss) - log_growth(r.above, -miss);
    const double scale = 1 / r.above + 1 / r.below;
    const double step = (scale > 0 ? odds / scale : miss) / r.slope;
    return isfinite(step) && (r.over > 0 ? step > 0 : step < 0) ? step : NAN;
}

/* Halves the bracket, on a logarithmic scale where it spans magnitudes. */
static double middle(double low, double high) {
    const bool wide = high - low > 4 * (1 + fmin(fabs(low), fabs(high)));
    return wide ? sinh((asinh(low) + asinh(high)) / 2) : low + (high - low) / 2;
}

static bool is_creeping(const mx_root *x, mx_residual r) {
    return x->trials >= PATIENCE && fabs(r.over) > fabs(x->last_over) / 2;
}

/* While the bracket is open on one side. */
static double open_step(const mx_root *x, mx_residual r) {
    const double longest = fmax(MOST_GROWTH * fabs(x->price), x->first_step);
    double step = fmax(fmin(fabs(newton_step(r)), longest), 4 * DBL_EPSILON * fabs(x->price));
    if (is_creeping(x, r))
        step = fmin(fmax(step, CREEPING_GROWTH * x->last_step), longest);
    const double price = x->price + (r.over > 0 ? step : -step);
    return r.exact ? price : fmax(price, 0);
}

bool mx_root_move(mx_root *x, mx_residual r, double negligible) {
    *(r.over > 0 ? &x->low : &x->high) = x->price;
    if (is_creeping(x, r) && !r.exact && r.over <= 0 && -r.over * x->price <= negligible)
        return false;
    const double width = x->high - x->low;
    double price = isfinite(width) ? x->price + newton_step(r) : open_step(x, r);
    if (isfinite(width) &&
        !(price > x->low && price < x->high && fabs(price - x->price) < x->step_before / 2)) {
        if (x->trials >= PATIENCE && width * fabs(r.over) <= negligible)
            return false;
        price = middle(x->low, x->high);
    }
    if (++x->trials == MOST_TRIALS || fabs(price) > HIGHEST_PRICE ||
        !(price > x->low && price < x->high))
        return false;
    x->last_over = r.over;
    x->step_before = x->last_step;
    x->last_step = fabs(price - x->price);
    x->price = price;
    return true;
}
