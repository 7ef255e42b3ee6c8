#include "solver/linear/polytope.h"

#include <string.h>

#include "solver/linear/simplex.h"
#include "solver/linear/usage.h"

/* Where a row's terms cancel, its scale is theirs, but at most this many times its bound,
 * unless that is only their rounding. */
static const double LARGEST_SCALE = 1e3;

/* Loops of next to no gain can hide every better policy. So after this many rounds, or once a loop
 * comes up again, each step pays a toll of so many times the loop's gain, until none is left. */
enum { ROUNDS_WITHOUT_TOLL = 4, TOLL_GROWTH = 8 };

/* A loop that gains less than rounding is not closed, which can leave a large gain in a state that
 * it all but never visits. A toll of this share of the mean cost makes such loops lose. */
static const double LEAST_TOLL = 4e-12;

/* With fewer states, the policy's usage costs next to nothing. */
enum { FEWEST_TO_BOUND = 64 };

/* A first search for room aims this many times as far as it needs to. */
static const double HOPED_ROOM = 10;

static const char UNCOMBINED[] = "the limits differ too much in scale to be combined";

mx_status mx_polytope_create(mx_context *ctx, const mx_region *region, mx_proper_policy *proper,
                             const mx_constraint *rows, int32_t n_rows, mx_polytope *polytope) {
    *polytope = (mx_polytope){.region = region, .proper = proper, .rows = rows, .n_rows = n_rows};
    polytope->capacity = 8;
    polytope->columns = MX_NEW(ctx, mx_column, polytope->capacity);
    polytope->tight = MX_ZEROS(ctx, uint8_t, n_rows + 1);
    return mx_costs_create(ctx, region->mdp, &polytope->costs);
}

static void free_column(mx_context *ctx, const mx_column *column) {
    mx_free(ctx, column->usage.choices);
    mx_free(ctx, column->usage.uses);
    mx_free(ctx, column->total);
}

static void sum_rows(const mx_polytope *polytope, const mx_column *column) {
    const mx_usage *usage = &column->usage;
    for (int32_t r = 0; r < polytope->n_rows; r++) {
        const double *cost = polytope->rows[r].total.cost;
        mx_twofold sum = {0};
        double size = 0;
        for (int32_t i = 0; cost && i < usage->count; i++) {
            const double term = cost[usage->choices[i]] * usage->uses[i];
            mx_twofold_add(&sum, term);
            size += fabs(term);
        }
        column->total[r] = fabs(sum.high) <= MX_NOISE * size ? 0 : mx_twofold_value(sum);
        column->size[r] = size;
    }
}

void mx_polytope_update(mx_context *ctx, mx_polytope *polytope) {
    int32_t kept = 0;
    for (int32_t j = 0; j < polytope->n_columns; j++) {
        const mx_column column = polytope->columns[j];
        bool keep = column.weight > 0;
        for (int32_t i = 0; keep && i < column.usage.count; i++)
            keep = polytope->region->allowed[column.usage.choices[i]];
        if (keep) {
            sum_rows(polytope, &column);
            polytope->columns[kept++] = column;
        } else {
            free_column(ctx, &column);
        }
    }
    polytope->n_columns = kept;
}

static mx_status add_column(mx_context *ctx, mx_polytope *polytope, mx_usage usage) {
    usage.choices = mx_resize(ctx, usage.choices, usage.count, sizeof *usage.choices);
    usage.uses = mx_resize(ctx, usage.uses, usage.count, sizeof *usage.uses);
    if (polytope->n_columns == polytope->capacity) {
        polytope->capacity *= 2;
        polytope->columns =
            mx_resize(ctx, polytope->columns, polytope->capacity, sizeof(mx_column));
    }
    double *total = MX_NEW(ctx, double, 2 * polytope->n_rows);
    MX_TRY(mx_allocated(ctx));
    const mx_column column = {usage, total, total + polytope->n_rows, 0, false};
    sum_rows(polytope, &column);
    polytope->columns[polytope->n_columns++] = column;
    return MX_OK;
}

