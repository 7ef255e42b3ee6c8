/* Linear solves with I - P for a transient Markov chain P, one strong component after another.
 *
 * A component is eliminated without subtraction (Grassmann, Taksar, Heyman). Each pivot is the sum
 * of what leaves a state, so with a non-negative right-hand side every entry of a solution has a
 * small relative error, even when a run lasts 1e30 steps. A component whose factor would fill in is
 * solved by iteration instead, with a proof that each entry is within MX_PROVED_ERROR, and is
 * eliminated after all where that proof fails. */
#ifndef MX_CHAIN_ELIMINATION_H
#define MX_CHAIN_ELIMINATION_H

#include "graph/strong.h"

/* A share of each entry; of the largest one if the right-hand side has both signs. */
#define MX_PROVED_ERROR 1e-13

/* Use one from a single thread at a time: even a const one has scratch space. */
typedef struct mx_elimination mx_elimination;

typedef enum {
    MX_FACTOR_OFTEN,
    MX_FACTOR_ONCE,    /* so a long search for an order does not pay */
    MX_FACTOR_EXACTLY, /* never iterate */
} mx_factor_use;

typedef enum {
    MX_VALUES, /* from a cost per visit to the expected total, x = (I - P)^-1 b */
    MX_VISITS, /* from where runs start to the expected visits, x' = b' (I - P)^-1 */
} mx_side;

/* Orders the graph and allocates the factors, all in `ctx`. An edge to `n_nodes` ends the run.
 * The graph's arrays must outlive the result. */
mx_status mx_elimination_create_for(mx_context *ctx, const mx_graph *graph, mx_factor_use use,
                                    mx_elimination **result);

static inline mx_status mx_elimination_create(mx_context *ctx, const mx_graph *graph,
                                              mx_elimination **result) {
    return mx_elimination_create_for(ctx, graph, MX_FACTOR_OFTEN, result);
}

/* Factors for these probabilities ([edges], zeros allowed); may be repeated, with any context.
 * Loops are not read: a state keeps whatever does not leave it. Each state also loses its share
 * `leak` ([n_nodes], or NULL) of the runs in it, which may be negative unless it iterates.
 * `*transient` becomes false, and the factors unusable, if from some state the run never ends, to
 * the range of a double. In a component that iterates, only a solve may find that out. */
mx_status mx_elimination_factor_leaking(mx_context *ctx, mx_elimination *elimination,
                                        const double *probability, const double *leak,
                                        bool *transient);

static inline mx_status mx_elimination_factor(mx_context *ctx, mx_elimination *elimination,
                                              const double *probability, bool *transient) {
    return mx_elimination_factor_leaking(ctx, elimination, probability, NULL, transient);
}

/* Solves in place for `count` vectors ([n_nodes] each); two cost little more than one. With a
 * positive `roughness`, iteration only shrinks the residual by that factor, and proves nothing.
 * Entries are not finite beyond the range of a double, or as mx_elimination_failure says. */
mx_status mx_elimination_solve(mx_context *ctx, const mx_elimination *elimination, mx_side side,
                               double *const *vectors, int count, double roughness);

/* MX_TOO_LARGE if, since the last factorisation began, iteration failed on a component whose factor
 * does not fit in memory. */
mx_status mx_elimination_failure(mx_context *ctx, const mx_elimination *elimination);

bool mx_elimination_is_iterative(const mx_elimination *elimination);

/* Lists in `nodes` ([n_nodes]) those on no cycle, each after all that it leads to, and counts them.
 */
int32_t mx_elimination_acyclic(const mx_elimination *elimination, int32_t *nodes);

/* The stationary distribution ([n_nodes]) of a strongly connected chain that nothing leaves. */
mx_status mx_stationary(mx_context *ctx, const mx_graph *graph, const double *probability,
                        double *distribution);

/* A state that such a chain visits often: a guess, from runs that start everywhere. It overwrites
 * the factors. */
mx_status mx_busy_state(mx_context *ctx, mx_elimination *elimination, const double *probability,
                        int32_t *state);

#endif
