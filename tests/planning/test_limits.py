"""Limits on probability and time: prices, refusals and bad arguments."""

import math
import pickle
import re

import numpy as np
import pytest

import maxent
from tests.planning import worlds
from tests.planning.checks import near, refusal, solved
from tests.planning.worlds import model
from tests.support import REACH_AVOID

GAMBLE = model(
    {"door": [{"hall": 0.6, "pit": 0.4}, "pit"], "hall": ["hall", "goal"]},
    labels={"goal": ["goal"]},
    rewards={"fuel": 1},
)


def test_the_least_time_is_that_of_the_constrained_problem():
    mdp = model({0: ["fail", 1], 1: ["goal"]}, labels={"goal": ["goal"]})
    solution = solved(mdp, "F goal", min_probability=0.3, max_time="min")
    assert solution.entropy == near(0.881291)


def test_a_loop_that_the_probability_cuts_off_carries_no_flow():
    mdp = model(
        {0: ["goal", {1: 0.5, "pit": 0.5}], 1: [1, 2, "goal"], 2: [1, 2]}, labels={"goal": ["goal"]}
    )
    solution = solved(mdp, "F goal", max_time=10)
    assert (solution.entropy, solution.upper_bound) == (0, near(0))


@pytest.mark.parametrize(("name", "value"), [("max_time", 30), ("min_probability", 0.9)])
def test_prices_match_finite_differences(name, value):
    limits = {"max_time": 30, "min_probability": 0.9, "tol": 1e-10}
    step = value * 1e-4 * (1 if name == "max_time" else -1)
    looser, at, tighter = (
        maxent.solve(worlds.grid_a(), REACH_AVOID, **{**limits, name: value + k * step})
        for k in (1, 0, -1)
    )
    slope = (looser.entropy - tighter.entropy) / abs(2 * step)
    assert at.prices[name] == pytest.approx(slope, rel=1e-4)


def test_the_price_of_time_in_one_loop_is_its_closed_form():
    price = maxent.solve(worlds.FIGURE_2A, max_time=10).prices["max_time"]
    assert price == pytest.approx(math.log2(10 / 9), rel=1e-4)


def test_a_limit_with_room_has_no_price():
    assert maxent.solve(worlds.FIGURE_3, max_time=50).prices["max_time"] == near(0)


def test_an_unbounded_problem_names_a_loop_and_the_cure():
    with pytest.raises(maxent.UnboundedError, match=r"'hall'.*max_time"):
        maxent.solve(GAMBLE, "F goal", min_probability=0.5)


@pytest.mark.parametrize("objective", ["paths", "actions"])
def test_a_total_with_no_limit_is_unbounded_in_an_unsettled_loop(objective):
    mdp = model({0: [0, 1, 2], 1: [0, 1]})
    assert maxent.classify(mdp).kind == "infinite"
    with pytest.raises(maxent.UnboundedError):
        maxent.solve(mdp, objective=objective)


@pytest.mark.parametrize(
    ("limits", "conflict", "least"),
    [
        ({"min_probability": 1, "max_time": 9}, {"min_probability"}, 1.6),
        ({"min_probability": 0.6000002, "max_time": 9}, {"min_probability"}, 1.6),
        ({"min_probability": 0.3, "max_time": 1.2}, {"min_probability", "max_time"}, 1.3),
        ({"min_probability": 0.3, "max_time": 0}, {"max_time"}, 1.3),
        ({"min_probability": 0.7, "objective": "rate"}, {"min_probability"}, 1.6),
    ],
)
def test_a_refusal_gives_both_extremes(limits, conflict, least):
    error = pickle.loads(pickle.dumps(refusal(GAMBLE, "F goal", **limits)))
    assert (error.max_probability, error.min_time) == pytest.approx((0.6, least))
    assert set(error.conflict) == conflict
    assert "0.6" in str(error)
    assert str(least) in str(error)


def test_the_time_that_a_refusal_suggests_works():
    world = worlds.grid_a()
    suggested = re.search(
        r"Ask for max_time=([\d.]+)", str(refusal(world, REACH_AVOID, max_time=12))
    )
    assert solved(world, REACH_AVOID, max_time=float(suggested[1])).expected_time < 12.3366


