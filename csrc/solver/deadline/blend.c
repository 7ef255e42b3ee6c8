#include "solver/deadline/blend.h"

typedef struct {
    double own, other;
} flows;

static void blend_node(const mx_mdp *mdp, int32_t state, flows here, const double *other,
                       double *policy, flows *next) {
    const double share = here.other / (here.own + here.other);
    const double rest = here.own / (here.own + here.other);
    for (int32_t c = mdp->offsets[state], i = 0; c < mdp->offsets[state + 1]; c++, i++) {
        for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++) {
            next[mdp->successors[e]].own += here.own * policy[i] * mdp->probabilities[e];
            next[mdp->successors[e]].other += here.other * other[i] * mdp->probabilities[e];
        }
        policy[i] = rest * policy[i] + share * other[i];
    }
}

mx_status mx_blend_policies(mx_context *ctx, const mx_layers *layers, const double *other,
                            double share, double *policy) {
    const mx_mark mark = mx_mark_now(ctx);
    const mx_course *course = &layers->course;
    const mx_mdp *mdp = course->mdp;
    flows *now = MX_NEW(ctx, flows, mdp->n_states), *next = MX_ZEROS(ctx, flows, mdp->n_states);
    MX_TRY(mx_allocated(ctx));
    for (int32_t s = 0; s < mdp->n_states; s++)
        now[s] = (flows){(1 - share) * course->initial[s], share * course->initial[s]};
    for (int32_t step = 0; step < layers->n_steps; step++) {
        int64_t slot = layers->slot_start[step];
        for (int64_t node = layers->node_start[step]; node < layers->node_start[step + 1]; node++) {
            const int32_t state = layers->states[node];
            if (now[state].own + now[state].other > 1e-300)
                blend_node(mdp, state, now[state], other + slot, policy + slot, next);
            now[state] = (flows){0, 0};
            slot += mdp->offsets[state + 1] - mdp->offsets[state];
        }
        flows *const emptied = now;
        now = next;
        next = emptied;
        MX_TRY(mx_tick(ctx, mx_step_work(layers, step)));
    }
    mx_release(ctx, mark);
    return MX_OK;
}
