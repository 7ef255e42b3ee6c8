/* Maximal reachability: the highest probability of settling accepted, and a policy that has it. */
#ifndef MX_SOLVER_LINEAR_MAX_REACH_H
#define MX_SOLVER_LINEAR_MAX_REACH_H

#include "solver/certify/probability.h"
#include "solver/linear/proper.h"

/* Success and failure are each computed directly, so the smaller keeps its digits. */
typedef struct {
    const mx_mdp *mdp;
    const uint8_t *verdict;   /* [n_states] */
    const double *duration;   /* [n_choices]; NULL for ones */
    mx_components components; /* of the unsettled states, if the graph search needed them */
    uint8_t *sure;            /* [n_states]: Prob1E, success with probability 1 */
    uint8_t *possible;        /* [n_states]: not Prob0A, success with a probability above 0 */
    uint8_t *safe;            /* [n_choices]: every successor is sure */
    mx_proper_policy proper;  /* once found: for every unsettled state; it settles every run */
    double *success;          /* [n_states], of the policy, once improved */
    double *failure;
    double *success_low, *failure_low; /* what each lacks, in twice the precision */
    bool has_policy, optimal;
    bool only_chances; /* then `safe` is not set, and only doubtful states get a choice */
} mx_max_reach;

/* The graph search. Keeps the model's arrays; its own belong to the context. */
mx_status mx_max_reach_open(mx_context *ctx, const mx_model *model, mx_max_reach *max_reach);

/* Finds a first policy, unless it has one. Any context will do. */
mx_status mx_max_reach_start(mx_context *ctx, mx_max_reach *max_reach);

/* Both, where every choice takes the same time. */
mx_status mx_max_reach_create(mx_context *ctx, const mx_mdp *mdp, const uint8_t *verdict,
                              mx_max_reach *max_reach);

/* Improves the policy until it is optimal in every state, or succeeds from `initial` with
 * probability `enough`. With NULL for `initial` it goes all the way. Any context will do. */
mx_status mx_max_reach_improve(mx_context *ctx, mx_max_reach *max_reach, const double *initial,
                               double enough);

static inline mx_chance_proof mx_max_reach_proof(const mx_max_reach *self) {
    return (mx_chance_proof){{self->success, self->success_low},
                             {self->failure, self->failure_low},
                             self->sure,
                             self->safe};
}

/* From the start. Here alone, states need not be able to settle: runs that stay for ever fail. */
mx_status mx_highest_chance(mx_context *ctx, const mx_model *model, mx_chances *chances);

/* Writes the policy into `policy` ([n_choices]). Settled states get zeros. */
void mx_max_reach_write(const mx_max_reach *max_reach, double *policy);

/* All of the above in one call. */
mx_status mx_max_reach_policy(mx_context *ctx, const mx_mdp *mdp, const uint8_t *verdict,
                              double *policy);

#endif
