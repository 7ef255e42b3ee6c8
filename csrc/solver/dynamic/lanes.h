/* The vector half of the greedy policy. */
#ifndef MX_SOLVER_DYNAMIC_LANES_H
#define MX_SOLVER_DYNAMIC_LANES_H

#include "base/simd.h"
#include "solver/dynamic/greedy.h"

enum { MX_MOST_LANE_CHOICES = 24 };

/* Outcomes that one choice has alone enter only by their mass and their entropy. */
enum { MX_OWN_ROWS = 2 };

typedef enum {
    MX_DISJOINT,    /* no two choices share an outcome, so the mixture is a softmax */
    MX_WITH_COPIES, /* the same, but that some choices are copies of others */
    MX_OVERLAPPING,
    MX_PARTLY_OVERLAPPING, /* many outcomes are one choice's own */
    MX_N_SHAPES
} mx_state_shape;

/* Up to four states of one shape, with the same number of choices. Spare lanes repeat the first. */
typedef struct {
    int32_t state[MX_LANES], first_choice[MX_LANES];
    uint8_t n_states, n_choices, shape;
    uint8_t unsolved;   /* a bit for each lane that the last pass left open */
    int32_t n_outcomes; /* the most in any lane */
    mx_lanes *chance; /* [n_outcomes][n_choices], if overlapping; then the MX_OWN_ROWS, if partly */
} mx_quartet;

/* Some quartets and their share of a pass, which needs no context. */
typedef struct {
    const mx_greedy_pass *pass;
    const double *entropy;   /* [n_choices]: of each choice's own outcomes */
    const int32_t *original; /* [n_choices]: the first choice of its state that it is a copy of */
    const double *shortest;  /* [n_states]: the least duration; NULL for ones */
    double tolerance;        /* per unit of that */
    mx_quartet *first, *end;
    mx_forecast forecast;
} mx_lane_job;

/* Takes an mx_lane_job. Lanes left open have no part in its forecast. */
void mx_solve_quartets(void *job);

#endif
