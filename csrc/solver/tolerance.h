/* The one tolerance that every planner grants a limit. */
#ifndef MX_SOLVER_TOLERANCE_H
#define MX_SOLVER_TOLERANCE_H

/* How far a limit may be missed, or lie beyond what is possible and still mean that extreme.
 * Relative to its size if that is above 1. */
#define MX_LIMIT_TOLERANCE 1e-7

#endif
