"""A sweep of 50 time limits beside 50 separate solves.

Run as `python -m tests.benchmarks.sweeps`. Each time is the best of a few, taken in turns.
"""

import argparse
import time

import numpy as np

import maxent
from tests.planning.worlds import grid_a, grid_b
from tests.support import DATA, PAPER_TASKS, REACH_AVOID

POINTS = 50


def from_map(name, slip):
    """From the first free cell to the last."""
    path = DATA / "movingai" / f"{name}.map"
    cells = maxent.GridWorld.from_movingai(path, 0).cells
    options = {"labels": {"goal": cells[-1:]}, "absorbing": ["goal"], "slip": slip}
    return maxent.GridWorld.from_movingai(path, 0, **options), "F goal"


def cases():
    yield "grid A", grid_a(), REACH_AVOID
    yield "grid B, task 5", grid_b(), PAPER_TASKS[4]
    if DATA.is_dir():
        for name, slip in [("room-64-64-8", 0), ("warehouse-10-20-10-2-1", 0.3)]:
            yield f"{name}, slip {slip}", *from_map(name, slip)


def separately(world, task, times):
    solutions = (maxent.solve(world, task, max_time=limit, progress=False) for limit in times)
    return np.array([(best.entropy, best.iterations) for best in solutions]).T


def swept(world, task, times, workers=None):
    result = maxent.sweep(world, task, max_time=times, workers=workers, progress=False)
    return result.entropy, result.iterations


def compare(world, task, repeats):
    """The seconds and mean iterations of separate solves, a sweep on one thread, and on all."""
    times = maxent.min_time(world, task) * np.linspace(1.1, 4, POINTS)
    ways = [separately, lambda *problem: swept(*problem, workers=1), swept]
    seconds, answers = np.empty((repeats, len(ways))), [None] * len(ways)
    for repeat, k in np.ndindex(seconds.shape):
        started = time.perf_counter()
        answers[k] = ways[k](world, task, times)
        seconds[repeat, k] = time.perf_counter() - started
        np.testing.assert_allclose(answers[k][0], answers[0][0], rtol=2e-6)
    return seconds.min(axis=0), [iterations.mean() for _, iterations in answers]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args(arguments).repeats
    print(
        "| model | 50 solves, s | sweep on one thread, s | sweep, s | ratio | iterations a point |"
    )
    print("|---" * 6 + "|")
    for name, world, task in cases():
        (apart, serial, parallel), iterations = compare(world, task, repeats)
        print(
            f"| {name} | {apart:.3f} | {serial:.3f} | {parallel:.3f} | {parallel / apart:.2f} "
            f"| {iterations[0]:.1f} alone, {iterations[2]:.1f} swept |",
            flush=True,
        )


if __name__ == "__main__":
    main()
