#include "python/methods.h"

PyMethodDef mxpy_solver_methods[] = {{NULL, NULL, 0, NULL}};
