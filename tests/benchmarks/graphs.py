"""Graph analysis from 10^4 to 10^6 states, beside Storm's end component decomposition.

Run as `python -m tests.benchmarks.graphs`. Storm gets a process of its own and a time limit.
"""

import argparse
import importlib.util
import multiprocessing
import time
from math import isqrt

import numpy as np

import maxent
from maxent import _core
from maxent._tasks.table import task_table
from tests.oracles import shapes

TASK = "F(a & F b)"


def slippery_grid(n_states):
    """One cell in fifty is a pit, so many moves leave the large component."""
    side = isqrt(n_states)
    pits = np.random.default_rng(0).random((side, side)) < 0.02
    pits[0, 0] = False
    free = np.ones((side, side), bool)
    world = maxent.GridWorld(free, (0, 0), labels={"pit": pits}, absorbing=["pit"], slip=0.3)
    return world._transitions


SHAPES = {
    "slippery grid": slippery_grid,
    "random": shapes.scattered,
    "ladder": shapes.ladder,
    "ladder with a hub": lambda n: shapes.ladder(n, hub=True),
    "wide ladder": lambda n: shapes.ladder(isqrt(n), isqrt(n)),
}


def best_time(function, *arguments, repeats=3):
    """The least processor time of a few calls, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def storm_model(transitions):
    import stormpy

    offsets, row_start, successors, probabilities = transitions
    rows = np.repeat(np.arange(len(row_start) - 1), np.diff(row_start))
    builder = stormpy.datastructures.SparseMatrixBuilder(has_custom_row_grouping=True)
    builder.add_next_values(
        rows.tolist(), successors.tolist(), probabilities.tolist(), offsets[:-1].tolist()
    )
    labels = stormpy.models.StateLabeling(len(offsets) - 1)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    return stormpy.models.SparseMdp(stormpy.models.SparseModelComponents(builder.build(), labels))


def run_storm(transitions, pipe):
    import stormpy

    model = storm_model(transitions)
    pipe.send("built")
    seconds, found = best_time(stormpy.analysis.get_maximal_end_components, model, repeats=1)
    pipe.send((seconds, found.size))


def storm_columns(transitions, ours, count, limit):
    """Storm's time and its ratio to ours, as text."""
    if importlib.util.find_spec("stormpy") is None:
        return "not installed", ""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=run_storm, args=(transitions, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        if not receiver.poll(limit):
            return f"over {limit:g} s", ""
        seconds, storm_count = receiver.recv()
    finally:
        process.kill()
        process.join()
    assert storm_count == count, f"Storm finds {storm_count} components, and maxent {count}"
    return f"{1e3 * seconds:.1f}", f"{seconds / ours:.1f}"


def product_time(transitions):
    """With runs that start anywhere, so that the product covers the whole model."""
    n_states = len(transitions.offsets) - 1
    rng = np.random.default_rng(1)
    labels = {name: rng.random(n_states) < 0.1 for name in "ab"}
    mdp = maxent.MDP(np.eye(4)[:, None], labels={"a": [1, 3], "b": [2, 3]})
    table = task_table(TASK, mdp)
    letters = table.letters[labels["a"] + 2 * labels["b"]]
    initial = np.full(n_states, 1 / n_states)
    arguments = transitions, initial, letters, table.successor, table.marks, table.start
    return best_time(_core.product, *arguments)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    parser.add_argument("--storm-limit", type=float, default=20, metavar="SECONDS")
    options = parser.parse_args()
    print("| shape | states | MECs | ms | Storm, ms | ratio | almost sure, ms | product, ms |")
    print("|---" * 8 + "|")
    for name, build in SHAPES.items():
        for size in options.sizes:
            transitions = build(size)
            n_states = len(transitions.offsets) - 1
            ours, found = best_time(_core.end_components, transitions)
            count = len(found["start"]) - 1
            certain, _ = best_time(_core.reach_almost_surely, transitions, np.arange(n_states) == 0)
            storm = storm_columns(transitions, ours, count, options.storm_limit)
            ours, certain, product = (
                f"{1e3 * seconds:.1f}" for seconds in (ours, certain, product_time(transitions))
            )
            row = name, f"{n_states:,}", f"{count:,}", ours, *storm, certain, product
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
