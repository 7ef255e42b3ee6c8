#include "base/fused.h"

#include "solver/dynamic/lanes.h"

#include <math.h>

#include "base/elementary.h"

enum { MOST = MX_MOST_LANE_CHOICES, MOST_PAIRS = MOST * (MOST + 1) / 2, MOST_NEWTON_STEPS = 14 };

/* Choices may be dependent, so the curvature's diagonal grows by this share. */
static const double REGULARISATION = 1e-10;

/* A choice owns this much of its outcomes or more if a step may not simply clip it, and keeps this
 * share of its weight in any case. */
static const double SUBSTANTIAL = 0.02, LEAST_KEPT = 1e-4;

/* Beyond this gain on outcomes of its own, a weight moves by its exponential. */
static const double FAR = 0.5;

typedef struct {
    mx_lanes reward[MOST], x[MOST], inverse[MOST]; /* of x */
    mx_lanes factor[MOST_PAIRS]; /* L D L' of the curvature, with 1 / D on the diagonal */
    mx_lanes value, lead;        /* of the mixture, and how far the best choice is ahead of it */
} problems;

typedef struct {
    mx_lanes gain, most_gain, change[MX_MOST_PRICED], curvature[MX_PRICED_PAIRS];
} sums;

#define EACH(a, k) _Pragma("GCC unroll 5") for (int a = 0; a < (k); a++)

MX_INLINE int packed(int row, int column) {
    return row * (row + 1) / 2 + column;
}

MX_INLINE mx_lanes read(const mx_quartet *quartet, const double *all, int a) {
    return mx_lanes_at(all + a, quartet->first_choice);
}

/* Of copies, those with the best reward share the weight evenly. */
MX_INLINE void split_among_copies(const mx_lane_job *job, const mx_quartet *quartet, int k,
                                  problems *p) {
    mx_mask original[MOST];
    EACH(a, k)
    for (int lane = 0; lane < MX_LANES; lane++)
        original[a][lane] = job->original[quartet->first_choice[lane] + a];
    EACH(a, k) {
        mx_lanes ties = {0};
        mx_mask beaten = {0};
        EACH(b, k) {
            const mx_mask same = (mx_mask)(original[a] == original[b]);
            ties += mx_lanes_where(same & (mx_mask)(p->reward[b] >= p->reward[a]), mx_lanes_of(1));
            beaten |= same & (mx_mask)(p->reward[b] > p->reward[a]);
        }
        p->x[a] = mx_lanes_where(~beaten, p->x[a] / ties);
    }
}

MX_INLINE void normalise(int k, mx_lanes *x, mx_lanes *total) {
    *total = x[0];
    EACH(a, k - 1) *total += x[a + 1];
    const mx_lanes scale = 1 / *total;
    EACH(a, k) x[a] = mx_lanes_max(x[a] * scale, mx_lanes_of(MX_LEAST_WEIGHT));
}

MX_INLINE void softmax(const mx_lane_job *job, const mx_quartet *quartet, int k, problems *p) {
    mx_lanes worth[MOST], best = mx_lanes_of(-INFINITY), total;
    EACH(a, k) {
        worth[a] = p->reward[a] + read(quartet, job->entropy, a);
        best = mx_lanes_max(worth[a], best);
    }
    p->value = best;
    p->lead = (mx_lanes){0};
    if (k == 1) {
        p->x[0] = mx_lanes_of(1);
        return;
    }
    EACH(a, k) p->x[a] = mx_lanes_exp(worth[a] - best);
    if (quartet->shape == MX_WITH_COPIES)
        split_among_copies(job, quartet, k, p);
    normalise(k, p->x, &total);
    p->value += mx_lanes_log(total);
}

/* Sets the value and the lead, `gain` to each choice's gain over the value, and `factor` to the
 * curvature, unfactored. */
