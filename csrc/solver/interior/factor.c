#define _GNU_SOURCE
#include "solver/interior/factor.h"

#include <dlfcn.h>
#include <math.h>
#include <string.h>

#include "solver/interior/pattern.h"
#include "solver/interior/squares.h"
#include "solver/interior/substitute.h"

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD needs 64-bit indices");

struct mx_factor {
    mx_block_pattern pattern;
    cholmod_common common;
    cholmod_factor *lower;
    mx_columns columns; /* already in the factor's order, so that CHOLMOD copies nothing */
    double *values;
    mx_squares squares; /* of a dense matrix, not yet in `values` */
    int32_t *order, *rank;
    double *vectors, *work; /* [2 n] each */
    double entries, operations;
    int (*get_parallel_levels)(void);
    void (*set_parallel_levels)(int);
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
    common->nmethods = 1; /* never METIS: older builds of it are not safe in threads */
    common->method[0].ordering = CHOLMOD_AMD;
    common->quick_return_if_not_posdef = 1;
    common->grow2 = 0;
    /* Each supernode costs BLAS and OpenMP calls, so merge small ones more freely than usual. */
    common->nrelax[0] = 8;
    common->nrelax[1] = 32;
    common->nrelax[2] = 64;
    if (self->pattern.late)
        common->supernodal = CHOLMOD_SIMPLICIAL; /* supernodes need positive pivots */
}

/* CHOLMOD opens OpenMP regions for tiny loops, which cost a third of its time and do not survive
 * a fork. We do not link OpenMP, so look for the runtime that CHOLMOD brought along. */
static void find_openmp(mx_factor *self) {
    void *get = dlsym(RTLD_DEFAULT, "omp_get_max_active_levels");
    void *set = dlsym(RTLD_DEFAULT, "omp_set_max_active_levels");
    if (get && set) {
        memcpy(&self->get_parallel_levels, &get, sizeof get);
        memcpy(&self->set_parallel_levels, &set, sizeof set);
    }
}

static mx_status order_with_late_rows(mx_context *ctx, mx_factor *self, cholmod_sparse *matrix,
                                      SuiteSparse_long **order) {
    const int32_t n = self->pattern.n_rows;
    SuiteSparse_long *by_degree = MX_NEW(ctx, SuiteSparse_long, n);
    *order = MX_NEW(ctx, SuiteSparse_long, n);
    MX_TRY(mx_allocated(ctx));
    cholmod_l_amd(matrix, NULL, 0, by_degree, &self->common);
    MX_TRY(cholmod_status(ctx, self));
    int32_t count = 0;
    for (int late = 0; late <= 1; late++)
        for (int32_t j = 0; j < n; j++)
            if (self->pattern.late[by_degree[j]] == late)
                (*order)[count++] = by_degree[j];
    self->common.method[0].ordering = CHOLMOD_GIVEN;
    return MX_OK;
}

/* Moves the permutation from CHOLMOD's factor to our own arrays. */
static mx_status analyse(mx_context *ctx, mx_factor *self, const mx_columns *columns) {
    const int32_t n = self->pattern.n_rows;
    cholmod_sparse matrix = sparse_view(n, columns, NULL, true);
    SuiteSparse_long *given = NULL;
    if (self->pattern.late)
        MX_TRY(order_with_late_rows(ctx, self, &matrix, &given));
    self->lower = cholmod_l_analyze_p(&matrix, given, NULL, 0, &self->common);
    MX_TRY(cholmod_status(ctx, self));
    if (!self->lower)
        return MX_NO_MEMORY;
    SuiteSparse_long *permutation = self->lower->Perm;
    for (int32_t j = 0; j < n; j++) {
        self->order[j] = (int32_t)permutation[j];
        self->rank[permutation[j]] = j;
        permutation[j] = j;
    }
    self->lower->ordering = CHOLMOD_NATURAL;
    self->entries = self->common.lnz;
    self->operations = self->common.fl;
    const cholmod_factor *lower = self->lower;
    const double bytes =
        lower->is_super ? 8.0 * (double)(lower->xsize + lower->maxcsize) : 16 * self->entries;
    return mx_check_memory(ctx, bytes, "the Cholesky factor");
}

