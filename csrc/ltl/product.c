#include "ltl/product.h"

static inline int64_t slot_of(const mx_product_input *in, const mx_product *product, mx_pair pair) {
    const int64_t direct = (int64_t)pair.memory * in->mdp->n_states + pair.state;
    if (!product->keys)
        return direct;
    const int64_t mask = product->n_slots - 1;
    int64_t slot = (int64_t)(((uint64_t)direct * 0x9E3779B97F4A7C15u) >> 32) & mask;
    while (product->slots[slot] &&
           (product->keys[slot].state != pair.state || product->keys[slot].memory != pair.memory))
        slot = (slot + 1) & mask;
    return slot;
}

static inline int64_t edge_into(const mx_product_input *in, int32_t memory, int32_t state) {
    return (int64_t)memory * in->n_letters + in->letters[state];
}

static inline mx_pair enter(const mx_product_input *in, int32_t memory, int32_t state) {
    return (mx_pair){state, in->successor[edge_into(in, memory, state)]};
}

static void index_pairs(const mx_product_input *in, mx_product *product) {
    for (int32_t i = 0; i < product->n_states; i++) {
        const int64_t slot = slot_of(in, product, product->pairs[i]);
        product->slots[slot] = i + 1;
        if (product->keys)
            product->keys[slot] = product->pairs[i];
    }
}

/* Makes room for `capacity` pairs, a power of two. The index turns direct once that costs no more
 * than a few times the model or the product. */
static mx_status reserve(mx_context *ctx, const mx_product_input *in, mx_product *product,
                         int64_t capacity) {
    product->pairs = mx_resize(ctx, product->pairs, capacity, sizeof(mx_pair));
    if (product->slots && !product->keys)
        return mx_allocated(ctx);
    const int64_t all_pairs = (int64_t)in->mdp->n_states * in->n_memories;
    const bool direct = all_pairs <= 16 * capacity + 2 * (int64_t)mx_transition_count(in->mdp);
    mx_free(ctx, product->slots);
    mx_free(ctx, product->keys);
    product->n_slots = direct ? all_pairs : 2 * capacity;
    product->slots = MX_ZEROS(ctx, int32_t, product->n_slots);
    product->keys = direct ? NULL : MX_NEW(ctx, mx_pair, product->n_slots);
    MX_TRY(mx_allocated(ctx));
    index_pairs(in, product);
    return MX_OK;
}

static mx_status too_large(mx_context *ctx, const mx_product_input *in, int limit,
                           const char *what) {
    return mx_fail(ctx, MX_TOO_LARGE,
                   "the product of the model (%d states) and the task's automaton (%d states) is "
                   "past the limit of %d %s",
                   in->mdp->n_states, in->n_memories, limit, what);
}

enum { FIRST_CAPACITY = 1024 };

static mx_status add_pair(mx_context *ctx, const mx_product_input *in, mx_product *product,
                          mx_pair pair, int64_t slot) {
    const int32_t first = in->mdp->offsets[pair.state], end = in->mdp->offsets[pair.state + 1];
    const int32_t transitions = in->mdp->row_start[end] - in->mdp->row_start[first];
    if (product->n_states == MX_MOST_PRODUCT_STATES)
        return too_large(ctx, in, MX_MOST_PRODUCT_STATES, "states");
    if (transitions > MX_MOST_PRODUCT_TRANSITIONS - product->n_transitions)
        return too_large(ctx, in, MX_MOST_PRODUCT_TRANSITIONS, "transitions");
    product->n_choices += end - first;
    product->n_transitions += transitions;
    product->pairs[product->n_states] = pair;
    const int32_t count = product->slots[slot] = ++product->n_states;
    if (product->keys)
        product->keys[slot] = pair;
    const bool full = count >= FIRST_CAPACITY && (count & (count - 1)) == 0;
    return full ? reserve(ctx, in, product, 2 * (int64_t)count) : MX_OK;
}

