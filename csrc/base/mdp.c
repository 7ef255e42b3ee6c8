#include "base/mdp.h"

/* The verdicts are words, as bools would keep the loops from being vectorised. */
bool mx_ranges_valid(const int32_t *start, int32_t count, int64_t total, int32_t least) {
    uint32_t valid = start[0] == 0 && start[count] == total;
    for (int32_t i = 0; i < count; i++)
        valid &= (start[i + 1] >= start[i]) &
                 ((uint32_t)start[i + 1] - (uint32_t)start[i] >= (uint32_t)least);
    return valid;
}

bool mx_indices_valid(const int32_t *indices, int64_t count, int32_t bound) {
    uint32_t valid = true;
    for (int64_t i = 0; i < count; i++)
        valid &= (uint32_t)indices[i] < (uint32_t)bound;
    return valid;
}
