/* Maximal end components. */
#ifndef MX_GRAPH_MEC_H
#define MX_GRAPH_MEC_H

#include "base/mdp.h"

/* `inside` ([n_choices]) comes in as the allowed choices and leaves as those that belong to a
 * maximal end component of them. `component` ([n_states]) gets its number, or -1. They are
 * numbered by their first state. */
mx_status mx_end_components(mx_context *ctx, const mx_mdp *mdp, uint8_t *inside, int32_t *component,
                            int32_t *count);

#endif
