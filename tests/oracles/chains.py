"""Markov chains by dense linear algebra, exact fractions and enumeration. Shares no code."""

import heapq
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np


def dense_chain(model, policy):
    """The matrix (states, states) that probabilities per choice induce."""
    rows = policy[:, None] * model.matrix.toarray()
    return np.add.reduceat(rows, model.offsets[:-1])


def random_policy(rng, model, zeros=0.4):
    """Probabilities per choice, many of them 0."""
    weights = rng.integers(1, 9, model.n_choices) * (rng.random(model.n_choices) > zeros)
    weights[rng.integers(model.offsets[:-1], model.offsets[1:])] += 1
    return weights / np.repeat(np.add.reduceat(weights, model.offsets[:-1]), np.diff(model.offsets))


def closure(chain):
    """Whether each state can lead to each other one, itself included."""
    reach = (chain > 0) | np.eye(len(chain), dtype=bool)
    for middle in range(len(chain)):
        reach |= np.outer(reach[:, middle], reach[middle])
    return reach


def bottom_classes(chain):
    """A set of frozensets of states."""
    reach = closure(chain)
    recurrent = np.flatnonzero((reach <= reach.T).all(axis=1))
    return {frozenset(np.flatnonzero(reach[state]).tolist()) for state in recurrent}


def row_entropies(chain):
    return -(chain * np.log2(np.where(chain > 0, chain, 1))).sum(axis=1)


def long_run(chain, initial):
    """The Cesaro limit, by squaring the lazy chain, which has the same one and no period."""
    power = (chain + np.eye(len(chain))) / 2
    for _ in range(60):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return initial @ power


class Passage(NamedTuple):
    visits: np.ndarray
    time: float
    variance: float


def passage(chain, initial, settled):
    """What happens until a run first is in a settled state."""
    fundamental = np.linalg.inv(np.eye(len(chain)) - chain * np.outer(~settled, ~settled))
    times = fundamental @ ~settled
    second = (2 * fundamental - np.eye(len(chain))) @ times
    mean = initial @ times
    return Passage((initial * ~settled) @ fundamental, mean, initial @ second - mean**2)


def enumerate_paths(chain, state, settled):
    """Every path of an acyclic passage, with its probability."""
    if settled[state]:
        yield (state,), 1.0
        return
    for successor in np.flatnonzero(chain[state]).tolist():
        for path, probability in enumerate_paths(chain, successor, settled):
            yield (state, *path), chain[state, successor] * probability


def _solve_exactly(matrix, vector):
    rows = [[*row, value] for row, value in zip(matrix, vector, strict=True)]
    for k in range(len(rows)):
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def exact_passage(chain, start, settled):
    """`passage` in fractions, with the spread as a standard deviation. Rows are rescaled to sum to
    exactly 1."""
    inside = np.flatnonzero(~settled).tolist()
    sums = [sum(map(Fraction, row)) for row in chain]
    matrix = [[(s == t) - Fraction(chain[s, t]) / sums[s] for t in inside] for s in inside]
    times = _solve_exactly(matrix, [1] * len(inside))
    own = _solve_exactly(list(zip(*matrix, strict=True)), [int(s == start) for s in inside])
    mean = sum(own)
    variance = sum(v * (2 * t - 1) for v, t in zip(own, times, strict=True)) - mean**2
    visits = np.zeros(len(chain))
    visits[inside] = [float(value) for value in own]
    return visits, float(mean), math.sqrt(variance / mean**2) * float(mean)


def probes(probabilities):
    """The paper's Upsilon."""
    ranked = sorted(filter(None, probabilities), reverse=True)
    return sum(p * min(rank, len(ranked) - 1) for rank, p in enumerate(ranked, 1))


def huffman(probabilities):
    """The mean length of a Huffman code."""
    heap, length = sorted(filter(None, probabilities)), 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, merged)
        length += merged
    return length
