"""Ctrl-C stops every long loop at its next poll, leaks nothing, and the next call works."""

import os
import signal
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest

import maxent
from maxent import _core
from maxent._tasks.problem import build_problem
from tests.core import shim
from tests.core.calls import digest, record
from tests.core.children import in_child
from tests.core.scenarios import SCENARIOS
from tests.formats.samples import write
from tests.planning.worlds import crossing, paper_random_mdp


def field(side, slip=0.3):
    return crossing(np.ones((side, side), bool), slip)


def evaluate(model):
    return maxent.evaluate(model, 1 / np.diff(model.offsets).repeat(np.diff(model.offsets)))


def load(files):
    with tempfile.TemporaryDirectory() as folder:
        return maxent.load(write(Path(folder), files))


def drn(n):
    body = "".join(f"state {s}\naction a\n{s} : 1\n" for s in range(n))
    return {"m.drn": f"@type: MDP\n@nr_states\n{n}\n@model\n{body}"}


def explicit(n):
    return {
        "m.tra": f"{n} {n}\n" + "".join(f"{s} {s} 1\n" for s in range(n)),
        "m.lab": '0="a"\n' + "".join(f"{s}: 0\n" for s in range(n)),
        "m.sta": "(x)\n" + "".join(f"{s}:({s})\n" for s in range(n)),
    }


def yard(side):
    return maxent.GridWorld(np.ones((side, side), bool), (5, 5), labels={"a": [(6, 6)]})


def best_ambush(world):
    return maxent.evaluate(world, "uniform", "F goal").ambush(world.places(2))


def least_exposure(world):
    return maxent.min_exposure(world, "F goal", places=world.places(), max_time=40)


def short_solution(**limits):
    return maxent.solve(field(5), "F goal", **limits)


# By the functions of the core that it keeps busy for some millions of steps.
LONG_WORK = {
    "translate": lambda: maxent.translate(" & ".join(f"F a{i}" for i in range(9))),
    "product settle": lambda: build_problem(field(260), "F(a & F b)"),
    "end_components": lambda: maxent.end_components(field(400)),
    "chances": lambda: maxent.max_probability(field(180), "!a U goal & X X X !b"),
    "shortest_time": lambda: maxent.min_time(field(130), "F goal"),
    "plan": lambda: maxent.min_time(field(100), "F goal", min_probability="max"),
    "policy_visits": lambda: evaluate(paper_random_mdp(8000)),
    "plan_deadline evaluate_schedule": lambda: maxent.solve(field(12), deadline=1500).observer,
    "ambush": lambda: best_ambush(field(60)),
    "best_rate least_capture": lambda: maxent.patrol(yard(12), "a", attack_time=10_000, tol=0.1),
    "least_rise": lambda: least_exposure(field(14, slip=0)),
    "clear_segments": lambda: _core.clear_segments(
        np.zeros((500, 500), bool), 500, 2.0, np.tile([9.0, 9, 490, 490], 1500)
    ),
    "passages": lambda: _core.passages(
        np.zeros((1300, 1300), bool), 1300, 2.0, np.empty(0), 1, 20.0
    ),
    "read_columns": lambda: _core.read_columns(
        b"1,2,3,4,5,6,7,8" * 500_000, 15 * np.arange(1, 500_001, dtype=np.int32), 8, False
    ),
    "simulate": lambda: short_solution(max_time=50).simulate(15_000, seed=0),
    "simulate_schedule": lambda: short_solution(deadline=50, min_probability=0.5).simulate(
        20_000, seed=0
    ),
    "read_drn": lambda: load(drn(150_000)),
    "read_table read_labelling read_valuations": lambda: load(explicit(400_000)),
}


def readings_of(call):
    """How often the call reads the clock, which it does at every poll, and its result."""
    state, attempt = shim.state(), call.prepared()
    state.readings = 0
    result = digest(attempt())
    return state.readings, result


def interrupt_at(call, reading, count, expected):
    """What went wrong, and the reading at which the signal was seen."""
    state, attempt, seen = shim.state(), call.prepared(), []

    def handler(*_):
        seen.extend([state.readings, state.allocations])
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handler)
    state.readings, state.interrupted_reading = 0, reading
    with pytest.raises(KeyboardInterrupt):
        attempt()
    state.interrupted_reading = 0
    faults = ["goes on"] * (seen != [state.readings, state.allocations])
    # A planner whose call came to its end starts the next one warm, which changes the bits.
    faults += ["differs"] * (seen[0] < count and digest(attempt()) != expected)
    del attempt
    faults += ["leaks"] * (state.live_blocks > 0)
    return [f"{call.name} {fault} after reading {reading}" for fault in faults], seen[0]


def readings_to_try(count, first=150, later=30):
    """A call with more polls than this only goes round the same loops, so a few later ones do."""
    spread = np.linspace(first, count, later).astype(int).tolist() if count > first else []
    return sorted({*range(2, min(count, first) + 1), *spread})


def interrupt_every_iteration():
    faults, stopped_early = [], 0
    for run in SCENARIOS.values():
        for call in record(run):
            count, expected = readings_of(call)
            for reading in readings_to_try(count):
                found, seen = interrupt_at(call, reading, count, expected)
                faults += found
                stopped_early += seen < count
    return faults, stopped_early


def test_at_every_poll_of_small_problems(with_shim):
    faults, stopped_early = in_child(interrupt_every_iteration, **with_shim)
    assert faults == []
    assert stopped_early > 100


def interrupt_long_work():
    faults = []
    for names, work in LONG_WORK.items():
        calls = record(work)
        for name in names.split():
            call = next(call for call in calls if call.name == name)
            count, expected = readings_of(call)
            found, seen = interrupt_at(call, max(count // 2, 2), count, expected)
            faults += found + [f"{name} runs to its end"] * (seen >= count)
    return faults


def test_in_the_middle_of_every_long_loop(with_shim):
    assert in_child(interrupt_long_work, **with_shim) == []


def interrupt_what_never_ends():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    solution = maxent.solve(maxent.GridWorld.from_text("S."))
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solution.simulate(1, steps=10**17, keep_paths=False)
    return maxent.solve(solution.mdp).entropy_rate


def test_a_real_signal_from_a_thread_that_needs_the_gil():
    assert in_child(interrupt_what_never_ends) == pytest.approx(1)
