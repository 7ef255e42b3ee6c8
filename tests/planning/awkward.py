"""Shapes that a careless solver makes quadratic. Each takes a size and returns a `Case`."""

import math

import numpy as np
from scipy import sparse

import maxent
from tests.stress.cases import Case, loop_entropy


def _assemble(n_states, *groups, initial=None):
    """A group is (owners, successors, odds), one row a choice. States with no choice absorb."""
    owners, blocks = [], []
    for owner, successors, odds in groups:
        successors = np.reshape(successors, (len(owner), -1))
        starts = successors.shape[1] * np.arange(len(owner) + 1)
        entries = np.broadcast_to(odds, successors.shape).flatten(), successors.flatten(), starts
        blocks.append(sparse.csr_array(entries, (len(owner), n_states)))
        owners.append(owner)
    owner = np.concatenate(owners)
    offsets = np.append(0, np.cumsum(np.bincount(owner, minlength=n_states)))
    matrix = sparse.vstack(blocks, format="csr")[np.argsort(owner, kind="stable")]
    return maxent.MDP.from_choices(offsets, matrix, initial=initial)


def actions_to_settled_states(n):
    mdp = _assemble(n + 1, (np.zeros(n, int), np.arange(1, n + 1), 1.0))
    return Case(mdp, None, {}, math.log2(n))


def actions_to_distinct_states(n):
    """Each of those has two ways to end."""
    middle = np.arange(1, n + 1)
    ends = [(middle, np.full(n, end), 1.0) for end in (n + 1, n + 2)]
    return Case(_assemble(n + 3, (0 * middle, middle, 1.0), *ends), None, {}, math.log2(2 * n))


def actions_to_shared_states(n):
    """Random mixtures of five successors, among which the even one can be mixed."""
    odds = np.random.default_rng(0).dirichlet(np.ones(5), n)
    spread = np.zeros(n, int), np.tile(np.arange(1, 6), n), odds
    return Case(_assemble(7, spread, (np.arange(1, 6), np.full(5, 6), 1.0)), None, {}, math.log2(5))


def actions_with_one_shared_state(n):
    """Each has a successor of its own, and one that all have."""
    middle = np.arange(1, n + 1)
    first = 0 * middle, np.column_stack([middle, np.full(n, n + 1)]), 0.5
    onward = np.arange(1, n + 2), np.full(n + 1, n + 2), 1.0
    return Case(_assemble(n + 3, first, onward), None, {}, 1 + math.log2(n) / 2)


def _ring(n):
    """Step either way round a ring, or end in state n."""
    ring = np.arange(n)
    return [(ring, to, 1.0) for to in ((ring + 1) % n, (ring - 1) % n, np.full(n, n))]


def teleport(n):
    mdp = _assemble(n + 1, *_ring(n), (np.zeros(1, int), np.arange(n), 1 / n))
    return Case(mdp, None, {"max_time": 20})


def hub(n):
    """Every state can step to the hub, which can step to every state."""
    ring = np.arange(n)
    spokes = (ring, np.full(n, n + 1), 1.0), (np.full(n, n + 1), ring, 1.0)
    return Case(_assemble(n + 2, *_ring(n), *spokes), None, {"max_time": 20})


def spread_start(n):
    mdp = _assemble(n + 1, *_ring(n), initial=np.append(np.full(n, 1 / n), 0))
    return Case(mdp, None, {"max_time": 20}, loop_entropy(20) + 19)


def long_chain(n):
    line = np.arange(n)
    mdp = _assemble(n + 1, (line, line, 1.0), (line, line + 1, 1.0))
    return Case(mdp, None, {"max_time": 3 * n}, n * loop_entropy(3))


def dense(n):
    """Three actions, each of which can lead anywhere."""
    odds = np.random.default_rng(0).dirichlet(np.full(n + 1, 0.5), 3 * n)
    group = np.repeat(np.arange(n), 3), np.tile(np.arange(n + 1), 3 * n), odds
    return Case(_assemble(n + 1, group), None, {})


# Each shape, with its size in the tests and in the benchmark.
SHAPES = {
    actions_to_settled_states: (5000, 100_000),
    actions_to_distinct_states: (5000, 100_000),
    actions_to_shared_states: (5000, 100_000),
    actions_with_one_shared_state: (3000, 100_000),
    teleport: (3000, 100_000),
    hub: (3000, 100_000),
    spread_start: (5000, 1_000_000),
    long_chain: (20_000, 1_000_000),
    dense: (100, 1000),
}
