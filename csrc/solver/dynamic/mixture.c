/* Disjoint rows have a closed form. Otherwise two moves alternate, and each gains. Setting one
 * weight to its best value brings a row in at the right scale, even 1e-15, and Newton's step on
 * the support converges. Both treat the weights as free of their sum, and rescale afterwards. */
#include <float.h>
#include <math.h>

#include "solver/dynamic/curvature.h"
#include "solver/problem/flow.h"

static const double FLOOR = MX_SHARE_FLOOR;

/* A row whose reward is this far behind has no weight, as -log(FLOOR) cannot make up for it. */
static const double HOPELESS = -50;

/* Rows are balanced at no lower a level, to keep their weights in range. It is below the 0 that the
 * best row alone is worth, so that this row enters even where others have all its outcomes. */
static const double LOWEST_LEVEL = -1;

/* The share of its own terms that a gain may be off by. So gains of 1e-12 keep their digits beside
 * a rare row's. */
static const double ROUNDING = 4 * DBL_EPSILON;

enum { MOST_ITERATIONS = 300, MOST_HALVINGS = 64, MOST_UNIFORM_ROWS = 8 };

mx_status mx_mixture_create(mx_context *ctx, int32_t most_rows, int32_t most_width,
                            double tolerance, mx_mixture *m) {
    mx_mixture_scratch *w = MX_NEW(ctx, mx_mixture_scratch, 1);
    *m = (mx_mixture){.rows = MX_NEW(ctx, mx_row, most_rows), .tolerance = tolerance, .scratch = w};
    MX_TRY(mx_allocated(ctx));
    w->support = MX_NEW(ctx, int32_t, most_rows);
    double **const per_row[] = {&m->reward,     &m->weight,   &w->gain,     &w->rhs,
                                &w->step,       &w->diagonal, &w->residual, &w->direction,
                                &w->other_step, &w->product};
    double **const per_outcome[] = {&w->q, &w->log_q, &w->inverse_q, &w->spread};
    for (size_t i = 0; i < sizeof per_row / sizeof *per_row; i++)
        *per_row[i] = MX_NEW(ctx, double, most_rows);
    for (size_t i = 0; i < sizeof per_outcome / sizeof *per_outcome; i++)
        *per_outcome[i] = MX_ZEROS(ctx, double, most_width);
    return mx_allocated(ctx);
}

static bool has_closed_form(const mx_mixture *m) {
    return m->disjoint || m->n_rows == 1;
}

/* Then an independent support, and one more row, fit the dense factor. */
static bool is_small(const mx_mixture *m) {
    return m->n_rows <= MX_DENSE_ROWS || m->width < MX_DENSE_ROWS;
}

static double log_sum_exp(mx_mixture *m) {
    double best = -INFINITY, sum = 0;
    for (int32_t i = 0; i < m->n_rows; i++) {
        m->reward[i] += m->rows[i].entropy;
        best = m->reward[i] > best ? m->reward[i] : best;
    }
    for (int32_t i = 0; i < m->n_rows; i++) {
        const double behind = m->reward[i] - best;
        sum += m->weight[i] = behind == 0 ? 1 : behind > -690 ? exp(behind) : 0;
    }
    const double scale = 1 / sum;
    for (int32_t i = 0; i < m->n_rows; i++)
        m->weight[i] *= scale;
    return sum > 1 ? best + log(sum) : best;
}

/* Makes the best reward 0, which it returns the old value of, and the guess a usable start. */
static double prepare(mx_mixture *m) {
    int32_t best = 0, n_positive = 0;
    for (int32_t i = 1; i < m->n_rows; i++)
        best = m->reward[i] > m->reward[best] ? i : best;
    const double shift = m->reward[best];
    for (int32_t i = 0; i < m->n_rows; i++) {
        m->reward[i] -= shift;
        m->weight[i] = m->reward[i] > HOPELESS ? m->weight[i] : 0;
        n_positive += m->weight[i] > 0;
    }
    const bool fits = !is_small(m) || m->n_rows <= MX_DENSE_ROWS || n_positive < MX_DENSE_ROWS;
    if (n_positive > 0 && fits)
        return shift;
    const bool spread = !is_small(m) || m->n_rows <= MOST_UNIFORM_ROWS;
    for (int32_t i = 0; i < m->n_rows; i++)
        m->weight[i] = i == best || (spread && m->reward[i] > -5);
    return shift;
}

typedef struct {
    double value; /* of the weights */
    int32_t best; /* the row with the largest gain */
    double error; /* from that gain down to the least in the support, beyond rounding */
    double bound; /* the largest gain itself */
} standing;