static inline mx_status visit(mx_context *ctx, const mx_product_input *in, mx_product *product,
                              mx_pair pair) {
    const int64_t slot = slot_of(in, product, pair);
    return product->slots[slot] ? MX_OK : add_pair(ctx, in, product, pair, slot);
}

/* One stable pass of a radix sort. */
static mx_status sort_by(mx_context *ctx, const mx_pair *from, mx_pair *to, int32_t count,
                         bool by_state, int32_t bound) {
    int32_t *next = MX_ZEROS(ctx, int32_t, (int64_t)bound + 1);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < count; i++)
        next[(by_state ? from[i].state : from[i].memory) + 1]++;
    for (int32_t key = 0; key < bound; key++)
        next[key + 1] += next[key];
    for (int32_t i = 0; i < count; i++)
        to[next[by_state ? from[i].state : from[i].memory]++] = from[i];
    mx_free(ctx, next);
    return mx_tick(ctx, count);
}

static mx_status sort_pairs(mx_context *ctx, const mx_product_input *in, mx_product *product) {
    mx_pair *by_memory = MX_NEW(ctx, mx_pair, product->n_states);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(sort_by(ctx, product->pairs, by_memory, product->n_states, false, in->n_memories));
    MX_TRY(sort_by(ctx, by_memory, product->pairs, product->n_states, true, in->mdp->n_states));
    mx_free(ctx, by_memory);
    index_pairs(in, product);
    return MX_OK;
}

mx_status mx_product_explore(mx_context *ctx, const mx_product_input *in, mx_product *product) {
    const mx_mdp *mdp = in->mdp;
    *product = (mx_product){0};
    MX_TRY(reserve(ctx, in, product, FIRST_CAPACITY));
    for (int32_t s = 0; s < mdp->n_states; s++)
        if (in->initial[s] > 0)
            MX_TRY(visit(ctx, in, product, enter(in, in->start, s)));
    for (int32_t i = 0; i < product->n_states; i++) {
        const mx_pair pair = product->pairs[i];
        const int32_t first = mdp->row_start[mdp->offsets[pair.state]];
        const int32_t end = mdp->row_start[mdp->offsets[pair.state + 1]];
        for (int32_t t = first; t < end; t++)
            MX_TRY(visit(ctx, in, product, enter(in, pair.memory, mdp->successors[t])));
        MX_TRY(mx_tick(ctx, end - first));
    }
    const double bytes =
        20.0 * product->n_transitions + 4.0 * product->n_choices + 40.0 * product->n_states;
    MX_TRY(mx_check_memory(ctx, bytes, "the product of the model and the task"));
    return sort_pairs(ctx, in, product);
}

static inline int32_t index_of(const mx_product_input *in, const mx_product *product,
                               mx_pair pair) {
    return product->slots[slot_of(in, product, pair)] - 1;
}

mx_status mx_product_fill(mx_context *ctx, const mx_product_input *in, const mx_product *product,
                          const mx_product_arrays *out) {
    const mx_mdp *mdp = in->mdp;
    int32_t choice = 0, written = 0;
    for (int32_t i = 0; i < product->n_states; i++) {
        const int32_t s = product->pairs[i].state, memory = product->pairs[i].memory;
        const int32_t first = mdp->row_start[mdp->offsets[s]];
        const int32_t end = mdp->row_start[mdp->offsets[s + 1]];
        out->states[i] = s;
        out->memory[i] = memory;
        out->initial[i] = enter(in, in->start, s).memory == memory ? in->initial[s] : 0;
        out->offsets[i] = choice;
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            out->row_start[choice++] = written + (mdp->row_start[c] - first);
        for (int32_t t = first; t < end; t++, written++) {
            const int32_t target = mdp->successors[t];
            out->successors[written] = index_of(in, product, enter(in, memory, target));
            out->marks[written] = in->marks[edge_into(in, memory, target)];
            out->probabilities[written] = mdp->probabilities[t];
        }
        MX_TRY(mx_tick(ctx, end - first));
    }
    out->offsets[product->n_states] = choice;
    out->row_start[choice] = written;
    return MX_OK;
}
