/* From a presolved face to a judged policy: chooses a method, and falls back on the other. */
#ifndef MX_SOLVER_PLAN_OPTIMISE_H
#define MX_SOLVER_PLAN_OPTIMISE_H

#include "solver/dynamic/bellman.h"
#include "solver/interior/method.h"
#include "solver/interior/warm.h"
#include "solver/plan/presolve.h"

typedef enum { MX_ANY_METHOD, MX_INTERIOR_METHOD, MX_POLICY_METHOD } mx_method;

/* A policy and a dual point from outside, in place of a method's. A view. */
typedef struct {
    const double *policy, *weight; /* [choices of the model] */
    const double *V;               /* [states of the model] */
    const double *y; /* [n_limits + 1]: of the probability, then of each limit's row */
} mx_proposal;

typedef struct {
    mx_method method;
    double tolerance;        /* the gap wanted, relative to the larger of the value and one bit */
    int32_t first_iteration; /* where the count starts */
    const mx_proposal *proposal; /* NULL, but in tests of the judge */
} mx_settings;

/* What depends on the region alone, kept from one solve to the next: the flow network, the symbolic
 * analyses, and the last answer to start from. All zeros is an empty one. */
typedef struct {
    mx_context store;
    uint8_t *allowed; /* of the region that it is for; NULL while empty */
    mx_entropy_kind entropy;
    mx_flow flow;
    mx_evaluator evaluator;
    mx_bellman_structure structure;
    mx_interior_memory *interior;
    mx_warm_start last; /* of the policy method: its weights, values and multipliers */
    int64_t n_analyses;
} mx_cache;

void mx_cache_clear(mx_cache *cache);

/* It may not be moved. The arrays belong to the context. */
typedef struct {
    mx_judge judge;
    mx_method method; /* the last that ran */
    double *price;    /* [n_rows] of the face: what each unit of room is worth */
} mx_optimum;

/* The policy always meets the limits, and may fall short of the gap wanted. `has_loops` says
 * whether runs could linger on the face, but for its rows. */
mx_status mx_optimise(mx_context *ctx, mx_cache *cache, mx_presolved *presolved, bool has_loops,
                      const mx_settings *settings, mx_optimum *optimum);

#endif
