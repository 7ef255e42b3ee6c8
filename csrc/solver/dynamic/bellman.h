/* Newton's method on the Bellman equation of the Lagrangian, which is policy iteration.
 *
 * At multipliers y, V(s) is the most that a mixture of its choices can get: their entropy and
 * reward, less G' y, plus the mean of V after them. The Jacobian of that equation is I - P for the
 * greedy policy, which the judge eliminates anyway to evaluate it. */
#ifndef MX_SOLVER_DYNAMIC_BELLMAN_H
#define MX_SOLVER_DYNAMIC_BELLMAN_H

#include "solver/certify/judge.h"
#include "solver/dynamic/greedy.h"

/* What depends on the flow network alone. Its arrays belong to the context. */
typedef struct {
    mx_greedy *greedy;
    int32_t n_acyclic;
    int32_t *acyclic; /* the states on no cycle, each after all that it leads to */
} mx_bellman_structure;

mx_status mx_bellman_analyse(mx_context *ctx, const mx_evaluator *evaluator,
                             mx_bellman_structure *structure);

/* Everything belongs to the context. */
typedef struct {
    mx_judge *judge;
    const mx_program *program;
    const mx_bellman_structure *structure;
    mx_certificate *at; /* y, V, and in its weights the last greedy policy */
    double toll;        /* paid per unit of time, and so the violation that V will have */
    /* The rows from `first` on are priced by Newton's method, unless there are too many. A
     * circulation's first row is the time, whose multiplier is the rate and follows from the rest.
     */
    int first, n_priced;
    int clock; /* see clock.h */
    double pace;
    /* Of the policy last accepted. */
    mx_shortcut shortcut;
    double value, time;
    double *total;                         /* [n_rows] */
    double *visits;                        /* [n_states] */
    double *row_value[MX_MOST_PRICED];     /* [n_states + 1] each */
    double *row_advantage[MX_MOST_PRICED]; /* [n_choices] each */
    double row_rate[MX_MOST_PRICED];       /* in a circulation: each row's total */
    double row_spread[MX_MOST_PRICED];     /* the largest advantage */
    double *advantage;                     /* [n_choices], at V and y */
    double *residual;                      /* [n_states + 1]: of the equation, under the weights */
    double *stay; /* [n_states + 1], in a circulation: the time to the pin */
    bool warm;    /* the weights are a policy */
} mx_bellman;

/* Keeps the pointers, and starts from the y and V of `at`. */
mx_status mx_bellman_create(mx_context *ctx, mx_judge *judge, const mx_bellman_structure *structure,
                            mx_certificate *at, mx_bellman *bellman);

/* Sets the advantages. Call it after any change to y or V, before the next two. */
void mx_bellman_measure(mx_bellman *bellman);

/* Sets the weights and the residual for the greedy policy at y and V. */
mx_status mx_bellman_improve(mx_context *ctx, mx_bellman *bellman, double tolerance);

/* The same after a `step` ([n_priced]) in y that V follows, with a forecast from the visits. It
 * needs mx_bellman_value_rows, and changes neither y nor V. */
mx_status mx_bellman_forecast(mx_context *ctx, mx_bellman *bellman, const double *step,
                              double tolerance, mx_forecast *forecast);

/* Changes the toll, and with it the advantages and the residual. */
void mx_bellman_set_toll(mx_bellman *bellman, double toll);

/* Adds `factor` times `rise` ([n_states]) to V. */
void mx_bellman_raise(mx_bellman *bellman, double factor, const double *rise);

/* Makes the change of a forecast. */
void mx_bellman_shift(mx_bellman *bellman, const double *step);

/* Solves the equation outright in the states on no cycle, for the values after them. */
mx_status mx_bellman_sweep(mx_context *ctx, mx_bellman *bellman, double tolerance);

/* Offers the point to the judge, and returns its bound. Unless that satisfies the judge, the
 * residual becomes its own, with twice its allowance for rounding, so that V ends on the safe side.
 */
double mx_bellman_prove(mx_context *ctx, mx_bellman *bellman);

/* Right after the judge has evaluated the weights as `policy`: takes Newton's step on V, and
 * `with_rows` values those too. The next three also need the policy that the judge evaluated last.
 */
mx_status mx_bellman_accept(mx_context *ctx, mx_bellman *bellman, const mx_evaluation *policy,
                            bool with_rows);

/* The same for a policy that need not be the weights, or greedy: V becomes its value. */
mx_status mx_bellman_restart(mx_context *ctx, mx_bellman *bellman, const mx_evaluation *policy);

/* Sets the values and advantages of the priced rows. */
mx_status mx_bellman_value_rows(mx_context *ctx, mx_bellman *bellman, const double *policy);

/* Moves to other multipliers and another toll, and V to the value of `policy` there. */
mx_status mx_bellman_reprice(mx_context *ctx, mx_bellman *bellman, const double *policy,
                             const double *y, double toll);

/* The accepted policy's value, less its rows' excesses at y: the dual function is at least that. */
double mx_bellman_lagrangian(const mx_bellman *bellman);

/* The largest magnitude in V. */
double mx_bellman_level(const mx_bellman *bellman);

/* Whether row `r` of the program is the probability of the task, in any form. */
bool mx_bellman_is_chance(const mx_bellman *bellman, int32_t r);

/* Newton's `step` on the prices, from y + `from`, where the rows have this `excess` and forecast.
 * All have [n_priced] items, and `aim` is as for mx_price_step. Returns false if there is none. */
bool mx_bellman_price_step(const mx_bellman *bellman, const double *from, const double *excess,
                           const mx_forecast *forecast, double *step, double *aim);

#endif
