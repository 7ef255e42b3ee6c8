#include "solver/interior/pattern.h"

static int64_t packed_size(const mx_block_pattern *pattern, int32_t block) {
    const int64_t size = pattern->start[block + 1] - pattern->start[block];
    return size * (size + 1) / 2;
}

static int64_t total_packed_size(const mx_block_pattern *pattern) {
    int64_t total = 0;
    for (int32_t b = 0; b < pattern->n_blocks; b++)
        total += packed_size(pattern, b);
    return total;
}

mx_status mx_incidence_create(mx_context *ctx, const mx_block_pattern *pattern,
                              mx_incidence *incidence) {
    const int64_t total = pattern->start[pattern->n_blocks];
    int64_t *start = incidence->start = MX_ZEROS(ctx, int64_t, (int64_t)pattern->n_rows + 2);
    incidence->block = MX_NEW(ctx, int32_t, total);
    incidence->place = MX_NEW(ctx, int32_t, total);
    MX_TRY(mx_allocated(ctx));
    for (int64_t i = 0; i < total; i++)
        start[(int64_t)pattern->members[i] + 2]++;
    for (int64_t r = 0; r < pattern->n_rows; r++)
        start[r + 2] += start[r + 1];
    for (int32_t b = 0; b < pattern->n_blocks; b++)
        for (int64_t i = pattern->start[b]; i < pattern->start[b + 1]; i++) {
            const int64_t at = start[pattern->members[i] + 1]++;
            incidence->block[at] = b;
            incidence->place[at] = (int32_t)(i - pattern->start[b]);
        }
    return MX_OK;
}

bool mx_pattern_is_dense(const mx_block_pattern *pattern) {
    const int64_t n = pattern->n_rows;
    return !pattern->late && n > 100 && total_packed_size(pattern) > 2 * n * n;
}

typedef struct {
    const mx_block_pattern *pattern;
    const int32_t *rank;
    bool lower;
    int64_t *last_seen; /* [n_rows]: where each row last went in `row` */
    int64_t count;
    mx_columns *columns;
} builder;

static inline void add_block_to_column(builder *self, int32_t column, int32_t block,
                                       int64_t place) {
    const int32_t *members = self->pattern->members + self->pattern->start[block];
    const int64_t size = self->pattern->start[block + 1] - self->pattern->start[block];
    mx_columns *columns = self->columns;
    const int64_t first = columns->column_start[column];
    for (int64_t j = 0; j < size; j++) {
        const int32_t row = self->rank[members[j]];
        if (self->lower ? row < column : row > column)
            continue;
        if (self->last_seen[row] < first) {
            self->last_seen[row] = self->count;
            columns->row[self->count++] = row;
        }
        const int64_t packed = j > place ? j * (j + 1) / 2 + place : place * (place + 1) / 2 + j;
        if (columns->position)
            columns->position[columns->block_start[block] + packed] = (int32_t)self->last_seen[row];
    }
}

mx_status mx_columns_create(mx_context *ctx, const mx_block_pattern *pattern,
                            const mx_incidence *incidence, const int32_t *order,
                            const int32_t *rank, bool lower, bool positions, mx_columns *columns) {
    const int32_t n = pattern->n_rows;
    const int64_t most = total_packed_size(pattern) + n;
    MX_TRY(mx_check_memory(ctx, 12.0 * (double)most, "the Newton matrix"));
    if (most > INT32_MAX)
        return mx_fail(ctx, MX_TOO_LARGE, "the Newton matrix has more than 2^31 terms");
    *columns = (mx_columns){MX_ZEROS(ctx, int64_t, n + 1), MX_NEW(ctx, int64_t, most), NULL, NULL};
    if (positions) {
        columns->block_start = MX_ZEROS(ctx, int64_t, pattern->n_blocks + 1);
        columns->position = MX_NEW(ctx, int32_t, most);
    }
    builder self = {pattern, rank, lower, MX_NEW(ctx, int64_t, n), 0, columns};
    MX_TRY(mx_allocated(ctx));
    for (int32_t b = 0; positions && b < pattern->n_blocks; b++)
        columns->block_start[b + 1] = columns->block_start[b] + packed_size(pattern, b);
    for (int32_t r = 0; r < n; r++)
        self.last_seen[r] = -1;
    for (int32_t j = 0; j < n; j++) {
        self.last_seen[j] = self.count;
        columns->row[self.count++] = j;
        for (int64_t i = incidence->start[order[j]]; i < incidence->start[order[j] + 1]; i++)
            add_block_to_column(&self, j, incidence->block[i], incidence->place[i]);
        columns->column_start[j + 1] = self.count;
        MX_TRY(mx_tick(ctx, self.count - columns->column_start[j]));
    }
    mx_free(ctx, self.last_seen);
    columns->row = mx_resize(ctx, columns->row, self.count, sizeof *columns->row);
    return mx_allocated(ctx);
}

mx_status mx_columns_create_dense(mx_context *ctx, int32_t n, mx_columns *columns) {
    const int64_t total = (int64_t)n * (n + 1) / 2;
    MX_TRY(mx_check_memory(ctx, 16.0 * (double)total, "the Newton matrix"));
    *columns = (mx_columns){MX_ZEROS(ctx, int64_t, n + 1), MX_NEW(ctx, int64_t, total), NULL, NULL};
    MX_TRY(mx_allocated(ctx));
    int64_t count = 0;
    for (int32_t j = 0; j < n; j++) {
        for (int32_t i = j; i < n; i++)
            columns->row[count++] = i;
        columns->column_start[j + 1] = count;
    }
    return MX_OK;
}