/* Rescales the weights to sum to 1, and finds q and the gains. */
static standing evaluate(mx_mixture *m) {
    mx_mixture_scratch *w = m->scratch;
    double total = 0;
    for (int32_t i = 0; i < m->n_rows; i++)
        total += m->weight[i];
    for (int32_t t = 0; t < m->width; t++)
        w->q[t] = FLOOR;
    const double scale = 1 / total;
    for (int32_t i = 0; i < m->n_rows; i++)
        if (m->weight[i] > 0)
            mx_row_add(&m->rows[i], m->weight[i] *= scale, w->q);
    for (int32_t t = 0; t < m->width; t++)
        w->log_q[t] = w->q[t] == FLOOR ? log(FLOOR) : log(w->q[t]);
    standing now = {0, 0, 0, -INFINITY};
    double least = INFINITY, most = -INFINITY;
    for (int32_t i = 0; i < m->n_rows; i++) {
        const double cross = -mx_row_dot(&m->rows[i], w->log_q);
        const double gain = w->gain[i] = m->reward[i] + cross;
        const double rounding = ROUNDING * (fabs(m->reward[i]) + fabs(cross));
        now.value += m->weight[i] * gain;
        now.bound = gain > now.bound ? gain : now.bound;
        now.best = gain - rounding > most ? i : now.best;
        most = gain - rounding > most ? gain - rounding : most;
        least = m->weight[i] > FLOOR && gain + rounding < least ? gain + rounding : least;
    }
    now.error = most - least;
    return now;
}

/* How far the row's gain at weight `x` lies below `level`, if q lacks the row, and the slope. */
static double shortfall(const mx_mixture *m, int32_t i, double level, double x, double *slope) {
    const mx_row *row = &m->rows[i];
    double sum = level - m->reward[i];
    *slope = 0;
    for (int32_t e = 0; e < row->length; e++) {
        const double p = row->probability[e], q = m->scratch->q[row->outcome[e]] + p * x;
        sum += p * log(q);
        *slope += p * p / q;
    }
    return sum;
}

/* The weight at which the shortfall is 0. That is concave in x and convex in log x, so each point
 * gives a tangent on either side of the root, and their geometric mean is the next point. */
static double balancing_weight(const mx_mixture *m, int32_t i, double level) {
    double low = 0, high = exp(m->reward[i] + m->rows[i].entropy - level);
    double x = m->weight[i], slope;
    for (int k = 0; k < MOST_HALVINGS && high > 1.001 * low && high > FLOOR * FLOOR; k++) {
        const double step = -shortfall(m, i, level, x, &slope) / slope;
        if (x == 0 && step <= 0)
            return 0;
        low = fmax(low, x + step);
        if (x > 0)
            high = fmin(high, x * exp(fmin(step / x, 700)));
        x = sqrt(low) * sqrt(high);
    }
    return low;
}

/* Gives one row its best weight beside the others, and keeps q up to date. */
static void balance_row(mx_mixture *m, int32_t i, double value) {
    const mx_row *row = &m->rows[i];
    double *q = m->scratch->q;
    for (int32_t e = 0; e < row->length; e++)
        q[row->outcome[e]] = fmax(q[row->outcome[e]] - m->weight[i] * row->probability[e], FLOOR);
    m->weight[i] = balancing_weight(m, i, fmax(value, LOWEST_LEVEL));
    mx_row_add(row, m->weight[i], q);
}

/* Moves along `step` for `length`, or until a weight is 0. Returns whether it went all the way. */
static bool advance(mx_mixture *m, double length) {
    const mx_mixture_scratch *w = m->scratch;
    int32_t blocking = -1;
    for (int32_t k = 0; k < w->n_support; k++) {
        if (w->step[k] < 0 && m->weight[w->support[k]] < -length * w->step[k]) {
            length = m->weight[w->support[k]] / -w->step[k];
            blocking = k;
        }
    }
    for (int32_t k = 0; k < w->n_support; k++) {
        const double moved = m->weight[w->support[k]] + length * w->step[k];
        m->weight[w->support[k]] = k != blocking && moved > 0 ? moved : 0;
    }
    return blocking < 0;
}

/* As (1 + u) log(1 + u) - u <= u^2 for u >= -1, the step gains and needs no line search. Where
 * rows are dependent, it instead drops one without changing q. */
static bool dense_newton_step(mx_mixture *m, double value) {
    mx_mixture_scratch *w = m->scratch;
    mx_curvature_update(m);
    for (int32_t k = 0; k < w->n_support; k++)
        w->step[k] = w->rhs[k] = w->gain[w->support[k]] - value;
    const int32_t rank = mx_curvature_factor(m);
    if (rank == w->n_support) {
        mx_curvature_solve(m, rank, w->step);
        return advance(m, 1);
    }
    mx_curvature_null_vector(m, rank, w->step);
    if (mx_support_dot(m, w->rhs, w->step) < 0)
        for (int32_t k = 0; k <= rank; k++)
            w->step[k] = -w->step[k];
    return advance(m, 1);
}

