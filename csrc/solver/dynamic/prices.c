#include "solver/dynamic/prices.h"

enum { MOST = MX_MOST_PRICED, MOST_PIVOTS = 40 };

/* Rows may be dependent, so each diagonal entry grows by this share. */
static const double REGULARISATION = 1e-10;

/* The most slack that a row aims for, as a share of its bound, and of the room of a reduced row
 * that its slack takes from. */
static const double MOST_MARGIN = 1e-4, MOST_OF_ROOM = 1e-2;

static double mix_at(const mx_price_model *model, int row, int column) {
    const mx_program *program = model->program;
    return program->mix[(int64_t)(model->first + row) * program->n_dense + model->first + column];
}

static double curvature_at(const mx_price_model *model, int i, int j) {
    if (i < j)
        return curvature_at(model, j, i);
    const double entry = model->curvature[i * (i + 1) / 2 + j];
    return i == j ? entry * (1 + REGULARISATION) + fabs(model->excess[i]) / model->reach[i] : entry;
}

static double margin_of(const mx_price_model *model, int m, int r) {
    const mx_program *program = model->program;
    const double *bound = program->bound + model->first;
    if (program->equality[model->first + r])
        return 0;
    const double price = mx_program_price(program, model->y, model->first + r);
    double margin = fmin(model->complementarity / fabs(price),
                         MOST_MARGIN * (bound[r] ? fabs(bound[r]) : 1e-3));
    for (int i = r + 1; i < m; i++)
        margin = fmin(margin, MOST_OF_ROOM * fabs(bound[i] / mix_at(model, i, r)));
    /* The excess of a total that is far smaller than its bound shrinks with it, and so must this.
     */
    const double share = model->total[r] / bound[r];
    return share > 0 && share < 1 ? share * margin : margin;
}

/* Gaussian elimination with partial pivoting. The last column is the right side, then the answer.
 */
static bool solve_dense(int n, double (*a)[2 * MOST + 1]) {
    for (int k = 0; k < n; k++) {
        int best = k;
        for (int i = k + 1; i < n; i++)
            best = fabs(a[i][k]) > fabs(a[best][k]) ? i : best;
        const double pivot = a[best][k];
        if (!(fabs(pivot) > 0))
            return false;
        for (int j = k; j <= n; j++) {
            const double entry = a[best][j] / pivot;
            a[best][j] = a[k][j];
            a[k][j] = entry;
        }
        for (int i = 0; i < n; i++)
            for (int j = n; i != k && j >= k; j--)
                a[i][j] -= a[i][k] * a[k][j];
    }
    return true;
}

static double price_after(const mx_price_model *model, int m, const double *step, int r) {
    double price = mx_program_price(model->program, model->y, model->first + r);
    for (int i = r; i < m; i++)
        price += mix_at(model, i, r) * step[i];
    return price;
}

/* Solves H step - T slack = excess, where each `free` row ends with a price of 0 and each other
 * with its margin. Steps are in units of `scale`, and slacks in those of its inverse. */
static bool solve_for(const mx_price_model *model, int m, const double *scale, const double *margin,
                      const bool *free, double *step, double *slack) {
    double a[2 * MOST][2 * MOST + 1];
    for (int i = 0; i < m; i++) {
        double *rows = a[i], *prices = a[m + i];
        for (int j = 0; j < m; j++) {
            rows[j] = i == j ? 1 : curvature_at(model, i, j) * scale[i] * scale[j];
            rows[m + j] = j <= i ? -mix_at(model, i, j) * scale[i] / scale[j] : 0;
            prices[j] = free[i] && j >= i ? mix_at(model, j, i) * scale[j] / scale[i] : 0;
            prices[m + j] = !free[i] && i == j;
        }
        rows[2 * m] = model->excess[i] * scale[i];
        prices[2 * m] =
            free[i] ? -mx_program_price(model->program, model->y, model->first + i) / scale[i]
                    : margin[i] * scale[i];
    }
    bool finite = solve_dense(2 * m, a);
    for (int i = 0; i < m; i++) {
        step[i] = a[i][2 * m] * scale[i];
        slack[i] = a[m + i][2 * m] / scale[i];
        finite &= isfinite(step[i]) != 0;
    }
    for (int i = m; i-- > 0;) /* where curvature is slight, that step is a small difference */
        if (free[i]) {
            step[i] = 0;
            step[i] = -price_after(model, m, step, i) / mix_at(model, i, i);
        }
    return finite;
}

static void keep_within_reach(const mx_price_model *model, int m, double *step) {
    double length = 1;
    for (int r = 0; r < m; r++)
        length = fmin(length, model->reach[r] / fabs(step[r]));
    for (int r = 0; r < m; r++)
        step[r] *= length;
}

/* Murty's principal pivoting: the first row that has the wrong sign changes sides. */
bool mx_price_step(const mx_price_model *model, double *step, double *aim) {
    const mx_program *program = model->program;
    const uint8_t *equality = program->equality + model->first;
    const int m = program->n_rows - model->first;
    double scale[MOST], margin[MOST], slack[MOST];
    bool free[MOST];
    for (int r = 0; r < m; r++) {
        scale[r] = 1 / sqrt(fmax(curvature_at(model, r, r), 1e-200));
        margin[r] = margin_of(model, m, r);
        free[r] = !equality[r] && model->excess[r] < 0 &&
                  mx_program_price(program, model->y, model->first + r) <= 0;
    }
    for (int pivots = 0; pivots < MOST_PIVOTS; pivots++) {
        if (!solve_for(model, m, scale, margin, free, step, slack))
            return false;
        int r = 0;
        while (r < m &&
               (equality[r] || (free[r] ? slack[r] >= 0 : price_after(model, m, step, r) >= 0)))
            r++;
        if (r < m) {
            free[r] = !free[r];
            continue;
        }
        for (int i = 0; i < m; i++) {
            aim[i] = 0;
            for (int j = 0; j <= i; j++)
                aim[i] -= free[j] ? 0 : mix_at(model, i, j) * margin[j];
        }
        keep_within_reach(model, m, step);
        return true;
    }
    return false;
}

double mx_power_excess(double total, double bound, double power) {
    const double ratio = bound / total;
    if (!(ratio > 0 && isfinite(ratio)))
        return total - bound;
    return -total * (power == 0 ? log(ratio) : expm1(power * log(ratio)) / power);
}
