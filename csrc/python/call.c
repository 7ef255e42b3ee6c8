#include "python/call.h"

#include "base/vector.h"

static const struct {
    const char *name;
    const char *formats; /* the struct codes that can mean it */
    Py_ssize_t size;
} TYPES[] = {
    [MXPY_BOOL] = {"bool", "?", 1},      [MXPY_UINT8] = {"uint8", "B", 1},
    [MXPY_INT32] = {"int32", "il", 4},   [MXPY_INT64] = {"int64", "lq", 8},
    [MXPY_UINT64] = {"uint64", "LQ", 8}, [MXPY_FLOAT64] = {"float64", "d", 8},
};

/* Taking the GIL can mean waiting for another thread, so mere polls are spaced out. */
static const double SECONDS_BETWEEN_POLLS = 0.05;

static bool poll_python(void *user, const mx_progress *progress) {
    mxpy_call *call = user;
    const bool reporting = progress && call->progress;
    const double now = mx_seconds();
    if (call->failed)
        return false;
    if (!call->thread || (!reporting && now - call->last_poll < SECONDS_BETWEEN_POLLS))
        return true;
    call->last_poll = now;
    PyEval_RestoreThread(call->thread);
    call->failed = PyErr_CheckSignals() != 0;
    if (reporting && !call->failed) {
        PyObject *answer =
            PyObject_CallFunction(call->progress, "id", progress->iteration, progress->gap);
        call->failed = !answer;
        Py_XDECREF(answer);
    }
    call->thread = PyEval_SaveThread();
    return !call->failed;
}

void mxpy_begin(mxpy_call *call, PyObject *progress) {
    call->ctx = (mx_context){.callback = poll_python, .user = call};
    call->result = PyDict_New();
    call->failed = !call->result;
    call->progress = progress == Py_None ? NULL : progress;
    call->thread = NULL;
    call->last_poll = call->ctx.stopwatch.last = mx_seconds();
    call->n_views = 0;
}

PyObject *mxpy_end(mxpy_call *call) {
    mx_release(&call->ctx, 0);
    while (call->n_views > 0)
        PyBuffer_Release(&call->views[--call->n_views]);
    if (call->failed)
        Py_CLEAR(call->result);
    return call->result;
}

void mxpy_require(mxpy_call *call, bool condition, const char *name) {
    if (call->failed || condition)
        return;
    PyErr_Format(PyExc_ValueError, "%s is not valid", name);
    call->failed = true;
}

static bool has_type(const Py_buffer *view, mxpy_type type) {
    const char *format = view->format ? view->format : "B";
    if (*format == '@' || *format == '=' || *format == (PY_LITTLE_ENDIAN ? '<' : '>'))
        format++;
    return view->itemsize == TYPES[type].size && format[0] && !format[1] &&
           strchr(TYPES[type].formats, format[0]);
}

const void *mxpy_any_array(mxpy_call *call, PyObject *object, mxpy_type type, int64_t *length,
                           const char *name) {
    *length = 0;
    mxpy_require(call, call->n_views < MXPY_MOST_ARRAYS, "the number of arrays");
    if (call->failed)
        return NULL;
    Py_buffer *view = &call->views[call->n_views];
    const bool opened = PyObject_GetBuffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0;
    call->n_views += opened;
    if (!opened || !has_type(view, type)) {
        PyErr_Clear();
        PyErr_Format(PyExc_TypeError, "%s must be a contiguous %s array", name, TYPES[type].name);
        call->failed = true;
        return NULL;
    }
    *length = view->len / view->itemsize;
    if ((uintptr_t)view->buf % (uintptr_t)view->itemsize == 0)
        return view->buf;
    /* Arrays unpickled in place, as Dask does it, can start at any byte. */
    const void *copy = mx_duplicate(&call->ctx, view->buf, view->len, 1);
    call->failed = !copy;
    return copy ? copy : PyErr_NoMemory();
}

const void *mxpy_array(mxpy_call *call, PyObject *object, mxpy_type type, int64_t length,
                       const char *name) {
    int64_t found;
    const void *data = mxpy_any_array(call, object, type, &found, name);
    if (!call->failed && found != length) {
        PyErr_Format(PyExc_ValueError, "%s has %lld items, not %lld", name, (long long)found,
                     (long long)length);
        call->failed = true;
    }
    return call->failed ? NULL : data;
}

