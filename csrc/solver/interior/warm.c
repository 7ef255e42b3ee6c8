#include "solver/interior/warm.h"

#include <math.h>

/* Beyond this relative change in a bound a cold start is as quick. */
static const double FARTHEST = 0.3;

static double *replaced(mx_context *store, double *old, const double *new, int32_t count) {
    mx_free(store, old);
    return new ? mx_duplicate(store, new, count, sizeof *new) : NULL;
}

mx_status mx_warm_start_keep(mx_context *store, const mx_program *program, const mx_point *optimum,
                             mx_warm_start *warm) {
    const int32_t m = warm->n_rows = program->n_rows;
    mx_point *at = &warm->at;
    mx_free(store, warm->source);
    warm->source = mx_duplicate(store, program->source, m, sizeof(int32_t));
    warm->bound = replaced(store, warm->bound, program->bound, m);
    at->x = replaced(store, at->x, optimum->x, program->flow->n_choices);
    at->z = replaced(store, at->z, optimum->z, program->flow->n_choices);
    at->V = replaced(store, at->V, optimum->V, program->flow->n_states);
    at->y = replaced(store, at->y, optimum->y, m);
    at->s = replaced(store, at->s, optimum->s, m);
    return mx_allocated(store);
}

/* The cold start keeps this share for each unit of that change, and at least the second. */
static const double COLD_PER_CHANGE = 0.01, LEAST_COLD = 1e-5;

double mx_warm_start_distance(const mx_warm_start *warm, const mx_program *program) {
    if (!warm->at.x || warm->n_rows != program->n_rows)
        return INFINITY;
    double most = 0;
    for (int32_t r = 0; r < program->n_rows; r++) {
        const double now = program->bound[r], then = warm->bound[r];
        const bool priced = program->equality[r] || mx_program_price(program, warm->at.y, r) >= 0;
        if (warm->source[r] != program->source[r] || !priced)
            return INFINITY;
        if (now != then)
            most = fmax(most, fabs(now - then) / fmax(fabs(now), fabs(then)));
    }
    return most > FARTHEST ? INFINITY : most;
}

static void mix(double *cold, const double *warm, int32_t count, double cold_share) {
    for (int32_t i = 0; i < count; i++)
        cold[i] = cold_share * cold[i] + (1 - cold_share) * warm[i];
}

bool mx_warm_start_apply(const mx_warm_start *warm, const mx_program *program, mx_point *start) {
    const double apart = mx_warm_start_distance(warm, program);
    if (isinf(apart))
        return false;
    const double cold_share = fmax(COLD_PER_CHANGE * apart, LEAST_COLD);
    mix(start->x, warm->at.x, program->flow->n_choices, cold_share);
    mix(start->z, warm->at.z, program->flow->n_choices, cold_share);
    mix(start->V, warm->at.V, program->flow->n_states, cold_share);
    mix(start->y, warm->at.y, program->n_rows, cold_share);
    mix(start->s, warm->at.s, program->n_rows, cold_share);
    for (int32_t r = 0; r < program->n_rows; r++) {
        start->w[r] = program->equality[r] ? 0 : mx_program_price(program, start->y, r);
        start->s[r] = program->equality[r] ? 0 : start->s[r];
    }
    return true;
}
