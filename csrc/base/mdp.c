#include "base/mdp.h"

bool mx_ranges_valid(const int32_t *start, int32_t count, int64_t total, int32_t least) {
    bool valid = start[0] == 0 && start[count] == total;
    for (int32_t i = 0; i < count; i++)
        valid &= (int64_t)start[i + 1] - start[i] >= least;
    return valid;
}

bool mx_indices_valid(const int32_t *indices, int64_t count, int32_t bound) {
    bool valid = true;
    for (int64_t i = 0; i < count; i++)
        valid &= (uint32_t)indices[i] < (uint32_t)bound;
    return valid;
}
