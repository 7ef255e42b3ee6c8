/* The spread of a run's length. Two formulas give it, and each cancels where the other does not:
 * the moments when runs are nearly equally long, the sum over steps when they last for ages. */
#include <float.h>
#include <math.h>

#include "chain/factor.h"

/* One minus a sum of probabilities is rounding up to here. */
static const double ROUNDING = 1e-13;

static double square(double x) {
    return x * x;
}

/* The variance of the expected time left, over the next step from `v`. */
static double step_variance(const mx_graph *graph, const double *probability, const double *time,
                            int32_t v) {
    double variance = 0, leaves = 0, stays = 0;
    for (int32_t e = graph->start[v]; e < graph->start[v + 1]; e++) {
        if (graph->target[e] == v) {
            stays += probability[e];
        } else if (probability[e] > 0) {
            leaves += probability[e];
            variance += probability[e] * square(time[graph->target[e]] - time[v] + 1);
        }
    }
    /* The loop as given has more digits than what is left of 1. */
    return variance + (fabs(1 - leaves - stays) > ROUNDING ? 1 - leaves : stays);
}

/* The law of total variance, applied to the start and to every step. */
static double variance_by_steps(const mx_graph *graph, const double *probability,
                                const double *initial, const double *visits, const double *time) {
    long double started = 0, mean = 0;
    for (int32_t v = 0; v < graph->n_nodes; v++)
        if (initial[v] > 0) {
            started += initial[v];
            mean += initial[v] * time[v];
        }
    double variance = 1 - started > ROUNDING ? (double)((1 - started) * mean * mean) : 0;
    for (int32_t v = 0; v < graph->n_nodes; v++)
        if (visits[v] > 0)
            variance += initial[v] * square(time[v] - (double)mean) +
                        visits[v] * step_variance(graph, probability, time, v);
    return variance;
}

mx_status mx_elimination_time_std(mx_context *ctx, const mx_elimination *elimination,
                                  const double *probability, const double *initial,
                                  const double *visits, double *time_std) {
    const int32_t n = elimination->graph.n_nodes;
    double *time = MX_NEW(ctx, double, (int64_t)n + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t v = 0; v <= n; v++)
        time[v] = v < n;
    mx_elimination_values(elimination, time);

    double longest = 1, mean = 0, second_moment = 0; /* the last in units of `longest` */
    for (int32_t v = 0; v < n; v++)
        if (visits[v] > 0 && !(time[v] <= longest))
            longest = time[v];
    for (int32_t v = 0; v < n; v++)
        if (visits[v] > 0) {
            mean += visits[v];
            second_moment += visits[v] * (2 * (time[v] - 0.5) / longest);
        }
    const double variance = second_moment - mean * (mean / longest);
    if (!(longest <= DBL_MAX && second_moment <= DBL_MAX))
        *time_std = INFINITY;
    else if (variance > 1e-3 * second_moment || longest * DBL_EPSILON > 1)
        *time_std = sqrt(fmax(variance, 0)) * sqrt(longest);
    else
        *time_std =
            sqrt(variance_by_steps(&elimination->graph, probability, initial, visits, time));
    mx_free(ctx, time);
    return MX_OK;
}
