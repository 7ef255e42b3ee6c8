#include "ltl/letters.h"

#include <string.h>

mx_status mx_find_letters(mx_context *ctx, const uint8_t *holds, int64_t n_rows, int32_t n_items,
                          int32_t *letter, int32_t **first, int32_t *n_letters) {
    int32_t *half = MX_NEW(ctx, int32_t, 2 * (int64_t)n_items), count = 1;
    *first = MX_NEW(ctx, int32_t, n_items);
    MX_TRY(mx_allocated(ctx));
    memset(letter, 0, sizeof *letter * n_items);
    (*first)[0] = 0;
    for (int64_t row = 0; row < n_rows; row++, holds += n_items) {
        memset(half, -1, 2 * sizeof *half * count);
        count = 0;
        for (int32_t i = 0; i < n_items; i++) {
            int32_t *part = &half[2 * (int64_t)letter[i] + (holds[i] != 0)];
            if (*part < 0)
                (*first)[ *part = count++] = i;
            letter[i] = *part;
        }
        MX_TRY(mx_tick(ctx, n_items));
    }
    mx_free(ctx, half);
    *n_letters = count;
    return MX_OK;
}
