import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import maxent
from tests.oracles import chains
from tests.oracles.random_models import random_mdp, random_task
from tests.planning.worlds import grid_a
from tests.results.examples import assert_mean, follow, with_coin
from tests.support import REACH_AVOID


@pytest.fixture(scope="module")
def best():
    return maxent.solve(grid_a(), REACH_AVOID, min_probability=0.8, max_time=20)


def test_outcomes_match_the_figures(best):
    runs = best.simulate(100_000, seed=0, keep_paths=False)
    assert runs.settled.all()
    assert len(runs.paths) == 0
    assert_mean(runs.met, best.probability)
    assert_mean(runs.times, best.expected_time)
    assert_mean((runs.times - best.expected_time) ** 2, best.time_std**2)


def test_paths_follow_the_model_and_the_policy():
    rng = np.random.default_rng(1)
    for _ in range(30):
        mdp = random_mdp(rng)
        policy = chains.random_policy(rng, mdp)
        result = maxent.evaluate(mdp, policy, random_task(rng))
        table = np.zeros((mdp.n_states, mdp.n_actions, mdp.n_states))
        owners = np.repeat(np.arange(mdp.n_states), np.diff(mdp.offsets))
        table[owners, mdp.actions] = policy[:, None] * mdp.matrix.toarray()
        pairs = zip(result.states, result.memory, strict=True)
        settled = dict(zip(pairs, result.settled, strict=True))
        runs = result.simulate(20, rng)
        for run, path in enumerate(runs.paths):
            assert mdp.initial[path[0]] > 0
            assert table[path[:-1], runs.actions[run], path[1:]].all()
            flags = [settled[pair] for pair in zip(path, runs.memory[run], strict=True)]
            assert flags == [False] * runs.times[run] + [True]


def test_long_rows_are_drawn_in_proportion():
    odds = np.random.default_rng(2).dirichlet(np.ones(37)) * (np.arange(37) % 3 > 0)
    odds /= odds.sum()
    runs = follow(np.eye(37), initial=odds).simulate(50_000, seed=3)
    counts = np.bincount(np.concatenate(list(runs.paths)), minlength=37)
    assert (np.abs(counts - 50_000 * odds) <= 4 * np.sqrt(50_000 * odds)).all()


def test_a_seed_repeats_and_none_does_not(best):
    def sample(seed):
        return np.concatenate(pickle.loads(pickle.dumps(best.simulate(9, seed))).paths[:]).tolist()

    assert sample(4) == sample(4) != sample(5)
    assert sample(None) != sample(None)


def test_a_fixed_length_goes_on_past_settling():
    runs = with_coin().simulate(2000, seed=5, steps=6)
    paths = np.array(runs.paths)
    assert paths.shape == (2000, 7)
    stays = paths[:, -1] == 1
    assert_mean(stays, 0.25)
    assert_array_equal(runs.times, np.where(stays, 1, 2))


def test_a_run_that_lasts_for_ages_is_stopped():
    endless = follow(np.array([[1, 1e-30], [0, 1]]))
    with pytest.warns(maxent.LotteryWarning, match="1 of 1 runs"):
        assert endless.simulate(1, 0).times[0] == 10**6
    runs = endless.simulate(3, 0, max_steps=10)
    assert not runs.settled.any()
    assert [len(path) for path in runs.paths] == [11] * 3
    assert "3 unsettled" in repr(runs)


def test_no_runs(best):
    runs = best.simulate(0)
    assert (len(runs), list(runs.paths)) == (0, [])


@pytest.mark.parametrize(
    "arguments",
    [{"runs": -1}, {"runs": 2.5}, {"runs": 10**30}, {"steps": "9"}, {"steps": 1, "max_steps": 1}],
)
def test_bad_arguments_are_named(best, arguments):
    with pytest.raises(maxent.ArgumentError, match=next(iter(arguments))):
        best.simulate(**arguments)
