/* Lists of end components, each given by its choices. */
#ifndef MX_GRAPH_SETS_H
#define MX_GRAPH_SETS_H

#include "base/mdp.h"

/* A view of one set. Its choices ascend, so those of one state are together. */
typedef struct {
    const int32_t *choices;
    int32_t size;
} mx_set;

/* The arrays belong to the context. */
typedef struct {
    int32_t count;
    int32_t *start;   /* [count + 1] */
    int32_t *choices; /* [start[count]] */
    int64_t room_for_sets, room_for_choices;
} mx_sets;

static inline mx_set mx_sets_get(const mx_sets *sets, int32_t i) {
    return (mx_set){sets->choices + sets->start[i], sets->start[i + 1] - sets->start[i]};
}

/* An empty list. Growing it later does not make it younger than a mark taken in between. */
mx_status mx_sets_create(mx_context *ctx, mx_sets *sets);

mx_status mx_sets_append(mx_context *ctx, mx_sets *sets, mx_set set);

/* The list of `count` sets in which a choice with `inside` set joins its state's `component`. */
mx_status mx_sets_gather(mx_context *ctx, const mx_mdp *mdp, const uint8_t *inside,
                         const int32_t *component, int32_t count, mx_sets *sets);

/* The maximal end components of the `allowed` choices (NULL for all), by their first state. */
mx_status mx_sets_of_end_components(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                                    mx_sets *sets);

/* Cuts end components out of one MDP, each in time linear in its own size. */
typedef struct {
    const mx_mdp *mdp;
    int32_t *owner; /* [n_choices]: the state of each choice */
    int32_t *local; /* [n_states]: scratch */
} mx_cutter;

mx_status mx_cutter_create(mx_context *ctx, const mx_mdp *mdp, mx_cutter *cutter);

/* An end component as a new MDP of its own, whose choice i is `set.choices[i]`. */
mx_status mx_cut_out(mx_context *ctx, const mx_cutter *cutter, mx_set set, mx_mdp *part);

/* Whether an end component has every choice of its states, so that no run can leave it. */
bool mx_is_bottom(const mx_cutter *cutter, mx_set set);

#endif
