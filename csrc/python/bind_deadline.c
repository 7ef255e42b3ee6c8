#include "python/bind_chain.h"
#include "python/methods.h"
#include "python/ruling.h"
#include "python/schedule.h"
#include "solver/deadline/solve.h"
#include "solver/problem/problem.h"

/* `arrays` is the tuple (transitions, initial, verdict, durations, ticks). */
static void read_model(mxpy_call *call, PyObject *arrays, mx_clocked_model *model) {
    *model = (mx_clocked_model){0};
    mxpy_require(call, PyTuple_Check(arrays) && PyTuple_Size(arrays) == 5, "the model");
    if (call->failed)
        return;
    mxpy_mdp(call, PyTuple_GetItem(arrays, 0), &model->mdp);
    const int32_t n = model->mdp.n_states;
    model->initial = mxpy_weights(call, PyTuple_GetItem(arrays, 1), n, "initial");
    model->verdict = mxpy_verdicts(call, PyTuple_GetItem(arrays, 2), n);
    model->duration = mxpy_durations(call, PyTuple_GetItem(arrays, 3), &model->mdp);
    model->ticks = mxpy_ticks(call, PyTuple_GetItem(arrays, 4), &model->mdp);
}

static mx_schedule_totals totals_output(mxpy_call *call, const mx_mdp *mdp, int32_t n_steps) {
    mx_schedule_totals totals = {.uses = mxpy_output(call, "uses", MXPY_FLOAT64, mdp->n_choices)};
    totals.visits = mxpy_output(call, "visits", MXPY_FLOAT64, mdp->n_states);
    totals.entropy = mxpy_output(call, "entropy", MXPY_FLOAT64, mdp->n_states);
    totals.last = mxpy_output(call, "last", MXPY_FLOAT64, mdp->n_states);
    totals.accepted = mxpy_output(call, "accepted", MXPY_FLOAT64, n_steps + 1);
    totals.rejected = mxpy_output(call, "rejected", MXPY_FLOAT64, n_steps + 1);
    return totals;
}

static void put_figures(mxpy_call *call, const mx_schedule_totals *totals) {
    mxpy_put(call, "figures", "{sdsdsdsd}", "path_entropy", totals->path_entropy, "expected_time",
             totals->time, "success", totals->success, "failure", totals->failure);
    mxpy_put(call, "time_std", "d", totals->time_std);
    mxpy_put(call, "late", "d", totals->late);
}

static void put_steps(mxpy_call *call, const char *key, int32_t steps) {
    if (steps == MX_NEVER)
        mxpy_put(call, key, "O", Py_None);
    else
        mxpy_put(call, key, "i", steps);
}

static void put_limits(mxpy_call *call, const mx_deadline_face *face) {
    mxpy_put(call, "chance_met", "O", face->chance_met ? Py_True : Py_False);
    mxpy_put(call, "time_met", "O", face->time_met ? Py_True : Py_False);
    mxpy_put(call, "success", "d", face->best.success);
    mxpy_put(call, "failure", "d", face->best.failure);
    mxpy_put(call, "least_time", "d", face->least_time);
    put_steps(call, "certain_by", face->certain_by);
}

/* The nodes move to NumPy before the policy is allocated, so that they are never held twice. */
static void put_layers(mxpy_call *call, mx_layers *layers) {
    const int64_t n_starts = (int64_t)layers->n_steps + 1;
    const int64_t n_nodes = layers->node_start[layers->n_steps];
    mxpy_put_array(call, "node_start", MXPY_INT64, layers->node_start, n_starts);
    mxpy_put_array(call, "slot_start", MXPY_INT64, layers->slot_start, n_starts);
    int32_t *states = mxpy_output(call, "states", MXPY_INT32, n_nodes);
    if (call->failed)
        return;
    if (n_nodes > 0)
        memcpy(states, layers->states, (size_t)n_nodes * sizeof *states);
    mx_free(&call->ctx, layers->states);
    layers->states = states;
}

static void put_policy(mxpy_call *call, mx_deadline_face *face, double tol) {
    mx_layers *layers = &face->layers;
    mx_deadline_optimum found = {0};
    put_layers(call, layers);
    double *policy = mxpy_output(call, "probabilities", MXPY_FLOAT64, mx_slot_count(layers));
    mx_schedule_totals totals = totals_output(call, &layers->model.mdp, layers->n_steps);
    MXPY_RUN(call, mx_solve_deadline(&call->ctx, face, tol, policy, &totals, &found));
    put_figures(call, &totals);
    mxpy_put_ruling(call, found.ruling, MX_NATS_PER_BIT);
    mxpy_put(call, "iterations", "i", found.iterations);
    mxpy_put(call, "chance_price", "d", found.prices.chance_price / MX_NATS_PER_BIT);
    mxpy_put(call, "time_price", "d", found.prices.time_price / MX_NATS_PER_BIT);
}

