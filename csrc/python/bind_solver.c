#include "python/methods.h"

#include <math.h>

#include "solver/quickest.h"

static const char CAPSULE[] = "maxent._core.planner";

/* A planner with the arrays that it reads, held open for as long as it lives. */
typedef struct {
    mxpy_call arrays;
    mx_planner planner;
    bool busy;
} held_planner;

static void free_planner(held_planner *held) {
    mx_planner_clear(&held->planner);
    Py_XDECREF(mxpy_end(&held->arrays));
    PyMem_Free(held);
}

static void destroy_capsule(PyObject *capsule) {
    free_planner(PyCapsule_GetPointer(capsule, CAPSULE));
}

static PyObject *planner(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *initial, *verdict, *random;
    int has_task;
    if (!PyArg_ParseTuple(args, "OOOOp", &transitions, &initial, &verdict, &random, &has_task))
        return NULL;
    held_planner *held = PyMem_Calloc(1, sizeof *held);
    if (!held)
        return PyErr_NoMemory();
    mxpy_call *call = &held->arrays;
    mx_problem *problem = &held->planner.problem;
    mxpy_begin(call, NULL);
    mxpy_mdp(call, transitions, &problem->mdp);
    problem->initial = mxpy_weights(call, initial, problem->mdp.n_states, "initial");
    problem->verdict = mxpy_verdicts(call, verdict, problem->mdp.n_states);
    problem->random = mxpy_array(call, random, MXPY_BOOL, problem->mdp.n_states, "random");
    problem->has_task = has_task;
    PyObject *capsule = call->failed ? NULL : PyCapsule_New(held, CAPSULE, destroy_capsule);
    if (!capsule)
        free_planner(held);
    return capsule;
}

/* Begins a call with sole use of the planner. Returns NULL, with an exception, if it cannot. */
static held_planner *begin_with(mxpy_call *call, PyObject *capsule, PyObject *progress) {
    held_planner *held = PyCapsule_GetPointer(capsule, CAPSULE);
    if (held && held->busy)
        return (void *)PyErr_Format(PyExc_RuntimeError, "this planner is already at work");
    if (held) {
        held->busy = true;
        mxpy_begin(call, progress);
    }
    return held;
}

static PyObject *end_with(mxpy_call *call, held_planner *held) {
    if (call->failed)
        mx_planner_clear(&held->planner);
    held->busy = false;
    return mxpy_end(call);
}

static PyObject *chances(PyObject *Py_UNUSED(module), PyObject *capsule) {
    mxpy_call call;
    held_planner *held = begin_with(&call, capsule, NULL);
    if (!held)
        return NULL;
    mx_chances best = {0};
    MXPY_RUN(&call, mx_planner_chances(&call.ctx, &held->planner, &best));
    mxpy_put(&call, "success", "d", best.success);
    mxpy_put(&call, "failure", "d", best.failure);
    mxpy_put(&call, "sure", "O", best.sure ? Py_True : Py_False);
    return end_with(&call, held);
}

static const char *const KINDS[] = {
    [MX_FINITE] = "finite", [MX_UNBOUNDED] = "unbounded", [MX_INFINITE] = "infinite"};

static bool is_probability_limit(double value) {
    return (value >= 0 && value <= 1) || value == MX_HIGHEST;
}

static PyObject *classify(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    double min_probability;
    mxpy_call call;
    held_planner *held;
    if (!PyArg_ParseTuple(args, "Od", &capsule, &min_probability) ||
        !(held = begin_with(&call, capsule, NULL)))
        return NULL;
    mxpy_require(&call, is_probability_limit(min_probability), "min_probability");
    const mx_classification *found = NULL;
    MXPY_RUN(&call, mx_planner_classify(&call.ctx, &held->planner, min_probability, &found));
    mxpy_put(&call, "kind", "z", found ? KINDS[found->kind] : NULL);
    if (found) {
        mxpy_put(&call, "random_state", "i", found->random_state);
        mxpy_put_array(&call, "loop", MXPY_INT32, found->loop, found->n_loop);
    }
    return end_with(&call, held);
}

