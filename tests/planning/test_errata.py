"""Where we differ from Savas et al."""

import numpy as np
import pytest

import maxent
from tests.planning import worlds
from tests.planning.checks import near, solved
from tests.stress.models import lottery
from tests.support import PAPER_TASKS, REACH_AVOID


def test_1_figure_1b_takes_its_first_action_three_times_in_four():
    solution = solved(worlds.FIGURE_1B, tol=1e-10)
    assert solution.policy[0] == near([3 / 4, 1 / 4], 1e-5)
    assert solution.entropy == near(2, 1e-10)
    papers = maxent.evaluate(worlds.FIGURE_1B, [2 / 3, 1 / 3, 1, 1])
    assert papers.entropy == pytest.approx(1.968, abs=5e-4)


def test_2_a_clique_can_stay_in_one_of_its_states():
    clique = maxent.MDP(np.array([np.eye(2), np.eye(2)]), initial=1, labels={"a": [0]})
    assert maxent.max_probability(clique, "F G a") == 1
    solution = solved(clique, "F G a", max_time=2, rival=2)
    assert (solution.probability, solution.entropy) == (1, near(2))


def test_4_the_least_times_count_no_step_of_the_automaton():
    assert maxent.min_time(worlds.grid_a(), REACH_AVOID) == pytest.approx(12.336551, rel=1e-6)
    assert maxent.min_time(worlds.grid_b(), PAPER_TASKS[4]) == pytest.approx(32, rel=1e-12)


def test_4_an_automaton_that_is_slow_to_notice_the_goal_changes_no_figure():
    world = worlds.grid_a()
    quick, slow = (solved(world, f"G !B & F {goal}", max_time=20) for goal in ("T", "(T & X X T)"))
    assert slow.entropy == near(quick.entropy)
    assert maxent.min_time(world, slow.task) == near(maxent.min_time(world, quick.task), 1e-12)


def test_5_a_lottery_is_optimal_and_warns():
    with pytest.warns(maxent.LotteryWarning, match="deadline"):
        solution = solved(lottery(20), "F goal", max_time=200)
    assert solution.time_std > 1000 * solution.expected_time
