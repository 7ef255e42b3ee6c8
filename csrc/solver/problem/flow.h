/* The flow network of a region, in compact numbers: one variable for each allowed choice. */
#ifndef MX_SOLVER_PROBLEM_FLOW_H
#define MX_SOLVER_PROBLEM_FLOW_H

#include "graph/strong.h"
#include "solver/problem/region.h"

/* Keeps logarithms and reciprocals finite. */
#define MX_LEAST_SHARE 1e-300

/* Added to every share of a successor in a proof, and so in the problem of a state. Then a
 * successor of no weight may lie 46 nats behind, and costs the others next to nothing. */
#define MX_SHARE_FLOOR 1e-20

/* What a state's entropy is about: its successors, or the choices themselves. */
typedef struct {
    const int32_t *start;      /* [n_states + 1]: the outcomes of each state */
    const int32_t *row_start;  /* [n_choices + 1]: the entries of each choice */
    const int32_t *outcome;    /* [entries] */
    const double *probability; /* [entries] */
} mx_outcomes;

/* The number `n_states` stands for every state outside. The arrays belong to the context. */
typedef struct {
    int32_t n_states, n_choices;
    bool closed;      /* a circulation: nothing enters or leaves */
    double *initial;  /* [n_states] */
    double *duration; /* [n_choices]; NULL for ones */
    double mean_duration;
    int32_t *offsets;    /* [n_states + 1] */
    int32_t *choice_of;  /* [n_choices]: in the MDP */
    int32_t *row_start;  /* [n_choices + 1] */
    int32_t *target;     /* [transitions] */
    double *probability; /* [transitions] */
    int32_t *edge;       /* [transitions] */
    mx_graph edges;      /* one for each state and distinct successor in the MDP */
    mx_outcomes outcomes;
} mx_flow;

/* `duration` is by choice of the MDP, or NULL. */
mx_status mx_flow_create(mx_context *ctx, const mx_region *region, const double *duration,
                         bool entropy_of_choices, mx_flow *flow);

/* A new array with the items of `by_choice` ([choices of the MDP]) that the flow has. NULL for
 * NULL, and on failure. */
double *mx_flow_gather(mx_context *ctx, const mx_flow *flow, const double *by_choice);

static inline double mx_flow_duration(const mx_flow *flow, int32_t c) {
    return flow->duration ? flow->duration[c] : 1;
}

static inline int32_t mx_flow_choices(const mx_flow *flow, int32_t s) {
    return flow->offsets[s + 1] - flow->offsets[s];
}

/* The sum of `x` ([n_choices]) over the choices of one state. */
static inline double mx_flow_through(const mx_flow *flow, const double *x, int32_t s) {
    double total = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
        total += x[c];
    return total;
}

/* The mean duration of a step from `s` under `policy`. */
static inline double mx_flow_step_time(const mx_flow *flow, const double *policy, int32_t s) {
    double sum = !flow->duration;
    for (int32_t c = flow->offsets[s]; flow->duration && c < flow->offsets[s + 1]; c++)
        sum += policy[c] * flow->duration[c];
    return sum;
}

/* The state with the most flow through it. */
int32_t mx_flow_busiest(const mx_flow *flow, const double *x);

/* (A' V)(c): by how much `value` ([n_states + 1], the last 0) falls over choice `c` of `s`. Formed
 * from differences, so that large values cost no digits. */
static inline double mx_flow_fall(const mx_flow *flow, const double *value, int32_t s, int32_t c) {
    double sum = 0;
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++)
        sum += flow->probability[t] * (value[s] - value[flow->target[t]]);
    return sum;
}

/* Subtracts from `net` ([n_states + 1]) what `uses` of choice `c` of `s` bring to other states,
 * and returns their sum: with that added at `s`, this adds a column of A. */
static inline double mx_flow_send(const mx_flow *flow, int32_t s, int32_t c, double uses,
                                  double *net) {
    double out = 0;
    for (int32_t t = flow->row_start[c]; t < flow->row_start[c + 1]; t++) {
        const double moved = flow->target[t] == s ? 0 : uses * flow->probability[t];
        net[flow->target[t]] -= moved;
        out += moved;
    }
    return out;
}

/* Moves the flow of the choices of `s` from it to their successors in `net` ([n_states + 1]).
 * `low` gathers what those additions round away. */
void mx_flow_send_exactly(const mx_flow *flow, const double *x, int32_t s, double *net,
                          double *low);

/* From the flows of the choices of `s` to those of its outcomes. */
static inline void mx_flow_spread(const mx_flow *flow, const double *x, int32_t s, double *amount) {
    const mx_outcomes *outcomes = &flow->outcomes;
    for (int32_t e = outcomes->start[s]; e < outcomes->start[s + 1]; e++)
        amount[e] = 0;
    for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
        for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
            amount[outcomes->outcome[t]] += x[c] * outcomes->probability[t];
}

/* The mean of a value for each outcome, under choice `c`. */
static inline double mx_flow_expect(const mx_flow *flow, const double *value, int32_t c) {
    const mx_outcomes *outcomes = &flow->outcomes;
    double sum = 0;
    for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
        sum += outcomes->probability[t] * value[outcomes->outcome[t]];
    return sum;
}

/* Sets `log_share` ([outcomes]) to the logarithms of the outcome distribution in state `s` when
 * its choices are used in proportion to `x`, and `amount` to the outcomes' flows. */
void mx_flow_state_shares(const mx_flow *flow, const double *x, int32_t s, double *amount,
                          double *log_share);

/* The same for every state. */
void mx_flow_shares(const mx_flow *flow, const double *x, double *amount, double *log_share);

#endif
