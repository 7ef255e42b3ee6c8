#include "solver/interior/order.h"

#include <amd.h>
#include <string.h>

enum { WORK_ARRAYS = 9 };

/* Lists for each row the others that share a block with it. Returns their total. */
static int32_t list_neighbours(const mx_block_pattern *pattern, const mx_incidence *incidence,
                               int32_t *seen_from, int32_t *first, int32_t *length,
                               int32_t *lists) {
    int32_t count = 0;
    memset(seen_from, -1, (size_t)pattern->n_rows * sizeof *seen_from);
    for (int32_t row = 0; row < pattern->n_rows; row++) {
        first[row] = count;
        seen_from[row] = row;
        for (int64_t i = incidence->start[row]; i < incidence->start[row + 1]; i++) {
            const int64_t *block = pattern->start + incidence->block[i];
            for (int64_t j = block[0], end = block[1]; j < end; j++) {
                const int32_t other = lists[count] = pattern->members[j];
                count += seen_from[other] != row;
                seen_from[other] = row;
            }
        }
        length[row] = count - first[row];
    }
    return count;
}

mx_status mx_order_rows(mx_context *ctx, const mx_block_pattern *pattern,
                        const mx_incidence *incidence, int32_t *order, double *density) {
    const int64_t n = pattern->n_rows, most = 2 * mx_pattern_terms(pattern);
    if (most + most / 5 + 2 * n >= INT32_MAX)
        return mx_fail(ctx, MX_TOO_LARGE, "the Newton matrix has too many terms to order: %.2g",
                       (double)most / 2);
    MX_TRY(mx_check_memory(ctx, 6.0 * (double)most, "the Newton matrix"));
    const mx_mark mark = mx_mark_now(ctx);
    int32_t *lists = MX_NEW(ctx, int32_t, most + most / 5 + 2 * n);
    int32_t *work = MX_NEW(ctx, int32_t, WORK_ARRAYS *n);
    MX_TRY(mx_allocated(ctx));
    int32_t *first = work, *length = work + n, *by_degree = work + 2 * n;
    const int32_t used = list_neighbours(pattern, incidence, by_degree, first, length, lists);
    MX_TRY(mx_tick(ctx, most));
    double info[AMD_INFO];
    amd_2((int)n, first, lists, length, used + used / 5 + 2 * (int)n, used, work + 3 * n,
          work + 4 * n, by_degree, work + 5 * n, work + 6 * n, work + 7 * n, work + 8 * n, NULL,
          info);
    *density =
        (info[AMD_NDIV] + 2 * info[AMD_NMULTSUBS_LDL] + (double)n) / (info[AMD_LNZ] + (double)n);
    for (int late = 0, count = 0; late <= (pattern->late != NULL); late++)
        for (int32_t j = 0; j < n; j++)
            if (!pattern->late || pattern->late[by_degree[j]] == late)
                order[count++] = by_degree[j];
    mx_release(ctx, mark);
    return mx_tick(ctx, 20 * (int64_t)used);
}
