"""The C solver for one problem, which keeps its analysis from one solve to the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from maxent import _core
from maxent._arrays import Floats
from maxent._planning.blas import one_blas_thread
from maxent._planning.limits import Limits, Probability, Time
from maxent._tasks.problem import Problem

if TYPE_CHECKING:
    from maxent._core import _Chances, _Classified, _Plan

Reporter = Callable[[int, float], object] | None

_NO_BOUNDS = np.empty(0)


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
        )

    def chances(self) -> _Chances:
        """The highest probability of the task, and the lowest of failing it."""
        return _core.chances(self._handle)

    def max_probability(self) -> float:
        chances = self.chances()
        return askable(chances["success"], chances["sure"])

    def classify(self, min_probability: Probability) -> _Classified:
        return _core.classify(self._handle, core_probability(min_probability))

    def plan(self, limits: Limits, objective: str, report: Reporter = None) -> _Plan:
        """Run the core. The objective "limits" only decides whether they can be met."""
        costs, bounds = self._bound_rows(limits) if limits.bounds else (_NO_BOUNDS, _NO_BOUNDS)
        with one_blas_thread as spare_threads:
            return _core.plan(
                self._handle,
                core_probability(limits.min_probability),
                costs,
                bounds,
                core_time(limits.max_time),
                math.nan if limits.min_entropy is None else limits.min_entropy,
                objective,
                limits.tol,
                report,
                spare_threads,
            )

    def _bound_rows(self, limits: Limits) -> tuple[Floats, Floats]:
        rewards, choices = self.problem.mdp.rewards, self.problem.input_choices
        costs = np.array([bound.sign * rewards[bound.name][choices] for bound in limits.bounds])
        return costs, np.array([bound.sign * bound.value for bound in limits.bounds])

    def least_time(self, min_probability: Probability) -> float | None:
        """The least expected time, or None if that probability is out of reach."""
        plan = self.plan(Limits(min_probability, "min"), "limits")
        return float(plan["totals"][-1]) if plan["outcome"] == "planned" else None
