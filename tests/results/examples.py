"""Small chains and solutions that several test files use."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import maxent
from maxent._results.certificate import Certificate
from maxent._tasks.problem import build_problem
from tests.oracles.random_models import transitions_from

SCALARS = (
    *("entropy", "path_entropy", "entropy_rate", "action_entropy", "probability"),
    *("failure_probability", "expected_time", "time_std"),
)


def follow(matrix, task=None, **options):
    """The figures of a Markov chain, dense or sparse."""
    n_states = matrix.shape[0]
    model = maxent.MDP.from_choices(np.arange(n_states + 1), sparse.csr_array(matrix), **options)
    return maxent.evaluate(model, np.ones(n_states), task)


def figures(solution):
    return {name: getattr(solution, name) for name in SCALARS} | solution.rewards


def assert_mean(samples, expected):
    """Within four standard errors."""
    assert np.mean(samples) == pytest.approx(
        expected, abs=4 * np.std(samples) / len(samples) ** 0.5
    )


def with_coin(task="true"):
    """From 0 to 1, where a coin of 1/4 decides whether to stay for ever or to move on to the pair
    2, 3, which has a rate of 1 bit."""
    pair = {"mix": {2: 0.5, 3: 0.5}}
    model = maxent.MDP.from_dict(
        {0: {"go": {1: 1}}, 1: {"go": {2: 1}, "stay": {1: 1}}, 2: pair, 3: pair},
        labels={"pair": [2, 3]},
    )
    mix = [{3: 0.5, 4: 0.5}]
    rows = [[{1: 0.25, 2: 0.75}], [{3: 1.0}, {1: 1.0}], [{3: 1.0}, {2: 1.0}], mix, mix]
    problem = replace(
        build_problem(model, task),
        transitions=transitions_from(rows),
        initial=np.eye(5)[0],
        states=np.array([0, 1, 1, 2, 3], np.int32),
        memory=np.zeros(5, np.int32),
        verdict=np.array([0, 1, 0, 1, 1], np.uint8),
    )
    certificate = Certificate("optimal", 0.0, math.inf, None, 1, "infinite", "rate", {})
    return maxent.Solution._create(problem, np.array([1.0, 0, 1, 1, 0, 1, 1]), certificate)
