/* The order in which the rows of a sum of blocks are eliminated. */
#ifndef MX_SOLVER_INTERIOR_ORDER_H
#define MX_SOLVER_INTERIOR_ORDER_H

#include "solver/interior/pattern.h"

/* Sets `order` ([n_rows]) by approximate minimum degree, with the late rows last. CHOLMOD would
 * copy the pattern several times on its way to the same routine. `*density` estimates the
 * operations for each entry of the factor. */
mx_status mx_order_rows(mx_context *ctx, const mx_block_pattern *pattern,
                        const mx_incidence *incidence, int32_t *order, double *density);

#endif
