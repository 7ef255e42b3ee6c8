/* What a limit on the task's probability leaves of a model: some choices, and perhaps a row. */
#ifndef MX_SOLVER_CERTIFY_PROBABILITY_H
#define MX_SOLVER_CERTIFY_PROBABILITY_H

#include "solver/certify/face.h"

/* With this much room, relative to its terms, a row needs no care from any method. */
#define MX_AMPLE_ROOM 2e-3

/* A view of the chances of one policy from each state. Success and failure are each computed
 * directly, so the smaller keeps its digits. Where no choice gains on them they are the best. */
typedef struct {
    mx_potential success, failure;
    const uint8_t *sure; /* [n_states]: success with probability 1, by graph search */
    const uint8_t *safe; /* [n_choices]: every successor is sure */
} mx_chance_proof;

/* The same from the start. */
typedef struct {
    double success, failure;
    bool sure;
} mx_chances;

mx_chances mx_initial_chances(const mx_model *model, const mx_chance_proof *proof);

typedef enum { MX_ALLOW_ALL, MX_ALLOW_SAFE, MX_ALLOW_MAX_REACH, MX_N_ALLOWANCES } mx_allowance;

/* The arrays belong to the context. */
typedef struct {
    bool feasible;
    mx_allowance allowance;
    mx_chance_face face; /* it allows the choices of settled states too */
} mx_probability_limit;

/* Whether graph search decides the limit, so that the proof's chances are not read. */
bool mx_graph_decides(const mx_model *model, const mx_chance_proof *proof, double min_probability);

/* Unless the proof's chances pass the limit amply, they must be the best. */
mx_status mx_limit_probability(mx_context *ctx, const mx_model *model, const mx_chance_proof *proof,
                               double min_probability, mx_probability_limit *limit);

#endif
