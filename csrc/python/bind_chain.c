#include "python/bind_chain.h"

#include "chain/ambush.h"
#include "chain/divergence.h"
#include "chain/figures.h"
#include "chain/observer.h"
#include "chain/verdicts.h"
#include "python/methods.h"
#include "python/schedule.h"

/* Begins a call whose first arguments are a model and a policy for it. */
static void begin_with_policy(mxpy_call *call, PyObject *arrays, PyObject *policy,
                              mx_controlled *system) {
    mxpy_begin(call, NULL);
    mxpy_mdp(call, arrays, &system->mdp);
    system->policy = mxpy_weights(call, policy, system->mdp.n_choices, "policy");
}

typedef struct {
    mx_controlled system;
    const double *initial;
    const uint8_t *verdict;
} passage;

/* The same where the start and the verdicts follow them. */
static passage begin_with_passage(mxpy_call *call, PyObject *const given[4]) {
    passage p = {0};
    begin_with_policy(call, given[0], given[1], &p.system);
    p.initial = mxpy_weights(call, given[2], p.system.mdp.n_states, "initial");
    p.verdict = mxpy_verdicts(call, given[3], p.system.mdp.n_states);
    return p;
}

static void read_states(mxpy_call *call, PyObject *states, int n_inputs, mx_controlled *system) {
    mxpy_require(call, n_inputs > 0, "n_inputs");
    system->states = mxpy_indices(call, states, system->mdp.n_states, n_inputs, "states");
    system->n_inputs = n_inputs;
}

const double *mxpy_durations(mxpy_call *call, PyObject *object, const mx_mdp *mdp) {
    return object == Py_None ? NULL : mxpy_weights(call, object, mdp->n_choices, "durations");
}

const int32_t *mxpy_ticks(mxpy_call *call, PyObject *object, const mx_mdp *mdp) {
    if (object == Py_None)
        return NULL;
    const int32_t *ticks = mxpy_indices(call, object, mdp->n_choices, INT32_MAX, "ticks");
    bool positive = true;
    for (int32_t c = 0; !call->failed && c < mdp->n_choices; c++)
        positive &= ticks[c] > 0;
    mxpy_require(call, positive, "ticks");
    return ticks;
}

/* From the `_CorePlaces` of maxent/_results/exposure.py. */
static mx_places read_places(mxpy_call *call, PyObject *object, const mx_mdp *mdp) {
    PyObject *start, *members, *states;
    mx_places places = {0};
    mxpy_require(call, PyTuple_Check(object), "places");
    if (call->failed ||
        !PyArg_ParseTuple(object, "OOOi", &start, &members, &states, &places.n_inputs)) {
        call->failed = true;
        return places;
    }
    int64_t length = 0;
    places.start = mxpy_any_array(call, start, MXPY_INT32, &length, "places");
    mxpy_require(call, length > 0 && length <= INT32_MAX && places.n_inputs > 0, "places");
    if (call->failed)
        return places;
    const int32_t count = (int32_t)length - 1, total = places.start[count];
    mxpy_require(call, mx_ranges_valid(places.start, count, total, 1), "places");
    places.members = mxpy_indices(call, members, total, places.n_inputs, "places");
    places.states = mxpy_indices(call, states, mdp->n_states, places.n_inputs, "states");
    places.count = call->failed ? 0 : count;
    return places;
}

static PyObject *induced_chain(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *policy;
    if (!PyArg_ParseTuple(args, "OO", &arrays, &policy))
        return NULL;
    mxpy_call call;
    mx_controlled system;
    mx_chain chain = {0};
    begin_with_policy(&call, arrays, policy, &system);
    MXPY_RUN(&call, mx_induce(&call.ctx, &system.mdp, system.policy, &chain));
    const int32_t n = system.mdp.n_states, n_edges = call.failed ? 0 : chain.graph.start[n];
    mxpy_put_array(&call, "start", MXPY_INT32, chain.graph.start, n + 1);
    mxpy_put_array(&call, "successors", MXPY_INT32, chain.graph.target, n_edges);
    mxpy_put_array(&call, "probabilities", MXPY_FLOAT64, chain.probability, n_edges);
    return mxpy_end(&call);
}

