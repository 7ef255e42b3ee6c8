/* The inside of an mx_elimination, for the files of this folder. */
#ifndef MX_CHAIN_FACTOR_H
#define MX_CHAIN_FACTOR_H

#include "chain/elimination.h"
#include "chain/fronts.h"

struct mx_elimination {
    mx_graph graph;
    mx_fronts plan;
    double *factor; /* laid out as fronts.h says, with the meaning that dense.h gives */
    double *exit_probability;
    double *matrix, *stack; /* scratch of the factorisation */
};

/* The backward half of mx_elimination_visits on the first `pivots` pivots of a front: from what
 * enters each at its turn, and the visits of later states, to its own visits. */
void mx_front_visits(const mx_elimination *elimination, const mx_front *front, int32_t pivots,
                     double *vector);

#endif
