#include "python/methods.h"

PyMethodDef mxpy_deadline_methods[] = {{NULL, NULL, 0, NULL}};