def test_certainty_is_decided_by_the_graph():
    risky = {1: 1e-14, "goal": 1 - 1e-14}, {"pit": 1e-14, "goal": 1 - 1e-14}
    mdp = model({0: [risky[0]], 1: [risky[1]]}, labels={"goal": ["goal"]})
    message = str(refusal(mdp, "F goal"))
    assert "1 - 1e-28" in message
    suggested = float(re.search(r"min_probability=([\d.]*\d)", message)[1])
    solution = solved(mdp, "F goal", min_probability=suggested)
    assert solution.failure_probability == pytest.approx(1e-28, rel=1e-9, abs=0)


def test_a_task_that_no_run_meets():
    assert refusal(GAMBLE, "X goal", min_probability=0.1).max_probability == 0


@pytest.mark.parametrize(
    ("beyond", "extreme"),
    [
        ({"min_probability": 0.6 + 9e-8, "max_time": 4}, {"min_probability": "max", "max_time": 4}),
        (
            {"min_probability": 0.3, "max_time": 1.3 - 9e-8},
            {"min_probability": 0.3, "max_time": "min"},
        ),
    ],
)
def test_a_limit_just_beyond_the_possible_means_the_extreme(beyond, extreme):
    expected = solved(GAMBLE, "F goal", **extreme).entropy
    assert solved(GAMBLE, "F goal", **beyond).entropy == near(expected)


@pytest.mark.parametrize(
    ("failures", "tied"),
    [
        ((1e-12, 2e-12), False),
        ((1e-12, 1.0000000001e-12), True),
        ((0.5, 0.5 + 1e-11), True),
        ((0.5, 0.5 + 1e-8), False),
    ],
)
def test_choices_tie_relative_to_the_smaller_chance(failures, tied):
    sides = {side: [{"pit": p, "goal": 1 - p}] for side, p in zip("LR", failures, strict=True)}
    mdp = model({0: ["L", "R"], **sides}, labels={"goal": ["goal"]})
    share = maxent.solve(mdp, "F goal", min_probability="max").policy[0, 1]
    assert share == (near(0.5, 1e-3) if tied else 0)


@pytest.mark.parametrize(
    "limits",
    [
        *({"min_probability": bad} for bad in (-0.1, 1.1, math.nan, "most", None, True, [0.5])),
        *({"max_time": bad} for bad in (-1, math.nan, "max", 2j, np.array([3.0, 4.0]))),
        *({"min_entropy": bad} for bad in (-1, math.inf, math.nan, "max")),
        *({"deadline": bad} for bad in (-1, 2.5, math.inf, "min")),
        *({"tol": bad} for bad in (0, -1e-6, math.nan, None)),
        *({"objective": bad} for bad in ("entropy", None, ["paths"])),
        *(
            {"bounds": bad}
            for bad in ([("fuel", 3)], {"fuel": 3}, {"fuel": (1, 2, 3)}, {"oil": (0, 1)})
        ),
        {"progress": "yes"},
        {"max_time": 5, "objective": "rate"},
        {"min_entropy": 1, "objective": "rate"},
        {"bounds": {"fuel": (0, 3)}, "objective": "rate"},
        {"min_entropy": 1, "objective": "actions"},
        {"min_entropy": 1, "deadline": 5},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(limits):
    with pytest.raises(maxent.ArgumentError, match=next(iter(limits))):
        maxent.solve(GAMBLE, "F goal", **limits)


@pytest.mark.parametrize(
    "function", [maxent.solve, maxent.classify, maxent.min_time, maxent.max_probability]
)
def test_a_bad_model_or_task_is_named(function):
    with pytest.raises(maxent.ModelError, match="MDP"):
        function(np.ones((1, 1, 1)), "F goal")
    with pytest.raises(maxent.TaskError, match=r"gaol.*goal"):
        function(GAMBLE, "F gaol")


@pytest.mark.parametrize("ten", [10, np.int8(10), np.float32(10), np.array(10.0)])
def test_a_limit_may_be_any_real_number(ten):
    assert maxent.solve(worlds.FIGURE_2A, max_time=ten).entropy == near(4.689956)
