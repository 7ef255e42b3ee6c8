/* The binding of a simulation, for any kind of policy. */
#ifndef MX_PYTHON_BIND_CHAIN_H
#define MX_PYTHON_BIND_CHAIN_H

#include "chain/simulate.h"
#include "python/call.h"

/* Runs `experiment`, an Experiment of maxent/_results/simulation.py, and adds the results. */
void mxpy_simulate(mxpy_call *call, const mx_mdp *mdp, mx_sampler sampler, PyObject *experiment);

#endif
