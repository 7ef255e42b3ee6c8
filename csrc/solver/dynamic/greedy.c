#include "solver/dynamic/greedy.h"

#include <math.h>
#include <string.h>

#include "base/pair.h"
#include "base/vector.h"
#include "solver/dynamic/lanes.h"
#include "solver/dynamic/shapes.h"

/* A quartet's table of chances may be this many times the entries of each state in it. */
enum { MOST_PADDING = 12 };

/* From this many choices on, a second thread repays its start. */
enum { CHOICES_FOR_TWO_THREADS = 8000 };

/* The lanes round a gain by about this, whatever its own size. */
static const double FINEST_IN_LANES = 1e-14;

struct mx_greedy {
    const mx_flow *flow;
    mx_shapes shapes;
    double *shortest; /* as in mx_lane_job */
    int32_t n_quartets, n_large;
    mx_quartet *quartets;
    int32_t *large; /* the states that are in none */
    mx_mixture mixture;
    double *centred; /* [MX_MOST_PRICED][most_choices] */
    int32_t *column; /* [most_width]: scratch */
};

enum { OWN = -1 };

static double shortest_of(const mx_greedy *self, int32_t s) {
    return self->shortest ? self->shortest[s] : 1;
}

static bool has_distinct_outcomes(const mx_greedy *self, int32_t s) {
    const int32_t *start = self->flow->outcomes.row_start, *offsets = self->flow->offsets;
    return start[offsets[s + 1]] - start[offsets[s]] == mx_shape_width(&self->shapes, s);
}

/* Sets `column` to each outcome's place among those that several choices have, or to OWN. Returns
 * the number of those. */
static int32_t number_shared(mx_greedy *self, int32_t s) {
    const int32_t *start = self->flow->outcomes.row_start, *offsets = self->flow->offsets;
    int32_t count = 0;
    for (int32_t e = 0; e < mx_shape_width(&self->shapes, s); e++)
        self->column[e] = OWN - 1;
    for (int32_t t = start[offsets[s]]; t < start[offsets[s + 1]]; t++) {
        int32_t *column = &self->column[self->shapes.outcome[t]];
        *column = *column < OWN ? OWN : *column == OWN ? count++ : *column;
    }
    return count;
}

/* `*width` gets the outcomes that need a place in the table of chances. */
static mx_state_shape shape_of(mx_greedy *self, int32_t s, int32_t *width) {
    *width = 0;
    if (self->shapes.disjoint[s])
        return has_distinct_outcomes(self, s) ? MX_DISJOINT : MX_WITH_COPIES;
    const int32_t all = mx_shape_width(&self->shapes, s), shared = number_shared(self, s);
    const bool partly = 2 * (all - shared) > mx_flow_choices(self->flow, s);
    *width = partly ? shared : all;
    return partly ? MX_PARTLY_OVERLAPPING : MX_OVERLAPPING;
}

static void group_states(mx_greedy *self) {
    const mx_flow *flow = self->flow;
    mx_quartet *open[MX_N_SHAPES][MX_MOST_LANE_CHOICES + 1] = {0};
    for (int32_t s = 0, width; s < flow->n_states; s++) {
        const int32_t k = mx_flow_choices(flow, s);
        if (k > MX_MOST_LANE_CHOICES) {
            self->large[self->n_large++] = s;
            continue;
        }
        const mx_state_shape shape = shape_of(self, s, &width);
        mx_quartet *quartet = open[shape][k];
        if (!quartet || quartet->n_states == MX_LANES ||
            quartet->n_outcomes > MOST_PADDING * width ||
            width > MOST_PADDING * quartet->n_outcomes) {
            quartet = open[shape][k] = &self->quartets[self->n_quartets++];
            *quartet = (mx_quartet){.n_choices = k, .shape = shape};
        }
        for (int lane = quartet->n_states;
             lane < (quartet->n_states ? quartet->n_states + 1 : MX_LANES); lane++) {
            quartet->state[lane] = s;
            quartet->first_choice[lane] = flow->offsets[s];
        }
        quartet->n_states++;
        quartet->n_outcomes = width > quartet->n_outcomes ? width : quartet->n_outcomes;
    }
}

static int64_t table_size(const mx_quartet *quartet) {
    const int n_own = quartet->shape == MX_PARTLY_OVERLAPPING ? MX_OWN_ROWS : 0;
    return ((int64_t)quartet->n_outcomes + n_own) * quartet->n_choices;
}