MX_INLINE void evaluate(const mx_quartet *quartet, int k, problems *p, mx_lanes *gain) {
    EACH(a, k) gain[a] = p->reward[a];
    EACH(a, k) p->inverse[a] = 1 / p->x[a];
    EACH(a, k) EACH(b, a + 1) p->factor[packed(a, b)] = (mx_lanes){0};
    for (int32_t e = 0; e < quartet->n_outcomes; e++) {
        const mx_lanes *chance = quartet->chance + (int64_t)e * k;
        mx_lanes q = mx_lanes_of(MX_SHARE_FLOOR);
        EACH(a, k) q += chance[a] * p->x[a];
        const mx_lanes log_q = mx_lanes_log(q), inverse = 1 / q;
        EACH(a, k) {
            gain[a] -= chance[a] * log_q;
            const mx_lanes scaled = chance[a] * inverse;
            EACH(b, a + 1) p->factor[packed(a, b)] += scaled * chance[b];
        }
    }
    if (quartet->shape == MX_PARTLY_OVERLAPPING)
        EACH(a, k) {
            const mx_lanes *own = quartet->chance + (int64_t)quartet->n_outcomes * k + a;
            const mx_lanes weight = p->x[a] + MX_SHARE_FLOOR;
            gain[a] += own[k] - own[0] * mx_lanes_log(weight);
            p->factor[packed(a, a)] += own[0] / weight;
        }
    p->value = p->lead = (mx_lanes){0};
    EACH(a, k) p->value += p->x[a] * gain[a];
    EACH(a, k) p->lead = mx_lanes_max(p->lead, gain[a] -= p->value);
}

/* A choice that lags gets the curvature that sends its weight to 0 and no further: affine scaling.
 * `own` gets the share of its outcomes that each choice supplies. */
MX_INLINE void factor(int k, const mx_lanes *gain, problems *p, mx_lanes *own) {
    EACH(a, k) {
        mx_lanes *row = p->factor + packed(a, 0), scaled[MOST];
        own[a] = row[a] * p->x[a];
        mx_lanes pivot =
            row[a] * (1 + REGULARISATION) - mx_lanes_min(gain[a], (mx_lanes){0}) * p->inverse[a];
        EACH(b, a) {
            scaled[b] = row[b];
            EACH(c, b) scaled[b] -= scaled[c] * p->factor[packed(b, c)];
            row[b] = scaled[b] * p->factor[packed(b, b)];
            pivot -= row[b] * scaled[b];
        }
        row[a] = 1 / pivot;
    }
}

MX_INLINE void divide_by_lower(int k, const mx_lanes *lower, mx_lanes *vector) {
    EACH(a, k) EACH(b, a) vector[a] -= lower[packed(a, b)] * vector[b];
}

MX_INLINE void take_newton_step(int k, const mx_lanes *gain, const mx_lanes *own, problems *p) {
    mx_lanes step[MOST], fall = mx_lanes_of(1), total;
    EACH(a, k) step[a] = gain[a];
    divide_by_lower(k, p->factor, step);
    mx_mask far = {0};
    EACH(i, k) {
        const int a = k - 1 - i;
        step[a] *= p->factor[packed(a, a)];
        EACH(j, i) step[a] -= p->factor[packed(k - 1 - j, a)] * step[k - 1 - j];
        fall = mx_lanes_max(
            mx_lanes_where((mx_mask)(own[a] > SUBSTANTIAL), -step[a] * p->inverse[a]), fall);
        far |= (mx_mask)(gain[a] > FAR) | (mx_mask)(gain[a] * own[a] < -FAR);
    }
    const mx_lanes length = 1 / fall;
    const bool any_far = mx_any_lane(far);
    EACH(a, k) {
        mx_lanes moved = mx_lanes_max(p->x[a] + length * step[a], LEAST_KEPT * p->x[a]);
        if (any_far) { /* the step of Blahut and Arimoto, which never goes too far */
            const mx_lanes safe = p->x[a] * mx_lanes_exp(gain[a]);
            moved = mx_lanes_choose((mx_mask)(gain[a] > FAR), mx_lanes_max(safe, moved), moved);
            moved = mx_lanes_choose((mx_mask)(gain[a] < -FAR), mx_lanes_min(safe, moved), moved);
        }
        p->x[a] = moved;
    }
    normalise(k, p->x, &total);
}

MX_INLINE mx_mask solve_overlapping(const mx_lane_job *job, const mx_quartet *quartet, int k,
                                    problems *p) {
    if (job->pass->warm)
        EACH(a, k) p->x[a] = read(quartet, job->pass->weight, a);
    else
        softmax(job, quartet, k, p);
    const mx_lanes shortest =
        job->shortest ? mx_lanes_at(job->shortest, quartet->state) : mx_lanes_of(1);
    for (int round = 0;; round++) {
        mx_lanes gain[MOST], own[MOST];
        evaluate(quartet, k, p, gain);
        const mx_mask open = ~(mx_mask)(p->lead <= job->tolerance * shortest);
        const bool done = !mx_any_lane(open) || round == MOST_NEWTON_STEPS;
        if (!done || job->pass->n_rows > 0)
            factor(k, gain, p, own);
        if (done)
            return open;
        take_newton_step(k, gain, own, p);
    }
}

