/* The part of an MDP that a program is about: some states, and the choices allowed in them. */
#ifndef MX_SOLVER_PROBLEM_REGION_H
#define MX_SOLVER_PROBLEM_REGION_H

#include "solver/problem/problem.h"

/* A run ends when it leaves the region. A region with no `initial` is closed: its flows are
 * circulations. The arrays belong to the context, but for `initial`. */
typedef struct {
    const mx_mdp *mdp;
    const double *initial; /* [mdp->n_states], or NULL */
    uint8_t *allowed;      /* [mdp->n_choices]; 0 outside the region */
    int32_t n_states;
    int32_t *states; /* [n_states], ascending */
    int32_t *index;  /* [mdp->n_states]: the place in `states`, or n_states */
} mx_region;

/* The region of the states that have an allowed choice. Copies `allowed`. */
mx_status mx_region_create(mx_context *ctx, const mx_mdp *mdp, const double *initial,
                           const uint8_t *allowed, mx_region *region);

/* Where runs can get by the `allowed` choices before they settle. With NULL, by any, and beyond. */
mx_status mx_region_open(mx_context *ctx, const mx_model *model, const uint8_t *allowed,
                         mx_region *region);

/* After a change to `allowed`: drops what no run reaches or, if closed, what nothing circles. */
mx_status mx_region_prune(mx_context *ctx, mx_region *region);

/* Sets `reached` ([n_states]) to where runs from `initial` can get by the `allowed` choices. */
mx_status mx_reached_from(mx_context *ctx, const mx_mdp *mdp, const double *initial,
                          const uint8_t *allowed, uint8_t *reached);

/* The mean of `value` ([mdp->n_states]) over the starts in a region. */
double mx_expected_total(const mx_region *region, const double *value);

static inline bool mx_region_has(const mx_region *region, int32_t state) {
    return region->index[state] < region->n_states;
}

#endif