/* A power of two, so that scaling rounds nothing. */
static double row_scale(const mx_polytope *polytope, int32_t r) {
    double smallest = INFINITY;
    for (int32_t j = 0; j < polytope->n_columns; j++)
        if (polytope->columns[j].size[r] > 0)
            smallest = fmin(smallest, polytope->columns[j].size[r]);
    const double bound = fabs(polytope->rows[r].bound);
    const double scale = isinf(smallest) ? fmax(bound, 1)
                         : bound > MX_NOISE * smallest
                             ? fmax(bound, fmin(smallest, LARGEST_SCALE * bound))
                             : smallest;
    return ldexp(1, ilogb(scale));
}

/* The program over the columns' weights. Its first row makes those of policies sum to 1. */
static mx_status build_master(mx_context *ctx, const mx_polytope *polytope, int32_t n_limits,
                              mx_lp *lp) {
    const int32_t n = polytope->n_columns;
    MX_TRY(mx_lp_create(ctx, n_limits + 1, n, lp));
    for (int32_t j = 0; j < n; j++) {
        lp->matrix[j] = !polytope->columns[j].usage.is_loop;
        lp->basic[j] = polytope->columns[j].basic;
    }
    lp->bound[0] = lp->equality[0] = 1;
    memcpy(lp->tight, polytope->tight, (size_t)lp->n_rows);
    for (int32_t r = 0; r < n_limits; r++) {
        const mx_constraint *row = &polytope->rows[r];
        if (!mx_constraint_binds(row))
            continue;
        const double scale = row_scale(polytope, r);
        for (int32_t j = 0; j < n; j++)
            lp->matrix[(int64_t)(r + 1) * n + j] = polytope->columns[j].total[r] / scale;
        lp->bound[r + 1] = row->bound / scale;
        lp->equality[r + 1] = row->role == MX_ROW_EQUAL;
    }
    return MX_OK;
}

static void read_master(mx_polytope *polytope, const mx_lp *lp, int32_t objective,
                        mx_lowest *lowest) {
    lowest->value = lp->outcome == MX_LP_UNBOUNDED ? -INFINITY : 0;
    lowest->size = 0;
    for (int32_t j = 0; j < lp->n_columns; j++) {
        mx_column *column = &polytope->columns[j];
        column->weight = lp->x[j];
        column->basic = lp->basic[j];
        lowest->value += lp->x[j] * lp->cost[j];
        lowest->size += lp->x[j] * column->size[objective];
    }
    memset(polytope->tight, 0, (size_t)polytope->n_rows + 1);
    memcpy(polytope->tight, lp->tight, (size_t)lp->n_rows);
    for (int32_t r = 0; r < polytope->n_rows; r++) {
        const bool priced = r + 1 < lp->n_rows && lp->multiplier[r + 1] != 0;
        lowest->multiplier[r] = priced ? lp->multiplier[r + 1] / row_scale(polytope, r) : 0;
    }
}

/* Sets the weights and `lowest`, and `*threshold` to the cost that a new policy must beat. */
static mx_status solve_master(mx_context *ctx, mx_polytope *polytope, int32_t n_limits,
                              int32_t objective, double sign, mx_lowest *lowest, double *threshold,
                              bool *stalled) {
    const mx_mark mark = mx_mark_now(ctx);
    mx_lp lp;
    MX_TRY(build_master(ctx, polytope, n_limits, &lp));
    for (int32_t j = 0; j < lp.n_columns; j++)
        lp.cost[j] = sign * polytope->columns[j].total[objective];
    MX_TRY(mx_simplex(ctx, &lp));
    if (lp.outcome == MX_LP_INFEASIBLE)
        return mx_fail(ctx, MX_NUMERICAL, UNCOMBINED);
    read_master(polytope, &lp, objective, lowest);
    *threshold = -lp.multiplier[0];
    *stalled = lp.outcome == MX_LP_STALLED;
    mx_release(ctx, mark);
    return MX_OK;
}

/* `weight` ([n_rows]) is each row's part in the costs. */
static void combine_costs(mx_polytope *polytope, const double *weight, double toll) {
    const int32_t n = polytope->region->mdp->n_choices;
    mx_costs *costs = &polytope->costs;
    for (int32_t c = 0; c < n; c++)
        costs->cost[c] = costs->cost_size[c] = toll;
    for (int32_t r = 0; r < polytope->n_rows; r++)
        for (int32_t c = 0; weight[r] != 0 && c < n; c++) {
            costs->cost[c] += weight[r] * polytope->rows[r].total.cost[c];
            costs->cost_size[c] += fabs(weight[r] * polytope->rows[r].total.cost[c]);
        }
}

