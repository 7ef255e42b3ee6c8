#include "python/methods.h"

#include "models/grid.h"

static PyObject *grid_transitions(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *terrain, *state, *absorbing;
    Py_ssize_t width;
    mx_grid grid;
    if (!PyArg_ParseTuple(args, "OnOOd", &terrain, &width, &state, &absorbing, &grid.slip))
        return NULL;
    mxpy_call call;
    mxpy_begin(&call, NULL);
    int64_t n_cells, n_states;
    grid.terrain = mxpy_any_array(&call, terrain, MXPY_UINT8, &n_cells, "terrain");
    grid.state = mxpy_array(&call, state, MXPY_INT32, n_cells, "state");
    grid.absorbing = mxpy_any_array(&call, absorbing, MXPY_BOOL, &n_states, "absorbing");
    mxpy_require(&call, width > 0 && n_cells % width == 0, "width");
    mxpy_require(&call, grid.slip >= 0 && grid.slip <= 1, "slip");
    mxpy_require(&call, n_states < INT32_MAX / (MX_GRID_MOVES * MX_GRID_OUTCOMES), "the size");
    if (call.failed)
        return mxpy_end(&call);
    grid.width = width;
    grid.height = n_cells / width;
    mxpy_require(&call, mx_grid_valid(&grid, n_states), "state");

    int32_t *row_start = mxpy_output(&call, "row_start", MXPY_INT32, MX_GRID_MOVES * n_states + 1);
    MXPY_RUN(&call, mx_grid_count(&call.ctx, &grid, row_start));
    const int64_t count = call.failed ? 0 : row_start[MX_GRID_MOVES * n_states];
    const double bytes = 12.0 * (double)count + 8.0 * MX_GRID_MOVES * (double)n_states;
    MXPY_RUN(&call, mx_check_memory(&call.ctx, bytes, "the grid"));
    int32_t *successors = mxpy_output(&call, "successors", MXPY_INT32, count);
    double *probabilities = mxpy_output(&call, "probabilities", MXPY_FLOAT64, count);
    MXPY_RUN(&call, mx_grid_fill(&call.ctx, &grid, row_start, successors, probabilities));
    return mxpy_end(&call);
}

PyMethodDef mxpy_models_methods[] = {
    {"grid_transitions", grid_transitions, METH_VARARGS, "The four moves of every free cell."},
    {NULL, NULL, 0, NULL},
};
