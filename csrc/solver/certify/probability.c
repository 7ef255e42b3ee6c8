#include "solver/certify/probability.h"

#include <string.h>

/* "max" keeps the choices that give away at most this share of the smaller chance. */
static const double TIE = 1e-9;

static mx_twofold initial_total(const mx_model *model, mx_potential value) {
    mx_twofold sum = {0};
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        if (model->initial[s] > 0) {
            mx_twofold_add_product(&sum, model->initial[s], value.high[s]);
            sum.low += model->initial[s] * value.low[s];
        }
    return sum;
}

static bool starts_sure(const mx_model *model, const mx_chance_proof *proof) {
    bool sure = true;
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        sure &= proof->sure[s] || model->initial[s] == 0;
    return sure;
}

/* The chance of success less `wanted`, from the side with more digits. */
static double room_above(const mx_model *model, const mx_chance_proof *proof, double wanted) {
    mx_twofold sum = initial_total(model, proof->failure);
    const bool by_failure = sum.high < 0.5;
    if (by_failure) {
        sum = (mx_twofold){-sum.high, -sum.low};
        mx_twofold_add(&sum, 1);
    } else {
        sum = initial_total(model, proof->success);
    }
    mx_twofold_add(&sum, -wanted);
    return mx_twofold_value(sum);
}

mx_chances mx_initial_chances(const mx_model *model, const mx_chance_proof *proof) {
    return (mx_chances){room_above(model, proof, 0),
                        mx_twofold_value(initial_total(model, proof->failure)),
                        starts_sure(model, proof)};
}

/* The plain row counts entries into settled states, on the side with more digits. */
static bool counts_failures(double wanted) {
    return wanted > 0.5;
}

static mx_status count_entries(mx_context *ctx, const mx_model *model, double wanted,
                               mx_constraint *row) {
    const mx_mdp *mdp = &model->mdp;
    double *cost = MX_ZEROS(ctx, double, mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    const uint8_t counted = counts_failures(wanted) ? MX_REJECTED : MX_ACCEPTED;
    const double sign = counted == MX_REJECTED ? 1 : -1;
    *row = (mx_constraint){{cost, NULL, mdp->n_choices},
                           (counted == MX_REJECTED) - wanted,
                           MX_ROW_AT_MOST,
                           MX_OF_PROBABILITY,
                           1};
    for (int32_t s = 0; s < mdp->n_states; s++)
        row->bound -= model->verdict[s] == counted ? sign * model->initial[s] : 0;
    for (int32_t c = 0; c < mdp->n_choices; c++)
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
            if (model->verdict[mdp->successors[t]] == counted)
                cost[c] += sign * mdp->probabilities[t];
    return MX_OK;
}

/* With ample room the plain row will do. */
static mx_status limit_by_entries(mx_context *ctx, const mx_model *model,
                                  const mx_chance_proof *proof, double wanted,
                                  mx_chance_face *face) {
    double *ahead = MX_NEW(ctx, double, model->mdp.n_states);
    MX_TRY(count_entries(ctx, model, wanted, &face->row));
    for (int32_t s = 0; s < model->mdp.n_states; s++)
        ahead[s] = counts_failures(wanted) ? proof->failure.high[s] : -proof->success.high[s];
    face->ahead = ahead;
    return MX_OK;
}

/* Sets `loss` to the probability that each choice gives away. Returns whether none gains. */
static bool count_losses(const mx_model *model, const mx_chance_proof *proof, double *loss) {
    const mx_mdp *mdp = &model->mdp;
    bool holds = true;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const bool by_failure = proof->failure.high[s] <= 0.5;
        const mx_potential chance = by_failure ? proof->failure : proof->success;
        if (model->verdict[s] != MX_UNSETTLED) {
            holds &= chance.high[s] == 0 && by_failure == (model->verdict[s] == MX_ACCEPTED);
            continue;
        }
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            mx_twofold rise = {0};
            const double size = mx_potential_rise(mdp, chance, s, c, &rise);
            loss[c] = mx_reduced_beyond_rounding((by_failure ? 1 : -1) * mx_twofold_value(rise),
                                                 size, chance.high[s], &holds);
        }
    }
    return holds;
}

