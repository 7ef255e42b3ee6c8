#include "python/methods.h"

PyMethodDef mxpy_rate_methods[] = {{NULL, NULL, 0, NULL}};