const int32_t *mxpy_indices(mxpy_call *call, PyObject *object, int64_t length, int32_t bound,
                            const char *name) {
    const int32_t *indices = mxpy_array(call, object, MXPY_INT32, length, name);
    mxpy_require(call, call->failed || mx_indices_valid(indices, length, bound), name);
    return indices;
}

const double *mxpy_weights(mxpy_call *call, PyObject *object, int64_t length, const char *name) {
    const double *weights = mxpy_array(call, object, MXPY_FLOAT64, length, name);
    mxpy_require(call, !weights || mx_are_weights(weights, length), name);
    return weights;
}

const uint8_t *mxpy_verdicts(mxpy_call *call, PyObject *object, int64_t length) {
    const uint8_t *verdict = mxpy_array(call, object, MXPY_UINT8, length, "verdict");
    bool valid = true;
    for (int64_t i = 0; verdict && i < length; i++)
        valid &= verdict[i] <= MX_REJECTED;
    mxpy_require(call, valid, "verdict");
    return verdict;
}

void mxpy_mdp(mxpy_call *call, PyObject *arrays, mx_mdp *mdp) {
    *mdp = (mx_mdp){0};
    mxpy_require(call, PyTuple_Check(arrays) && PyTuple_Size(arrays) == 4, "the model");
    if (call->failed)
        return;
    int64_t n_offsets, n_rows, n_transitions;
    mx_mdp view;
    view.offsets =
        mxpy_any_array(call, PyTuple_GetItem(arrays, 0), MXPY_INT32, &n_offsets, "offsets");
    view.row_start =
        mxpy_any_array(call, PyTuple_GetItem(arrays, 1), MXPY_INT32, &n_rows, "row_start");
    view.successors =
        mxpy_any_array(call, PyTuple_GetItem(arrays, 2), MXPY_INT32, &n_transitions, "successors");
    view.probabilities =
        mxpy_weights(call, PyTuple_GetItem(arrays, 3), n_transitions, "probabilities");
    mxpy_require(call, n_offsets > 1 && n_offsets < INT32_MAX && n_rows > 1 && n_rows < INT32_MAX,
                 "the model's size");
    if (call->failed)
        return;
    view.n_states = (int32_t)n_offsets - 1;
    view.n_choices = (int32_t)n_rows - 1;
    mxpy_require(call, mx_ranges_valid(view.offsets, view.n_states, view.n_choices, 1), "offsets");
    mxpy_require(call, mx_ranges_valid(view.row_start, view.n_choices, n_transitions, 1),
                 "row_start");
    mxpy_require(call, mx_indices_valid(view.successors, n_transitions, view.n_states),
                 "successors");
    if (!call->failed)
        *mdp = view;
}

const uint64_t *mxpy_marks(mxpy_call *call, PyObject *object, const mx_mdp *mdp) {
    const int32_t length = call->failed ? 0 : mx_transition_count(mdp);
    return mxpy_array(call, object, MXPY_UINT64, length, "marks");
}

mx_acceptance mxpy_acceptance(mxpy_call *call, PyObject *object) {
    int64_t length;
    const int32_t *codes = mxpy_any_array(call, object, MXPY_INT32, &length, "acceptance");
    mxpy_require(call, call->failed || mx_acceptance_valid(codes, length), "acceptance");
    return (mx_acceptance){codes, (int32_t)length};
}

mx_sets mxpy_sets(mxpy_call *call, PyObject *start, PyObject *choices, const mx_mdp *mdp) {
    int64_t length;
    const int32_t *starts = mxpy_any_array(call, start, MXPY_INT32, &length, "start");
    mxpy_require(call, length > 0 && length < INT32_MAX, "start");
    if (call->failed)
        return (mx_sets){0};
    const int32_t count = (int32_t)length - 1;
    mxpy_require(call, mx_ranges_valid(starts, count, starts[count], 1), "start");
    const int32_t *members = mxpy_indices(call, choices, starts[count], mdp->n_choices, "choices");
    if (call->failed)
        return (mx_sets){0};
    return (mx_sets){.count = count, .start = (int32_t *)starts, .choices = (int32_t *)members};
}

