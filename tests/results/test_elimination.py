"""The linear solves behind every figure, on the chains that defeat ordinary LU."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import maxent
from tests.oracles import chains
from tests.results.examples import follow


def walk(n_states, up):
    """A walk on a line that is reflected at both ends."""
    matrix = sparse.diags([1 - up, up], [-1, 1], shape=(n_states, n_states)).tolil()
    matrix[0, 0], matrix[-1, -1] = 1 - up, up
    return matrix


def assert_exact(chain, start=0):
    result = follow(chain, initial=start)
    visits, time, spread = chains.exact_passage(result.chain.toarray(), start, result.settled)
    assert_allclose(result.residence, visits, rtol=1e-12)
    assert result.expected_time == pytest.approx(time, rel=1e-12)
    assert result.time_std == pytest.approx(spread, rel=1e-9)
    return result


@pytest.mark.parametrize(("length", "up"), [(35, 0.9), (20, 1 - 1e-12)])
def test_runs_against_a_drift_last_for_ages(length, up):
    chain = walk(length, up).toarray()
    chain[0] = np.eye(length)[0]
    assert assert_exact(chain, start=1).expected_time > 1e30


@pytest.mark.parametrize("seed", range(25))
def test_random_chains_with_tiny_probabilities(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 17))
    chain = (rng.random((n, n)) < 0.2) * rng.choice([1e-12, 1e-6, 0.3, 1], (n, n))
    chain[np.arange(n - 1), np.arange(1, n)] += 1e-12
    chain[-1] = np.eye(n)[-1]
    assert_exact(chain / chain.sum(axis=1, keepdims=True))


def test_a_lottery_has_a_modest_mean_and_a_huge_spread():
    result = assert_exact(np.array([[0, 1e-30, 1], [0, 1, 1e-30], [0, 0, 1]]))
    assert result.expected_time == pytest.approx(2)
    assert result.time_std == pytest.approx(math.sqrt(2e30))
    assert result.path_entropy == pytest.approx(2e-30 * math.log2(1e30 * math.e), rel=1e-12, abs=0)


def test_nearly_equal_runs_keep_their_small_spread():
    n, pause = 2000, 1e-12
    chain = sparse.diags([pause, 1 - pause], [0, 1], shape=(n + 1, n + 1)).tolil()
    chain[n, n] = 1
    assert follow(chain).time_std == pytest.approx(math.sqrt(n * pause), rel=1e-6)
    assert follow(walk(n, 1.0)).time_std == 0


def test_a_time_beyond_a_double_is_an_error():
    chain = walk(400, 0.9)
    chain[0, 0], chain[0, 1] = 1, 0
    with pytest.raises(maxent.NumericalError, match="range of a double"):
        follow(chain, initial=1)


@pytest.mark.parametrize("seed", range(12))
def test_large_fronts_and_many_components_match_sparse_lu(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(100, 900))
    rows = np.repeat(np.arange(n), 5)
    block = rng.choice([13, 60, n])  # edges never lead to an earlier block
    low = rows // block * block
    columns = rng.integers(low, np.minimum(low + block + 5, n))
    inner = sparse.csr_array((rng.dirichlet(np.ones(5), n).ravel() * 0.99, (rows, columns)), (n, n))
    initial = rng.dirichlet(np.ones(n + 1))
    chain = sparse.bmat([[inner, np.full((n, 1), 0.01)], [None, np.ones((1, 1))]])
    result = follow(chain, initial=initial)
    expected = spsolve(sparse.csc_matrix(sparse.identity(n) - inner.T), initial[:n])
    assert_allclose(result.residence[:n], expected, rtol=1e-10)
    moving = 1 - initial[n]  # the others have a geometric time
    assert result.time_std**2 == pytest.approx(moving * 19900 - (moving * 100) ** 2, rel=1e-10)


def test_a_hub_that_every_state_returns_to():
    n = 30_000
    spokes = np.arange(1, n)
    rows = np.concatenate([0 * spokes, spokes, spokes, [n]])
    columns = np.concatenate([spokes, 0 * spokes, 0 * spokes + n, [n]])
    values = np.concatenate([np.full(n - 1, 1 / (n - 1)), np.full(2 * n - 2, 0.5), [1]])
    result = follow(sparse.csr_array((values, (rows, columns))))
    assert result.expected_time == pytest.approx(4)
    assert result.entropy == pytest.approx(2 * math.log2(n - 1) + 2)


@pytest.mark.parametrize("up", [0.5, 0.6, 0.999, 0.001])
def test_stationary_odds_may_span_more_than_a_double(up):
    n = 3000
    logs = np.arange(n) * math.log(up / (1 - up))
    odds = np.exp(logs - logs.max())
    assert_allclose(follow(walk(n, up)).occupancy, odds / odds.sum(), rtol=1e-9, atol=1e-300)


def test_two_wells_share_the_long_run_across_a_barrier_beyond_a_double():
    side = 400
    up = np.where(np.arange(side) < side // 2, 0.001, 0.999)
    line = sparse.diags([1 - up[1:], up[:-1]], [-1, 1]).tolil()
    line[0, 0] = line[-1, -1] = 0.999
    across = walk(6, 0.6)
    plane = (sparse.kron(line, sparse.identity(6)) + sparse.kron(sparse.identity(side), across)) / 2
    occupancy = follow(plane).occupancy.reshape(side, 6)
    assert occupancy[: side // 2].sum() == pytest.approx(0.5, rel=1e-9)
    assert_allclose(occupancy[0, 1:] / occupancy[0, :-1], 1.5, rtol=1e-9)
