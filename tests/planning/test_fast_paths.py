"""The paths that only large or unusual models take, against answers that do not take them."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

import maxent
from tests.oracles.convex_linear import minimise, probability_region
from tests.oracles.convex_program import Program
from tests.planning import worlds
from tests.planning.checks import near, refusal, solved

SAFE_ARRIVAL = "G !unsafe & F G target"


def walks_bound(world, max_time):
    """The most bits on a map without slip: at a price per step, a sum over all walks."""
    program = Program.of(world, "F goal")
    steps = sparse.csr_matrix(program.chain(np.ones(len(program.owner))) > 0, dtype=float)
    inside = np.flatnonzero(~program.settled)
    among, out = steps[inside][:, inside], steps[inside] @ program.settled.astype(float)

    def bound(price):
        walks = spsolve((2**price * sparse.identity(len(inside)) - among).tocsc(), out)
        return math.log2(program.initial[inside] @ walks) + price * max_time

    return optimize.minimize_scalar(bound, bounds=(2.0, 3.0), options={"xatol": 1e-5}).fun


def test_a_map_that_is_factored_in_halves():
    world = worlds.crossing(np.random.default_rng(0).random((150, 150)) > 0.05)
    solution, most = solved(world, "F goal", max_time=450), walks_bound(world, 450)
    assert solution.path_entropy == near(most)
    assert solution.upper_bound == near(most)


def test_halves_with_more_limits_than_one_pass_solves_for():
    side, rng = 146, np.random.default_rng(1)
    tolls = {f"toll {i}": rng.random((side, side)) for i in range(4)}
    goal = {"goal": [(side - 1, side - 1)]}
    world = maxent.GridWorld(
        np.ones((side, side), bool), (0, 0), labels=goal, absorbing=["goal"], rewards=tolls
    )
    bounds = dict.fromkeys(tolls, (None, 1.4 * side))
    solution = solved(world, "F goal", max_time=3 * side, bounds=bounds, tol=1e-4)
    assert solution.iterations < 30


@pytest.mark.parametrize("seed", range(3))
def test_states_with_every_number_of_choices_in_one_model(seed):
    """Choices go to distinct settled states, or on to the next, so each state has a closed form."""
    counts = np.random.default_rng(seed).permutation(np.r_[1:9, 1:9, 2:6, 47:52]).tolist()
    states = {f"end {i}": {"stay": {f"end {i}": 1}} for i in range(max(counts))}
    for s, count in enumerate(counts):
        onward = s + 1 if s + 1 < len(counts) else "end 0"
        states[s] = {"on": {onward: 1}} | {f"{i}": {f"end {i}": 1} for i in range(1, count)}
    model, n_paths = maxent.MDP.from_dict(states, initial=0), 1 + sum(counts) - len(counts)
    for objective in ("paths", "actions"):
        assert solved(model, objective=objective).upper_bound == near(math.log2(n_paths))


@pytest.mark.parametrize("seed", range(2))
def test_estimates_never_decide_an_edge(seed):
    """These chains mix fast, so presolve starts from estimates."""
    model = worlds.paper_random_mdp(120, seed)
    program = Program.of(model, SAFE_ARRIVAL)
    wanted = 0.9 * maxent.max_probability(model, SAFE_ARRIVAL)
    region = probability_region(program, wanted)
    least = minimise(program, region, np.ones(len(program.owner))).value
    assert maxent.min_time(model, SAFE_ARRIVAL, min_probability=wanted) == near(least, 1e-8)
    for room in (1e-8, 1e-4, 1e-2, 1):
        solved(model, SAFE_ARRIVAL, min_probability=wanted, max_time=least * (1 + room))
    error = refusal(model, SAFE_ARRIVAL, min_probability=wanted, max_time=least * (1 - 1e-6))
    assert "max_time" in str(error)


def test_estimates_of_a_chain_that_takes_too_long_are_not_used():
    """One exit in 1e9 steps is below what an iteration can see."""
    n_states, leak, rng = 100, 1e-9, np.random.default_rng(0)
    states = {"out": {"stay": {"out": 1}}}
    for s in range(n_states):
        others = dict.fromkeys(rng.choice(n_states, 4, replace=False).tolist(), (1 - leak) / 4)
        states[s] = {"go": others | {"out": leak}}
    model = maxent.MDP.from_dict(states, initial=0)
    assert maxent.min_time(model) == pytest.approx(1 / leak, rel=1e-12)
    refusal(model, max_time=0.999 / leak)


def test_a_deadline_whose_steps_two_threads_share():
    """With certain moves and no limit, every path from a start is equally likely."""
    rng, n, deadline = np.random.default_rng(0), 4000, 4
    counts = rng.integers(2, 7, n)
    owners = np.repeat(np.arange(n), counts)
    offsets = np.append(0, np.cumsum(counts))
    targets = (owners + 1 + 37 * (np.arange(len(owners)) - offsets[owners])) % (n + 1)
    matrix = sparse.csr_array((np.ones(len(owners)), targets, np.arange(len(owners) + 1)))
    mdp = maxent.MDP.from_choices(
        np.append(offsets, offsets[-1]), matrix, initial=np.append(np.full(n, 1 / n), 0)
    )
    paths = np.ones(n + 1)
    for _ in range(deadline):
        paths = np.append(np.bincount(owners, paths[targets]), 1)
    solution = maxent.solve(mdp, deadline=deadline, min_probability=0)
    assert solution.path_entropy == pytest.approx(np.log2(paths[:n]).mean(), rel=1e-9)
