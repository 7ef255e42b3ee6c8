#include "text/buffer.h"

bool mx_buffer_grow(mx_context *ctx, mx_buffer *buffer, int64_t bytes) {
    const int64_t capacity = 2 * buffer->capacity + bytes + 256;
    void *data = mx_resize(ctx, buffer->data, capacity, 1);
    if (data) {
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return data != NULL;
}

static mx_span word_at(const mx_words *words, int32_t number) {
    const int32_t *ends = words->ends.data;
    const char *text = words->text.data ? words->text.data : "";
    return (mx_span){text + (number ? ends[number - 1] : 0), text + ends[number]};
}

static uint64_t hash_of(mx_span word) {
    uint64_t hash = 0xcbf29ce484222325u; /* FNV-1a */
    for (const char *c = word.at; c < word.end; c++)
        hash = (hash ^ (uint8_t)*c) * 0x100000001b3u;
    return hash ^ (hash >> 32);
}

/* The slot that holds a word, or the empty one where it belongs. */
static int32_t *slot_of(const mx_words *words, mx_span word) {
    for (uint64_t probe = hash_of(word);; probe++) {
        int32_t *slot = &words->slots[probe & (uint64_t)(words->n_slots - 1)];
        if (!*slot)
            return slot;
        const mx_span held = word_at(words, *slot - 1);
        const size_t length = (size_t)(word.end - word.at);
        if ((size_t)(held.end - held.at) == length && memcmp(held.at, word.at, length) == 0)
            return slot;
    }
}

static mx_status grow_slots(mx_context *ctx, mx_words *words) {
    mx_free(ctx, words->slots);
    words->n_slots = words->n_slots ? 4 * words->n_slots : 64;
    words->slots = MX_ZEROS(ctx, int32_t, words->n_slots);
    MX_TRY(mx_allocated(ctx));
    for (int32_t number = 0; number < words->count; number++)
        *slot_of(words, word_at(words, number)) = number + 1;
    return MX_OK;
}

mx_status mx_word_number(mx_context *ctx, mx_words *words, mx_span word, int32_t *number) {
    if (words->count >= words->n_slots / 2)
        MX_TRY(grow_slots(ctx, words));
    int32_t *slot = slot_of(words, word);
    if (!*slot) {
        mx_append(ctx, &words->text, word.at, word.end - word.at);
        mx_append_int(ctx, &words->ends, (int32_t)words->text.bytes);
        MX_TRY(mx_allocated(ctx));
        *slot = ++words->count;
    }
    *number = *slot - 1;
    return MX_OK;
}
