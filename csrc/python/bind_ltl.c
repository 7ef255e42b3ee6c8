#include "python/methods.h"

PyMethodDef mxpy_ltl_methods[] = {{NULL, NULL, 0, NULL}};
