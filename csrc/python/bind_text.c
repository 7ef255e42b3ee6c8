#include "python/methods.h"

PyMethodDef mxpy_text_methods[] = {{NULL, NULL, 0, NULL}};
