"""Models on which every factor fills in and loops pay, so that steps are rough and discounted."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import eigs

import maxent
from tests.planning.checks import near
from tests.planning.worlds import agents, paper_random_mdp


def adjacency(mdp):
    """Of a model whose moves are certain and distinct."""
    rows = mdp.matrix.indptr[mdp.offsets]
    return sparse.csr_array((mdp.matrix.data, mdp.matrix.indices, rows))


def perron_root(matrix):
    return eigs(matrix, 1, which="LR", v0=np.ones(matrix.shape[0]))[0][0].real


@pytest.mark.parametrize("duration", [1, 1e-3])
def test_the_rate_of_certain_moves_is_that_of_the_perron_root(duration):
    mdp = agents(5, 5, seed=1, chances=[1])
    timed = mdp.replace(durations=np.full(mdp.n_choices, duration))
    solution = maxent.solve(timed, objective="rate")
    assert (solution.status, solution.method) == ("optimal", "policy")
    assert solution.entropy_rate * duration == near(math.log2(perron_root(adjacency(mdp))))


@pytest.mark.parametrize("max_time", [8, 40, 300])
def test_certain_moves_have_the_entropy_of_their_counted_paths(max_time):
    mdp = agents(5, 5, seed=1, chances=[1])
    goal, moves = mdp.labels["goal"], adjacency(mdp)
    inner, ending = moves[~goal][:, ~goal], moves[~goal] @ goal
    root = perron_root(inner)
    counts = []  # of the paths of each length, over the root to that power
    for _ in range(400):
        counts.append(ending[0] / root)
        ending = inner @ ending / root

    def dual(log_excess):
        """Longer paths grow by the root alone."""
        decay = math.exp(-math.exp(log_excess))
        total = counts @ decay ** np.arange(1, 401) + counts[-1] * decay**401 / (1 - decay)
        return math.log2(total) + math.log2(root / decay) * max_time

    solution = maxent.solve(mdp, "F goal", max_time=max_time)
    assert (solution.status, solution.method) == ("optimal", "policy")
    assert solution.path_entropy == near(optimize.minimize_scalar(dual, bounds=(-12, 3)).fun)
    assert solution.iterations < 30


def test_wide_states_whose_moves_fail_agree_with_the_interior_point_method():
    mdp = agents(6, 3, seed=2)
    for limits in {"max_time": 3 * maxent.min_time(mdp, "F goal")}, {"objective": "rate"}:
        first, second = (
            maxent.solve(mdp, None if "objective" in limits else "F goal", method=method, **limits)
            for method in ("policy", "interior")
        )
        assert first.status == second.status == "optimal"
        assert first.upper_bound == near(second.upper_bound, 2e-6)


def test_runs_that_last_only_by_avoiding_the_ends_take_few_steps():
    mdp, task = paper_random_mdp(12_000, seed=11), "G !unsafe & F G target"
    wanted = 0.9 * maxent.max_probability(mdp, task)
    solution = maxent.solve(mdp, task, min_probability=wanted, max_time=12_000)
    assert (solution.status, solution.method) == ("optimal", "policy")
    assert solution.expected_time == pytest.approx(12_000, rel=1e-5)
    assert solution.iterations <= 15


def test_uneven_costs_limit_runs_as_uneven_durations_do():
    mdp = agents(5, 5, seed=3)
    costs = np.random.default_rng(0).uniform(1, 5, mdp.n_choices)
    timed = mdp.replace(durations=costs)
    limit = 2 * maxent.min_time(timed, "F goal")
    fuelled = mdp.replace(rewards={"fuel": costs})
    by_fuel = maxent.solve(fuelled, "F goal", bounds={"fuel": (None, limit)})
    assert (by_fuel.status, by_fuel.method) == ("optimal", "policy")
    assert by_fuel.iterations < 30
    by_time = maxent.solve(timed, "F goal", max_time=limit)
    assert by_fuel.path_entropy == near(by_time.path_entropy, 2e-6)
