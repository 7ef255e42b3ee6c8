#include "solver/interior/factor.h"

#include <math.h>
#include <string.h>

#include "solver/interior/order.h"
#include "solver/interior/runtime.h"
#include "solver/interior/squares.h"
#include "solver/interior/substitute.h"

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD needs 64-bit indices");

/* From how many operations for each entry of the factor. */
enum { SUPERNODES_PAY = 45, BLAS_THREADS_PAY = 800 };

struct mx_factor {
    mx_block_pattern pattern;
    cholmod_common common;
    cholmod_factor *lower;
    mx_columns columns; /* already in the factor's order, so that CHOLMOD copies nothing */
    double *values;
    mx_squares squares; /* of a dense matrix, not yet in `values` */
    int32_t *order, *rank;
    double *work;
    double entries, operations;
    mx_runtime runtime;
};

static void destroy(void *data) {
    mx_factor *self = data;
    cholmod_l_free_factor(&self->lower, &self->common);
    cholmod_l_finish(&self->common);
}

static mx_status cholmod_status(mx_context *ctx, const mx_factor *self) {
    const int status = self->common.status;
    if (status >= CHOLMOD_OK)
        return MX_OK;
    if (status == CHOLMOD_OUT_OF_MEMORY)
        return MX_NO_MEMORY;
    if (status == CHOLMOD_TOO_LARGE)
        return mx_fail(ctx, MX_TOO_LARGE, "the Cholesky factor is too large for CHOLMOD");
    return mx_fail(ctx, MX_NUMERICAL, "CHOLMOD failed with status %d", status);
}

static cholmod_sparse sparse_view(int32_t n, const mx_columns *columns, double *values,
                                  bool lower) {
    return (cholmod_sparse){.nrow = (size_t)n,
                            .ncol = (size_t)n,
                            .nzmax = (size_t)columns->column_start[n],
                            .p = columns->column_start,
                            .i = columns->row,
                            .x = values,
                            .stype = lower ? -1 : 1,
                            .itype = CHOLMOD_LONG,
                            .xtype = values ? CHOLMOD_REAL : CHOLMOD_PATTERN,
                            .dtype = CHOLMOD_DOUBLE,
                            .packed = 1};
}

static void configure(mx_factor *self) {
    cholmod_common *common = &self->common;
    cholmod_l_start(common);
    common->print = 0;
    common->nmethods = 1; /* the matrix comes in its final order */
    common->method[0].ordering = CHOLMOD_NATURAL;
    common->postorder = 0;
    common->quick_return_if_not_posdef = 1;
    common->grow2 = 0;
    /* Each supernode costs BLAS and OpenMP calls, so merge small ones more freely than usual. */
    common->nrelax[0] = 12;
    common->nrelax[1] = 32;
    common->nrelax[2] = 80;
    common->zrelax[1] = 0.3;
    common->zrelax[2] = 0.1;
}

static mx_status analyse(mx_context *ctx, mx_factor *self, bool supernodal) {
    cholmod_sparse matrix = sparse_view(self->pattern.n_rows, &self->columns, NULL, supernodal);
    self->common.supernodal = supernodal ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    self->lower = cholmod_l_analyze(&matrix, &self->common);
    MX_TRY(cholmod_status(ctx, self));
    if (!self->lower)
        return MX_NO_MEMORY;
    self->entries = self->common.lnz;
    self->operations = self->common.fl;
    const cholmod_factor *lower = self->lower;
    const double bytes =
        lower->is_super ? 8.0 * (double)(lower->xsize + lower->maxcsize) : 16 * self->entries;
    return mx_check_memory(ctx, bytes, "the Cholesky factor");
}

static mx_status analyse_dense(mx_context *ctx, mx_factor *self) {
    for (int32_t j = 0; j < self->pattern.n_rows; j++)
        self->order[j] = self->rank[j] = j;
    MX_TRY(mx_columns_create_dense(ctx, self->pattern.n_rows, &self->columns));
    return analyse(ctx, self, true);
}

static mx_status analyse_sparse(mx_context *ctx, mx_factor *self) {
    const mx_block_pattern *pattern = &self->pattern;
    const mx_mark scratch = mx_mark_now(ctx);
    mx_incidence incidence;
    double density;
    MX_TRY(mx_incidence_create(ctx, pattern, &incidence));
    MX_TRY(mx_order_rows(ctx, pattern, &incidence, self->order, &density));
    for (int32_t j = 0; j < pattern->n_rows; j++)
        self->rank[self->order[j]] = j;
    /* Supernodes need positive pivots. */
    const bool supernodal = !pattern->late && density >= SUPERNODES_PAY;
    const mx_mark results = mx_mark_now(ctx);
    MX_TRY(mx_columns_create(ctx, pattern, &incidence, self->order, self->rank, supernodal,
                             &self->columns));
    mx_release_between(ctx, scratch, results);
    return analyse(ctx, self, supernodal);
}

