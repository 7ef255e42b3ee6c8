#include "python/methods.h"

#include <math.h>

#include "python/bind_chain.h"
#include "python/bind_problem.h"
#include "python/ruling.h"
#include "solver/linear/shortest.h"
#include "solver/plan/quickest.h"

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

static void read_model(mxpy_call *call, PyObject *transitions, PyObject *initial, PyObject *verdict,
                       mx_model *model) {
    mxpy_mdp(call, transitions, &model->mdp);
    model->initial = mxpy_weights(call, initial, model->mdp.n_states, "initial");
    model->verdict = mxpy_verdicts(call, verdict, model->mdp.n_states);
}

static PyObject *planner(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *initial, *verdict, *random, *durations;
    int has_task;
    if (!PyArg_ParseTuple(args, "OOOOpO", &transitions, &initial, &verdict, &random, &has_task,
                          &durations))
        return NULL;
    held_planner *held = PyMem_Calloc(1, sizeof *held);
    if (!held)
        return PyErr_NoMemory();
    mxpy_call *call = &held->arrays;
    mx_model *model = &held->planner.model;
    mxpy_begin(call, NULL);
    read_model(call, transitions, initial, verdict, model);
    model->random = mxpy_array(call, random, MXPY_BOOL, model->mdp.n_states, "random");
    model->has_task = has_task;
    model->duration = mxpy_durations(call, durations, &model->mdp);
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

static PyObject *chances(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *initial, *verdict;
    if (!PyArg_ParseTuple(args, "OOO", &transitions, &initial, &verdict))
        return NULL;
    mxpy_call call;
    mx_model model = {0};
    mx_chances best = {0};
    mxpy_begin(&call, NULL);
    read_model(&call, transitions, initial, verdict, &model);
    MXPY_RUN(&call, mx_highest_chance(&call.ctx, &model, &best));
    mxpy_put(&call, "success", "d", best.success);
    mxpy_put(&call, "failure", "d", best.failure);
    mxpy_put(&call, "sure", "O", best.sure ? Py_True : Py_False);
    return mxpy_end(&call);
}

static PyObject *shortest_time(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *initial, *verdict, *durations;
    if (!PyArg_ParseTuple(args, "OOOO", &transitions, &initial, &verdict, &durations))
        return NULL;
    mxpy_call call;
    mx_model model = {0};
    double time = 0;
    mxpy_begin(&call, NULL);
    read_model(&call, transitions, initial, verdict, &model);
    model.duration = mxpy_durations(&call, durations, &model.mdp);
    MXPY_RUN(&call, mx_shortest_time(&call.ctx, &model, &time));
    mxpy_put(&call, "time", "d", time);
    return mxpy_end(&call);
}

static const char *const KINDS[] = {
    [MX_FINITE] = "finite", [MX_UNBOUNDED] = "unbounded", [MX_INFINITE] = "infinite"};

static PyObject *classify(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    double min_probability;
    mxpy_call call;
    held_planner *held;
    if (!PyArg_ParseTuple(args, "Od", &capsule, &min_probability) ||
        !(held = begin_with(&call, capsule, NULL)))
        return NULL;
    mxpy_require(&call, mxpy_is_probability_limit(min_probability), "min_probability");
    const mx_classification *found = NULL;
    MXPY_RUN(&call, mx_planner_classify(&call.ctx, &held->planner, min_probability, &found));
    mxpy_put(&call, "kind", "z", found ? KINDS[found->kind] : NULL);
    if (found) {
        mxpy_put(&call, "random_state", "i", found->random_state);
        mxpy_put_array(&call, "loop", MXPY_INT32, found->loop, found->n_loop);
    }
    return end_with(&call, held);
}

static void put_plan(mxpy_call *call, const mx_problem *problem, const mx_plan *plan) {
    static const char *const OUTCOMES[] = {[MX_PLANNED] = "planned",
                                           [MX_LIMITS_CONFLICT] = "conflict",
                                           [MX_NO_LIMIT_HOLDS] = "unbounded"};
    const mx_mdp *mdp = &problem->model->mdp;
    const int64_t n_limits = problem->n_limits + 1;
    mxpy_put(call, "outcome", "s", OUTCOMES[plan->outcome]);
    mxpy_put(call, "kind", "s", KINDS[plan->kind]);
    mxpy_put_method(call, plan->method);
    mxpy_put_array(call, "prices", MXPY_FLOAT64, plan->prices, n_limits);
    mxpy_put_array(call, "low", MXPY_FLOAT64, plan->low, n_limits);
    mxpy_put_array(call, "high", MXPY_FLOAT64, plan->high, n_limits);
    mxpy_put_array(call, "conflict", MXPY_UINT8, plan->conflict, n_limits);
    mxpy_put(call, "last_in_conflict", "(ii)", plan->last_in_conflict, plan->last_end);
    mxpy_put(call, "furthest", "d", plan->furthest);
    mxpy_put(call, "loop_choice", "i", plan->loop_choice);
    mxpy_put_array(call, "allowed", MXPY_BOOL, plan->allowed, mdp->n_choices);
    mxpy_put_array(call, "policy", MXPY_FLOAT64, plan->policy, mdp->n_choices);
    mxpy_put_array(call, "visits", MXPY_FLOAT64, plan->visits, mdp->n_states);
    mxpy_put(call, "entropy", "d", plan->entropy / MX_NATS_PER_BIT);
    mxpy_put(call, "time", "d", plan->time);
    mxpy_put(call, "time_std", "d", plan->time_std);
    mxpy_put(call, "iterations", "i", plan->iterations);
}

static void put_seconds(mxpy_call *call) {
    const double *spent = call->ctx.stopwatch.spent;
    mxpy_put(call, "seconds", "{sdsdsdsdsdsdsd}", "presolve", spent[MX_PRESOLVING], "analysis",
             spent[MX_ANALYSING], "assembly", spent[MX_ASSEMBLING], "factorisation",
             spent[MX_FACTORING], "steps", spent[MX_STEPPING], "certificate", spent[MX_CERTIFYING],
             "evaluation", spent[MX_VERIFYING]);
}

/* With NULL for `settings`, only the limits are checked. Prices come out in bits. */
static mx_status run(mx_context *ctx, mx_planner *planner, const mx_problem *problem,
                     const mx_settings *settings, double min_entropy, mx_quickest *result) {
    mx_plan *plan = &result->plan;
    if (settings && !isnan(min_entropy)) {
        MX_TRY(mx_plan_quickest(ctx, planner, problem, settings, min_entropy * MX_NATS_PER_BIT,
                                result));
        plan->prices[problem->n_limits] *= MX_NATS_PER_BIT;
        return MX_OK;
    }
    MX_TRY(mx_plan_create(ctx, problem, plan));
    MX_TRY(mx_planner_solve(ctx, planner, problem, settings, plan));
    for (int32_t i = 0; i <= problem->n_limits; i++)
        plan->prices[i] /= MX_NATS_PER_BIT;
    result->upper_bound = plan->ruling.bound;
    return MX_OK;
}

/* From a method's name, or a tuple (policy, weights, V, y) for the judge alone. */
static void read_method(mxpy_call *call, PyObject *method, const mx_problem *problem,
                        mx_proposal *proposal, mx_settings *settings) {
    const mx_mdp *mdp = &problem->model->mdp;
    if (mxpy_method(method, &settings->method))
        return;
    mxpy_require(call, PyTuple_Check(method) && PyTuple_Size(method) == 4, "method");
    const int64_t lengths[] = {mdp->n_choices, mdp->n_choices, mdp->n_states,
                               problem->n_limits + 1};
    const double **const parts[] = {&proposal->policy, &proposal->weight, &proposal->V,
                                    &proposal->y};
    for (int i = 0; i < 4 && !call->failed; i++)
        *parts[i] =
            mxpy_array(call, PyTuple_GetItem(method, i), MXPY_FLOAT64, lengths[i], "a proposal");
    settings->proposal = proposal;
}

static PyObject *plan(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule, *statement, *method, *progress;
    mx_settings settings = {0};
    double min_entropy;
    int blas_threads;
    mxpy_call call;
    held_planner *held;
    if (!PyArg_ParseTuple(args, "OOdOdOi", &capsule, &statement, &min_entropy, &method,
                          &settings.tolerance, &progress, &blas_threads) ||
        !(held = begin_with(&call, capsule, progress)))
        return NULL;
    mxpy_require(&call, !isinf(min_entropy), "min_entropy");
    mxpy_require(&call, settings.tolerance > 0, "tol");
    mxpy_require(&call, blas_threads > 0 && blas_threads <= 4096, "blas_threads");
    call.ctx.blas_threads = blas_threads;
    mx_problem problem;
    mx_proposal proposal;
    mxpy_problem(&call, statement, &held->planner.model, &problem);
    if (method != Py_None)
        read_method(&call, method, &problem, &proposal, &settings);
    mx_quickest result = {0};
    MXPY_RUN(&call, run(&call.ctx, &held->planner, &problem, method == Py_None ? NULL : &settings,
                        min_entropy, &result));
    put_plan(&call, &problem, &result.plan);
    mxpy_put_ruling(&call, result.plan.ruling, result.is_of_time ? 1 : MX_NATS_PER_BIT);
    put_seconds(&call);
    mxpy_put(&call, "analyses", "L", (long long)held->planner.cache.n_analyses);
    mxpy_put(&call, "upper_bound", "d", result.upper_bound / MX_NATS_PER_BIT);
    mxpy_put(&call, "is_of_time", "O", result.is_of_time ? Py_True : Py_False);
    mxpy_put(&call, "too_much", "O", result.too_much ? Py_True : Py_False);
    return end_with(&call, held);
}

static PyObject *least_rise(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule, *statement;
    int n_caps;
    mxpy_call call;
    held_planner *held;
    if (!PyArg_ParseTuple(args, "OOi", &capsule, &statement, &n_caps) ||
        !(held = begin_with(&call, capsule, NULL)))
        return NULL;
    mx_problem problem;
    mx_plan found = {0};
    mxpy_problem(&call, statement, &held->planner.model, &problem);
    mxpy_require(&call, n_caps > 0 && n_caps < problem.n_limits, "the number of caps");
    for (int32_t i = problem.n_limits - 1 - n_caps; !call.failed && i < problem.n_limits - 1; i++)
        mxpy_require(&call, isfinite(problem.limits[i].high) && isinf(problem.limits[i].low),
                     "a cap");
    MXPY_RUN(&call, mx_plan_create(&call.ctx, &problem, &found));
    MXPY_RUN(&call, mx_planner_least_rise(&call.ctx, &held->planner, &problem, n_caps, &found));
    put_plan(&call, &problem, &found);
    mxpy_put(&call, "least_rise", "(dd)", found.least_rise[0], found.least_rise[1]);
    return end_with(&call, held);
}

static PyObject *rule(PyObject *Py_UNUSED(module), PyObject *args) {
    double value, bound, explained, tolerance;
    if (!PyArg_ParseTuple(args, "dddd", &value, &bound, &explained, &tolerance))
        return NULL;
    mxpy_call call;
    mxpy_begin(&call, NULL);
    mxpy_require(&call, !isnan(value + fmin(bound, 0)) && !isnan(bound), "the value or its bound");
    mxpy_require(&call, explained >= 0 && tolerance > 0, "the tolerance");
    mxpy_put_ruling(&call, mx_rule(value, bound, explained, 1, tolerance), 1);
    return mxpy_end(&call);
}

static PyObject *limit_tolerance(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(none)) {
    return PyFloat_FromDouble(MX_LIMIT_TOLERANCE);
}

static PyObject *bare_factorisation(PyObject *Py_UNUSED(module), PyObject *capsule) {
    mxpy_call call;
    held_planner *held = begin_with(&call, capsule, NULL);
    if (!held)
        return NULL;
    mx_cache *cache = &held->planner.cache;
    mx_factor_cost cost = {0};
    mxpy_require(&call, cache->interior, "a planner with no interior-point solve behind it");
    MXPY_RUN(&call, mx_interior_time_factor(&call.ctx, cache->interior, &cost));
    mxpy_put(&call, "seconds", "d", cost.seconds);
    mxpy_put(&call, "entries", "d", cost.entries);
    mxpy_put(&call, "operations", "d", cost.operations);
    return end_with(&call, held);
}

static PyObject *max_reach_policy(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *verdicts;
    if (!PyArg_ParseTuple(args, "OO", &transitions, &verdicts))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, transitions, &mdp);
    const uint8_t *verdict = mxpy_verdicts(&call, verdicts, mdp.n_states);
    double *policy = mxpy_output(&call, "policy", MXPY_FLOAT64, mdp.n_choices);
    MXPY_RUN(&call, mx_max_reach_policy(&call.ctx, &mdp, verdict, policy));
    return mxpy_end(&call);
}

PyMethodDef mxpy_solver_methods[] = {
    {"planner", planner, METH_VARARGS, NULL},
    {"chances", chances, METH_VARARGS, NULL},
    {"shortest_time", shortest_time, METH_VARARGS, NULL},
    {"classify", classify, METH_VARARGS, NULL},
    {"plan", plan, METH_VARARGS, NULL},
    {"least_rise", least_rise, METH_VARARGS, NULL},
    {"rule", rule, METH_VARARGS, NULL},
    {"limit_tolerance", limit_tolerance, METH_NOARGS, NULL},
    {"bare_factorisation", bare_factorisation, METH_O, NULL},
    {"max_reach_policy", max_reach_policy, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
