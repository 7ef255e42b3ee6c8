#include "solver/access.h"

#include <float.h>
#include <string.h>

#include "solver/presolve.h"

static const double TIE = 1e-9; /* a share of the smaller chance */

mx_chances mx_initial_chances(const mx_likeliest *likeliest, const double *initial) {
    long double success = 0, failure = 0;
    bool sure = true;
    for (int32_t s = 0; s < likeliest->mdp->n_states; s++)
        if (initial[s] > 0) {
            success += initial[s] * likeliest->success[s];
            failure += initial[s] * likeliest->failure[s];
            sure &= likeliest->sure[s];
        }
    return (mx_chances){(double)(failure < success ? 1 - failure : success), (double)failure, sure};
}

/* With room to spare the row counts entries into settled states, on the side with more digits. */
static void count_entries(const mx_likeliest *likeliest, const double *initial,
                          double min_probability, double *cost, mx_limit *row) {
    const mx_mdp *mdp = likeliest->mdp;
    const uint8_t counted = min_probability > 0.5 ? MX_REJECTED : MX_ACCEPTED;
    const double sign = counted == MX_REJECTED ? 1 : -1;
    *row = (mx_limit){cost, (counted == MX_REJECTED) - min_probability, MX_ROW_AT_MOST};
    for (int32_t s = 0; s < mdp->n_states; s++)
        row->bound -= likeliest->verdict[s] == counted ? sign * initial[s] : 0;
    for (int32_t c = 0; c < mdp->n_choices; c++)
        for (int32_t t = mdp->row_start[c]; t < mdp->row_start[c + 1]; t++)
            if (likeliest->verdict[mdp->successors[t]] == counted)
                cost[c] += sign * mdp->probabilities[t];
}

static void count_losses(const mx_likeliest *likeliest, double *cost) {
    const mx_mdp *mdp = likeliest->mdp;
    for (int32_t s = 0; s < mdp->n_states; s++)
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++)
            cost[c] = c == likeliest->route.choice[s] ? 0 : mx_likeliest_loss(likeliest, s, c);
}

/* Inexact ties add up over a long run, so the row stays to keep their sum harmless. */
static void keep_ties(const mx_likeliest *likeliest, const double *loss, mx_access *access) {
    const mx_mdp *mdp = likeliest->mdp;
    access->allowance = MX_ALLOW_LIKELIEST;
    for (int32_t s = 0; s < mdp->n_states; s++) {
        const double tie = TIE * fmin(likeliest->success[s], likeliest->failure[s]);
        for (int32_t c = mdp->offsets[s]; c < mdp->offsets[s + 1]; c++) {
            access->allowed[c] = likeliest->sure[s] ? likeliest->safe[c] : loss[c] <= tie;
            if (access->allowed[c] && loss[c] > 0)
                access->row = (mx_limit){loss, MX_LIMIT_TOLERANCE / 2, MX_ROW_AT_MOST};
        }
    }
}

static mx_status limit_by_row(mx_context *ctx, mx_likeliest *likeliest, const double *initial,
                              double wanted, mx_access *access) {
    const bool at_top = wanted == MX_HIGHEST;
    MX_TRY(
        mx_likeliest_improve(ctx, likeliest, at_top ? NULL : initial, wanted + 2 * MX_AMPLE_ROOM));
    const mx_chances best = mx_initial_chances(likeliest, initial);
    const double room = best.failure < 0.5 ? (1 - wanted) - best.failure : best.success - wanted;
    access->feasible = at_top || room >= -MX_LIMIT_TOLERANCE;
    double *cost = MX_ZEROS(ctx, double, likeliest->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    if (room > MX_AMPLE_ROOM || room > wanted) {
        count_entries(likeliest, initial, wanted, cost, &access->row);
        return MX_OK;
    }
    /* Near the top, what each choice gives away is a row without cancellation. */
    count_losses(likeliest, cost);
    double *entries = MX_ZEROS(ctx, double, likeliest->mdp->n_choices);
    MX_TRY(mx_allocated(ctx));
    count_entries(likeliest, initial, fmin(wanted, best.success), entries, &access->check);
    access->check.role = MX_ROW_IMPLIED;
    if (room > 1e-12 * fmin(best.success, best.failure) + DBL_EPSILON * best.success)
        access->row = (mx_limit){cost, room, MX_ROW_AT_MOST};
    else
        keep_ties(likeliest, cost, access);
    return MX_OK;
}

mx_status mx_access_create(mx_context *ctx, mx_likeliest *likeliest, const double *initial,
                           double min_probability, mx_access *access) {
    const size_t n_choices = (size_t)likeliest->mdp->n_choices;
    *access = (mx_access){.feasible = true, .allowed = MX_NEW(ctx, uint8_t, n_choices)};
    MX_TRY(mx_allocated(ctx));
    memset(access->allowed, 1, n_choices);
    if (min_probability <= 0 || !memchr(likeliest->safe, 0, n_choices))
        return MX_OK;
    const bool sure = mx_initial_chances(likeliest, initial).sure;
    if (min_probability == 1 || (min_probability == MX_HIGHEST && sure)) {
        access->feasible = sure;
        access->allowance = MX_ALLOW_SAFE;
        memcpy(access->allowed, likeliest->safe, n_choices);
        return MX_OK;
    }
    return limit_by_row(ctx, likeliest, initial, min_probability, access);
}