mx_status mx_factor_create(mx_context *ctx, const mx_block_pattern *pattern, mx_factor **factor) {
    const int32_t n = pattern->n_rows;
    mx_factor *self = *factor = mx_allocate_owner(ctx, sizeof *self, destroy);
    if (!self)
        return MX_NO_MEMORY;
    self->pattern = *pattern;
    configure(self);
    self->order = MX_NEW(ctx, int32_t, n);
    self->rank = MX_NEW(ctx, int32_t, n);
    self->work = MX_NEW(ctx, double, 2 * MX_MOST_SIDES * (int64_t)n);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_pattern_is_dense(pattern) ? analyse_dense(ctx, self) : analyse_sparse(ctx, self));
    if (self->lower->is_super)
        self->runtime = mx_runtime_find(self->operations > BLAS_THREADS_PAY * self->entries);
    self->values = MX_ZEROS(ctx, double, self->columns.column_start[n]);
    if (mx_factor_is_dense(self))
        return mx_squares_create(ctx, n, self->values, &self->squares);
    return mx_allocated(ctx);
}

void mx_factor_clear(mx_factor *self) {
    const int64_t count = self->columns.column_start[self->pattern.n_rows];
    memset(self->values, 0, (size_t)count * sizeof *self->values);
}

bool mx_factor_is_dense(const mx_factor *self) {
    return !self->columns.position;
}

void mx_factor_add_square(mx_factor *self, int32_t block, double weight, const double *vector,
                          int stride) {
    const int64_t first = self->pattern.start[block], size = self->pattern.start[block + 1] - first;
    const double root = sqrt(weight);
    double *row = mx_squares_next(&self->squares);
    for (int64_t i = 0; i < size; i++)
        row[self->rank[self->pattern.members[first + i]]] = root * vector[i * stride];
}

void mx_factor_add(mx_factor *self, int32_t block, const double *entries, int stride) {
    const int64_t first = self->columns.block_start[block];
    const int64_t count = self->columns.block_start[block + 1] - first;
    const int32_t *position = self->columns.position + first;
    double *restrict values = self->values;
    for (int64_t i = 0; i < count; i++)
        values[position[i]] += entries[i * stride];
}

double *mx_factor_diagonal(mx_factor *self, int32_t row) {
    mx_squares_flush(&self->squares);
    return &self->values[self->columns.column_start[self->rank[row]]];
}

/* A simplicial factorisation lets negative pivots through, and either kind a NaN. */
static bool pivots_sound(const mx_factor *self) {
    const cholmod_factor *lower = self->lower;
    const double *entry = lower->x;
    if (lower->is_super)
        return isfinite(entry[lower->xsize - 1]);
    bool sound = true;
    for (size_t j = 0; j < lower->n; j++) {
        const double pivot = entry[((const int64_t *)lower->p)[j]];
        sound &= isfinite(pivot) && (self->pattern.late ? pivot != 0 : pivot > 0);
    }
    return sound;
}

/* CHOLMOD would allocate the supernodes by itself, but then touch them before we could advise. */
static mx_status allocate_supernodes(mx_context *ctx, mx_factor *self) {
    cholmod_factor *lower = self->lower;
    /* OpenBLAS maps 128 MiB on first use, and where a limit forbids that it tries for ever. */
    mx_free(ctx, MX_NEW(ctx, double, (int64_t)(lower->xsize + lower->maxcsize) + (20 << 20)));
    MX_TRY(mx_allocated(ctx));
    cholmod_l_change_factor(CHOLMOD_REAL, true, true, true, true, lower, &self->common);
    MX_TRY(cholmod_status(ctx, self));
    mx_advise_huge_pages(lower->x, lower->xsize * sizeof(double));
    return MX_OK;
}

mx_status mx_factor_compute(mx_context *ctx, mx_factor *self, double shift, bool *succeeded) {
    if (self->lower->is_super && !self->lower->x)
        MX_TRY(allocate_supernodes(ctx, self));
    const int32_t n = self->pattern.n_rows;
    mx_squares_flush(&self->squares);
    for (int32_t j = 0; shift > 0 && j < n; j++)
        self->values[self->columns.column_start[j]] *= 1 + shift;
    cholmod_sparse matrix = sparse_view(n, &self->columns, self->values, self->lower->is_super);
    mx_runtime_serialise(&self->runtime);
    cholmod_l_factorize(&matrix, self->lower, &self->common);
    mx_runtime_restore(&self->runtime);
    MX_TRY(cholmod_status(ctx, self));
    *succeeded = self->lower->minor == (size_t)n && pivots_sound(self);
    return mx_report(ctx, NULL);
}

void mx_factor_solve(mx_factor *self, double *const *vectors, int count) {
    mx_substitute(self->lower, self->order, vectors, count, self->work);
}

mx_status mx_factor_time(mx_context *ctx, mx_factor *self, mx_factor_cost *cost) {
    *cost = (mx_factor_cost){INFINITY, self->entries, self->operations};
    for (int round = 0; round < 3; round++) {
        bool succeeded;
        const double start = mx_seconds();
        MX_TRY(mx_factor_compute(ctx, self, 0, &succeeded));
        cost->seconds = fmin(cost->seconds, mx_seconds() - start);
    }
    return MX_OK;
}
