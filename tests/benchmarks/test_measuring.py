"""The benchmark judges an answer by its policy."""

import math

import numpy as np
import pytest

from tests.benchmarks import measuring, problems, sections
from tests.benchmarks.measuring import Measurement
from tests.oracles.convex_program import Program
from tests.planning import worlds


def test_we_and_a_peer_are_judged_alike(monkeypatch):
    monkeypatch.setattr(measuring, "REPEAT_SECONDS", 0)
    build = problems.AGAINST_PEERS["grid A, 60 steps"]
    *_, ours = measuring.ours(build, "interior")
    *_, peer = measuring.peer(build, measuring.PEERS["Clarabel"][0], ours.details["bound"])
    assert sections.is_certified(ours)
    assert (ours.bits, peer.bits) == pytest.approx((156.571540, 156.571540), rel=1e-5)
    assert sections.speed_up(ours, [peer])[0] == peer.seconds / ours.seconds


def test_the_specialist_agrees_with_us_where_moves_are_certain(monkeypatch):
    monkeypatch.setattr(measuring, "REPEAT_SECONDS", 0)
    build = problems.AGAINST_PEERS["grid B, task 1"]
    *_, ours = measuring.ours(build)
    *_, peer = measuring.specialist(build)
    assert abs(peer.gap_to(ours.details["bound"])) < 2e-6
    assert peer.excess < 1e-6


@pytest.mark.parametrize(("stay", "excess"), [(0.9, 0), (0.95, 1), (1, math.inf)])
def test_a_policy_that_lingers_is_past_its_limit(stay, excess):
    policy = np.array([stay, 1 - stay, 1])
    found = measuring.judged(Measurement(), Program.of(worlds.FIGURE_2A), policy, {"max_time": 10})
    assert found.excess == pytest.approx(excess, abs=1e-12)


def test_a_peer_that_is_quick_and_wrong_does_not_set_the_ratio():
    ours = Measurement(seconds=1, details={"bound": 10})
    wrong, right = (Measurement(seconds=s, bits=b, excess=0) for s, b in ((2, 9), (50, 10)))
    assert sections.speed_up(ours, [wrong, right]) == (50, "50")
    assert sections.speed_up(ours, [wrong, Measurement("late", details={"cap": 12})]) == (
        None,
        "over 12",
    )


def test_rivals_take_turns_and_a_failure_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(sections, "TURNS", 3)
    monkeypatch.setattr(sections, "measure", lambda results, _: next(results))

    def timed(*seconds):
        return (Measurement(seconds=value) for value in seconds)

    best = sections.in_turns(None, timed(0.3, 0.1, 0.2), timed(0.4, 0.6, 0.5))
    assert [found.seconds for found in best] == [0.1, 0.4]
    flaky = iter([Measurement(seconds=0.1), Measurement("the process died")])
    assert sections.in_turns(None, flaky, timed(0.4, 0.6))[0].failure == "the process died"