/* Sets `allowed` to the ties for the highest probability. Returns the least loss of the others. */
static double find_ties(const mx_model *model, const mx_chance_proof *proof, const double *loss,
                        uint8_t *allowed, bool *inexact) {
    const mx_mdp *mdp = &model->mdp;
    double least_dropped = INFINITY;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const double tie = TIE * fmin(proof->success.high[s], proof->failure.high[s]);
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            allowed[c] = proof->sure[s] ? proof->safe[c] : loss[c] <= tie;
            *inexact |= allowed[c] && loss[c] > 0;
            least_dropped = allowed[c] ? least_dropped : fmin(least_dropped, loss[c]);
        }
    }
    return least_dropped;
}

/* Near the top, what each choice gives away is a row without cancellation. */
static mx_status limit_by_losses(mx_context *ctx, const mx_model *model,
                                 const mx_chance_proof *proof, double wanted, double room,
                                 uint8_t *allowed, mx_probability_limit *self) {
    const int32_t n_choices = model->mdp.n_choices;
    double *loss = MX_ZEROS(ctx, double, n_choices);
    const mx_chances best = mx_initial_chances(model, proof);
    MX_TRY(count_entries(ctx, model, fmin(wanted, best.success), &self->face.plain));
    self->face.plain.role = MX_ROW_IMPLIED;
    self->face.row =
        (mx_constraint){{loss, NULL, n_choices}, room, MX_ROW_AT_MOST, MX_OF_PROBABILITY, 1};
    const bool holds = count_losses(model, proof, loss);
    bool inexact = false;
    const double least_dropped = find_ties(model, proof, loss, allowed, &inexact);
    if (!mx_is_extreme(room, best.success / 2, fmin(best.success, best.failure), least_dropped)) {
        memset(allowed, 1, (size_t)n_choices);
        self->face.ahead = MX_ZEROS(ctx, double, model->mdp.n_states);
        return mx_allocated(ctx);
    }
    self->allowance = MX_ALLOW_MAX_REACH;
    self->face.proved = holds;
    /* Inexact ties add up over a long run, so the row stays to keep their sum harmless. */
    self->face.row.bound = MX_SHARE_CHANCE_TIES * MX_LIMIT_TOLERANCE;
    if (!inexact)
        self->face.row = (mx_constraint){0};
    return MX_OK;
}

static bool is_vacuous(const mx_model *model, const mx_chance_proof *proof, double wanted) {
    return wanted <= 0 || !memchr(proof->safe, 0, (size_t)model->mdp.n_choices);
}

bool mx_graph_decides(const mx_model *model, const mx_chance_proof *proof, double wanted) {
    return is_vacuous(model, proof, wanted) || wanted == 1 ||
           (wanted == MX_HIGHEST && starts_sure(model, proof));
}

mx_status mx_limit_probability(mx_context *ctx, const mx_model *model, const mx_chance_proof *proof,
                               double wanted, mx_probability_limit *self) {
    const size_t n_choices = (size_t)model->mdp.n_choices;
    uint8_t *allowed = MX_NEW(ctx, uint8_t, n_choices);
    MX_TRY(mx_allocated(ctx));
    *self = (mx_probability_limit){true, MX_ALLOW_ALL, {.allowed = allowed, .proved = true}};
    memset(allowed, 1, n_choices);
    if (is_vacuous(model, proof, wanted))
        return MX_OK;
    if (mx_graph_decides(model, proof, wanted)) {
        self->feasible = starts_sure(model, proof);
        self->allowance = MX_ALLOW_SAFE;
        memcpy(allowed, proof->safe, n_choices);
        return MX_OK;
    }
    const double room = wanted == MX_HIGHEST ? 0 : room_above(model, proof, wanted);
    self->feasible = room >= -MX_LIMIT_TOLERANCE;
    if (room > MX_AMPLE_ROOM || room > wanted)
        return limit_by_entries(ctx, model, proof, wanted, &self->face);
    return limit_by_losses(ctx, model, proof, wanted, room, allowed, self);
}
