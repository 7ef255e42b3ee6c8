"""The C solver for one problem, which keeps its analysis from one solve to the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from maxent import _core
from maxent._arrays import Floats, Indices
from maxent._data.rows import Integers, check_count, starts_of
from maxent._planning.blas import one_blas_thread
from maxent._planning.caps import exposure_rows
from maxent._planning.limits import LEEWAY, Limits, Probability, Time
from maxent._tasks.problem import Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from maxent._core import _Chances, _Classified, _LeastRise, _Plan

Reporter = Callable[[int, float], object] | None

# More bounds than this go to the core as sparse rows, and it may put them into its factor.
FEW_BOUNDS = 6

_NO_COSTS = np.empty(0)
_NO_SPARSE_ROWS = np.zeros(1, np.int32), np.empty(0, np.int32), _NO_COSTS


class Statement(NamedTuple):
    """A problem as the core takes it: an objective and limits, over the choices of the product.

    Attributes:
        entropy: Of "paths" or of "actions", or "none".
        reward: What each choice adds to the objective, in nats.
        dense, sparse: The costs of the limits, as an array (limits, choices) and as the starts,
            choices and costs of sparse rows. The time follows them.
        low, high: The ends of each. A high end of minus infinity asks for the least there is.
    """

    entropy: str
    reward: Floats | None
    min_probability: float
    dense: Floats
    sparse: tuple[Indices, Indices, Floats]
    low: Floats
    high: Floats


def dense_statement(
    entropy: str, probability: float, costs: list[Floats], ends: list[tuple[float, float]]
) -> Statement:
    """`ends` has one more item than `costs`, for the time."""
    low, high = (np.array(side) for side in zip(*ends, strict=True))
    dense = np.array(costs) if costs else _NO_COSTS
    return Statement(entropy, None, probability, dense, _NO_SPARSE_ROWS, low, high)


def bound_costs(problem: Problem, name: str) -> Floats:
    """A reward, or else 1 for each step from a state with that label."""
    mdp = problem.mdp
    if name in mdp.rewards:
        return mdp.rewards[name][problem.input_choices]
    return np.repeat(1.0 * mdp.labels[name][problem.states], np.diff(problem.transitions.offsets))


def _sparse_row(cost: Floats) -> tuple[Integers, Integers, Floats]:
    """Its length, as an array of one, its choices and its costs."""
    choices = np.flatnonzero(cost)
    return np.array([len(choices)]), choices, cost[choices]


def core_probability(min_probability: Probability) -> float:
    return math.inf if min_probability == "max" else min_probability


def core_time(max_time: Time) -> float:
    return math.inf if max_time is None else -math.inf if max_time == "min" else max_time


def askable(probability: float, sure: bool) -> float:
    """Only certainty reads 1, so that a highest probability can be passed back as a limit."""
    return probability if sure else min(probability, math.nextafter(1, 0))


class Planner:
    """Use one from a single thread at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._handle = _core.planner(
            problem.transitions,
            problem.initial,
            problem.verdict,
            problem.random_states,
            problem.table is not None,
            problem.durations,
        )
        self._exposure: tuple[object, csr_array[np.float64], Floats] | None = None

    def chances(self) -> _Chances:
        """The highest probability of the task, and the lowest of failing it."""
        return _core.chances(self.problem.transitions, self.problem.initial, self.problem.verdict)

    def max_probability(self) -> float:
        chances = self.chances()
        return askable(chances["success"], chances["sure"])

    def classify(self, min_probability: Probability) -> _Classified:
        return _core.classify(self._handle, core_probability(min_probability))

    def exposure(self, places: csr_array[np.bool_]) -> tuple[csr_array[np.float64], Floats]:
        """`exposure_rows`, kept for the last places."""
        if self._exposure is None or self._exposure[0] is not places:
            self._exposure = places, *exposure_rows(self.problem, places)
        return self._exposure[1:]

    def statement(self, limits: Limits, entropy: str) -> Statement:
        """The limits are the bounds, the caps and the time. `max_exposure` may not be "min"."""
        costs = (bound_costs(self.problem, bound.name) for bound in limits.bounds)
        ends = [*(bound[1:] for bound in limits.bounds), (-math.inf, core_time(limits.max_time))]
        dense = list(costs) if len(limits.bounds) <= FEW_BOUNDS else []
        statement = dense_statement(entropy, core_probability(limits.min_probability), dense, ends)
        if len(dense) == len(limits.bounds) and limits.max_exposure is None:
            return statement
        parts = [_sparse_row(cost) for cost in costs]
        if limits.places is not None and limits.max_exposure is not None:
            rows, start = self.exposure(limits.places)
            parts.append((np.diff(rows.indptr), rows.indices, rows.data))
            statement = statement._replace(
                low=np.insert(statement.low, -1, np.full(len(start), -math.inf)),
                high=np.insert(statement.high, -1, np.subtract(limits.max_exposure, start)),
            )
        lengths, choices, values = map(np.concatenate, zip(*parts, strict=True))
        check_count(len(values), "terms in all limits together")
        return statement._replace(sparse=(starts_of(lengths), choices.astype(np.int32), values))

    def plan(self, statement: Statement, limits: Limits, report: Reporter = None) -> _Plan:
        """The one call into the core. Of `limits` it reads `min_entropy`, `method` and `tol`."""
        min_entropy = math.nan if limits.min_entropy is None else limits.min_entropy
        with one_blas_thread as spare_threads:
            return _core.plan(
                self._handle,
                statement,
                min_entropy,
                limits.method,
                limits.tol,
                report,
                spare_threads,
            )

    def check(self, statement: Statement) -> _Plan:
        """Only decide whether the limits can be met, and read their extremes."""
        with one_blas_thread as spare_threads:
            return _core.plan(self._handle, statement, math.nan, None, 1.0, None, spare_threads)

    def least_cap(self, limits: Limits) -> _LeastRise:
        """The least cap on all the places, within the other limits. Prices mark the bottleneck."""
        assert limits.places is not None
        statement = self.statement(limits._replace(max_exposure=0.0), "none")
        with one_blas_thread:
            found = _core.least_rise(self._handle, statement, limits.places.shape[0])
        # Starting in a place counts, however little any policy adds to that.
        floor = float(self.exposure(limits.places)[1].max())
        low, high = (max(end, floor) for end in found["least_rise"])
        if found["outcome"] == "planned" and 0 < high - floor <= LEEWAY / 100:
            lowest = self.check(self.statement(limits._replace(max_exposure=floor), "none"))
            high = floor if lowest["outcome"] == "planned" else high
        found["least_rise"] = low, high
        return found

    def least_time(self, min_probability: Probability) -> float | None:
        """The least expected time, or None if that probability is out of reach."""
        plan = self.check(self.statement(Limits(min_probability, "min"), "none"))
        return float(plan["high"][-1]) + 0.0 if plan["outcome"] == "planned" else None
