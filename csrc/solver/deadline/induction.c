#include "solver/deadline/induction.h"

#include <math.h>
#include <string.h>

#include "base/machine.h"
#include "base/pair.h"
#include "solver/certify/certificate.h"
#include "solver/dynamic/shapes.h"

/* Each node is solved to this share of `tol`, within these ends: the steps' gaps add up, and the
 * search for prices needs smooth figures. */
static const double NODE_SHARE = 1e-5, FINEST_NODE = 2e-13, COARSEST_NODE = 1e-10;

/* The logarithms in a mixture's bound are at most this large, as its shares have a floor. */
static const double LARGEST_LOGARITHM = 50;

/* From this many slots in a step on, a second thread repays its start. */
enum { SLOTS_FOR_TWO_THREADS = 12000 };

/* The items that keep one thread's scratch off the other's cache lines. */
enum { PADDING = 32 };

/* There are two in a row, one for each thread. They differ only from `mixture` on. */
struct mx_induction {
    mx_context *ctx; /* of the current run, like the prices */
    mx_prices prices;
    const mx_layers *layers;
    const mx_chance_limit *limit;
    const mx_mdp *mdp;
    int n_priced;
    bool has_run, threaded;
    double *policy;
    mx_flow flow; /* of the whole model, so with its numbers */
    mx_shapes shapes;
    int32_t *n_copies; /* per choice: how many it is the original of */
    mx_to_go *ring;
    double *recent; /* per choice: its probability when last solved, for the first run */
    mx_mixture mixture;
    int32_t *choice;       /* per row of the mixture, like the next four */
    const mx_to_go **next; /* where it ends, in the ring */
    mx_chance *chance;
    double *miss, *time;
};