static mx_usage new_usage(mx_context *ctx, const mx_polytope *polytope) {
    const int32_t n = polytope->region->n_states;
    return (mx_usage){.choices = MX_NEW(ctx, int32_t, n), .uses = MX_NEW(ctx, double, n)};
}

static mx_status generate_column(mx_context *ctx, mx_polytope *polytope, const double *weight,
                                 double toll, double enough, mx_improvement *outcome) {
    mx_usage usage = new_usage(ctx, polytope);
    MX_TRY(mx_allocated(ctx));
    combine_costs(polytope, weight, toll);
    MX_TRY(mx_improve(ctx, polytope->region, &polytope->costs, enough, polytope->proper, &usage,
                      outcome));
    return add_column(ctx, polytope, usage);
}

mx_status mx_polytope_seed(mx_context *ctx, mx_polytope *polytope) {
    if (polytope->n_columns > 0)
        return MX_OK;
    mx_usage usage = new_usage(ctx, polytope);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_find_usage(ctx, polytope->region, polytope->proper->choice, &usage));
    return add_column(ctx, polytope, usage);
}

mx_status mx_polytope_add(mx_context *ctx, mx_polytope *polytope, mx_usage usage) {
    MX_TRY(mx_polytope_seed(ctx, polytope));
    return add_column(ctx, polytope, usage);
}

/* Whether the newest column differs from every other one and would lower the master's value. */
static bool last_column_gains(const mx_polytope *polytope, const double *weight, double threshold) {
    const mx_column *last = &polytope->columns[polytope->n_columns - 1];
    for (const mx_column *other = polytope->columns; other < last; other++)
        if (other->usage.is_loop == last->usage.is_loop &&
            memcmp(other->total, last->total, (size_t)polytope->n_rows * sizeof(double)) == 0)
            return false;
    double cost = 0, size = 0;
    for (int32_t r = 0; r < polytope->n_rows; r++) {
        cost += weight[r] * last->total[r];
        size += fabs(weight[r]) * last->size[r];
    }
    return last->usage.is_loop || cost < threshold - MX_NOISE * size;
}

static double cost_of_last_column(const mx_polytope *polytope) {
    const mx_usage *usage = &polytope->columns[polytope->n_columns - 1].usage;
    double sum = 0;
    for (int32_t i = 0; i < usage->count; i++)
        sum += usage->uses[i] * polytope->costs.cost[usage->choices[i]];
    return sum;
}

/* 0 unless policy iteration has left a gain that the judge would see. */
static double toll_for_gains_left(const mx_polytope *polytope) {
    const mx_region *region = polytope->region;
    const mx_costs *costs = &polytope->costs;
    double least_size = INFINITY;
    bool holds = true;
    if (memcmp(costs->cost, costs->cost_size, (size_t)region->mdp->n_choices * sizeof(double)) == 0)
        return 0; /* no cost is negative, so no loop gains */
    for (int32_t i = 0; i < region->n_states; i++) {
        const int32_t s = region->states[i];
        for (int32_t c = region->mdp->offsets[s]; c < region->mdp->offsets[s + 1]; c++) {
            if (!region->allowed[c])
                continue;
            double size;
            const double reduced = mx_fine_reduced_cost(region->mdp, costs, s, c, &size);
            mx_reduced_beyond_rounding(reduced, size, fabs(costs->value[s]), &holds);
            least_size = fmin(least_size, costs->cost_size[c]);
        }
    }
    return holds ? 0 : LEAST_TOLL * least_size;
}

/* Adds columns that would lower the master's value. Sets `*optimal` if there are none, and
 * `*exhausted` if these weights can give no more. */
