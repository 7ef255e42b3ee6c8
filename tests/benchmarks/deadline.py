"""Deadlines beside CVXPY on the unrolled model, and the memory that a city takes.

Run as `python -m tests.benchmarks.deadline`. The peers get the unrolled matrices for free.
"""

import argparse
import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import ndimage

import maxent
from maxent._tasks.problem import build_problem
from tests.benchmarks.graphs import best_time
from tests.oracles.deadline import Unrolled
from tests.planning.worlds import grid_a
from tests.support import DATA, REACH_AVOID

PROBABILITY = 0.9


def peer(unrolled, solver):
    """The seconds that CVXPY takes, its status and its value."""
    import cvxpy as cp

    program = unrolled.conic(PROBABILITY)

    def run():
        try:
            program.solve(solver=solver, **{"time_limit_secs": 30} if solver == "SCS" else {})
        except cp.SolverError:
            return "failed", np.nan
        return program.status, program.value

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, outcome = best_time(run, repeats=1)
    return seconds, *outcome


def against_peers(deadline):
    world = grid_a()
    ours, best = best_time(
        lambda: maxent.solve(world, REACH_AVOID, deadline=deadline, min_probability=PROBABILITY)
    )
    unrolled = Unrolled(build_problem(world, REACH_AVOID), deadline)
    results = {"maxent": (ours, best.status, best.entropy)}
    results |= {solver: peer(unrolled, solver) for solver in ("CLARABEL", "ECOS", "SCS")}
    for name, (seconds, status, bits) in results.items():
        times = f"{1e3 * seconds:,.1f} | {seconds / ours:.0f}"
        print(f"| {deadline} | {name} | {status} | {bits:.6f} | {times} |", flush=True)


def paris(probability):
    """From the first to the last cell of the largest region. Call it in a fresh process."""
    path = DATA / "movingai" / "Paris_1_256.map"
    regions, _ = ndimage.label(maxent.GridWorld.from_movingai(path, 0).free)
    cells = np.argwhere(regions == 1 + np.bincount(regions.ravel())[1:].argmax())
    start, goal = map(tuple, cells[[0, -1]].tolist())
    world = maxent.GridWorld.from_movingai(path, start, labels={"goal": [goal]}, absorbing=["goal"])
    seconds, best = best_time(
        lambda: maxent.solve(world, "F goal", deadline=1070, min_probability=probability), repeats=1
    )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = f"{best.status} | {best.entropy:.6f} | {best.iterations}"
    return f"| {probability} | {figures} | {seconds:.1f} | {peak / 1e9:.2f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deadlines", type=int, nargs="*", default=[15, 20, 40])
    parser.add_argument("--paris", type=float, nargs="*", default=[1, PROBABILITY], metavar="P")
    options = parser.parse_args()
    print(
        "| Paris at probability | status | bits | inductions | s | peak GB |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for probability in options.paris if DATA.is_dir() else []:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(paris, probability).result(), flush=True)
    print("\n| deadline | solver | status | bits | ms | ratio |", "|---" * 6 + "|", sep="\n")
    for deadline in options.deadlines:
        against_peers(deadline)


if __name__ == "__main__":
    main()
