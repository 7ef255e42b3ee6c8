#include "python/methods.h"

PyMethodDef mxpy_graph_methods[] = {{NULL, NULL, 0, NULL}};
