#include "solver/linear/simplex.h"

#include <float.h>
#include <math.h>

/* The columns are the variables, one slack and one artificial variable a row, and the bounds. */
typedef struct {
    int32_t n_rows, n_real, width;
    long double *entries; /* [n_rows][width] */
    long double *cost;    /* [width] */
    int32_t *basic;       /* [n_rows] */
} tableau;

static const long double CANCELLED = 1e-15L; /* the data are doubles */

static long double *row_of(const tableau *table, int32_t i) {
    return table->entries + (int64_t)i * table->width;
}

mx_status mx_lp_create(mx_context *ctx, int32_t n_rows, int32_t n_columns, mx_lp *lp) {
    *lp = (mx_lp){.n_rows = n_rows, .n_columns = n_columns};
    lp->matrix = MX_ZEROS(ctx, double, (int64_t)n_rows *n_columns);
    lp->bound = MX_ZEROS(ctx, double, n_rows);
    lp->equality = MX_ZEROS(ctx, uint8_t, n_rows);
    lp->cost = MX_ZEROS(ctx, double, n_columns);
    lp->x = MX_ZEROS(ctx, double, n_columns);
    lp->multiplier = MX_ZEROS(ctx, double, n_rows);
    return mx_allocated(ctx);
}

/* What cancels down to rounding becomes an exact zero, so no later pivot is noise. */
static void pivot(tableau *table, int32_t leaving, int32_t entering) {
    long double *source = row_of(table, leaving);
    const long double scale = 1 / source[entering];
    for (int32_t j = 0; j < table->width; j++)
        source[j] *= scale;
    for (int32_t i = 0; i < table->n_rows; i++) {
        long double *row = row_of(table, i);
        const long double factor = row[entering];
        for (int32_t j = 0; i != leaving && factor != 0 && j < table->width; j++) {
            const long double rest = row[j] - factor * source[j];
            row[j] = fabsl(rest) <= CANCELLED * fabsl(row[j]) ? 0 : rest;
        }
    }
    table->basic[leaving] = entering;
}

static long double reduced_cost(const tableau *table, int32_t j, long double *size) {
    long double sum = table->cost[j];
    *size = fabsl(sum);
    for (int32_t i = 0; i < table->n_rows; i++) {
        const long double term = table->cost[table->basic[i]] * row_of(table, i)[j];
        sum -= term;
        *size += fabsl(term);
    }
    return sum;
}

/* The most gainful column, or by Bland's rule, which cannot cycle, the first. */
static int32_t choose_entering(const tableau *table, bool bland) {
    int32_t best = -1;
    long double steepest = 0;
    for (int32_t j = 0; j < table->n_real; j++) {
        long double size;
        const long double reduced = reduced_cost(table, j, &size);
        if (reduced < -10 * CANCELLED * size && reduced / size < steepest) {
            best = j;
            steepest = reduced / size;
            if (bland)
                break;
        }
    }
    return best;
}

/* With `hold_artificial`, an artificial variable left in the basis may not move at all. */
static int32_t choose_leaving(const tableau *table, int32_t entering, bool hold_artificial) {
    int32_t best = -1;
    long double nearest = 0;
    for (int32_t i = 0; i < table->n_rows; i++) {
        const long double *row = row_of(table, i);
        const bool held = hold_artificial && table->basic[i] >= table->n_real;
        if (held ? fabsl(row[entering]) <= 1e-13L : row[entering] <= 0)
            continue;
        const long double ratio = held ? 0 : fmaxl(row[table->width - 1], 0) / row[entering];
        if (best < 0 || ratio < nearest ||
            (ratio == nearest && table->basic[i] < table->basic[best])) {
            best = i;
            nearest = ratio;
        }
    }
    if (best >= 0 && nearest == 0)
        row_of(table, best)[table->width - 1] = 0;
    return best;
}

static mx_status minimise(mx_context *ctx, tableau *table, bool hold_artificial, bool *bounded) {
    *bounded = true;
    for (int64_t step = 0; step < 100 * (int64_t)table->width; step++) {
        const int32_t entering = choose_entering(table, step > 2 * (int64_t)table->width);
        const int32_t leaving =
            entering < 0 ? -1 : choose_leaving(table, entering, hold_artificial);
        if (leaving < 0) {
            *bounded = entering < 0;
            break;
        }
        pivot(table, leaving, entering);
        MX_TRY(mx_tick(ctx, (int64_t)table->n_rows * table->width));
    }
    return MX_OK;
}

static void fill_tableau(const mx_lp *lp, tableau *table) {
    for (int32_t i = 0; i < lp->n_rows; i++) {
        long double *row = row_of(table, i);
        const double sign = lp->bound[i] < 0 ? -1 : 1;
        for (int32_t j = 0; j < lp->n_columns; j++)
            row[j] = sign * lp->matrix[(int64_t)i * lp->n_columns + j];
        row[lp->n_columns + i] = lp->equality[i] ? 0 : sign;
        row[table->n_real + i] = 1;
        row[table->width - 1] = sign * lp->bound[i];
        table->basic[i] = (sign > 0 && !lp->equality[i] ? lp->n_columns : table->n_real) + i;
        table->cost[table->n_real + i] = 1;
    }
}

static void read_solution(const tableau *table, mx_lp *lp) {
    for (int32_t j = 0; j < lp->n_columns; j++)
        lp->x[j] = 0;
    for (int32_t i = 0; i < lp->n_rows; i++) {
        long double size;
        const long double reduced = reduced_cost(table, table->n_real + i, &size);
        const double y = fabsl(reduced) <= 10 * CANCELLED * size ? 0 : (double)reduced;
        lp->multiplier[i] = lp->bound[i] < 0 ? -y : y;
        if (!lp->equality[i])
            lp->multiplier[i] = fmax(lp->multiplier[i], 0);
        if (table->basic[i] < lp->n_columns)
            lp->x[table->basic[i]] = fmax((double)row_of(table, i)[table->width - 1], 0);
    }
}

mx_status mx_simplex(mx_context *ctx, mx_lp *lp) {
    const int32_t m = lp->n_rows, n = lp->n_columns;
    const mx_mark mark = mx_mark_now(ctx);
    tableau table = {.n_rows = m, .n_real = n + m, .width = n + 2 * m + 1};
    table.entries = MX_ZEROS(ctx, long double, (int64_t)m *table.width);
    table.cost = MX_ZEROS(ctx, long double, table.width);
    table.basic = MX_NEW(ctx, int32_t, m);
    MX_TRY(mx_allocated(ctx));
    fill_tableau(lp, &table);
    bool bounded;
    MX_TRY(minimise(ctx, &table, false, &bounded));
    long double shortfall = 0;
    for (int32_t i = 0; i < m; i++)
        shortfall += table.basic[i] < table.n_real ? 0 : row_of(&table, i)[table.width - 1];
    for (int32_t j = 0; j < table.width; j++)
        table.cost[j] = j < n ? lp->cost[j] : 0;
    MX_TRY(minimise(ctx, &table, true, &bounded));
    lp->outcome = shortfall > 1e-9L ? MX_LP_INFEASIBLE : bounded ? MX_LP_OPTIMAL : MX_LP_UNBOUNDED;
    read_solution(&table, lp);
    mx_release(ctx, mark);
    return MX_OK;
}