bool mxpy_release_gil(mxpy_call *call) {
    if (!call->failed)
        call->thread = PyEval_SaveThread();
    return !call->failed;
}

static const char *exception_name(mx_status status) {
    switch (status) {
    case MX_TOO_LARGE:
        return "TooLargeError";
    case MX_BAD_ARGUMENT:
        return "ArgumentError";
    case MX_BAD_MODEL:
        return "ModelError";
    case MX_BAD_TASK:
        return "TaskError";
    case MX_BAD_FORMAT:
        return "FormatError";
    default:
        return "NumericalError";
    }
}

/* A new reference to an attribute of a module. */
static PyObject *imported(const char *module_name, const char *name) {
    PyObject *module = PyDict_GetItemString(PyImport_GetModuleDict(), module_name);
    module = module ? Py_NewRef(module) : PyImport_ImportModule(module_name);
    /* Python's cache of lookups would keep thousands of copies of a name that is not interned. */
    PyObject *key = module ? PyUnicode_InternFromString(name) : NULL;
    PyObject *attribute = key ? PyObject_GetAttr(module, key) : NULL;
    Py_XDECREF(key);
    Py_XDECREF(module);
    return attribute;
}

void mxpy_retake_gil(mxpy_call *call, mx_status status) {
    PyEval_RestoreThread(call->thread);
    call->thread = NULL;
    if (status == MX_OK || call->failed)
        return;
    call->failed = true;
    if (status == MX_NO_MEMORY) {
        PyErr_NoMemory();
        return;
    }
    PyObject *type = imported("maxent._errors", exception_name(status));
    if (type)
        PyErr_Format(type, "%s", call->ctx.message);
    Py_XDECREF(type);
}

/* Takes over the reference to `value`, which may be NULL after an error. */
static void put_object(mxpy_call *call, const char *key, PyObject *value) {
    call->failed = !value || PyDict_SetItemString(call->result, key, value) != 0;
    Py_XDECREF(value);
}

static PyObject *new_array(mxpy_type type, int64_t length, void **data) {
    PyObject *empty = imported("numpy", "empty");
    PyObject *array =
        empty ? PyObject_CallFunction(empty, "Ls", (long long)length, TYPES[type].name) : NULL;
    Py_XDECREF(empty);
    Py_buffer view;
    if (!array || PyObject_GetBuffer(array, &view, PyBUF_WRITABLE) != 0) {
        Py_XDECREF(array);
        return NULL;
    }
    *data = view.buf;
    PyBuffer_Release(&view);
    return array;
}

static PyObject *copied_array(mxpy_type type, const void *source, int64_t length) {
    void *data;
    PyObject *array = new_array(type, length, &data);
    if (array && length > 0)
        memcpy(data, source, (size_t)(length * TYPES[type].size));
    return array;
}

void *mxpy_output(mxpy_call *call, const char *key, mxpy_type type, int64_t length) {
    void *data = NULL;
    if (!call->failed)
        put_object(call, key, new_array(type, length, &data));
    return call->failed ? NULL : data;
}

void mxpy_put_array(mxpy_call *call, const char *key, mxpy_type type, const void *data,
                    int64_t length) {
    if (!call->failed)
        put_object(call, key, copied_array(type, data, length));
}

void mxpy_put_mdp(mxpy_call *call, const char *key, const mx_mdp *mdp) {
    if (call->failed)
        return;
    const int32_t n_transitions = mx_transition_count(mdp);
    const void *data[] = {mdp->offsets, mdp->row_start, mdp->successors, mdp->probabilities};
    const int64_t length[] = {mdp->n_states + 1, mdp->n_choices + 1, n_transitions, n_transitions};
    PyObject *tuple = PyTuple_New(4);
    for (int i = 0; tuple && i < 4; i++) {
        PyObject *array = copied_array(i < 3 ? MXPY_INT32 : MXPY_FLOAT64, data[i], length[i]);
        if (array)
            PyTuple_SetItem(tuple, i, array);
        else
            Py_CLEAR(tuple);
    }
    put_object(call, key, tuple);
}

void mxpy_put(mxpy_call *call, const char *key, const char *format, ...) {
    if (call->failed)
        return;
    va_list arguments;
    va_start(arguments, format);
    put_object(call, key, Py_VaBuildValue(format, arguments));
    va_end(arguments);
}
