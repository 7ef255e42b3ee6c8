#include "ltl/partition.h"

#include <string.h>

/* Block b is `states[first[b] .. end[b])`, and the first `hits[b]` of those are about to split. */
typedef struct {
    int32_t n_blocks, n_waiting, n_touched;
    int32_t *block, *states, *place, *first, *end, *hits, *waiting, *touched, *splitter;
    int32_t *source_start, *sources; /* by target * n_columns + column */
} partition;

static void invert_edges(const mx_automaton *a, partition *p) {
    const int32_t n_edges = mx_edge_count(a), width = a->n_columns;
    for (int32_t q = 0; q < a->n_states; q++)
        for (int32_t c = 0; c < width; c++)
            p->source_start[a->successor[q * width + c] * width + c]++;
    for (int32_t i = 0; i < n_edges; i++)
        p->source_start[i + 1] += p->source_start[i];
    for (int32_t q = 0; q < a->n_states; q++)
        for (int32_t c = 0; c < width; c++)
            p->sources[--p->source_start[a->successor[q * width + c] * width + c]] = q;
}

static void lay_out_blocks(partition *p, int32_t n_states) {
    int32_t *renamed = p->splitter, largest = 0;
    for (int32_t q = 0; q < n_states; q++) {
        if (!renamed[p->block[q]])
            renamed[p->block[q]] = ++p->n_blocks;
        p->block[q] = renamed[p->block[q]] - 1;
        p->end[p->block[q]]++;
    }
    for (int32_t b = 0; b < p->n_blocks; b++)
        largest = p->end[b] > p->end[largest] ? b : largest;
    for (int32_t b = 0, used = 0; b < p->n_blocks; b++) {
        p->first[b] = used;
        used += p->end[b];
        p->end[b] = p->first[b];
        if (b != largest)
            p->waiting[p->n_waiting++] = b;
    }
    for (int32_t q = 0; q < n_states; q++)
        p->states[p->place[q] = p->end[p->block[q]]++] = q;
}

static void hit(partition *p, int32_t q) {
    const int32_t b = p->block[q], front = p->first[b] + p->hits[b]++;
    if (front == p->first[b])
        p->touched[p->n_touched++] = b;
    const int32_t other = p->states[front];
    p->states[p->place[other] = p->place[q]] = other;
    p->states[p->place[q] = front] = q;
}

/* The smaller half becomes the new block, and is the only one that has to be queued. */
static void split(partition *p, int32_t b) {
    const int32_t middle = p->first[b] + p->hits[b];
    p->hits[b] = 0;
    if (middle == p->end[b])
        return;
    const int32_t part = p->waiting[p->n_waiting++] = p->n_blocks++;
    const bool front = middle - p->first[b] <= p->end[b] - middle;
    p->first[part] = front ? p->first[b] : middle;
    p->end[part] = front ? middle : p->end[b];
    *(front ? &p->first[b] : &p->end[b]) = middle;
    for (int32_t i = p->first[part]; i < p->end[part]; i++)
        p->block[p->states[i]] = part;
}

static mx_status split_by(mx_work *work, partition *p, int32_t b, int32_t n_columns) {
    const int32_t size = p->end[b] - p->first[b];
    int64_t steps = (int64_t)size * n_columns;
    memcpy(p->splitter, p->states + p->first[b], sizeof(int32_t) * size);
    for (int32_t c = 0; c < n_columns; c++) {
        for (int32_t i = 0; i < size; i++) {
            const int32_t *range = p->source_start + p->splitter[i] * n_columns + c;
            steps += range[1] - range[0];
            for (int32_t j = range[0]; j < range[1]; j++)
                hit(p, p->sources[j]);
        }
        while (p->n_touched > 0)
            split(p, p->touched[--p->n_touched]);
    }
    return mx_spend(work, steps);
}

mx_status mx_refine(mx_work *work, const mx_automaton *a, int32_t *block) {
    const mx_mark mark = mx_mark_now(work->ctx);
    const int32_t n = a->n_states, n_edges = mx_edge_count(a);
    partition p = {.block = block};
    int32_t **const arrays[] = {&p.states, &p.place,   &p.first,   &p.end,
                                &p.hits,   &p.waiting, &p.touched, &p.splitter};
    const size_t n_arrays = sizeof arrays / sizeof *arrays;
    int32_t *space = MX_ZEROS(work->ctx, int32_t, (int64_t)n_arrays *n);
    p.source_start = MX_ZEROS(work->ctx, int32_t, n_edges + 1);
    p.sources = MX_NEW(work->ctx, int32_t, n_edges);
    MX_TRY(mx_spend(work, 3 * (int64_t)n_edges));
    for (size_t i = 0; i < n_arrays; i++)
        *arrays[i] = space + i * n;
    invert_edges(a, &p);
    lay_out_blocks(&p, n);
    while (p.n_waiting > 0 && p.n_blocks < n)
        MX_TRY(split_by(work, &p, p.waiting[--p.n_waiting], a->n_columns));
    for (int32_t b = 0; b < p.n_blocks; b++)
        p.hits[b] = n;
    for (int32_t q = 0; q < n; q++) {
        int32_t *lowest = &p.hits[block[q]];
        block[q] = *lowest = q < *lowest ? q : *lowest;
    }
    mx_release(work->ctx, mark);
    return MX_OK;
}
