"""The same input gives the same bits: on threads, after a fork, and in other processes."""

import multiprocessing
import os
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import maxent
from tests.core.calls import digest, quiet, record
from tests.core.children import in_child, on_linux
from tests.core.scenarios import SCENARIOS
from tests.formats.samples import FORMATS, write
from tests.planning.worlds import crossing, grid_b, paper_random_mdp
from tests.support import PAPER_TASKS


def bits(solution):
    figures = solution.entropy, solution.expected_time, solution.gap, solution.iterations
    paths = list(solution.simulate(3, seed=1, steps=50).paths)
    return digest([figures, solution.choice_probabilities, solution.residence, paths])


def supernodal_jobs():
    """Large enough for CHOLMOD to go through BLAS, on a dense and on a sparse pattern."""
    dense, world = paper_random_mdp(200), crossing(np.ones((30, 30), bool), slip=0.3)
    return [
        lambda: bits(maxent.solve(dense, max_time=100, tol=1e-2)),
        lambda: bits(maxent.solve(world, "F goal", max_time=150, tol=1e-2)),
    ]


def all_at_once(jobs, n_threads=4):
    """Each thread does every job, from another place in the list."""
    start = threading.Barrier(n_threads)

    def work(first):
        start.wait()
        turns = np.roll(np.arange(len(jobs)), first * len(jobs) // n_threads)
        return [result for _, result in sorted((turn, jobs[turn]()) for turn in turns)]

    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(work, range(n_threads)))


def test_every_function_of_the_core_on_threads():
    calls = [call for run in SCENARIOS.values() for call in record(run)]
    jobs = [lambda call=call: digest(call()) for call in calls]
    assert all_at_once(jobs) == [[job() for job in jobs]] * 4


def test_threads_share_a_model_that_has_cached_nothing_yet():
    def jobs(world):
        limits = [{"max_time": 40}, {"deadline": 40}, {"min_entropy": 20}]
        return [
            lambda task=task, each=each: bits(maxent.solve(world, task, **each))
            for task in PAPER_TASKS[:3]
            for each in limits
        ]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        together = all_at_once(jobs(grid_b()))
    finally:
        sys.setswitchinterval(interval)
    assert together == [[job() for job in jobs(grid_b())]] * 4


def serial_and_threaded():
    jobs = supernodal_jobs()
    return [[job() for job in jobs], *all_at_once(jobs)]


def parent_and_child():
    jobs = supernodal_jobs()
    before = [job() for job in jobs]
    context = multiprocessing.get_context("fork")
    answers = context.Queue()
    child = context.Process(target=lambda: answers.put([job() for job in jobs]), daemon=True)
    child.start()
    return [before, answers.get(timeout=200), [job() for job in jobs]]


@on_linux
@pytest.mark.parametrize("blas_threads", ["1", "2"])
@pytest.mark.parametrize("ways", [serial_and_threaded, parent_and_child])
def test_supernodal_solves(ways, blas_threads):
    first, *others = in_child(ways, OPENBLAS_NUM_THREADS=blas_threads)
    assert others == [first] * len(others)


def halved_on_any_cores():
    world = crossing(np.ones((145, 145), bool))

    def job():
        return bits(maxent.solve(world, "F goal", max_time=450, tol=0.1))

    first, together = job(), all_at_once([job], n_threads=2)
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    return [[first], *together, [job()]]


@on_linux
@pytest.mark.unsanitized
def test_a_factor_in_halves():
    first, *others = in_child(halved_on_any_cores, OPENBLAS_NUM_THREADS="2")
    assert others == [first] * 3


def everything_written():
    """With names that are strings and sets, whose order in a set follows the hash seed."""
    rooms = ["hall", "lab", "yard", "roof", frozenset(["east", "west", "north"])]
    model = maxent.MDP.from_dict(
        {room: {f"to {n}": {other: 1} for n, other in enumerate(rooms)} for room in rooms},
        labels={"wet": {"yard", "roof"}, "lit": {"hall", "lab", "roof"}, "high": {"roof"}},
    )
    task = "F(wet & F(lit & !wet)) & G(high -> X !high) & GF lit"
    results = [maxent.translate(task).to_hoa()]
    with tempfile.TemporaryDirectory() as name, quiet():
        folder = Path(name)
        for thing in (
            maxent.solve(model, task, max_time=9),
            maxent.patrol(model, ["wet", "lit"], avoid={"high"}),
            maxent.load(write(folder, FORMATS["storm"])),
        ):
            path = folder / ("saved.drn" if isinstance(thing, maxent.MDP) else "saved.npz")
            thing.save(path)
            results.append(digest(path.read_bytes()))
    calls = [call for run in SCENARIOS.values() for call in record(run)]
    return results + [digest([call, call()]) for call in calls]


def test_other_processes_with_other_hash_seeds_and_other_garbage():
    # glibc fills what malloc returns with this byte, which shows a read of unset memory.
    first, second = (
        in_child(everything_written, PYTHONHASHSEED=seed, MALLOC_PERTURB_=byte)
        for seed, byte in [("1", "1"), ("2", "191")]
    )
    assert first == second
