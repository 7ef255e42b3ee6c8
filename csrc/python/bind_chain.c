#include "python/methods.h"

PyMethodDef mxpy_chain_methods[] = {{NULL, NULL, 0, NULL}};
