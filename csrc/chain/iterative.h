/* Solves on one strong component by iteration, with a proved error, or else by elimination. */
#ifndef MX_CHAIN_ITERATIVE_H
#define MX_CHAIN_ITERATIVE_H

#include "chain/fill.h"
#include "chain/proof.h"

struct mx_iterative {
    mx_prover prover;
    mx_equations equations[2]; /* by side */
    int32_t *edge;             /* in the graph, of each term of the values */
    bool transposed;           /* the equations of the visits are up to date */
    const double *leaving;
    mx_fill fill;
    bool timed; /* the prover has its gauge of the time */
    /* The fall-back, which is made when it is first needed. */
    mx_context store;
    mx_elimination *exact;
    bool refused;  /* it does not fit in memory, or the caller has a better one */
    bool factored; /* for the present probabilities */
    bool failed;   /* it was needed for them, and refused */
};

/* Makes `part` iterative if that promises to be quicker. All belongs to `ctx`. */
mx_status mx_iterative_consider(mx_context *ctx, const mx_layout *layout, mx_part *part,
                                mx_factor_use use);

/* The same once its factor has been planned. The forecast misses the fill of protocols, whose edges
 * go one way; but those are nearly acyclic, and few sweeps solve them depth first. `deep` has the
 * nodes in that order, by place. Unless the factor `fits`, any promise will do. */
mx_status mx_iterative_reconsider(mx_context *ctx, mx_layout *layout, mx_part *part,
                                  const int32_t *deep, bool fits);

/* Keeps `leaving`, which is by the part's places. Returns false if it is plain that runs never end.
 */
bool mx_iterative_prepare(mx_iterative *iterative, const double *probability,
                          const double *leaving);

/* In place, by the part's places: as mx_elimination_solve, to within `accuracy`. */
mx_status mx_iterative_solve(mx_context *ctx, mx_iterative *iterative, mx_side side,
                             double roughness, double accuracy, double *vector);

mx_status mx_iterative_failure(mx_context *ctx, const mx_iterative *iterative);

#endif
