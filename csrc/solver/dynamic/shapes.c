#include "solver/dynamic/shapes.h"

#include <string.h>

#include "base/vector.h"

/* The choices of one state by their hashes, with open addressing. */
typedef struct {
    const double *duration;
    int32_t *slot;       /* one more than a choice; free if that is of an earlier state */
    double *probability; /* by outcome; all zeros between uses */
} copy_finder;

/* It does not depend on the order of the entries. */
static uint64_t hash_of(mx_row row, double duration) {
    uint64_t hash = 0;
    for (int32_t e = 0; e < row.length; e++) {
        const double term = row.probability[e] * duration;
        uint64_t bits;
        memcpy(&bits, &term, sizeof bits);
        bits = (bits ^ bits >> 32) + (uint64_t)row.outcome[e] * UINT64_C(0x9e3779b97f4a7c15);
        bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
        hash += bits ^ bits >> 32;
    }
    return hash;
}

static bool are_equal(const mx_shapes *self, const copy_finder *finder, int32_t a, int32_t b) {
    const mx_row one = mx_shape_row(self, a), other = mx_shape_row(self, b);
    bool equal = one.length == other.length &&
                 (!finder->duration || finder->duration[a] == finder->duration[b]);
    for (int32_t e = 0; e < one.length; e++)
        finder->probability[one.outcome[e]] = one.probability[e];
    for (int32_t e = 0; e < other.length; e++)
        equal &= finder->probability[other.outcome[e]] == other.probability[e];
    for (int32_t e = 0; e < one.length; e++)
        finder->probability[one.outcome[e]] = 0;
    return equal;
}

/* Returns how many entries the originals have between them. */
static int32_t find_copies(mx_shapes *self, const copy_finder *finder, int32_t first, int32_t end) {
    const uint64_t n_slots = 4 * (uint64_t)(end - first);
    int32_t n_entries = 0;
    for (int32_t c = first; c < end; c++) {
        const mx_row row = mx_shape_row(self, c);
        uint64_t at =
            (uint32_t)hash_of(row, finder->duration ? finder->duration[c] : 1) * n_slots >> 32;
        while (finder->slot[at] > first && !are_equal(self, finder, finder->slot[at] - 1, c))
            at = at + 1 < n_slots ? at + 1 : 0;
        if (finder->slot[at] <= first) {
            finder->slot[at] = c + 1;
            n_entries += row.length;
        }
        self->original[c] = finder->slot[at] - 1;
    }
    return n_entries;
}

static mx_status find_entropies(mx_context *ctx, mx_shapes *self, int32_t n_choices) {
    const mx_outcomes *outcomes = self->outcomes;
    const int32_t n_entries = outcomes->row_start[n_choices];
    double *logarithm = MX_NEW(ctx, double, n_entries);
    MX_TRY(mx_allocated(ctx));
    for (int32_t t = 0; t < n_entries; t++)
        logarithm[t] =
            outcomes->probability[t] > MX_LEAST_SHARE ? outcomes->probability[t] : MX_LEAST_SHARE;
    mx_logarithms(logarithm, n_entries);
    for (int32_t c = 0; c < n_choices; c++)
        for (int32_t t = outcomes->row_start[c]; t < outcomes->row_start[c + 1]; t++)
            self->entropy[c] -= outcomes->probability[t] * logarithm[t];
    return MX_OK;
}

mx_status mx_shapes_create(mx_context *ctx, const mx_flow *flow, const double *duration,
                           mx_shapes *self) {
    const mx_outcomes *outcomes = &flow->outcomes;
    const int32_t n_entries = outcomes->row_start[flow->n_choices];
    *self = (mx_shapes){outcomes, .outcome = MX_NEW(ctx, int32_t, n_entries)};
    self->original = MX_NEW(ctx, int32_t, flow->n_choices);
    self->entropy = MX_ZEROS(ctx, double, flow->n_choices);
    self->disjoint = MX_NEW(ctx, uint8_t, flow->n_states);
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t count = mx_flow_choices(flow, s), width = mx_shape_width(self, s);
        self->most_choices = count > self->most_choices ? count : self->most_choices;
        self->most_width = width > self->most_width ? width : self->most_width;
    }
    const mx_mark mark = mx_mark_now(ctx);
    const copy_finder finder = {duration, MX_ZEROS(ctx, int32_t, 4 * (int64_t)self->most_choices),
                                MX_ZEROS(ctx, double, self->most_width)};
    MX_TRY(mx_allocated(ctx));
    if (n_entries > flow->n_choices)
        MX_TRY(find_entropies(ctx, self, flow->n_choices));
    for (int32_t s = 0; s < flow->n_states; s++) {
        const int32_t first = flow->offsets[s], end = flow->offsets[s + 1];
        for (int32_t c = first; c < end; c++)
            self->original[c] = c;
        for (int32_t t = outcomes->row_start[first]; t < outcomes->row_start[end]; t++)
            self->outcome[t] = outcomes->outcome[t] - outcomes->start[s];
        const int32_t count = outcomes->row_start[end] - outcomes->row_start[first];
        const int32_t width = mx_shape_width(self, s);
        self->disjoint[s] = count == width || find_copies(self, &finder, first, end) == width;
        MX_TRY(mx_tick(ctx, 8 * (int64_t)count));
    }
    mx_release(ctx, mark);
    return MX_OK;
}
