"""Reading a DRN file, against Storm in the same run: python -m tests.benchmarks.loading"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse

import maxent


def grid(transitions):
    """Short decimals and near successors, as in most exported models."""
    side = round((transitions / 12) ** 0.5) + 1
    free = np.ones((side, side), dtype=bool)
    world = maxent.GridWorld(free, (0, 0), slip=0.3, labels={"goal": (1, 1)}, rewards={"steps": 1})
    return maxent.MDP.from_choices(
        world.offsets, world.matrix, labels=world.labels, rewards=world.rewards
    )


def scattered(transitions):
    """Seventeen digits in every probability, and successors anywhere."""
    rng = np.random.default_rng(0)
    n_states = transitions // 8
    probabilities = rng.dirichlet(np.ones(4), 2 * n_states).ravel()
    successors = rng.integers(n_states, size=len(probabilities))
    row_start = np.arange(0, len(probabilities) + 1, 4)
    matrix = sparse.csr_array((probabilities, successors, row_start), (2 * n_states, n_states))
    return maxent.MDP.from_choices(np.arange(0, 2 * n_states + 1, 2), matrix)


def best_time(read, path, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        model = read(path)
        times.append(time.perf_counter() - start)
    return min(times), model


def main():
    import stormpy

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transitions", type=int, nargs="+", default=[10**5, 10**6, 4 * 10**6])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| model | transitions | file | maxent | Storm | Storm / maxent |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.drn"
        for build in (grid, scattered):
            for transitions in arguments.transitions:
                build(transitions).save(path)
                ours, model = best_time(maxent.load, path, arguments.repeats)
                theirs, other = best_time(
                    stormpy.build_model_from_drn, str(path), arguments.repeats
                )
                assert (model.n_choices, model.n_transitions) == (
                    other.nr_choices,
                    other.nr_transitions,
                )
                print(
                    f"| {build.__name__} | {model.n_transitions:,} "
                    f"| {path.stat().st_size / 1e6:.0f} MB "
                    f"| {ours:.3f} s | {theirs:.3f} s | {theirs / ours:.1f} |"
                )


if __name__ == "__main__":
    main()
