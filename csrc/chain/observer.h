/* What it costs an observer who knows the policy to find out each next state. */
#ifndef MX_CHAIN_OBSERVER_H
#define MX_CHAIN_OBSERVER_H

#include "chain/induced.h"

typedef struct {
    double probes;     /* yes-no questions about one successor at a time, likeliest first */
    double huffman;    /* yes-no questions about any set of successors */
    double best_guess; /* the chance of the likeliest successor */
} mx_observation;

/* For one step with `count` positive probabilities. `work` is scratch ([2 * count]). */
mx_observation mx_observe_step(const double *probability, int32_t count, double *work);

/* Fills the three arrays ([n_states]) with the fields above. */
mx_status mx_observe(mx_context *ctx, const mx_controlled *system, double *probes, double *huffman,
                     double *best_guess);

#endif
