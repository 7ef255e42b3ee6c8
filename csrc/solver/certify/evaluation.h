/* The true figures of a policy on a flow network, by elimination without subtraction. */
#ifndef MX_SOLVER_CERTIFY_EVALUATION_H
#define MX_SOLVER_CERTIFY_EVALUATION_H

#include "chain/elimination.h"
#include "solver/certify/program.h"

/* The arrays belong to the context. In a circulation all totals are per unit of time. */
typedef struct {
    double *policy; /* [n_choices] */
    double *visits; /* [n_states] */
    double *uses;   /* [n_choices]: visits times policy */
    double *total;  /* [n_rows]: G times the uses */
    double entropy; /* nats */
    double value;   /* that plus the reward */
    double size;    /* the magnitude of the terms of the value */
    double time;
} mx_evaluation;

/* It keeps the factor of the last policy, which a method may solve with. A circulation has no
 * exit, so its factor is that of the chain that loses one more run at each visit to `pin`. */
typedef struct {
    const mx_flow *flow;
    mx_elimination *elimination;
    double *probability;        /* [edges] */
    double *amount, *log_share; /* [outcomes] */
    double *leak;               /* [n_states], in a circulation and where solves iterate */
    int32_t pin;                /* -1 until one is chosen */
} mx_evaluator;

/* How far the figures may be from the truth where solves iterate. All zeros is not at all. */
typedef struct {
    double roughness; /* as in mx_elimination_solve */
    double discount; /* the share of the runs that is lost per unit of time; not in a circulation */
} mx_shortcut;

/* Keeps `flow`. */
mx_status mx_evaluator_create(mx_context *ctx, const mx_flow *flow, mx_evaluator *evaluator);

mx_status mx_evaluation_create(mx_context *ctx, const mx_program *program,
                               mx_evaluation *evaluation);

/* Only factors the chain of `policy`, as mx_elimination_factor_leaking does. */
mx_status mx_evaluator_factor(mx_context *ctx, mx_evaluator *evaluator, const double *policy,
                              const double *leak, bool *valid);

/* Evaluates the policy that picks choices in proportion to `x` ([n_choices]). Any context will do.
 * `*valid` is false if that is no policy, if it traps runs, or if its figures are not finite. */
mx_status mx_evaluate(mx_context *ctx, mx_evaluator *evaluator, const mx_program *program,
                      const double *x, mx_shortcut shortcut, mx_evaluation *evaluation,
                      bool *valid);

#endif