static PyObject *policy_visits(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given[4], *durations_object = Py_None;
    if (!PyArg_ParseTuple(args, "OOOO|O", &given[0], &given[1], &given[2], &given[3],
                          &durations_object))
        return NULL;
    mxpy_call call;
    passage p = begin_with_passage(&call, given);
    const int32_t n = p.system.mdp.n_states;
    const double *durations = mxpy_durations(&call, durations_object, &p.system.mdp);
    double *visits = mxpy_output(&call, "visits", MXPY_FLOAT64, n), time_std = 0;
    MXPY_RUN(&call, mx_policy_visits(&call.ctx, &p.system.mdp, p.system.policy, durations,
                                     p.initial, p.verdict, visits, &time_std));
    mxpy_put(&call, "time_std", "d", time_std);
    return mxpy_end(&call);
}

static PyObject *policy_figures(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given[4], *visits_object, *states, *durations_object = Py_None;
    int n_inputs;
    if (!PyArg_ParseTuple(args, "OOOOOOi|O", &given[0], &given[1], &given[2], &given[3],
                          &visits_object, &states, &n_inputs, &durations_object))
        return NULL;
    mxpy_call call;
    mx_figures figures = {0};
    passage p = begin_with_passage(&call, given);
    read_states(&call, states, n_inputs, &p.system);
    const int32_t n = p.system.mdp.n_states;
    const double *visits = mxpy_weights(&call, visits_object, n, "visits");
    const double *durations = mxpy_durations(&call, durations_object, &p.system.mdp);
    double *local_entropy = mxpy_output(&call, "local_entropy", MXPY_FLOAT64, n);
    MXPY_RUN(&call, mx_policy_figures(&call.ctx, &p.system, durations, p.initial, p.verdict, visits,
                                      local_entropy, &figures));
    mxpy_put(&call, "expected_time", "d", figures.expected_time);
    mxpy_put(&call, "path_entropy", "d", figures.path_entropy);
    mxpy_put(&call, "action_entropy", "d", figures.action_entropy);
    mxpy_put(&call, "success", "d", figures.success);
    mxpy_put(&call, "failure", "d", figures.failure);
    return mxpy_end(&call);
}

static PyObject *long_run(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given[4], *visits_object, *durations_object = Py_None;
    if (!PyArg_ParseTuple(args, "OOOOO|O", &given[0], &given[1], &given[2], &given[3],
                          &visits_object, &durations_object))
        return NULL;
    mxpy_call call;
    passage p = begin_with_passage(&call, given);
    const int32_t n = p.system.mdp.n_states;
    const double *visits = mxpy_weights(&call, visits_object, n, "visits");
    const double *durations = mxpy_durations(&call, durations_object, &p.system.mdp);
    mx_long_run_shares shares = {.occupancy = mxpy_output(&call, "occupancy", MXPY_FLOAT64, n)};
    shares.step_share = mxpy_output(&call, "step_share", MXPY_FLOAT64, n);
    shares.visit_rate = mxpy_output(&call, "visit_rate", MXPY_FLOAT64, n);
    shares.recurrent = mxpy_output(&call, "recurrent", MXPY_BOOL, n);
    MXPY_RUN(&call, mx_long_run(&call.ctx, &p.system.mdp, p.system.policy, durations, p.initial,
                                p.verdict, visits, NULL, &shares));
    return mxpy_end(&call);
}

static PyObject *observe(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *policy, *states;
    int n_inputs;
    if (!PyArg_ParseTuple(args, "OOOi", &arrays, &policy, &states, &n_inputs))
        return NULL;
    mxpy_call call;
    mx_controlled system;
    begin_with_policy(&call, arrays, policy, &system);
    read_states(&call, states, n_inputs, &system);
    double *probes = mxpy_output(&call, "probes", MXPY_FLOAT64, system.mdp.n_states);
    double *huffman = mxpy_output(&call, "huffman", MXPY_FLOAT64, system.mdp.n_states);
    double *best_guess = mxpy_output(&call, "best_guess", MXPY_FLOAT64, system.mdp.n_states);
    MXPY_RUN(&call, mx_observe(&call.ctx, &system, probes, huffman, best_guess));
    return mxpy_end(&call);
}