static void read_bounds(mxpy_call *call, PyObject *costs, PyObject *bounds, int64_t n_choices,
                        mx_request *request) {
    int64_t n_bounds;
    request->bounds = mxpy_any_array(call, bounds, MXPY_FLOAT64, &n_bounds, "bounds");
    mxpy_require(call, n_bounds < 10000, "the number of bounds");
    request->n_bounds = call->failed ? 0 : (int32_t)n_bounds;
    request->costs = mxpy_array(call, costs, MXPY_FLOAT64, request->n_bounds * n_choices, "costs");
    bool valid = true;
    for (int64_t i = 0; !call->failed && i < n_bounds * n_choices; i++)
        valid &= isfinite(request->costs[i]) && request->bounds[i / n_choices] < INFINITY;
    mxpy_require(call, valid, "a bound or its costs");
}

static void read_objective(mxpy_call *call, const char *name, mx_request *request) {
    const bool paths = strcmp(name, "paths") == 0, actions = strcmp(name, "actions") == 0;
    request->limits_only = strcmp(name, "limits") == 0;
    request->settings.objective = paths     ? MX_ENTROPY_OF_PATHS
                                  : actions ? MX_ENTROPY_OF_CHOICES
                                            : MX_NO_ENTROPY;
    mxpy_require(call, paths || actions || request->limits_only || strcmp(name, "linear") == 0,
                 "objective");
}

static void put_plan(mxpy_call *call, const mx_planner *planner, int32_t n_limits,
                     const mx_plan *plan) {
    static const char *const OUTCOMES[] = {[MX_PLANNED] = "planned",
                                           [MX_LIMITS_CONFLICT] = "conflict",
                                           [MX_NO_LIMIT_HOLDS] = "unbounded"};
    const mx_mdp *mdp = &planner->problem.mdp;
    mxpy_put(call, "outcome", "s", OUTCOMES[plan->outcome]);
    mxpy_put(call, "kind", "s", KINDS[plan->kind]);
    mxpy_put_array(call, "prices", MXPY_FLOAT64, plan->prices, n_limits);
    mxpy_put_array(call, "totals", MXPY_FLOAT64, plan->totals, n_limits);
    mxpy_put_array(call, "conflict", MXPY_BOOL, plan->conflict, n_limits);
    mxpy_put(call, "loop_choice", "i", plan->loop_choice);
    mxpy_put_array(call, "allowed", MXPY_BOOL, plan->allowed, mdp->n_choices);
    mxpy_put_array(call, "policy", MXPY_FLOAT64, plan->policy, mdp->n_choices);
    mxpy_put_array(call, "visits", MXPY_FLOAT64, plan->visits, mdp->n_states);
    mxpy_put(call, "entropy", "d", plan->entropy / MX_NATS_PER_BIT);
    mxpy_put(call, "upper_bound", "d", plan->upper_bound / MX_NATS_PER_BIT);
    mxpy_put(call, "time", "d", plan->time);
    mxpy_put(call, "time_std", "d", plan->time_std);
    mxpy_put(call, "iterations", "i", plan->iterations);
    mxpy_put(call, "analyses", "L", (long long)planner->cache.n_analyses);
}

static void put_seconds(mxpy_call *call) {
    const double *spent = call->ctx.stopwatch.spent;
    mxpy_put(call, "seconds", "{sdsdsdsdsdsdsd}", "presolve", spent[MX_PRESOLVING], "analysis",
             spent[MX_ANALYSING], "assembly", spent[MX_ASSEMBLING], "factorisation",
             spent[MX_FACTORING], "steps", spent[MX_STEPPING], "certificate", spent[MX_CERTIFYING],
             "evaluation", spent[MX_VERIFYING]);
}

