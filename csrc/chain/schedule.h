/* A policy that depends on the clock: what it achieves up to its deadline, and its sampled runs. */
#ifndef MX_CHAIN_SCHEDULE_H
#define MX_CHAIN_SCHEDULE_H

#include "chain/simulate.h"
#include "chain/ticks.h"

/* A view. A step is a reading of the clock, a node one state at one step, and a slot one choice of
 * a node. */
typedef struct {
    int32_t n_steps;
    const int64_t *node_start;   /* [n_steps + 1]: ascending from 0, like the next */
    const int64_t *slot_start;   /* [n_steps + 1] */
    const int32_t *states;       /* per node: ascending within a step */
    const double *probabilities; /* per slot */
} mx_schedule;

/* MX_BAD_ARGUMENT unless the nodes are ordered states whose choices fill each step's slots with
 * distributions. Unless it is NULL, `places` (per node) gets each first slot within its step. */
mx_status mx_schedule_check(mx_context *ctx, const mx_mdp *mdp, const mx_schedule *schedule,
                            int32_t *places);

/* The caller provides the arrays. Totals count the choices begun before settling or the deadline.
 */
typedef struct {
    double *uses;                /* [n_choices] */
    double *visits, *entropy;    /* [n_states]: the steps from each, and their bits */
    double *last;                /* [n_states]: where runs settle, or their last choice ends */
    double *accepted, *rejected; /* [n_steps + 1]: the chance of settling so at each step */
    /* [n_states] totals that take longer. All are NULL, or none. */
    double *action_entropy, *probes, *huffman, *best_guess;
    double path_entropy, time, time_std;
    double success, failure, late; /* the last is part of the failure */
} mx_schedule_totals;

/* One forward pass of a checked schedule. MX_BAD_ARGUMENT if a run reaches no node. */
mx_status mx_schedule_evaluate(mx_context *ctx, const mx_clocked_model *model,
                               const mx_schedule *schedule, mx_schedule_totals *totals);

/* Draws from the schedule, and from `otherwise` where that has no node. It lives in `ctx` and reads
 * its arguments later. Only the two arrays of starts need be valid, so a few runs cost little. */
mx_status mx_schedule_sampler(mx_context *ctx, const mx_mdp *mdp, const mx_schedule *schedule,
                              const int32_t *places, mx_sampler otherwise, mx_sampler *sampler);

#endif