static PyObject *plan_deadline(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *progress = Py_None;
    mx_deadline_request request;
    double tol = 0;
    if (!PyArg_ParseTuple(args, "Oidd|dO", &arrays, &request.n_steps, &request.min_probability,
                          &request.max_time, &tol, &progress))
        return NULL;
    mxpy_call call;
    mx_clocked_model model;
    mx_deadline_face face = {0};
    mxpy_begin(&call, progress);
    read_model(&call, arrays, &model);
    mxpy_require(&call, request.n_steps >= 0 && request.n_steps < MX_NEVER, "the deadline");
    mxpy_require(&call, request.min_probability >= 0 && !isnan(request.max_time), "a limit");
    MXPY_RUN(&call, mx_presolve_deadline(&call.ctx, &model, request, &face));
    put_limits(&call, &face);
    if (!call.failed && tol > 0 && face.chance_met && face.time_met)
        put_policy(&call, &face, tol);
    return mxpy_end(&call);
}

static PyObject *first_deadline(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays;
    double probability;
    int32_t most_steps;
    mx_earliest found = {0};
    if (!PyArg_ParseTuple(args, "Odi", &arrays, &probability, &most_steps))
        return NULL;
    mxpy_call call;
    mx_clocked_model model;
    mxpy_begin(&call, NULL);
    read_model(&call, arrays, &model);
    mxpy_require(&call, probability >= 0 && most_steps >= 0, "a limit");
    MXPY_RUN(&call, mx_first_deadline(&call.ctx, &model, probability, most_steps, &found));
    put_steps(&call, "deadline", found.deadline);
    mxpy_put(&call, "searched", "i", found.searched);
    mxpy_put(&call, "success", "d", found.success);
    return mxpy_end(&call);
}

static PyObject *evaluate_schedule(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *model_arrays, *schedule_arrays;
    int observed = 0;
    if (!PyArg_ParseTuple(args, "OO|p", &model_arrays, &schedule_arrays, &observed))
        return NULL;
    mxpy_call call;
    mx_clocked_model model;
    mx_schedule schedule;
    mxpy_begin(&call, NULL);
    read_model(&call, model_arrays, &model);
    mxpy_schedule(&call, schedule_arrays, &schedule);
    mx_schedule_totals totals = totals_output(&call, &model.mdp, schedule.n_steps);
    if (observed) {
        const int32_t n = model.mdp.n_states;
        totals.action_entropy = mxpy_output(&call, "action_entropy", MXPY_FLOAT64, n);
        totals.probes = mxpy_output(&call, "probes", MXPY_FLOAT64, n);
        totals.huffman = mxpy_output(&call, "huffman", MXPY_FLOAT64, n);
        totals.best_guess = mxpy_output(&call, "best_guess", MXPY_FLOAT64, n);
    }
    MXPY_RUN(&call, mx_schedule_check(&call.ctx, &model.mdp, &schedule, NULL));
    MXPY_RUN(&call, mx_schedule_evaluate(&call.ctx, &model, &schedule, &totals));
    put_figures(&call, &totals);
    return mxpy_end(&call);
}

static PyObject *schedule_places(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *schedule_arrays;
    if (!PyArg_ParseTuple(args, "OO", &arrays, &schedule_arrays))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mx_schedule schedule;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const int64_t n_nodes = mxpy_schedule(&call, schedule_arrays, &schedule);
    int32_t *places = mxpy_output(&call, "places", MXPY_INT32, n_nodes);
    MXPY_RUN(&call, mx_schedule_check(&call.ctx, &mdp, &schedule, places));
    return mxpy_end(&call);
}

static PyObject *simulate_schedule(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *schedule_arrays, *places_object, *policy_object, *experiment;
    if (!PyArg_ParseTuple(args, "OOOOO", &arrays, &schedule_arrays, &places_object, &policy_object,
                          &experiment))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mx_schedule schedule;
    mx_sampler stationary = {0}, timed = {0};
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const int64_t n_nodes = mxpy_schedule(&call, schedule_arrays, &schedule);
    const int32_t *places = mxpy_array(&call, places_object, MXPY_INT32, n_nodes, "places");
    const double *policy = mxpy_weights(&call, policy_object, mdp.n_choices, "policy");
    MXPY_RUN(&call, mx_stationary_sampler(&call.ctx, &mdp, policy, &stationary));
    MXPY_RUN(&call, mx_schedule_sampler(&call.ctx, &mdp, &schedule, places, stationary, &timed));
    mxpy_simulate(&call, &mdp, timed, experiment);
    return mxpy_end(&call);
}

PyMethodDef mxpy_deadline_methods[] = {
    {"plan_deadline", plan_deadline, METH_VARARGS, NULL},
    {"first_deadline", first_deadline, METH_VARARGS, NULL},
    {"evaluate_schedule", evaluate_schedule, METH_VARARGS, NULL},
    {"schedule_places", schedule_places, METH_VARARGS, NULL},
    {"simulate_schedule", simulate_schedule, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
