"""`max_probability`, `min_probability` and `min_time`."""

import numpy as np
import pytest

import maxent
from tests.oracles.convex_linear import likeliest, quickest
from tests.oracles.convex_program import Program
from tests.planning.worlds import model
from tests.stress import models


def test_extremes_match_exact_policy_iteration_and_highs():
    for seed in range(200):
        mdp, task = models.any_problem(np.random.default_rng(seed))
        program = Program.of(mdp, task)
        best = maxent.max_probability(mdp, task)
        assert best == pytest.approx(likeliest(program)[0], rel=1e-9), seed
        for wanted in ("max", 0.8 * best, 0):
            least = maxent.min_time(mdp, task, min_probability=wanted)
            assert least == pytest.approx(quickest(program, wanted).value, rel=1e-7), seed


def test_the_highest_probability_with_odds_of_1e_12():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        mdp, task = models.random_problem(rng)
        mdp = models.with_tiny_odds(rng, mdp)
        expected = likeliest(Program.of(mdp, task))[0]
        assert maxent.max_probability(mdp, task) == pytest.approx(expected, rel=1e-8, abs=0), seed


def test_patience_turns_a_tiny_edge_into_certainty():
    slow = {0: 1 - 1e-12, "goal": 1e-12}
    mdp = model({0: [{"goal": 0.5, "pit": 0.5}, slow]}, labels={"goal": ["goal"]})
    assert maxent.max_probability(mdp, "F goal") == 1
    assert maxent.min_time(mdp, "F goal") == pytest.approx(1e12, rel=1e-9)


def test_a_gain_far_below_rounding_counts_where_success_is_all_but_sure():
    """A try gains 1e-30 on a chance of nearly 1, in a model whose own chance is small."""
    hurdles = {k: [{k + 1: 1e-12, 1: 1 - 1e-12}] for k in (2, 3)}
    states = {0: [{1: 0.1, "pit": 0.9}], 1: [{"goal": 1 - 1e-6, "pit": 1e-6}, 2], **hurdles}
    mdp = model({**states, 4: [{"goal": 1 - 1e-7, "pit": 1e-7}]}, labels={"goal": ["goal"]})
    assert maxent.max_probability(mdp, "F goal") == pytest.approx(0.1 - 1e-8, rel=1e-12)


@pytest.mark.parametrize("numbering", ["forward", "backward", "shuffled"])
def test_the_extremes_of_a_long_corridor_hold_however_it_is_numbered(numbering):
    """Each cell can gamble at once, or creep on to a better gamble at the far end."""
    n = 300
    cells = {"forward": range(n), "backward": range(n)[::-1]}.get(numbering)
    states = {
        k: [{"goal": 0.5, "pit": 0.5}, max(k - 1, 0), {k + 1: 0.25, k: 0.75}]
        for k in cells or np.random.default_rng(0).permutation(n).tolist()
    }
    states[n] = [{"goal": 0.9, "pit": 0.1}]
    mdp = model(states, labels={"goal": ["goal"], "end": [n]}, initial=0)
    assert maxent.max_probability(mdp, "F goal") == pytest.approx(0.9, rel=1e-12)
    assert maxent.min_time(mdp, "F end") == pytest.approx(4 * n + 1, rel=1e-12)


def test_the_least_time_with_durations_at_probabilities_0_and_1_matches_highs():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        mdp, task = models.any_problem(rng)
        mdp = models.with_durations(rng, mdp)
        for wanted in (0, 1)[: 1 + (maxent.max_probability(mdp, task) == 1)]:
            least = maxent.min_time(mdp, task, min_probability=wanted)
            assert least == pytest.approx(quickest(Program.of(mdp, task), wanted).value, rel=1e-7)


def test_the_least_time_counts_failing_runs():
    mdp = model({0: ["pit", 1], 1: ["goal"]}, labels={"goal": ["goal"]})
    assert maxent.min_time(mdp, "F goal", min_probability=0.3) == pytest.approx(1.3, rel=1e-12)


def test_the_least_time_at_a_probability_out_of_reach_is_refused():
    mdp = model({0: [{"goal": 0.6, "pit": 0.4}]}, labels={"goal": ["goal"]})
    with pytest.raises(maxent.InfeasibleError) as caught:
        maxent.min_time(mdp, "F goal")
    assert (caught.value.max_probability, caught.value.min_time) == pytest.approx((0.6, 1))


@pytest.mark.parametrize("deadline", [None, 3])
def test_a_highest_probability_just_short_of_one_can_be_asked_for(deadline):
    risks = [{"goal": 1, "pit": 1e-28}, {"goal": 1, "pit": 2e-28}]
    mdp = model({0: risks}, labels={"goal": ["goal"]})
    with pytest.raises(maxent.InfeasibleError) as caught:
        maxent.solve(mdp, "F goal", deadline=deadline)
    best = caught.value.max_probability
    assert best == maxent.max_probability(mdp, "F goal") == np.nextafter(1, 0)
    solution = maxent.solve(mdp, "F goal", min_probability=best, deadline=deadline)
    assert solution.failure_probability <= 2e-28


def test_a_probability_rounded_to_just_above_one_means_certainty():
    mdp = model({0: ["pit", 1], 1: ["goal"]}, labels={"goal": ["goal"]})
    assert maxent.solve(mdp, "F goal", min_probability=1 + 9e-8).failure_probability == 0
    with pytest.raises(maxent.ArgumentError, match="from 0 to 1"):
        maxent.solve(mdp, "F goal", min_probability=1 + 2e-7)


@pytest.mark.parametrize("deadline", [None, 3])
def test_without_a_task_the_probability_has_no_price(deadline):
    solution = maxent.solve(model({0: [0, "end"]}), max_time=2, deadline=deadline)
    assert list(solution.prices) == ["max_time"]


def test_the_lowest_probability_is_what_the_negated_task_leaves():
    for seed in range(100):
        mdp, task = models.random_problem(np.random.default_rng(seed))
        if isinstance(task, str):
            highest = likeliest(Program.of(mdp, f"!({task})"))[0]
            assert maxent.min_probability(mdp, task) == pytest.approx(1 - highest, abs=1e-12), seed


def test_the_lowest_probability_keeps_its_digits():
    hurdles = {k: [{k + 1: odds, "out": 1 - odds} for odds in (1e-5, 0.5)] for k in range(5)}
    mdp = model(hurdles, labels={"end": [5]})
    assert maxent.min_probability(mdp, "F end") == pytest.approx(1e-25, rel=1e-12, abs=0)


def test_runs_that_start_settled_take_no_time():
    least = maxent.min_time(maxent.GridWorld.from_text("S.T", absorbing=["T"]), "G !T")
    assert str(least) == "0.0"


@pytest.mark.parametrize(
    ("task", "highest", "lowest"),
    [
        ("F goal", 0.75, 0),
        ("!mud U goal", 0.25, 0),
        ("G !goal", 1, 0.25),
        ("F(mud | goal)", 0.75, 0),
    ],
)
def test_waiting_for_a_state_counts_runs_that_wait_for_ever(task, highest, lowest):
    """The start can wait, and so can a ring from which nothing leads on."""
    states = {
        0: [0, {"goal": 0.25, "mud": 0.5, "ring": 0.25}],
        "mud": ["goal"],
        "ring": ["round"],
        "round": ["ring"],
        "goal": [0],
    }
    mdp = model(states, labels={"goal": ["goal"], "mud": ["mud"]})
    assert maxent.max_probability(mdp, task) == pytest.approx(highest, rel=1e-15)
    assert maxent.min_probability(mdp, task) == pytest.approx(lowest, rel=1e-15)
