/* The body of a DRN file: all that follows "@model". */
#ifndef MX_TEXT_DRN_H
#define MX_TEXT_DRN_H

#include "text/scan.h"

/* The rewards that are not zero. */
typedef struct {
    mx_buffer places; /* int32 pairs: the state or choice, and the reward's position */
    mx_buffer values; /* double */
} mx_drn_rewards;

/* Zero it, then set the first two fields. Buffers hold int32 unless noted. */
typedef struct {
    int32_t declared_states; /* only a bound on indices */
    bool chain;              /* a state has one choice at most, which needs no action line */

    int32_t n_states, n_choices;
    int32_t n_rewards;  /* the length of every list of rewards; 0 if there is none */
    int32_t last_line;  /* of a state, an action or a transition */
    mx_buffer choices;  /* triples: state, word in `actions`, line */
    mx_buffer entries;  /* pairs: choice, successor */
    mx_buffer values;   /* double: the probability of each entry */
    mx_buffer labelled; /* pairs: state, word in `labels` */
    mx_drn_rewards state_rewards, choice_rewards;
    mx_words actions, labels;
    mx_words valuations; /* one word a state only if each has a "//[...]" line of its own */
} mx_drn;

/* `placeholders` has the header's lines "$name : value". */
mx_status mx_read_drn(mx_scanner *scan, mx_scanner *placeholders, mx_drn *drn);

#endif
