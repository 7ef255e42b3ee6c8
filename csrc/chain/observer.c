#include "chain/observer.h"

#include <stdlib.h>
#include <string.h>

static int ascending(const void *first, const void *second) {
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

static void sort(double *values, int32_t count) {
    if (count > 16) {
        qsort(values, (size_t)count, sizeof *values, ascending);
        return;
    }
    for (int32_t i = 1, j; i < count; i++) {
        const double value = values[i];
        for (j = i; j > 0 && values[j - 1] > value; j--)
            values[j] = values[j - 1];
        values[j] = value;
    }
}

/* Each merge adds one question for its weight. Merged weights come out in ascending order, so the
 * two lightest are always at the heads of two queues. */
static double huffman_length(const double *sorted, int32_t count, double *merged) {
    double length = 0;
    for (int32_t made = 0, leaf = 0, inner = 0; made < count - 1; made++) {
        double weight = 0;
        for (int i = 0; i < 2; i++)
            weight += leaf < count && (inner == made || sorted[leaf] <= merged[inner])
                          ? sorted[leaf++]
                          : merged[inner++];
        merged[made] = weight;
        length += made == count - 2 ? 1 : weight;
    }
    return length;
}

/* A question is asked whenever all likelier successors were ruled out; the last needs none. */
static double probe_count(const double *sorted, int32_t count) {
    double probes = 0, left = sorted[0];
    for (int32_t i = 1; i < count; i++) {
        left += sorted[i];
        probes += i == count - 1 ? 1 : left;
    }
    return probes;
}

mx_observation mx_observe_step(const double *probability, int32_t count, double *work) {
    if (count <= 1)
        return (mx_observation){.best_guess = 1};
    memcpy(work, probability, (size_t)count * sizeof *work);
    sort(work, count);
    return (mx_observation){probe_count(work, count), huffman_length(work, count, work + count),
                            work[count - 1] < 1 ? work[count - 1] : 1};
}

mx_status mx_observe(mx_context *ctx, const mx_controlled *system, double *probes, double *huffman,
                     double *best_guess) {
    const mx_mark mark = mx_mark_now(ctx);
    double *work = MX_NEW(ctx, double, 2 * (int64_t)system->n_inputs);
    mx_chain seen;
    MX_TRY(mx_induce_seen(ctx, system, &seen));
    for (int32_t s = 0; s < system->mdp.n_states; s++) {
        const int32_t first = seen.graph.start[s], count = seen.graph.start[s + 1] - first;
        const mx_observation step = mx_observe_step(seen.probability + first, count, work);
        probes[s] = step.probes;
        huffman[s] = step.huffman;
        best_guess[s] = step.best_guess;
        MX_TRY(mx_tick(ctx, 10 * (int64_t)count));
    }
    mx_release(ctx, mark);
    return MX_OK;
}