static mx_status generate_columns(mx_context *ctx, mx_polytope *polytope, const double *weight,
                                  double threshold, double enough, bool thorough, bool *optimal,
                                  bool *exhausted) {
    const int32_t n_before = polytope->n_columns;
    mx_improvement outcome;
    double toll = 0;
    bool gain_left;
    do {
        MX_TRY(generate_column(ctx, polytope, weight, toll, enough, &outcome));
        *exhausted = toll == 0 && outcome == MX_IMPROVED_TO_OPTIMUM;
        gain_left = *exhausted && (toll = toll_for_gains_left(polytope)) > 0;
        if (!gain_left)
            toll = TOLL_GROWTH * (toll + fabs(cost_of_last_column(polytope)));
        if (!last_column_gains(polytope, weight, threshold))
            free_column(ctx, &polytope->columns[--polytope->n_columns]);
    } while (gain_left ||
             (outcome == MX_FOUND_GAINFUL_LOOP && (thorough || polytope->n_columns == n_before)));
    *optimal = polytope->n_columns == n_before && outcome == MX_IMPROVED_TO_OPTIMUM;
    return MX_OK;
}

static bool has_multiplier(const mx_polytope *polytope, const mx_lowest *lowest) {
    for (int32_t r = 0; r < polytope->n_rows; r++)
        if (lowest->multiplier[r] != 0)
            return true;
    return false;
}

/* With no column yet, the policy meets every row so far. Where moves are uncertain its usage takes
 * an elimination, so a bound is tried first. */
static mx_status show_room(mx_context *ctx, const mx_polytope *polytope, int32_t objective,
                           double enough, double *bound) {
    const mx_region *region = polytope->region;
    if (polytope->n_columns > 0 || !region->initial || region->n_states < FEWEST_TO_BOUND ||
        mx_transition_count(region->mdp) == region->mdp->n_choices || !(enough > 0))
        return MX_OK;
    return mx_bound_total(ctx, region, polytope->proper, polytope->rows[objective].total.cost,
                          enough * (1 - MX_AMPLE_ROOM), bound);
}

mx_status mx_polytope_lowest(mx_context *ctx, mx_polytope *polytope, int32_t n_limits,
                             int32_t objective, double sign, double enough, mx_lowest *lowest) {
    *lowest = (mx_lowest){.value = INFINITY, .multiplier = lowest->multiplier};
    if (sign > 0)
        MX_TRY(show_room(ctx, polytope, objective, enough, &lowest->value));
    if (lowest->value < enough)
        return MX_OK;
    double *weight = MX_ZEROS(ctx, double, polytope->n_rows);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_polytope_seed(ctx, polytope));
    bool exhausted = false; /* with no multipliers */
    for (int32_t round = 0; !lowest->optimal; round++) {
        double threshold = 0;
        bool stalled = false;
        MX_TRY(
            solve_master(ctx, polytope, n_limits, objective, sign, lowest, &threshold, &stalled));
        if (isinf(lowest->value) || lowest->value < enough - MX_AMPLE_ROOM * lowest->size)
            break;
        memcpy(weight, lowest->multiplier, (size_t)polytope->n_rows * sizeof *weight);
        weight[objective] += sign;
        const bool alone = !has_multiplier(polytope, lowest);
        const bool hopeful = round == 0 && isfinite(enough) && alone;
        const double target =
            hopeful ? enough - HOPED_ROOM * MX_AMPLE_ROOM * fabs(enough) : -INFINITY;
        if (!(lowest->optimal = alone && exhausted))
            MX_TRY(generate_columns(ctx, polytope, weight, threshold, target,
                                    round >= ROUNDS_WITHOUT_TOLL, &lowest->optimal, &exhausted));
        exhausted &= alone;
        if (lowest->optimal && stalled)
            return mx_fail(ctx, MX_NUMERICAL, UNCOMBINED);
    }
    mx_free(ctx, weight);
    return MX_OK;
}

void mx_polytope_flow(const mx_polytope *polytope, double *flow) {
    memset(flow, 0, (size_t)polytope->region->mdp->n_choices * sizeof *flow);
    for (int32_t j = 0; j < polytope->n_columns; j++) {
        const mx_column *column = &polytope->columns[j];
        for (int32_t i = 0; column->weight > 0 && i < column->usage.count; i++)
            flow[column->usage.choices[i]] += column->weight * column->usage.uses[i];
    }
}
