#include "python/methods.h"

#include "chain/settle.h"
#include "graph/reach.h"

/* An optional mask of choices. */
static const uint8_t *allowed_choices(mxpy_call *call, PyObject *object, const mx_mdp *mdp) {
    return object == Py_None ? NULL
                             : mxpy_array(call, object, MXPY_BOOL, mdp->n_choices, "allowed");
}

static void put_sets(mxpy_call *call, const mx_sets *sets) {
    if (call->failed)
        return;
    mxpy_put_array(call, "start", MXPY_INT32, sets->start, (int64_t)sets->count + 1);
    mxpy_put_array(call, "choices", MXPY_INT32, sets->choices, sets->start[sets->count]);
}

typedef mx_status (*extension)(mx_context *, const mx_mdp *, const uint8_t *allowed,
                               uint8_t *states);

static mx_status extend_backward(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                                 uint8_t *states) {
    mx_reverse reverse;
    MX_TRY(mx_reverse_build(ctx, mdp, &reverse));
    return mx_reach_backward(ctx, mdp, &reverse, allowed, states, NULL);
}

static mx_status extend_almost_surely(mx_context *ctx, const mx_mdp *mdp, const uint8_t *allowed,
                                      uint8_t *states) {
    mx_reverse reverse;
    MX_TRY(mx_reverse_build(ctx, mdp, &reverse));
    return mx_reach_almost_surely(ctx, mdp, &reverse, allowed, states);
}

static PyObject *extend_states(PyObject *args, extension extend) {
    PyObject *arrays, *states_object, *allowed_object = Py_None;
    if (!PyArg_ParseTuple(args, "OO|O", &arrays, &states_object, &allowed_object))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const uint8_t *given = mxpy_array(&call, states_object, MXPY_BOOL, mdp.n_states, "states");
    const uint8_t *allowed = allowed_choices(&call, allowed_object, &mdp);
    uint8_t *states = mxpy_output(&call, "states", MXPY_BOOL, mdp.n_states);
    for (int32_t s = 0; !call.failed && s < mdp.n_states; s++)
        states[s] = given[s] != 0;
    MXPY_RUN(&call, extend(&call.ctx, &mdp, allowed, states));
    return mxpy_end(&call);
}

static PyObject *reach_forward(PyObject *Py_UNUSED(module), PyObject *args) {
    return extend_states(args, mx_reach_forward);
}

static PyObject *reach_backward(PyObject *Py_UNUSED(module), PyObject *args) {
    return extend_states(args, extend_backward);
}

static PyObject *reach_almost_surely(PyObject *Py_UNUSED(module), PyObject *args) {
    return extend_states(args, extend_almost_surely);
}

static PyObject *end_components(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *allowed_object = Py_None;
    if (!PyArg_ParseTuple(args, "O|O", &arrays, &allowed_object))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mx_sets sets;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    const uint8_t *allowed = allowed_choices(&call, allowed_object, &mdp);
    MXPY_RUN(&call, mx_sets_of_end_components(&call.ctx, &mdp, allowed, &sets));
    put_sets(&call, &sets);
    return mxpy_end(&call);
}

static void read_task(mxpy_call *call, const mx_mdp *mdp, PyObject *states, PyObject *marks,
                      PyObject *acceptance, mx_task *task) {
    task->states = mxpy_indices(call, states, mdp->n_states, INT32_MAX, "states");
    task->marks = mxpy_marks(call, marks, mdp);
    task->condition = mxpy_acceptance(call, acceptance);
}

static PyObject *settle(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *states = Py_None, *marks = Py_None, *acceptance = Py_None;
    if (!PyArg_ParseTuple(args, "O|OOO", &arrays, &states, &marks, &acceptance))
        return NULL;
    mxpy_call call;
    mx_mdp mdp;
    mx_task task;
    mx_settling out = {0};
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, arrays, &mdp);
    if (states != Py_None)
        read_task(&call, &mdp, states, marks, acceptance, &task);
    out.verdict = mxpy_output(&call, "verdict", MXPY_UINT8, mdp.n_states);
    out.stay_policy = mxpy_output(&call, "stay_policy", MXPY_FLOAT64, mdp.n_choices);
    out.random_states = mxpy_output(&call, "random_states", MXPY_BOOL, mdp.n_states);
    MXPY_RUN(&call, mx_settle(&call.ctx, &mdp, states != Py_None ? &task : NULL, &out));
    const int32_t count = out.components.count;
    put_sets(&call, &out.components);
    mxpy_put_array(&call, "component_verdict", MXPY_UINT8, out.component_verdict, count);
    mxpy_put_array(&call, "component_random", MXPY_BOOL, out.component_random, count);
    return mxpy_end(&call);
}

PyMethodDef mxpy_graph_methods[] = {
    {"reach_forward", reach_forward, METH_VARARGS, NULL},
    {"reach_backward", reach_backward, METH_VARARGS, NULL},
    {"reach_almost_surely", reach_almost_surely, METH_VARARGS, NULL},
    {"end_components", end_components, METH_VARARGS, NULL},
    {"settle", settle, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
