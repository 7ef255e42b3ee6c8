#include "graph/sets.h"

#include <string.h>

#include "graph/mec.h"

mx_status mx_sets_create(mx_context *ctx, mx_sets *sets) {
    *sets = (mx_sets){.room_for_sets = 16, .room_for_choices = 64};
    sets->start = MX_ZEROS(ctx, int32_t, sets->room_for_sets);
    sets->choices = MX_NEW(ctx, int32_t, sets->room_for_choices);
    return mx_allocated(ctx);
}

static mx_status make_room(mx_context *ctx, int32_t **items, int64_t *room, int64_t needed) {
    if (needed <= *room)
        return MX_OK;
    if (needed >= INT32_MAX)
        return mx_fail(ctx, MX_TOO_LARGE, "the end components have over 2^31 choices between them");
    const int64_t larger = needed > 2 * *room ? needed : 2 * *room;
    int32_t *moved = mx_resize(ctx, *items, larger, sizeof **items);
    MX_TRY(mx_allocated(ctx));
    *items = moved;
    *room = larger < INT32_MAX ? larger : INT32_MAX - 1;
    return MX_OK;
}

mx_status mx_sets_append(mx_context *ctx, mx_sets *sets, mx_set set) {
    const int32_t used = sets->start[sets->count];
    MX_TRY(make_room(ctx, &sets->start, &sets->room_for_sets, (int64_t)sets->count + 2));
    MX_TRY(make_room(ctx, &sets->choices, &sets->room_for_choices, (int64_t)used + set.size));
    memcpy(sets->choices + used, set.choices, (size_t)set.size * sizeof *set.choices);
    sets->start[++sets->count] = used + set.size;
    return MX_OK;
}

mx_status mx_sets_gather(mx_context *ctx, const mx_mdp *mdp, const uint8_t *inside,
                         const int32_t *component, int32_t count, mx_sets *sets) {
    int32_t *start = MX_ZEROS(ctx, int32_t, (int64_t)count + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; component[s] >= 0 && c < mdp->offsets[s + 1]; c++)
            start[component[s]] += inside[c];
    for (int32_t i = 0; i < count; i++)
        start[i + 1] += start[i];
    int32_t *choices = MX_NEW(ctx, int32_t, start[count]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = mdp->n_states - 1; s >= 0; s--)
        for (int32_t c = mdp->offsets[s + 1] - 1; component[s] >= 0 && c >= mdp->offsets[s]; c--)
            if (inside[c])
                choices[--start[component[s]]] = c;
    *sets = (mx_sets){count, start, choices, (int64_t)count + 1, start[count]};
    return MX_OK;
}

mx_status mx_sets_of_end_components(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                                    mx_sets *sets) {
    uint8_t *inside = MX_NEW(ctx, uint8_t, mdp->n_choices);
    int32_t *component = MX_NEW(ctx, int32_t, mdp->n_states), count;
    MX_TRY(mx_allocated(ctx));
    for (int32_t c = 0; c < mdp->n_choices; c++)
        inside[c] = !allowed || allowed[c];
    MX_TRY(mx_end_components(ctx, mdp, inside, component, &count));
    MX_TRY(mx_sets_gather(ctx, mdp, inside, component, count, sets));
    mx_free(ctx, inside);
    mx_free(ctx, component);
    return MX_OK;
}

mx_status mx_cutter_create(mx_context *ctx, const mx_mdp *mdp, mx_cutter *cutter) {
    cutter->mdp = mdp;
    cutter->owner = MX_NEW(ctx, int32_t, mdp->n_choices);
    cutter->local = MX_NEW(ctx, int32_t, mdp->n_states);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            cutter->owner[c] = s;
    return MX_OK;
}

/* Fills `offsets` and `cutter->local`, and returns the number of states. */
static int32_t number_states(const mx_cutter *cutter, mx_set set, int32_t *offsets) {
    int32_t n = 0;
    for (int32_t i = 0, last = -1; i < set.size; i++) {
        const int32_t state = cutter->owner[set.choices[i]];
        if (state != last) {
            cutter->local[state] = n;
            offsets[n++] = i;
        }
        last = state;
    }
    offsets[n] = set.size;
    return n;
}

mx_status mx_cut_out(mx_context *ctx, const mx_cutter *cutter, mx_set set, mx_mdp *part) {
    const mx_mdp *mdp = cutter->mdp;
    int32_t *offsets = MX_NEW(ctx, int32_t, (int64_t)set.size + 1);
    int32_t *row_start = MX_NEW(ctx, int32_t, (int64_t)set.size + 1);
    MX_TRY(mx_allocated(ctx));
    const int32_t n_states = number_states(cutter, set, offsets);
    row_start[0] = 0;
    for (int32_t i = 0; i < set.size; i++) {
        const int32_t c = set.choices[i];
        row_start[i + 1] = row_start[i] + (mdp->row_start[c + 1] - mdp->row_start[c]);
    }
    int32_t *successors = MX_NEW(ctx, int32_t, row_start[set.size]);
    double *probabilities = MX_NEW(ctx, double, row_start[set.size]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < set.size; i++) {
        int32_t from = mdp->row_start[set.choices[i]];
        for (int32_t e = row_start[i]; e < row_start[i + 1]; e++, from++) {
            successors[e] = cutter->local[mdp->successors[from]];
            probabilities[e] = mdp->probabilities[from];
        }
    }
    *part = (mx_mdp){n_states, set.size, offsets, row_start, successors, probabilities};
    return mx_tick(ctx, row_start[set.size]);
}

bool mx_is_bottom(const mx_cutter *cutter, mx_set set) {
    int32_t available = 0;
    for (int32_t i = 0, last = -1; i < set.size; i++) {
        const int32_t state = cutter->owner[set.choices[i]];
        if (state != last)
            available += cutter->mdp->offsets[state + 1] - cutter->mdp->offsets[state];
        last = state;
    }
    return available == set.size;
}