/* A lower bound on what this change of the support's weights gains. */
static double least_gain(mx_mixture *m, const double *change) {
    mx_mixture_scratch *w = m->scratch;
    double gain = mx_support_dot(m, w->rhs, change);
    mx_spread_rows(m, change);
    for (int32_t t = 0; t < m->width; t++) {
        const double u = w->spread[t] * w->inverse_q[t];
        gain -= w->spread[t] * u * (u < 0 ? 1 - u : 1) / 2;
        w->spread[t] = 0;
    }
    return gain;
}

/* Newton's step for a large support. Many weights may reach 0 at once. */
static mx_status projected_newton_step(mx_context *ctx, mx_mixture *m, standing now) {
    mx_mixture_scratch *w = m->scratch;
    mx_curvature_update(m);
    for (int32_t k = 0; k < w->n_support; k++)
        w->rhs[k] = w->gain[w->support[k]] - now.value;
    MX_TRY(mx_curvature_iterate(ctx, m, w->rhs, fmin(0.1, fmax(sqrt(now.error), 1e-3)), w->step));
    for (double length = 1; length > 1e-9; length /= 2) {
        for (int32_t k = 0; k < w->n_support; k++)
            w->other_step[k] = fmax(length * w->step[k], -m->weight[w->support[k]]);
        if (least_gain(m, w->other_step) > 0) {
            for (int32_t k = 0; k < w->n_support; k++)
                m->weight[w->support[k]] += w->other_step[k];
            break;
        }
    }
    return MX_OK;
}

/* One move of a small problem. Returns whether the next may bring in a row. */
static bool improve_small(mx_mixture *m, standing now, bool may_enter) {
    const double lead = m->scratch->gain[now.best] - now.value;
    const bool lags = lead > (m->weight[now.best] > 0 ? 1 : m->tolerance / 2);
    if (!may_enter || !lags)
        return dense_newton_step(m, now.value);
    balance_row(m, now.best, now.value);
    return false;
}

static mx_status improve_large(mx_context *ctx, mx_mixture *m, standing now) {
    for (int32_t i = 0; i < m->n_rows; i++)
        if (m->weight[i] > 0 || m->scratch->gain[i] > now.value)
            balance_row(m, i, now.value);
    return projected_newton_step(ctx, m, evaluate(m));
}

mx_status mx_mixture_solve(mx_context *ctx, mx_mixture *m, double *bound) {
    if (has_closed_form(m)) {
        *bound = log_sum_exp(m);
        return MX_OK;
    }
    const double shift = prepare(m);
    standing now = evaluate(m);
    double least = now.bound;
    bool may_enter = true;
    for (int i = 0; i < MOST_ITERATIONS && now.error > m->tolerance; i++) {
        if (is_small(m))
            may_enter = improve_small(m, now, may_enter);
        else
            MX_TRY(improve_large(ctx, m, now));
        now = evaluate(m);
        least = now.bound < least ? now.bound : least;
        MX_TRY(mx_tick(ctx, 8 * ((int64_t)m->n_rows + m->width)));
    }
    *bound = shift + (least + FLOOR * m->width);
    return MX_OK;
}

mx_status mx_mixture_response(mx_context *ctx, mx_mixture *m, const double *const *vectors,
                              int count, double *response) {
    mx_mixture_scratch *w = m->scratch;
    if (has_closed_form(m)) {
        for (int j = 0; j < count; j++)
            for (int l = 0; l <= j; l++, response++)
                for (int32_t i = 0; i < m->n_rows; i++)
                    *response +=
                        m->weight[i] > 0 ? m->weight[i] * vectors[j][i] * vectors[l][i] : 0;
        return MX_OK;
    }
    mx_curvature_update(m);
    const int32_t rank = is_small(m) ? mx_curvature_factor(m) : 0;
    for (int j = 0; j < count; j++) {
        for (int32_t k = 0; k < w->n_support; k++)
            w->step[k] = w->rhs[k] = vectors[j][w->support[k]];
        if (is_small(m))
            mx_curvature_solve(m, rank, w->step);
        else
            MX_TRY(mx_curvature_iterate(ctx, m, w->rhs, 1e-4, w->step));
        for (int l = 0; l <= j; l++, response++)
            for (int32_t k = 0; k < w->n_support; k++)
                *response += w->step[k] * vectors[l][w->support[k]];
    }
    return MX_OK;
}
