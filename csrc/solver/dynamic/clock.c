#include "solver/dynamic/clock.h"

#include <math.h>

/* A choice that adds less than this share of the mean is as good as free. */
static const double LEAST_OF_MEAN = 1e-2;

/* 0 if some choice is free in row `r`. */
static double pace_of(const mx_program *program, int32_t r) {
    const mx_flow *flow = program->flow;
    const double *cost = mx_program_row(program, r);
    double mean = 0, least = INFINITY;
    for (int32_t c = 0; c < flow->n_choices && least > 0; c++) {
        mean += cost[c];
        least = cost[c] < least ? cost[c] : least;
    }
    mean /= flow->n_choices;
    return least > 0 && least >= LEAST_OF_MEAN * mean ? mean / flow->mean_duration : 0;
}

/* A row in its reduced form has next to no room, and does not grow with the length of runs. */
int mx_find_clock(const mx_program *program, const mx_face *face, double *pace) {
    int clock = -1;
    double shortest = INFINITY;
    *pace = 1;
    for (int32_t r = 0; r < program->n_dense && !program->flow->closed; r++) {
        const bool is_time = program->source[r] == face->time_row;
        const bool reduced = face->reductions[program->source[r]].reduced;
        if (is_time && reduced) {
            *pace = 1;
            return -1;
        }
        const double of_row = reduced ? 0 : is_time ? 1 : pace_of(program, r);
        if (of_row > 0 && program->bound[r] / of_row < shortest) {
            shortest = program->bound[r] / of_row;
            clock = r;
            *pace = of_row;
        }
    }
    return clock;
}
