#include "python/methods.h"

PyMethodDef mxpy_models_methods[] = {{NULL, NULL, 0, NULL}};