static mx_status describe_states(mx_context *ctx, mx_induction *in) {
    mx_region whole;
    uint8_t *allowed = MX_NEW(ctx, uint8_t, in->mdp->n_choices);
    in->n_copies = MX_ZEROS(ctx, int32_t, in->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    MX_TRY(mx_region_create(ctx, in->mdp, NULL, memset(allowed, 1, (size_t)in->mdp->n_choices),
                            &whole));
    MX_TRY(mx_flow_create(ctx, &whole, NULL, false, &in->flow));
    MX_TRY(mx_shapes_create(ctx, &in->flow, in->layers->model.duration, &in->shapes));
    for (int32_t c = 0; c < in->mdp->n_choices; c++)
        in->n_copies[in->shapes.original[c]]++;
    return MX_OK;
}

static mx_status allocate_scratch(mx_context *ctx, mx_induction *in, double tol) {
    const int32_t most = in->shapes.most_choices + PADDING;
    in->choice = MX_NEW(ctx, int32_t, most);
    in->next = MX_NEW(ctx, const mx_to_go *, most);
    in->chance = MX_NEW(ctx, mx_chance, most);
    in->miss = MX_NEW(ctx, double, most);
    in->time = MX_NEW(ctx, double, most);
    const double tolerance = fmin(fmax(NODE_SHARE * tol, FINEST_NODE), COARSEST_NODE);
    return mx_mixture_create(ctx, most, in->shapes.most_width + PADDING, tolerance, &in->mixture);
}

mx_status mx_induction_create(mx_context *ctx, const mx_layers *layers,
                              const mx_chance_limit *limit, int n_priced, double tol,
                              double *policy, mx_induction **result) {
    mx_induction *in = *result = MX_NEW(ctx, mx_induction, 2);
    MX_TRY(mx_allocated(ctx));
    *in = (mx_induction){.layers = layers, limit, &layers->model.mdp, n_priced, .policy = policy};
    in->ring = MX_NEW(ctx, mx_to_go, layers->ring.size);
    in->recent = MX_ZEROS(ctx, double, in->mdp->n_choices);
    in->threaded = mx_slot_count(layers) >= SLOTS_FOR_TWO_THREADS && mx_usable_cores() > 1;
    MX_TRY(describe_states(ctx, in));
    in[1] = in[0];
    MX_TRY(allocate_scratch(ctx, &in[0], tol));
    return allocate_scratch(ctx, &in[1], tol);
}

/* What choice number `i` of a node is worth beside its entropy, rounded up: once for each term,
 * twice for the costs, and twice for the mixture's shift. */
static double reward_of(const mx_induction *in, const mx_node *node, int32_t i,
                        const mx_to_go *next) {
    const mx_mdp *mdp = in->mdp;
    const int32_t c = node->first + i, first = mdp->row_start[c], end = mdp->row_start[c + 1];
    const double for_time = in->prices.time_price * mx_slot_time(in->layers, node->slot + i, c);
    const double for_loss = in->prices.chance_price * mx_slot_loss(in->layers, node->slot + i);
    double reward = -for_time - for_loss, size = for_time + fabs(for_loss);
    for (int32_t e = first; e < end; e++) {
        const double term = mdp->probabilities[e] * next[mdp->successors[e]].bound;
        reward += term;
        size += fabs(term);
    }
    return reward + (end - first + 4) * (DBL_EPSILON / 2) * size;
}

/* Makes a row of each allowed choice that is no copy. `guess` has a probability for each choice. */
static void pose_mixture(mx_induction *in, const mx_node *node, const double *guess) {
    const mx_shapes *shapes = &in->shapes;
    const uint8_t *allowed = in->layers->allowed + node->slot;
    mx_mixture *m = &in->mixture;
    int32_t n_rows = 0;
    for (int32_t i = 0, c = node->first; i < node->count; c++, i++) {
        if (!allowed[i] || shapes->original[c] != c)
            continue;
        m->rows[n_rows] = mx_shape_row(shapes, c);
        in->next[n_rows] = in->ring + mx_row_after(in->layers, node, i);
        m->reward[n_rows] = reward_of(in, node, i, in->next[n_rows]);
        m->weight[n_rows] = guess[i] * in->n_copies[c];
        in->choice[n_rows++] = c;
    }
    m->n_rows = n_rows;
    m->width = mx_shape_width(shapes, node->state);
    m->disjoint = shapes->disjoint[node->state];
}

/* Copies share their original's weight equally. */
static void write_policy(mx_induction *in, int32_t state, double *policy) {
    const int32_t first = in->mdp->offsets[state], end = in->mdp->offsets[state + 1];
    for (int32_t c = first, row = 0; c < end; c++) {
        const int32_t original = in->shapes.original[c], n_copies = in->n_copies[c];
        double share = original != c ? policy[original - first] : 0;
        if (row < in->mixture.n_rows && in->choice[row] == c) {
            share = in->mixture.weight[row++];
            share = n_copies > 1 ? share / n_copies : share;
        }
        in->recent[c] = policy[c - first] = share;
    }
}

/* Everything but the bound. */
static inline void add_figures(mx_to_go *sum, double weight, const mx_to_go *term) {
    sum->chance.success += weight * term->chance.success;
    sum->chance.failure += weight * term->chance.failure;
    sum->time += weight * term->time;
    for (int k = 0; k < 3; k++)
        sum->response[k] += weight * term->response[k];
}

/* Arithmetic on subnormal numbers is slow, and these are far below any limit. */
static double flushed(double x) {
    return fabs(x) < 1e-290 ? 0 : x;
}

/* The figures of one row of a node's mixture, but for the bound. */
static mx_to_go figures_of(const mx_induction *in, const mx_node *node, int32_t row) {
    const mx_mdp *mdp = in->mdp;
    const mx_to_go *next = in->next[row];
    const int32_t c = in->choice[row];
    const int64_t slot = node->slot + (c - node->first);
    const double loss = mx_slot_loss(in->layers, slot);
    mx_to_go sum = {.chance = {-loss, loss}, .time = mx_slot_time(in->layers, slot, c)};
    for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
        add_figures(&sum, mdp->probabilities[e], &next[mdp->successors[e]]);
    return sum;
}

static mx_status look_ahead(mx_induction *in, const mx_node *node, mx_to_go *ahead) {
    mx_mixture *m = &in->mixture;
    mx_to_go sum = {.bound = ahead->bound};
    for (int32_t i = 0; i < m->n_rows; i++) {
        const mx_to_go row = m->weight[i] > 0 ? figures_of(in, node, i) : (mx_to_go){0};
        add_figures(&sum, m->weight[i], &row);
        in->chance[i] = row.chance;
        in->time[i] = row.time;
    }
    for (int32_t i = 0; i < m->n_rows; i++) {
        in->miss[i] = mx_chance_excess(in->chance[i], sum.chance);
        in->time[i] -= sum.time;
    }
    MX_TRY(mx_mixture_response(in->ctx, m, (const double *[]){in->miss, in->time}, in->n_priced,
                               sum.response));
    *ahead = (mx_to_go){sum.bound,
                        {flushed(sum.chance.success), flushed(sum.chance.failure)},
                        flushed(sum.time),
                        {flushed(sum.response[0]), flushed(sum.response[1]), sum.response[2]}};
    return MX_OK;
}

static mx_status solve_node(void *user, const mx_node *node) {
    mx_induction *in = user;
    mx_to_go *ahead = &in->ring[node->row + node->state];
    pose_mixture(in, node, in->has_run ? in->policy + node->slot : in->recent + node->first);
    MX_TRY(mx_mixture_solve(in->ctx, &in->mixture, &ahead->bound));
    ahead->bound += mx_sum_rounding(in->mixture.width + in->mixture.n_rows) * LARGEST_LOGARITHM;
    write_policy(in, node->state, in->policy + node->slot);
    return in->n_priced ? look_ahead(in, node, ahead) : MX_OK;
}

/* Some nodes of a step. */
typedef struct {
    mx_induction *in;
    int32_t step;
    int64_t first, end, slot;
    mx_status status;
} task;

static void solve_nodes(void *argument) {
    task *self = argument;
    mx_induction own = *self->in; /* away from the other thread's cache lines */
    self->status = mx_visit_nodes(own.layers, self->step, self->first, self->end, self->slot,
                                  solve_node, &own);
}

static mx_status solve_step(mx_context *ctx, mx_induction *in, int32_t step) {
    const int64_t *nodes = in->layers->node_start + step, *slots = in->layers->slot_start + step;
    const int32_t *offsets = in->mdp->offsets, *states = in->layers->states;
    task first = {in, step, nodes[0], nodes[1], slots[0], MX_OK}, second = first;
    if (in->threaded && slots[1] - slots[0] >= SLOTS_FOR_TWO_THREADS) {
        for (second.in++; 2 * second.slot < slots[0] + slots[1]; second.first++)
            second.slot += offsets[states[second.first] + 1] - offsets[states[second.first]];
        first.end = second.first;
        mx_run_pair(solve_nodes, &first, &second);
    } else {
        solve_nodes(&first);
    }
    MX_TRY(first.status);
    return mx_tick(ctx, 1 + 8 * (slots[1] - slots[0]));
}

mx_status mx_induction_run(mx_context *ctx, mx_induction *in, mx_prices prices, mx_to_go *start) {
    const mx_layers *layers = in->layers;
    for (int64_t i = 0; i < layers->ring.size; i++) {
        const mx_chance chance = mx_final_chance(layers, i);
        in->ring[i] =
            (mx_to_go){-prices.chance_price * mx_miss(in->limit, chance), .chance = chance};
    }
    mx_context unpolled = {0}; /* so the second thread cannot fail */
    in[0].ctx = ctx;
    in[1].ctx = &unpolled;
    in[0].prices = in[1].prices = prices;
    for (int32_t step = layers->n_steps; step-- > 0;)
        MX_TRY(solve_step(ctx, in, step));
    in[0].has_run = in[1].has_run = true;
    *start = (mx_to_go){0};
    mx_twofold bound = {0};
    for (int32_t s = 0; s < in->mdp->n_states; s++)
        if (layers->model.initial[s] > 0) {
            mx_twofold_add_product(&bound, layers->model.initial[s], in->ring[s].bound);
            add_figures(start, layers->model.initial[s], &in->ring[s]);
        }
    start->bound = mx_twofold_value(bound);
    return MX_OK;
}
