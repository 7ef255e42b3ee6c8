#include "python/methods.h"

#include "ltl/product.h"

/* The two sides of a table with at least one row and one column. */
static void table_shape(mxpy_call *call, PyObject *table, int32_t *rows, int32_t *columns) {
    int64_t length;
    mxpy_any_array(call, table, MXPY_INT32, &length, "successor");
    *rows = *columns = 0;
    if (call->failed)
        return;
    const Py_buffer *view = &call->views[call->n_views - 1];
    mxpy_require(call, view->ndim == 2 && length > 0 && length < INT32_MAX, "successor");
    if (call->failed)
        return;
    *rows = (int32_t)view->shape[0];
    *columns = (int32_t)view->shape[1];
}

/* The core writes straight into the result, which spares a copy of the largest arrays. */
static mx_product_arrays product_outputs(mxpy_call *call, const mx_product *product) {
    mx_product_arrays out;
    out.offsets = mxpy_output(call, "offsets", MXPY_INT32, product->n_states + 1);
    out.row_start = mxpy_output(call, "row_start", MXPY_INT32, product->n_choices + 1);
    out.successors = mxpy_output(call, "successors", MXPY_INT32, product->n_transitions);
    out.probabilities = mxpy_output(call, "probabilities", MXPY_FLOAT64, product->n_transitions);
    PyObject *arrays = call->failed ? NULL : PyDict_Values(call->result);
    call->failed = !arrays;
    if (arrays) {
        PyDict_Clear(call->result);
        mxpy_put(call, "transitions", "N", PyList_AsTuple(arrays));
        Py_DECREF(arrays);
    }
    out.initial = mxpy_output(call, "initial", MXPY_FLOAT64, product->n_states);
    out.states = mxpy_output(call, "states", MXPY_INT32, product->n_states);
    out.memory = mxpy_output(call, "memory", MXPY_INT32, product->n_states);
    out.marks = mxpy_output(call, "marks", MXPY_UINT64, product->n_transitions);
    return out;
}

static PyObject *product(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *transitions, *initial, *letters, *successor, *marks;
    mx_mdp mdp;
    mx_product_input in = {.mdp = &mdp};
    if (!PyArg_ParseTuple(args, "OOOOOi", &transitions, &initial, &letters, &successor, &marks,
                          &in.start))
        return NULL;
    mxpy_call call;
    mxpy_begin(&call, NULL);
    mxpy_mdp(&call, transitions, &mdp);
    table_shape(&call, successor, &in.n_memories, &in.n_letters);
    const int64_t n_edges = (int64_t)in.n_memories * in.n_letters;
    in.initial = mxpy_weights(&call, initial, mdp.n_states, "initial");
    in.letters = mxpy_indices(&call, letters, mdp.n_states, in.n_letters, "letters");
    in.successor = mxpy_indices(&call, successor, n_edges, in.n_memories, "successor");
    in.marks = mxpy_array(&call, marks, MXPY_UINT64, n_edges, "marks");
    mxpy_require(&call, in.start >= 0 && in.start < in.n_memories, "start");
    mx_product pairs = {0};
    MXPY_RUN(&call, mx_product_explore(&call.ctx, &in, &pairs));
    mxpy_require(&call, pairs.n_states > 0, "initial");
    const mx_product_arrays out = product_outputs(&call, &pairs);
    MXPY_RUN(&call, mx_product_fill(&call.ctx, &in, &pairs, &out));
    return mxpy_end(&call);
}

PyMethodDef mxpy_ltl_methods[] = {
    {"product", product, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
