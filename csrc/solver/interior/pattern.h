/* The compressed columns of one triangle of a sum of blocks, and where each block's entries go. */
#ifndef MX_SOLVER_INTERIOR_PATTERN_H
#define MX_SOLVER_INTERIOR_PATTERN_H

#include "solver/interior/factor.h"

/* The blocks that hold each row. */
typedef struct {
    int64_t *start; /* [n_rows + 1] */
    int32_t *block;
    int32_t *place; /* of the row among that block's members */
} mx_incidence;

typedef struct {
    int64_t *column_start; /* [n_rows + 1]; a column starts with its diagonal entry */
    int64_t *row;
    int64_t *block_start; /* [n_blocks + 1], into `position` */
    int32_t *position;    /* of each packed block entry in `row`; NULL if the pattern is dense */
} mx_columns;

mx_status mx_incidence_create(mx_context *ctx, const mx_block_pattern *pattern,
                              mx_incidence *incidence);

/* The entries in the lower triangles of all blocks. */
int64_t mx_pattern_terms(const mx_block_pattern *pattern);

/* Whether the blocks overlap so much that a table of positions would dwarf a dense matrix. */
bool mx_pattern_is_dense(const mx_block_pattern *pattern);

/* Column j is row order[j], and rank inverts order. The terms and rows must be below 2^31. */
mx_status mx_columns_create(mx_context *ctx, const mx_block_pattern *pattern,
                            const mx_incidence *incidence, const int32_t *order,
                            const int32_t *rank, bool lower, mx_columns *columns);

/* The full lower triangle, in which entry (i, j) is at column_start[j] + i - j. */
mx_status mx_columns_create_dense(mx_context *ctx, int32_t n_rows, mx_columns *columns);

#endif
