/* The convex program: maximise the entropy of x >= 0 with A x = initial and G x + T s = h, where
 * s >= 0 holds the slack of each limit that is an inequality. */
#ifndef MX_SOLVER_INTERIOR_PROGRAM_H
#define MX_SOLVER_INTERIOR_PROGRAM_H

#include "solver/interior/flow.h"
#include "solver/presolve.h"

/* A row of G is a limit itself or, where room is short, presolve's reduced form of it, which
 * mixes in earlier limits by the weights in T. The arrays belong to the context. */
typedef struct {
    const mx_flow *flow;
    int32_t n_rows;
    double *cost;      /* G, [n_rows][n_choices] */
    double *bound;     /* h, [n_rows] */
    double *mix;       /* T, [n_rows][n_rows], lower triangular */
    uint8_t *equality; /* [n_rows]: the limit has no slack */
    int32_t *source;   /* [n_rows]: the limit's row in presolve */
    double most_time;  /* no flow within the limits has a larger sum */
} mx_program;

mx_status mx_program_create(mx_context *ctx, const mx_flow *flow, const mx_presolved *presolved,
                            double most_time, mx_program *program);

static inline const double *mx_program_row(const mx_program *program, int32_t r) {
    return program->cost + (int64_t)r * program->flow->n_choices;
}

/* (T' y)(r): the multiplier of limit `r` itself. */
double mx_program_price(const mx_program *program, const double *y, int32_t r);

/* (T s)(r) */
double mx_program_slack(const mx_program *program, const double *s, int32_t r);

#endif