static void fill_lane(mx_greedy *self, const mx_quartet *quartet, int lane) {
    const int k = quartet->n_choices;
    const bool partly = quartet->shape == MX_PARTLY_OVERLAPPING;
    mx_lanes *own = quartet->chance + (int64_t)quartet->n_outcomes * k;
    if (partly)
        number_shared(self, quartet->state[lane]);
    for (int a = 0; a < k; a++) {
        const mx_row row = mx_shape_row(&self->shapes, quartet->first_choice[lane] + a);
        double mass = 0, entropy = row.entropy;
        for (int32_t e = 0; e < row.length; e++) {
            const int32_t column = partly ? self->column[row.outcome[e]] : row.outcome[e];
            const double chance = row.probability[e];
            if (column == OWN)
                mass += chance;
            else
                quartet->chance[(int64_t)column * k + a][lane] = chance;
            entropy += partly && column != OWN ? chance * log(chance) : 0;
        }
        if (partly) {
            own[a][lane] = mass;
            own[k + a][lane] = entropy;
        }
    }
}

static mx_status fill_chances(mx_context *ctx, mx_greedy *self) {
    mx_quartet *const end = self->quartets + self->n_quartets;
    int64_t n_lanes = 0;
    for (const mx_quartet *quartet = self->quartets; quartet < end; quartet++)
        n_lanes += table_size(quartet);
    mx_lanes *lanes = MX_ZEROS(ctx, mx_lanes, n_lanes + 1);
    MX_TRY(mx_allocated(ctx));
    lanes = mx_align_to_lanes(lanes);
    for (mx_quartet *quartet = self->quartets; quartet < end; lanes += table_size(quartet++)) {
        quartet->chance = lanes;
        for (int lane = 0; quartet->n_outcomes > 0 && lane < MX_LANES; lane++)
            fill_lane(self, quartet, lane);
    }
    return mx_tick(ctx, n_lanes);
}

mx_status mx_greedy_create(mx_context *ctx, const mx_flow *flow, mx_greedy **greedy) {
    mx_greedy *self = *greedy = MX_ZEROS(ctx, mx_greedy, 1);
    MX_TRY(mx_allocated(ctx));
    self->flow = flow;
    const mx_shapes *shapes = &self->shapes;
    MX_TRY(mx_shapes_create(ctx, flow, NULL, &self->shapes));
    self->shortest = flow->duration ? MX_NEW(ctx, double, flow->n_states) : NULL;
    self->quartets = MX_NEW(ctx, mx_quartet, flow->n_states);
    self->large = MX_NEW(ctx, int32_t, flow->n_states);
    self->centred = MX_NEW(ctx, double, MX_MOST_PRICED *(int64_t)shapes->most_choices);
    self->column = MX_NEW(ctx, int32_t, shapes->most_width);
    MX_TRY(mx_mixture_create(ctx, shapes->most_choices, shapes->most_width, 0, &self->mixture));
    for (int32_t s = 0; self->shortest && s < flow->n_states; s++)
        for (int32_t c = flow->offsets[s]; c < flow->offsets[s + 1]; c++)
            if (c == flow->offsets[s] || flow->duration[c] < self->shortest[s])
                self->shortest[s] = flow->duration[c];
    group_states(self);
    self->quartets = mx_resize(ctx, self->quartets, self->n_quartets, sizeof(mx_quartet));
    MX_TRY(mx_allocated(ctx));
    return fill_chances(ctx, self);
}

