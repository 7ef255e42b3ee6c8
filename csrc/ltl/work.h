/* What the translator's parts share: a budget of steps, growing lists and a numbering of keys.
 *
 * A failure sticks to the mx_work. Functions that return a value then return 0 and change nothing,
 * so a caller may chain them, and learns of the failure from its next mx_spend.
 */
#ifndef MX_LTL_WORK_H
#define MX_LTL_WORK_H

#include "base/context.h"

typedef struct {
    mx_context *ctx;
    mx_status status;
    int64_t steps_left;
} mx_work;

/* Counts steps. MX_BAD_TASK once the budget is used up, or any earlier failure. */
mx_status mx_spend(mx_work *work, int64_t steps);

static inline mx_status mx_checked(mx_work *work) {
    return mx_spend(work, 0);
}

/* Its block dates from mx_list_new however it grows, so later marks do not release it. */
typedef struct {
    int32_t *items;
    int32_t count, capacity;
} mx_list;

mx_list mx_list_new(mx_work *work);

/* Adds `count` uninitialised items and returns the first, or NULL on failure. */
int32_t *mx_extend(mx_work *work, mx_list *list, int64_t count);

static inline void mx_push(mx_work *work, mx_list *list, int32_t item) {
    int32_t *place =
        list->count < list->capacity ? &list->items[list->count++] : mx_extend(work, list, 1);
    if (place)
        *place = item;
}

/* Numbers sequences of words 0, 1, 2, ... in the order in which they first come. */
typedef struct {
    int32_t count;
    mx_list words, starts, slots;
} mx_numbering;

mx_numbering mx_numbering_new(mx_work *work);

/* `key` must not point into the numbering. */
int32_t mx_number(mx_work *work, mx_numbering *numbering, const int32_t *key, int32_t length);

static inline int32_t mx_number_pair(mx_work *work, mx_numbering *numbering, int32_t first,
                                     int32_t second) {
    return mx_number(work, numbering, (int32_t[]){first, second}, 2);
}

/* Valid until the next call of mx_number. */
static inline const int32_t *mx_key(const mx_numbering *numbering, int32_t number) {
    return numbering->words.items + numbering->starts.items[number];
}

static inline int32_t mx_key_length(const mx_numbering *numbering, int32_t number) {
    return numbering->starts.items[number + 1] - numbering->starts.items[number];
}

static inline uint64_t mx_mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15u;
    return hash ^ hash >> 29;
}

/* Sets of small numbers, 32 to a word. */
static inline int32_t mx_set_words(int32_t bound) {
    return (bound + 31) / 32;
}

static inline bool mx_set_has(const int32_t *set, int32_t item) {
    return (uint32_t)set[item / 32] >> item % 32 & 1;
}

static inline void mx_set_add(int32_t *set, int32_t item) {
    set[item / 32] |= (int32_t)(1u << item % 32);
}

#endif
