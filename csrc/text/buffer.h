/* Storage that grows with the data, so that no count in a header decides an allocation. */
#ifndef MX_TEXT_BUFFER_H
#define MX_TEXT_BUFFER_H

#include <string.h>

#include "base/context.h"

/* An array in the context's memory. All zeros is an empty one. */
typedef struct {
    void *data;
    int64_t bytes, capacity;
} mx_buffer;

/* A piece of someone else's text. */
typedef struct {
    const char *at, *end;
} mx_span;

/* Distinct words, numbered in the order of their first appearance. All zeros is no words. */
typedef struct {
    mx_buffer text; /* char: the words, with nothing between them */
    mx_buffer ends; /* int32: where each word ends */
    int32_t count;
    int32_t *slots; /* a hash table of word numbers plus 1 */
    int64_t n_slots;
} mx_words;

bool mx_buffer_grow(mx_context *ctx, mx_buffer *buffer, int64_t bytes);

/* Appends nothing when memory runs out, which mx_allocated then reports. */
static inline void mx_append(mx_context *ctx, mx_buffer *buffer, const void *data, int64_t bytes) {
    if (bytes == 0 ||
        (buffer->bytes + bytes > buffer->capacity && !mx_buffer_grow(ctx, buffer, bytes)))
        return;
    memcpy((char *)buffer->data + buffer->bytes, data, (size_t)bytes);
    buffer->bytes += bytes;
}

static inline void mx_append_int(mx_context *ctx, mx_buffer *buffer, int32_t value) {
    mx_append(ctx, buffer, &value, sizeof value);
}

static inline void mx_append_real(mx_context *ctx, mx_buffer *buffer, double value) {
    mx_append(ctx, buffer, &value, sizeof value);
}

/* The number of a word, which is copied if it is new. All words together stay below 2 GiB. */
mx_status mx_word_number(mx_context *ctx, mx_words *words, mx_span word, int32_t *number);

#endif
