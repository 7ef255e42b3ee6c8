"""Progress bars and callbacks."""

import sys

import pytest

import maxent
from maxent._planning import progress
from tests.planning import worlds
from tests.support import REACH_AVOID

CALLS = {
    "paths": lambda **more: maxent.solve(worlds.grid_a(), REACH_AVOID, max_time=60, **more),
    "time": lambda **more: maxent.solve(worlds.grid_a(), REACH_AVOID, min_entropy=100, **more),
    "rate": lambda **more: maxent.solve(worlds.grid_a(absorbing=()), **more),
    "patrol": lambda **more: maxent.patrol(
        worlds.grid_b(0, ()), ["1", "3"], max_lap_time=40, **more
    ),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
def test_a_callable_gets_the_iteration_and_the_gap(call):
    seen = []
    solution = call(progress=lambda iteration, gap: seen.append((iteration, gap)))
    iterations, gaps = zip(*seen, strict=True)
    assert list(iterations) == sorted(iterations)
    assert iterations[-1] == solution.iterations
    assert gaps[-1] <= 1e-6 < gaps[0]
    assert (solution.choice_probabilities == call().choice_probabilities).all()


@each_call
def test_an_exception_in_the_callable_stops_the_solve(call):
    def stop(iteration, gap):
        if iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        call(progress=stop)
    assert call().status == "optimal"


def test_true_draws_a_bar(capsys):
    pytest.importorskip("tqdm")
    CALLS["paths"](progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert all(word in err for word in ("100%", "iteration", "gap"))


@pytest.mark.parametrize(
    ("argument", "terminal", "delay", "drawn"),
    [
        (None, True, 0, True),
        (None, True, 600, False),
        (None, False, 0, False),
        (False, True, 0, False),
    ],
)
def test_a_bar_appears_unasked_on_long_interactive_runs(
    argument, terminal, delay, drawn, capsys, monkeypatch
):
    pytest.importorskip("tqdm")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "SECONDS_UNTIL_BAR", delay)
    CALLS["paths"](progress=argument)
    assert ("iteration" in capsys.readouterr().err) == drawn


def test_only_a_bar_that_was_asked_for_needs_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "SECONDS_UNTIL_BAR", 0)
    assert CALLS["paths"]().status == "optimal"
    with pytest.raises(maxent.MissingExtraError, match="pip install tqdm"):
        CALLS["paths"](progress=True)