static PyObject *local_divergence(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *policy, *states, *reference_object;
    int n_inputs;
    if (!PyArg_ParseTuple(args, "OOOiO", &arrays, &policy, &states, &n_inputs, &reference_object))
        return NULL;
    mxpy_call call;
    mx_controlled system;
    begin_with_policy(&call, arrays, policy, &system);
    read_states(&call, states, n_inputs, &system);
    const double *reference =
        mxpy_weights(&call, reference_object, system.mdp.n_choices, "reference");
    double *bits = mxpy_output(&call, "bits", MXPY_FLOAT64, system.mdp.n_states);
    MXPY_RUN(&call, mx_local_divergence(&call.ctx, &system, reference, bits));
    return mxpy_end(&call);
}

static PyObject *place_entries(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *verdict_object, *places_object;
    if (!PyArg_ParseTuple(args, "OOO", &arrays, &verdict_object, &places_object))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mx_entry_rows rows = {0};
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const uint8_t *verdict = mxpy_verdicts(&call, verdict_object, mdp.n_states);
    const mx_places places = read_places(&call, places_object, &mdp);
    MXPY_RUN(&call, mx_place_entries(&call.ctx, &mdp, verdict, &places, &rows));
    const int32_t total = call.failed ? 0 : rows.start[places.count];
    mxpy_put_array(&call, "start", MXPY_INT32, rows.start, places.count + 1);
    mxpy_put_array(&call, "choices", MXPY_INT32, rows.choices, total);
    mxpy_put_array(&call, "chances", MXPY_FLOAT64, rows.chances, total);
    return mxpy_end(&call);
}

static PyObject *expected_entries(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *uses_object, *places_object;
    if (!PyArg_ParseTuple(args, "OOO", &arrays, &uses_object, &places_object))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const double *uses = mxpy_weights(&call, uses_object, mdp.n_choices, "uses");
    const mx_places places = read_places(&call, places_object, &mdp);
    double *entries = mxpy_output(&call, "entries", MXPY_FLOAT64, places.count);
    MXPY_RUN(&call, mx_expected_entries(&call.ctx, &mdp, uses, &places, entries));
    return mxpy_end(&call);
}

static PyObject *ambush(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given[4], *places_object, *exposure_object, *by_clock, *ticks_object;
    if (!PyArg_ParseTuple(args, "OOOOOOOO", &given[0], &given[1], &given[2], &given[3],
                          &places_object, &exposure_object, &by_clock, &ticks_object))
        return NULL;
    mxpy_call call;
    mx_ambush best = {0};
    passage p = begin_with_passage(&call, given);
    const mx_mdp *mdp = &p.system.mdp;
    const mx_places places = read_places(&call, places_object, mdp);
    mxpy_require(&call, places.count > 0, "places");
    const double *exposure = mxpy_weights(&call, exposure_object, places.count, "exposure");
    const int32_t *ticks = mxpy_ticks(&call, ticks_object, mdp);
    if (by_clock == Py_None) {
        MXPY_RUN(&call, mx_best_ambush(&call.ctx, mdp, p.system.policy, p.initial, p.verdict,
                                       &places, exposure, &best));
    } else {
        mx_schedule schedule;
        mxpy_schedule(&call, by_clock, &schedule);
        MXPY_RUN(&call, mx_schedule_check(&call.ctx, mdp, &schedule, NULL));
        MXPY_RUN(&call, mx_best_timed_ambush(&call.ctx, mdp, &schedule, ticks, p.initial, p.verdict,
                                             &places, exposure, &best));
    }
    mxpy_put(&call, "place", "i", best.place);
    mxpy_put(&call, "probability", "d", best.chance);
    return mxpy_end(&call);
}

