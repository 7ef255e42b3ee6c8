/* The letters of a model: the sets of labels that occur in it. */
#ifndef MX_LTL_LETTERS_H
#define MX_LTL_LETTERS_H

#include "base/context.h"

/* Gives two of `n_items` > 0 items the same `letter` ([n_items]) if they agree in every row of
 * `holds` ([n_rows * n_items]). Letters are numbered in the order of their first items, which go to
 * `*first` ([*n_letters], the context's). */
mx_status mx_find_letters(mx_context *ctx, const uint8_t *holds, int64_t n_rows, int32_t n_items,
                          int32_t *letter, int32_t **first, int32_t *n_letters);

#endif
