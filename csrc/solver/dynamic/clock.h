/* The row that keeps runs short. It is the time, or a tighter row to which every choice adds, like
 * fuel. */
#ifndef MX_SOLVER_DYNAMIC_CLOCK_H
#define MX_SOLVER_DYNAMIC_CLOCK_H

#include "solver/certify/program.h"

/* Returns it, or -1 as in a circulation. `*pace` gets its mean cost per unit of time, or 1. */
int mx_find_clock(const mx_program *program, const mx_face *face, double *pace);

#endif
