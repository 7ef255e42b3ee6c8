/* What a limit on the task's probability leaves of a model: some choices, and perhaps a row. */
#ifndef MX_SOLVER_ACCESS_H
#define MX_SOLVER_ACCESS_H

#include "solver/likeliest.h"
#include "solver/linear/polytope.h"

/* For `min_probability`: as high as it can be. */
#define MX_HIGHEST INFINITY

typedef enum { MX_ALLOW_ALL, MX_ALLOW_SAFE, MX_ALLOW_LIKELIEST, MX_N_ALLOWANCES } mx_allowance;

/* The arrays belong to the context. */
typedef struct {
    bool feasible;
    mx_allowance allowance;
    uint8_t *allowed; /* [n_choices], of settled states too */
    mx_limit row;     /* on the probability lost */
    mx_limit check;   /* the limit in its plain form, where `row` or `allowed` only implies it */
} mx_access;

/* The chances of the route from `initial`, and whether success is sure by graph search. */
typedef struct {
    double success, failure;
    bool sure;
} mx_chances;

mx_chances mx_initial_chances(const mx_likeliest *likeliest, const double *initial);

/* Improves `likeliest` as far as it must. If feasible, its route meets the limit. */
mx_status mx_access_create(mx_context *ctx, mx_likeliest *likeliest, const double *initial,
                           double min_probability, mx_access *access);

#endif
