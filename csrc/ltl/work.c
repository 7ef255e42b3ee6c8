#include "ltl/work.h"

#include <string.h>

enum { FIRST_CAPACITY = 64, MOST_ITEMS = 1 << 25, STEPS_PER_LOOKUP = 8 };

mx_status mx_spend(mx_work *work, int64_t steps) {
    if (work->status == MX_OK)
        work->status = mx_allocated(work->ctx);
    if (work->status != MX_OK)
        return work->status;
    work->steps_left -= steps;
    if (work->steps_left < 0)
        return work->status = mx_fail(work->ctx, MX_BAD_TASK,
                                      "the formula is too complex: its translation is past the "
                                      "limit on working time and memory");
    return work->status = mx_tick(work->ctx, steps);
}

mx_list mx_list_new(mx_work *work) {
    int32_t *items = MX_NEW(work->ctx, int32_t, FIRST_CAPACITY);
    return (mx_list){items, 0, items ? FIRST_CAPACITY : 0};
}

int32_t *mx_extend(mx_work *work, mx_list *list, int64_t count) {
    const int64_t needed = list->count + count;
    if (mx_spend(work, needed > MOST_ITEMS ? work->steps_left + 1 : 0) != MX_OK)
        return NULL;
    if (needed > list->capacity) {
        int32_t capacity = list->capacity;
        while (capacity < needed)
            capacity *= 2;
        int32_t *items = mx_resize(work->ctx, list->items, capacity, sizeof *items);
        if (!items)
            return mx_checked(work), NULL;
        list->items = items;
        list->capacity = capacity;
    }
    list->count = (int32_t)needed;
    return list->items + needed - count;
}

static int32_t *slot_of(const mx_numbering *numbering, const int32_t *key, int32_t length) {
    uint64_t hash = (uint64_t)length;
    for (int32_t i = 0; i < length; i++)
        hash = mx_mix(hash, (uint32_t)key[i]);
    for (hash = mx_mix(hash, 0) >> 32;; hash++) {
        int32_t *slot = &numbering->slots.items[hash & (uint64_t)(numbering->slots.count - 1)];
        if (*slot < 0 || (mx_key_length(numbering, *slot) == length &&
                          memcmp(mx_key(numbering, *slot), key, sizeof *key * length) == 0))
            return slot;
    }
}

static bool add_slots(mx_work *work, mx_numbering *numbering, int32_t count) {
    if (!mx_extend(work, &numbering->slots, count))
        return false;
    memset(numbering->slots.items, -1, sizeof(int32_t) * numbering->slots.count);
    for (int32_t i = 0; i < numbering->count; i++)
        *slot_of(numbering, mx_key(numbering, i), mx_key_length(numbering, i)) = i;
    return true;
}

mx_numbering mx_numbering_new(mx_work *work) {
    mx_numbering numbering = {0, mx_list_new(work), mx_list_new(work), mx_list_new(work)};
    mx_push(work, &numbering.starts, 0);
    add_slots(work, &numbering, FIRST_CAPACITY);
    return numbering;
}

int32_t mx_number(mx_work *work, mx_numbering *numbering, const int32_t *key, int32_t length) {
    if (mx_spend(work, STEPS_PER_LOOKUP + length) != MX_OK)
        return 0;
    if (2 * numbering->count >= numbering->slots.count &&
        !add_slots(work, numbering, numbering->slots.count))
        return 0;
    int32_t *slot = slot_of(numbering, key, length);
    if (*slot >= 0)
        return *slot;
    int32_t *words = mx_extend(work, &numbering->words, length);
    int32_t *end = mx_extend(work, &numbering->starts, 1);
    if (!end) {
        numbering->words.count = numbering->starts.items[numbering->count];
        return 0;
    }
    memcpy(words, key, sizeof *key * length);
    *end = numbering->words.count;
    return *slot = numbering->count++;
}