static PyObject *judge(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given[4], *start, *choices, *marks, *acceptance;
    if (!PyArg_ParseTuple(args, "OOOOOOOO", &given[0], &given[1], &given[2], &given[3], &start,
                          &choices, &marks, &acceptance))
        return NULL;
    mxpy_call call;
    passage p = begin_with_passage(&call, given);
    const int32_t n = p.system.mdp.n_states;
    const mx_sets sets = mxpy_sets(&call, start, choices, &p.system.mdp);
    mx_rules rules = {.verdict = p.verdict,
                      .n_components = sets.count,
                      .start = sets.start,
                      .choices = sets.choices};
    if (marks != Py_None) {
        rules.condition = mxpy_acceptance(&call, acceptance);
        rules.marks = mxpy_marks(&call, marks, &p.system.mdp);
    }
    uint8_t *verdict = mxpy_output(&call, "verdict", MXPY_UINT8, n);
    MXPY_RUN(&call, mx_policy_verdicts(&call.ctx, &p.system.mdp, p.system.policy, p.initial, &rules,
                                       verdict));
    return mxpy_end(&call);
}

void mxpy_simulate(mxpy_call *call, const mx_mdp *mdp, mx_sampler sampler, PyObject *experiment) {
    PyObject *initial, *verdict, *seed, *durations, *ticks;
    long long count, least_steps, most_steps, most_ticks;
    int keep_paths;
    mxpy_require(call, PyTuple_Check(experiment), "the experiment");
    if (call->failed ||
        !PyArg_ParseTuple(experiment, "OOLLLOpOOL", &initial, &verdict, &count, &least_steps,
                          &most_steps, &seed, &keep_paths, &durations, &ticks, &most_ticks)) {
        call->failed = true;
        return;
    }
    mxpy_require(call, count >= 0 && least_steps >= 0 && most_steps >= 0 && most_ticks >= 0,
                 "runs or steps");
    mx_experiment plan = {.runs = count,
                          .least_steps = least_steps,
                          .most_steps = most_steps,
                          .most_ticks = most_ticks};
    plan.initial = mxpy_weights(call, initial, mdp->n_states, "initial");
    plan.verdict = mxpy_verdicts(call, verdict, mdp->n_states);
    plan.seed = mxpy_array(call, seed, MXPY_UINT64, MX_SEED_WORDS, "seed");
    plan.keep_paths = keep_paths;
    plan.durations = mxpy_durations(call, durations, mdp);
    plan.ticks = mxpy_ticks(call, ticks, mdp);
    mx_runs runs = {.steps = mxpy_output(call, "steps", MXPY_INT64, count)};
    runs.clocks = mxpy_output(call, "clocks", MXPY_INT64, count);
    runs.times = mxpy_output(call, "times", MXPY_FLOAT64, count);
    runs.verdicts = mxpy_output(call, "verdicts", MXPY_UINT8, count);
    MXPY_RUN(call, mx_simulate(&call->ctx, mdp, sampler, &plan, &runs));
    mxpy_put_array(call, "states", MXPY_INT32, runs.states, runs.n_states);
    mxpy_put_array(call, "choices", MXPY_INT32, runs.choices, runs.n_choices);
}

static PyObject *simulate(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *policy, *experiment;
    if (!PyArg_ParseTuple(args, "OOO", &arrays, &policy, &experiment))
        return NULL;
    mxpy_call call;
    mx_controlled system;
    mx_sampler sampler = {0};
    begin_with_policy(&call, arrays, policy, &system);
    MXPY_RUN(&call, mx_stationary_sampler(&call.ctx, &system.mdp, system.policy, &sampler));
    mxpy_simulate(&call, &system.mdp, sampler, experiment);
    return mxpy_end(&call);
}

PyMethodDef mxpy_chain_methods[] = {
    {"induced_chain", induced_chain, METH_VARARGS, NULL},
    {"policy_visits", policy_visits, METH_VARARGS, NULL},
    {"policy_figures", policy_figures, METH_VARARGS, NULL},
    {"long_run", long_run, METH_VARARGS, NULL},
    {"observe", observe, METH_VARARGS, NULL},
    {"local_divergence", local_divergence, METH_VARARGS, NULL},
    {"place_entries", place_entries, METH_VARARGS, NULL},
    {"expected_entries", expected_entries, METH_VARARGS, NULL},
    {"ambush", ambush, METH_VARARGS, NULL},
    {"judge", judge, METH_VARARGS, NULL},
    {"simulate", simulate, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
