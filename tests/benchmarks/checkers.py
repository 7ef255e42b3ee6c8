"""Models of the Quantitative Verification Benchmark Set, beside the model checker Storm.

Run as `python -m tests.benchmarks.checkers`. Storm gets the same transitions, its default settings
and its target states for free, while maxent's times include joining the model with the task.
Each solve has a process of its own, so that its peak memory can be read.
"""

import argparse
import math
import multiprocessing
import pickle
import time
import warnings
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import maxent
from maxent._arrays import ACCEPTED, UNSETTLED
from maxent._tasks.problem import build_problem
from tests.benchmarks.graphs import storm_model
from tests.benchmarks.measuring import peak_megabytes
from tests.support import data_path

MODELS = {
    "csma.2-6": ({}, "all_before_max"),
    "consensus.4": ({"K": 4}, "disagree"),
    "beb.4-8": ({"N": 3}, "LineSeized"),
    "eajs.3": ({"energy_capacity": 150, "B": 7}, "ExpUtil"),
    "tireworld.25": ({}, "goal"),
    "zeroconf": ({"N": 1000, "K": 2, "reset": False}, "correct_max"),
    "rabin.5": ({}, "live"),
    "pnueli-zuck.5": ({}, "live"),
    "zenotravel.4-2-2": ({}, "goal"),
}

# The machine's speed drifts, so calls take turns for this long each, and their best times count.
REPEAT_SECONDS = 2.5

# Storm's value iteration stops early, and proves nothing about its error.
STORMS_ERROR = 1e-2


def load(name, cache):
    """The model and its task. Building one takes Storm up to half a minute."""
    stored = cache and cache / f"{name}.pickle"
    if stored and stored.exists():
        return pickle.loads(stored.read_bytes())
    constants, wanted = MODELS[name]
    mdp = maxent.load(data_path(f"qvbs/{name}.jani.gz"), constants=constants, property=wanted)
    if stored:
        stored.write_bytes(pickle.dumps((mdp, mdp.properties[wanted])))
    return mdp, mdp.properties[wanted]


def timed(*calls):
    """For each call the least processor time, of all threads, and the result."""
    best, began = [(math.inf, None)] * len(calls), time.process_time()
    while time.process_time() - began < REPEAT_SECONDS * len(calls):
        for i, call in enumerate(calls):
            start = time.process_time()
            result = call()
            best[i] = min(best[i][0], time.process_time() - start), result
    return best


def storm_calls(mdp, task):
    """For the highest probability, and for the least time to settle."""
    import stormpy

    problem, model = build_problem(mdp, task), storm_model(mdp._transitions)
    for label, mask in ("won", problem.verdict == ACCEPTED), ("over", problem.verdict != UNSETTLED):
        model.labeling.add_label(label)
        for state in problem.states[mask].tolist():
            model.labeling.add_label_to_state(label, state)
    start = int(np.argmax(mdp.initial))

    def call_for(text):
        query = stormpy.parse_properties(text)[0]
        return lambda: float(stormpy.model_checking(model, query)[start])

    return call_for('Pmax=? [ F "won" ]'), call_for('Tmin=? [ F "over" ]')


def solve_alone(mdp, task):
    """At 0.9 of the highest probability, with a limit on the time where that is unbounded."""
    warnings.simplefilter("ignore")
    limits = {"min_probability": 0.9 * maxent.max_probability(mdp, task)} if task else {}
    try:
        [(seconds, solution)] = timed(lambda: maxent.solve(mdp, task, **limits))
    except maxent.UnboundedError:
        limits["max_time"] = 2 * maxent.min_time(mdp, task, **limits) + 10
        [(seconds, solution)] = timed(lambda: maxent.solve(mdp, task, **limits))
    return seconds, solution.status, solution.iterations, peak_megabytes()


def print_row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def compare_extremes(name, mdp, task):
    """Prints a row, and returns the seconds of Storm's Pmax."""
    ours = (
        lambda: maxent.max_probability(mdp, task),
        lambda: maxent.min_time(mdp, task, min_probability=0),
    )
    pairs, cells = [timed(*calls) for calls in zip(ours, storm_calls(mdp, task), strict=True)], []
    for (seconds, value), (storm_seconds, storm_value) in pairs:
        assert abs(value - storm_value) <= STORMS_ERROR * value, (name, value, storm_value)
        cells += (
            f"{1e3 * seconds:.0f}",
            f"{1e3 * storm_seconds:.0f}",
            f"{seconds / storm_seconds:.2f}",
        )
    print_row(name, f"{mdp.n_states:,}", *cells)
    return pairs[0][1][0]


def compare_solve(name, mdp, task, storm_seconds, cap):
    """Prints a row, and returns the cost over Storm's Pmax; None if it is not certified in time."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            found = pool.apply_async(solve_alone, (mdp, task)).get(cap)
        except multiprocessing.TimeoutError:
            print_row(name, "yes" if task else "no", f"over {cap:g} s", *[""] * 4)
            return None
    seconds, status, iterations, megabytes = found
    cost = seconds / storm_seconds
    figures = f"{iterations}", f"{seconds:.2f}", f"{megabytes:,.0f}", f"{cost:.1f}"
    print_row(name, "yes" if task else "no", status, *figures)
    return cost if status == "optimal" else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the built models")
    parser.add_argument("--no-solves", action="store_true", help="time only the two extremes")
    parser.add_argument("--cap", type=float, default=120, metavar="SECONDS", help="for each solve")
    options = parser.parse_args()
    models = {name: load(name, options.cache) for name in options.models}
    print_head(
        "model",
        "states",
        "max_probability, ms",
        "Storm, ms",
        "ratio",
        "min_time, ms",
        "Storm, ms",
        "ratio",
    )
    storm = {name: compare_extremes(name, *case) for name, case in models.items()}
    if options.no_solves:
        return
    print_head("model", "task", "status", "iterations", "seconds", "peak MB", "over Storm's Pmax")
    costs = [
        compare_solve(name, mdp, asked, storm[name], options.cap)
        for name, (mdp, task) in models.items()
        for asked in (None, task)
    ]
    if done := [cost for cost in costs if cost]:
        print(f"\nOver Storm's Pmax: {geometric_mean(done):.1f} times, {max(done):.1f} at worst.")
    if len(done) < len(costs):
        raise SystemExit(f"{len(costs) - len(done)} of {len(costs)} solves were not certified.")


if __name__ == "__main__":
    main()
