"""Numerical edges with known answers. tests/stress has the random ones."""

import math

import pytest

import maxent
from tests.oracles import audit_rivals
from tests.oracles.audit import audit
from tests.oracles.convex_program import Program
from tests.planning import worlds
from tests.planning.checks import bits, near, solved
from tests.planning.worlds import model
from tests.stress.cases import loop_entropy
from tests.stress.models import lottery
from tests.support import REACH_AVOID

pytestmark = pytest.mark.filterwarnings("ignore::maxent.LotteryWarning")

ROOMS = [0, 1e-9, 1e-7, 1e-5]


@pytest.mark.parametrize("time", [1.001, 1.5, 2, *(10.0**k for k in range(1, 10))])
def test_one_state_that_stays_or_leaves(time):
    solution = solved(worlds.FIGURE_2A, max_time=time, rival=loop_entropy(time))
    assert solution.entropy == near(loop_entropy(time))


@pytest.mark.parametrize("room", ROOMS)
def test_a_probability_at_and_just_below_its_maximum(room):
    mdp = model({0: [{"goal": 0.8, "pit": 0.2}, "ditch"]}, labels={"goal": ["goal"]})
    best = bits(0.8 - room, 0.2 - room / 4, 1.25 * room)
    assert solved(mdp, "F goal", min_probability=0.8 - room, rival=best).entropy == near(best)


@pytest.mark.parametrize("room", ROOMS[1:])
def test_a_sliver_of_probability_opens_a_loop_for_all_the_spare_time(room):
    states = {0: [{"goal": 0.8, "pit": 0.2}, 1], 1: [1, 2, "pit"], 2: [1, 2]}
    mdp = model(states, labels={"goal": ["goal"]})
    solution = solved(mdp, "F goal", min_probability=0.8 - room, max_time=10, rival=9.72)
    assert solution.entropy == near(bits(0.8, 0.2) + 9, 1e-4)


@pytest.mark.parametrize("room", ROOMS)
def test_a_time_at_and_just_above_its_least(room):
    best = bits(room) + bits(1 - room) + 1 - room
    mdp = model({0: [1, 2, 3], 3: [4]})
    assert solved(mdp, max_time=1 + room, rival=best).entropy == near(best)


@pytest.mark.parametrize("time_room", ROOMS)
@pytest.mark.parametrize("probability_room", ROOMS)
def test_both_at_once(probability_room, time_room):
    world = worlds.grid_a()
    wanted = 1 - probability_room
    limit = maxent.min_time(world, REACH_AVOID, min_probability=wanted) * (1 + time_room)
    solution = solved(world, REACH_AVOID, min_probability=wanted, max_time=limit)
    assert solution.entropy == near(solved(world, REACH_AVOID, max_time="min").entropy, 0.02)


def test_a_leak_of_1e_12_keeps_its_digits():
    solution = solved(model({0: [{0: 1 - 1e-12, 1: 1e-12}]}))
    assert solution.expected_time == pytest.approx(1e12, rel=1e-12)
    assert solution.entropy == pytest.approx(loop_entropy(1e12), rel=1e-12)


def test_a_choice_between_a_leak_of_1e_12_and_an_exit():
    mdp = model({0: [{0: 1 - 1e-12, 1: 1e-12}, 1]})
    assert solved(mdp, rival=loop_entropy(1e12)).entropy == near(loop_entropy(1e12))


def test_an_edge_of_1e_12_opens_a_loop_for_all_the_spare_time():
    mdp = model({0: [{1: 1e-12, "end": 1 - 1e-12}], 1: [1, 2, "end"], 2: [1, 2]})
    assert solved(mdp, max_time=10, rival=9 - 1e-9).entropy == near(9)


@pytest.mark.parametrize("extra", [[1, 1, 2], [{1: 0.5, 2: 0.5}, {1: 0.1, 2: 0.9}]])
def test_duplicate_and_dependent_choices_change_nothing(extra):
    mdp = model({0: [1, 2, *extra], 1: [3, 4], 2: [4]})
    assert solved(mdp, rival=math.log2(3)).entropy == near(math.log2(3))


@pytest.mark.parametrize("max_time", [None, "min", 2, 100])
def test_a_chain_has_only_its_own_entropy(max_time):
    assert solved(model({0: [{0: 0.5, 1: 0.5}]}), max_time=max_time).entropy == near(2, 1e-12)


@pytest.mark.filterwarnings("ignore::maxent.AccuracyWarning")
@pytest.mark.parametrize("max_time", [100, 5000])
@pytest.mark.parametrize("corridor", [10, 25, 40, 60])
def test_a_lottery_is_nearly_optimal_and_true(corridor, max_time):
    world = lottery(corridor)
    solution = maxent.solve(world, "F goal", max_time=max_time)
    rival = audit_rivals.lottery(Program.of(world, "F goal"), max_time)
    assert audit(solution, "F goal", {"max_time": max_time}, rival=rival).faults == []
    assert solution.gap <= 1e-4
    assert solution.entropy == near(rival, 1e-4)


@pytest.mark.parametrize(("corridor", "max_time"), [(38, 100), (51, 50), (54, 50), (55, 1e5)])
def test_a_slippery_lottery_is_optimal(corridor, max_time):
    solution = solved(lottery(corridor, 0.3), "F goal", max_time=max_time)
    assert solution.expected_time == near(max_time, 1e-5)


def test_a_gain_of_1e_14_a_step_adds_up_over_1e12_steps():
    rows = {
        0: [{"goal": 0.99, "pit": 0.01}, 1],
        1: [{0: 1 - 1e-12, "goal": 1e-12 - 1e-15, "pit": 1e-15}],
    }
    assert maxent.max_probability(model(rows, labels={"goal": ["goal"]}), "F goal") == near(0.999)


def test_a_finite_model_whose_runs_last_millions_of_steps():
    gymnasium = pytest.importorskip("gymnasium")
    from gymnasium.envs.toy_text.frozen_lake import generate_random_map

    lake = gymnasium.make("FrozenLake-v1", desc=generate_random_map(50, 0.85, seed=1))
    solution = solved(maxent.MDP.from_gymnasium(lake), "F goal", min_probability=0.4333)
    assert solution.kind == "finite"
    assert solution.expected_time > 1e6