static mx_status analyse_dense(mx_context *ctx, mx_factor *self) {
    self->common.method[0].ordering = CHOLMOD_NATURAL;
    self->common.supernodal = CHOLMOD_SUPERNODAL;
    MX_TRY(mx_columns_create_dense(ctx, self->pattern.n_rows, &self->columns));
    return analyse(ctx, self, &self->columns);
}

static mx_status analyse_sparse(mx_context *ctx, mx_factor *self) {
    const mx_block_pattern *pattern = &self->pattern;
    const mx_mark scratch = mx_mark_now(ctx);
    mx_incidence incidence;
    MX_TRY(mx_incidence_create(ctx, pattern, &incidence));
    for (int32_t j = 0; j < pattern->n_rows; j++)
        self->order[j] = j;
    const mx_mark results = mx_mark_now(ctx);
    mx_columns natural;
    MX_TRY(mx_columns_create(ctx, pattern, &incidence, self->order, self->order, true, false,
                             &natural));
    MX_TRY(analyse(ctx, self, &natural));
    mx_release(ctx, results);
    MX_TRY(mx_columns_create(ctx, pattern, &incidence, self->order, self->rank,
                             self->lower->is_super, true, &self->columns));
    mx_release_between(ctx, scratch, results);
    return MX_OK;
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
    self->vectors = MX_NEW(ctx, double, 2 * (int64_t)n);
    self->work = MX_NEW(ctx, double, 2 * (int64_t)n);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_pattern_is_dense(pattern) ? analyse_dense(ctx, self) : analyse_sparse(ctx, self));
    if (self->lower->is_super)
        find_openmp(self);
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

void mx_factor_add_square(mx_factor *self, int32_t block, double weight, const double *vector) {
    const int64_t first = self->pattern.start[block], size = self->pattern.start[block + 1] - first;
    const double root = sqrt(weight);
    double *row = mx_squares_next(&self->squares);
    for (int64_t i = 0; i < size; i++)
        row[self->rank[self->pattern.members[first + i]]] = root * vector[i];
}

void mx_factor_add(mx_factor *self, int32_t block, const double *entries) {
    const int64_t first = self->columns.block_start[block];
    const int64_t count = self->columns.block_start[block + 1] - first;
    const int32_t *position = self->columns.position + first;
    for (int64_t i = 0; i < count; i++)
        self->values[position[i]] += entries[i];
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

/* OpenBLAS maps 128 MiB on first use, and where a limit forbids that it tries again for ever. */
static mx_status check_room_for_blas(mx_context *ctx, const cholmod_factor *lower) {
    if (lower->is_super && !lower->x)
        mx_free(ctx, MX_NEW(ctx, double, (int64_t)(lower->xsize + lower->maxcsize) + (20 << 20)));
    return mx_allocated(ctx);
}

mx_status mx_factor_compute(mx_context *ctx, mx_factor *self, double shift, bool *succeeded) {
    MX_TRY(check_room_for_blas(ctx, self->lower));
    const int32_t n = self->pattern.n_rows;
    mx_squares_flush(&self->squares);
    for (int32_t j = 0; shift > 0 && j < n; j++)
        self->values[self->columns.column_start[j]] *= 1 + shift;
    cholmod_sparse matrix = sparse_view(n, &self->columns, self->values, self->lower->is_super);
    const int levels = self->get_parallel_levels ? self->get_parallel_levels() : 0;
    if (levels > 0)
        self->set_parallel_levels(0);
    cholmod_l_factorize(&matrix, self->lower, &self->common);
    if (levels > 0)
        self->set_parallel_levels(levels);
    MX_TRY(cholmod_status(ctx, self));
    *succeeded = self->lower->minor == (size_t)n && pivots_sound(self);
    return mx_report(ctx, NULL);
}

void mx_factor_solve(mx_factor *self, double *first, double *second) {
    const int64_t n = self->pattern.n_rows;
    const int width = second ? 2 : 1;
    double *const given[] = {first, second};
    for (int v = 0; v < width; v++)
        for (int64_t j = 0; j < n; j++)
            self->vectors[v * n + j] = given[v][self->order[j]];
    mx_substitute(self->lower, width, self->vectors, self->work);
    for (int v = 0; v < width; v++)
        for (int64_t j = 0; j < n; j++)
            given[v][self->order[j]] = self->vectors[v * n + j];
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
