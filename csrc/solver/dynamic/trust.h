/* How far the prices may go on the word of one policy's forecast. */
#ifndef MX_SOLVER_DYNAMIC_TRUST_H
#define MX_SOLVER_DYNAMIC_TRUST_H

#include "solver/dynamic/bellman.h"

enum { MX_MOST_PLANES = 41 };

/* A price may fall by at most `share`, which grows each time that it holds the price back. */
typedef struct {
    double share, growth;
} mx_brake;

typedef struct {
    const mx_bellman *bellman;
    bool has_loops;
    double safe[MX_MOST_PRICED]; /* the prices at the start, at which no loop pays */
    mx_brake brakes[MX_MOST_PRICED];
    double gain;  /* that the last policy is forecast to make at its own prices */
    double doubt; /* by which rough solves may have missed its value */
    /* Of the policies so far. Each lies below the dual function, or under a discount about so. */
    int n_planes;
    struct {
        double value, total[MX_MOST_PRICED];
    } planes[MX_MOST_PLANES];
} mx_trust;

/* Keeps the pointer, and starts from its prices. */
void mx_trust_begin(const mx_bellman *bellman, bool has_loops, mx_trust *trust);

/* Adds the plane of the policy last accepted. There must be room. */
void mx_trust_record(mx_trust *trust, double gain);

/* Shortens `step` to where `forecast` can be trusted, and so that the price of the clock falls by
 * at most `most_fall`. Returns whether no correction may follow. */
bool mx_trust_restrain(mx_trust *trust, const mx_forecast *forecast, double most_fall,
                       double *step);

#endif