mx_status mx_greedy_state(mx_context *ctx, mx_greedy *self, const mx_greedy_pass *pass, int32_t s,
                          double *bound) {
    mx_mixture *mixture = &self->mixture;
    const int32_t first = self->flow->offsets[s];
    mixture->n_rows = mx_flow_choices(self->flow, s);
    if (mixture->n_rows == 1 && pass->n_rows == 0) {
        pass->weight[first] = 1;
        *bound = pass->gain[s] = pass->advantage[first] + self->shapes.entropy[first];
        return MX_OK;
    }
    mixture->width = mx_shape_width(&self->shapes, s);
    mixture->disjoint = has_distinct_outcomes(self, s);
    mixture->tolerance = pass->tolerance * shortest_of(self, s) / self->flow->mean_duration;
    bool finite = true;
    for (int32_t a = 0, c = first; a < mixture->n_rows; a++, c++) {
        mixture->rows[a] = mx_shape_row(&self->shapes, c);
        mixture->reward[a] = pass->advantage[c];
        for (int r = 0; r < pass->n_rows; r++)
            mixture->reward[a] -= pass->step[r] * pass->row_advantage[r][c];
        const bool guessed = pass->warm && pass->weight[c] > 2 * MX_LEAST_WEIGHT;
        mixture->weight[a] = guessed ? pass->weight[c] : 0;
        finite &= isfinite(mixture->reward[a]) != 0;
    }
    *bound = NAN;
    if (finite)
        MX_TRY(mx_mixture_solve(ctx, mixture, bound));
    for (int32_t a = 0; a < mixture->n_rows; a++)
        pass->weight[first + a] = fmax(mixture->weight[a], MX_LEAST_WEIGHT);
    pass->gain[s] = *bound;
    return mx_tick(ctx, 8 * (int64_t)mixture->n_rows);
}

static mx_status solve_alone(mx_context *ctx, mx_greedy *self, const mx_greedy_pass *pass,
                             int32_t s, mx_forecast *forecast) {
    double bound;
    MX_TRY(mx_greedy_state(ctx, self, pass, s, &bound));
    forecast->most_gain = fmax(forecast->most_gain, bound / shortest_of(self, s));
    if (!pass->visits || isnan(bound))
        return MX_OK;
    const int32_t first = self->flow->offsets[s], k = mx_flow_choices(self->flow, s);
    const double visits = pass->visits[s], scale = sqrt(visits);
    const double *vectors[MX_MOST_PRICED];
    forecast->gain += visits * bound;
    for (int r = 0; r < pass->n_rows; r++) {
        const double *row = pass->row_advantage[r] + first;
        const double mean = mx_dot(self->mixture.weight, row, k);
        double *centred = self->centred + (int64_t)r * k;
        for (int32_t a = 0; a < k; a++)
            centred[a] = scale * (row[a] - mean);
        vectors[r] = centred;
        forecast->change[r] += visits * mean;
    }
    return pass->n_rows ? mx_mixture_response(ctx, &self->mixture, vectors, pass->n_rows,
                                              forecast->curvature)
                        : MX_OK;
}

static void merge_forecast(mx_forecast *sum, const mx_forecast *part, int n_rows) {
    sum->gain += part->gain;
    sum->most_gain = fmax(sum->most_gain, part->most_gain);
    for (int r = 0; r < n_rows; r++)
        sum->change[r] += part->change[r];
    for (int i = 0; i < n_rows * (n_rows + 1) / 2; i++)
        sum->curvature[i] += part->curvature[i];
}

mx_status mx_greedy_run(mx_context *ctx, mx_greedy *self, const mx_greedy_pass *pass,
                        mx_forecast *forecast) {
    mx_quartet *const end = self->quartets + self->n_quartets;
    mx_lane_job job = {pass,
                       self->shapes.entropy,
                       self->shapes.original,
                       self->shortest,
                       pass->tolerance / self->flow->mean_duration,
                       self->quartets,
                       end,
                       {.gain = 0}};
    if (self->flow->n_choices < CHOICES_FOR_TWO_THREADS) {
        mx_solve_quartets(&job);
    } else {
        mx_lane_job other = job;
        other.first = job.end = self->quartets + self->n_quartets / 2;
        mx_run_pair(mx_solve_quartets, &job, &other);
        merge_forecast(&job.forecast, &other.forecast, pass->n_rows);
    }
    *forecast = job.forecast;
    mx_greedy_pass finish = *pass;
    finish.warm = true;
    const bool fine = pass->tolerance < FINEST_IN_LANES && !pass->visits;
    for (const mx_quartet *quartet = self->quartets; quartet < end; quartet++) {
        const bool again = fine && quartet->shape >= MX_OVERLAPPING;
        const int unsolved = again ? (1 << quartet->n_states) - 1 : quartet->unsolved;
        for (int lane = 0; unsolved >> lane; lane++)
            if (unsolved >> lane & 1)
                MX_TRY(solve_alone(ctx, self, &finish, quartet->state[lane], forecast));
    }
    for (int32_t i = 0; i < self->n_large; i++)
        MX_TRY(solve_alone(ctx, self, pass, self->large[i], forecast));
    return mx_tick(ctx, 4 * (int64_t)self->flow->row_start[self->flow->n_choices]);
}
