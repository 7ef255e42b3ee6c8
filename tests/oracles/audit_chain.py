"""Figures of a Markov chain, by linear solves that share no code with the package."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

MOST_DENSE_STATES = 900


class Elimination:
    """Solves with I - Q by Grassmann, Taksar and Heyman's method, which never subtracts.

    `inside` is Q and `leaks` is what each row lacks of 1. Both are dense, of any number type,
    and are overwritten. Every state must be transient.
    """

    def __init__(self, inside, leaks):
        self.steps = []
        for k in range(len(leaks)):
            sources = k + 1 + np.flatnonzero(inside[k + 1 :, k])
            targets = k + 1 + np.flatnonzero(inside[k, k + 1 :])
            onward = inside[k, targets]
            pivot = leaks[k] + onward.sum()
            shares = inside[sources, k] / pivot
            inside[sources[:, None], targets] += shares[:, None] * onward
            leaks[sources] += shares * leaks[k]
            self.steps.append((k, pivot, sources, shares, targets, onward))
        self.dtype = leaks.dtype

    def values(self, gains):
        """The expected total of `gains` from each state."""
        values = np.array(gains, dtype=self.dtype)
        for k, _, sources, shares, _, _ in self.steps:
            values[sources] += shares * values[k]
        for k, pivot, _, _, targets, onward in reversed(self.steps):
            values[k] = (values[k] + (onward * values[targets]).sum()) / pivot
        return values

    def visits(self, initial):
        visits = np.array(initial, dtype=self.dtype)
        for k, pivot, _, _, targets, onward in self.steps:
            visits[k] /= pivot
            visits[targets] += onward * visits[k]
        for k, _, sources, shares, _, _ in reversed(self.steps):
            visits[k] += (shares * visits[sources]).sum()
        return visits


class RefinedLU:
    """The same for large sparse chains that are not nearly closed."""

    def __init__(self, inside, leaks):
        # A diagonal rounded to doubles leaks 1e-16 a step, so the residual takes a longer one.
        moves = (inside - sparse.diags(inside.diagonal())).astype(np.longdouble)
        matrix = sparse.csr_matrix(sparse.diags(leaks + row_sums(moves)) - moves)
        degrees = np.diff(matrix.indptr) + np.bincount(matrix.indices)
        hubs = degrees > 10 * len(leaks) ** 0.5
        # SuperLU's orderings are quadratic around a hub, so hubs go last.
        self.order = np.argsort(hubs, kind="stable")
        self.matrix = matrix[self.order][:, self.order].tocsc()
        ordering = "NATURAL" if hubs.any() else "MMD_AT_PLUS_A"
        self.factor = splu(self.matrix.astype(float), ordering, 0, options={"SymmetricMode": True})

    def _solve(self, matrix, side, trans):
        side = side[self.order]
        found = self.factor.solve(side, trans)
        found[self.order] = found + self.factor.solve((side - matrix @ found).astype(float), trans)
        return found

    def values(self, gains):
        return self._solve(self.matrix, gains, "N")

    def visits(self, initial):
        return self._solve(self.matrix.T, initial, "T")


def row_sums(matrix):
    return matrix @ np.ones(matrix.shape[1])


def entry_rows(matrix):
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def gather(groups, n_groups, weights=None):
    """The matrix that sums items by their group."""
    weights = np.ones(len(groups)) if weights is None else weights
    matrix = sparse.csr_array((weights, (groups, np.arange(len(groups)))), (n_groups, len(groups)))
    matrix.eliminate_zeros()
    return matrix


def reached(graph, sources):
    """The mask of the states that the mask `sources` can lead to."""
    starts = np.flatnonzero(sources)
    edges = np.append(graph.indices, starts).astype(np.int32)
    rows = np.append(graph.indptr, len(edges)).astype(np.int32)
    size = len(sources) + 1
    rooted = sparse.csr_matrix((np.ones(len(edges)), edges, rows), (size, size))
    found = np.zeros(size, bool)
    found[csgraph.breadth_first_order(rooted, size - 1, return_predecessors=False)] = True
    return found[:-1]


def row_entropy(matrix):
    """Bits per row. An entry near 1 takes its logarithm from the others, which have the digits."""
    rows, n_rows = entry_rows(matrix), matrix.shape[0]
    shares = matrix.data / np.bincount(rows, matrix.data, n_rows)[rows]
    large = shares > 0.75
    others = np.bincount(rows, shares * ~large, n_rows)[rows]
    logs = np.where(large, np.log1p(-others * large), np.log(shares))
    return np.bincount(rows, -shares * logs, n_rows) / np.log(2)


def transient_solver(chain, states):
    rows = chain[np.flatnonzero(states)]
    inside, leaks = rows[:, np.flatnonzero(states)], rows @ (1.0 - states)
    if len(leaks) > MOST_DENSE_STATES:
        return RefinedLU(inside, leaks)
    return Elimination(inside.toarray().astype(np.longdouble), leaks.astype(np.longdouble))


class Passage(NamedTuple):
    visits: np.ndarray  # before stopping
    arrivals: np.ndarray  # the chance of stopping in each state
    mean_square_time: float


def passage(chain, initial, stops):
    """Runs until they enter `stops`; None if some never do."""
    moving = gather(np.arange(len(stops)), len(stops), 1.0 - stops) @ chain
    live = reached(moving, initial > 0) & ~stops
    if not reached(moving.T.tocsr(), stops)[live].all():
        return None
    visits, mean_square = np.zeros(len(stops)), 0.0
    if live.any():
        solver = transient_solver(chain, live)
        visits[live] = solver.visits(initial[live])
        mean_square = float(visits[live] @ (2 * solver.values(np.ones(live.sum())) - 1))
    return Passage(visits, (initial + visits @ chain) * stops, mean_square)


def bottom_classes(chain):
    """For each state the number of its closed class, or -1."""
    _, labels = csgraph.connected_components(sparse.csr_matrix(chain), connection="strong")
    sources = labels[entry_rows(chain)]
    return np.where(np.isin(labels, sources[sources != labels[chain.indices]]), -1, labels)


def long_run(chain, initial):
    """The closed classes, and each state's expected share of all steps."""
    classes = bottom_classes(chain)
    arrivals = passage(chain, initial, classes >= 0).arrivals
    members = np.flatnonzero(classes >= 0)
    _, first, label = np.unique(classes[members], return_index=True, return_inverse=True)
    pinned = np.zeros(len(classes), bool)
    pinned[members[first]] = True
    cycle = (pinned + passage(chain, (1.0 * pinned) @ chain, pinned).visits)[members]
    occupancy = np.zeros(len(classes))
    occupancy[members] = (
        cycle * (np.bincount(label, arrivals[members]) / np.bincount(label, cycle))[label]
    )
    return classes, occupancy
