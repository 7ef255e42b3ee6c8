/* The functions of maxent._core, one table for each file of bindings. */
#ifndef MX_PYTHON_METHODS_H
#define MX_PYTHON_METHODS_H

#include "python/call.h"

extern PyMethodDef mxpy_models_methods[];
extern PyMethodDef mxpy_text_methods[];
extern PyMethodDef mxpy_ltl_methods[];
extern PyMethodDef mxpy_graph_methods[];
extern PyMethodDef mxpy_chain_methods[];
extern PyMethodDef mxpy_solver_methods[];
extern PyMethodDef mxpy_rate_methods[];
extern PyMethodDef mxpy_deadline_methods[];

#endif