static mx_status run(mx_context *ctx, mx_planner *planner, const mx_request *request,
                     double min_entropy, mx_quickest *result) {
    const int32_t time_row = request->n_bounds + 1;
    if (!isnan(min_entropy)) {
        MX_TRY(mx_plan_quickest(ctx, planner, request, min_entropy * MX_NATS_PER_BIT, result));
        result->plan.prices[time_row] *= MX_NATS_PER_BIT;
        return MX_OK;
    }
    MX_TRY(mx_plan_create(ctx, planner, request, &result->plan));
    MX_TRY(mx_planner_solve(ctx, planner, request, &result->plan));
    for (int32_t r = 0; r <= time_row; r++)
        result->plan.prices[r] /= MX_NATS_PER_BIT;
    return MX_OK;
}

static PyObject *plan(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule, *costs, *bounds, *progress;
    mx_request request = {0};
    double min_entropy;
    const char *objective;
    int blas_threads;
    mxpy_call call;
    held_planner *held;
    if (!PyArg_ParseTuple(args, "OdOOddsdOi", &capsule, &request.min_probability, &costs, &bounds,
                          &request.max_time, &min_entropy, &objective, &request.settings.tolerance,
                          &progress, &blas_threads) ||
        !(held = begin_with(&call, capsule, progress)))
        return NULL;
    mxpy_require(&call, is_probability_limit(request.min_probability), "min_probability");
    mxpy_require(&call, !isnan(request.max_time), "max_time");
    mxpy_require(&call, !isinf(min_entropy), "min_entropy");
    mxpy_require(&call, request.settings.tolerance > 0, "tol");
    mxpy_require(&call, blas_threads > 0 && blas_threads <= 4096, "blas_threads");
    call.ctx.blas_threads = blas_threads;
    read_bounds(&call, costs, bounds, held->planner.problem.mdp.n_choices, &request);
    read_objective(&call, objective, &request);
    mx_quickest result = {0};
    MXPY_RUN(&call, run(&call.ctx, &held->planner, &request, min_entropy, &result));
    put_plan(&call, &held->planner, request.n_bounds + 2, &result.plan);
    put_seconds(&call);
    mxpy_put(&call, "lower_bound", "d", result.lower_bound);
    mxpy_put(&call, "too_much", "O", result.too_much ? Py_True : Py_False);
    return end_with(&call, held);
}

static PyObject *bare_factorisation(PyObject *Py_UNUSED(module), PyObject *capsule) {
    mxpy_call call;
    held_planner *held = begin_with(&call, capsule, NULL);
    if (!held)
        return NULL;
    mx_cache *cache = &held->planner.cache;
    mx_factor_cost cost = {0};
    mxpy_require(&call, cache->allowed && cache->newton.factor,
                 "a planner with no solve behind it");
    MXPY_RUN(&call, mx_factor_time(&call.ctx, cache->newton.factor, &cost));
    mxpy_put(&call, "seconds", "d", cost.seconds);
    mxpy_put(&call, "entries", "d", cost.entries);
    mxpy_put(&call, "operations", "d", cost.operations);
    return end_with(&call, held);
}

static PyObject *likeliest_policy(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *verdicts;
    if (!PyArg_ParseTuple(args, "OO", &transitions, &verdicts))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, transitions, &mdp);
    const uint8_t *verdict = mxpy_verdicts(&call, verdicts, mdp.n_states);
    double *policy = mxpy_output(&call, "policy", MXPY_FLOAT64, mdp.n_choices);
    MXPY_RUN(&call, mx_likeliest_policy(&call.ctx, &mdp, verdict, policy));
    return mxpy_end(&call);
}

PyMethodDef mxpy_solver_methods[] = {
    {"planner", planner, METH_VARARGS, NULL},
    {"chances", chances, METH_O, NULL},
    {"classify", classify, METH_VARARGS, NULL},
    {"plan", plan, METH_VARARGS, NULL},
    {"bare_factorisation", bare_factorisation, METH_O, NULL},
    {"likeliest_policy", likeliest_policy, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