MX_INLINE void add_forecast(const mx_quartet *quartet, int k, const problems *p, int n_rows,
                            mx_lanes (*row)[MOST], mx_mask counted, mx_lanes visits, sums *sum) {
    const bool overlapping = quartet->shape >= MX_OVERLAPPING;
    for (int r = 0; r < n_rows; r++) {
        mx_lanes mean = {0}, weighted[MOST];
        EACH(a, k) mean += p->x[a] * row[r][a];
        sum->change[r] += mx_lanes_where(counted, visits * mean);
        if (k == 1)
            continue;
        EACH(a, k) row[r][a] -= mean;
        if (overlapping)
            divide_by_lower(k, p->factor, row[r]);
        EACH(a, k) weighted[a] = row[r][a] * *(overlapping ? &p->factor[packed(a, a)] : &p->x[a]);
        for (int l = 0; l <= r; l++) {
            mx_lanes product = {0};
            EACH(a, k) product += weighted[a] * row[l][a];
            sum->curvature[packed(r, l)] += mx_lanes_where(counted, visits * product);
        }
    }
}

MX_INLINE void solve_quartet(const mx_lane_job *job, mx_quartet *quartet, int k, sums *sum) {
    const mx_greedy_pass *pass = job->pass;
    problems p;
    mx_lanes row[MX_MOST_PRICED][MOST];
    EACH(a, k) p.reward[a] = read(quartet, pass->advantage, a);
    for (int r = 0; r < pass->n_rows; r++)
        EACH(a, k)
    p.reward[a] -= pass->step[r] * (row[r][a] = read(quartet, pass->row_advantage[r], a));
    mx_mask open = {0};
    if (k > 1 && quartet->shape >= MX_OVERLAPPING)
        open = solve_overlapping(job, quartet, k, &p);
    else
        softmax(job, quartet, k, &p);
    quartet->unsolved = 0;
    for (int lane = 0; lane < quartet->n_states; lane++) {
        quartet->unsolved |= (open[lane] & 1) << lane;
        pass->gain[quartet->state[lane]] = p.value[lane];
        EACH(a, k) pass->weight[quartet->first_choice[lane] + a] = p.x[a][lane];
    }
    const mx_mask counted = ~open & (mx_mask)((mx_mask){0, 1, 2, 3} < quartet->n_states);
    mx_lanes most = p.value + p.lead;
    if (job->shortest)
        most /= mx_lanes_at(job->shortest, quartet->state);
    sum->most_gain = mx_lanes_choose(counted, mx_lanes_max(sum->most_gain, most), sum->most_gain);
    if (!pass->visits)
        return;
    const mx_lanes visits = mx_lanes_at(pass->visits, quartet->state);
    sum->gain += mx_lanes_where(counted, visits * p.value);
    add_forecast(quartet, k, &p, pass->n_rows, row, counted, visits, sum);
}

/* A constant number of choices lets the loops unroll. */
MX_VECTORISED static void solve_all(const mx_lane_job *job, sums *sum) {
    for (mx_quartet *quartet = job->first; quartet < job->end; quartet++)
        if (quartet->n_choices == 4)
            solve_quartet(job, quartet, 4, sum);
        else if (quartet->n_choices == 1)
            solve_quartet(job, quartet, 1, sum);
        else if (quartet->n_choices == 2)
            solve_quartet(job, quartet, 2, sum);
        else if (quartet->n_choices == 3)
            solve_quartet(job, quartet, 3, sum);
        else if (quartet->n_choices == 5)
            solve_quartet(job, quartet, 5, sum);
        else
            solve_quartet(job, quartet, quartet->n_choices, sum);
}

void mx_solve_quartets(void *argument) {
    mx_lane_job *job = argument;
    const int n_rows = job->pass->n_rows, n_pairs = packed(n_rows, 0);
    sums sum;
    sum.gain = (mx_lanes){0};
    sum.most_gain = mx_lanes_of(-INFINITY);
    for (int i = 0; i < n_pairs; i++)
        sum.curvature[i] = sum.change[i % n_rows] = (mx_lanes){0};
    solve_all(job, &sum);
    job->forecast.gain = mx_lanes_sum(&sum.gain);
    job->forecast.most_gain =
        fmax(fmax(sum.most_gain[0], sum.most_gain[1]), fmax(sum.most_gain[2], sum.most_gain[3]));
    for (int r = 0; r < n_rows; r++)
        job->forecast.change[r] = mx_lanes_sum(&sum.change[r]);
    for (int i = 0; i < n_pairs; i++)
        job->forecast.curvature[i] = mx_lanes_sum(&sum.curvature[i]);
}
