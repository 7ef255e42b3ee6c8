"""The most entropy in a fixed time, with the task met by then."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from maxent import _core
from maxent._arrays import Floats
from maxent._errors import InfeasibleError, TooLargeError
from maxent._planning.limits import LEEWAY, Limits
from maxent._planning.planner import Planner, Reporter, askable, core_probability, core_time
from maxent._planning.refusals import highest_text, probability_advice, rounded, time_advice
from maxent._planning.rulings import asked, certify
from maxent._results.clock import MOST_STEPS, UNCOUNTED, Clock, make_clock
from maxent._results.deadline import DeadlineSolution, rounding_text
from maxent._results.display import time_text
from maxent._results.schedule import ClockedModel, Schedule, clocked_model, counted_durations
from maxent._tasks.problem import Problem

if TYPE_CHECKING:
    from maxent._core import _DeadlinePlan, _ScheduleTotals

_TOTALS = (
    "uses",
    "visits",
    "entropy",
    "last",
    "accepted",
    "rejected",
    "figures",
    "time_std",
    "late",
)

# Without layers a chance has no digits near 1, so this stands in for certainty.
_NEARLY_CERTAIN = 1 - 10 * LEEWAY


@dataclass(frozen=True)
class _Request:
    """A deadline's limits as the core takes them, and why they cannot be met."""

    planner: Planner
    limits: Limits
    clock: Clock

    @cached_property
    def model(self) -> ClockedModel:
        return clocked_model(self.planner.problem, self.clock.ticks)

    @property
    def has_task(self) -> bool:
        return self.planner.problem.table is not None

    @property
    def wanted(self) -> float:
        return core_probability(self.limits.min_probability) if self.has_task else 0.0

    @property
    def most_time(self) -> float:
        return core_time(self.limits.max_time)

    def plan(self, report: Reporter) -> _DeadlinePlan:
        """The one call into the core, unless no policy fits in memory."""
        limits = self.clock.n_steps, self.wanted, self.most_time, self.limits.tol
        try:
            return _core.plan_deadline(self.model, *limits, report)
        except TooLargeError as error:
            if (hopeless := self._hopeless_plan()) is not None:
                return hopeless
            if self.clock.ticks is None:
                raise
            raise TooLargeError(f"{error}; pass a longer tick than {self.clock.tick:.7g}") from None

    def _hopeless_plan(self) -> _DeadlinePlan | None:
        """The probability may still be plainly out of reach."""
        plan, steps = _core.plan_deadline(self.model, 0, 1.0, math.inf), self.clock.n_steps
        if self.wanted > 1 or self._is_certain(plan):
            return None
        found = _core.first_deadline(self.model, min(self.wanted, _NEARLY_CERTAIN), steps)
        if found["deadline"] is not None or found["searched"] < steps:
            return None
        plan["chance_met"], plan["least_time"] = False, math.nan
        plan["success"], plan["failure"] = found["success"], 1 - found["success"]
        return plan

    def _is_certain(self, plan: _DeadlinePlan) -> bool:
        return plan["certain_by"] is not None and plan["certain_by"] <= self.clock.n_steps

    def _highest(self, plan: _DeadlinePlan) -> str:
        return highest_text(plan["success"], plan["failure"], self._is_certain(plan))

    def _caveat(self) -> str:
        rounding = rounding_text(self.planner.problem, self.clock)
        return f" All this is with {rounding}; a shorter tick may allow more." if rounding else ""

    def _first_steps(self, plan: _DeadlinePlan) -> tuple[int | None, str]:
        """The fewest steps that allow the probability, or else why there are none."""
        if self.wanted == 1 and plan["certain_by"] != UNCOUNTED:
            return plan["certain_by"], "No deadline makes the task certain"
        first, searched = None, MOST_STEPS
        if self.wanted < 1:
            best = self.planner.chances()["success"]
            if best < self.wanted - LEEWAY:
                return (
                    None,
                    f"No deadline would do, as the highest probability with none is {best:.9g}",
                )
            found = _core.first_deadline(self.model, self.wanted, MOST_STEPS)
            first, searched = found["deadline"], found["searched"]
        return first, f"No deadline up to {self.clock.time_of(searched):,} would do"

    def _first_deadline(self, plan: _DeadlinePlan) -> tuple[float | None, str]:
        """The first deadline that would do, if there is one, and a sentence about it."""
        steps, why_none = self._first_steps(plan)
        if steps is None:
            return None, why_none
        first = self.clock.time_of(steps)
        overrun = self.planner.problem.mdp.durations.max() - self.clock.tick
        if 0 <= self.most_time < first + max(overrun, 0):
            needs = f"That probability needs a deadline of {first}"
            try:
                then = _core.plan_deadline(self.model, steps, self.wanted, self.most_time)
            except TooLargeError:
                return None, f"{needs}, which is too large to solve"
            if not then["time_met"]:
                return None, f"{needs}, and there max_time={rounded(then['least_time'], up=True)}"
        return first, f"The first deadline that would do is {first}"

    def chance_error(self, plan: _DeadlinePlan) -> InfeasibleError:
        first, later = self._first_deadline(plan)
        least = None if math.isnan(plan["least_time"]) else plan["least_time"]
        span, time, advice = time_text(self.planner.problem.mdp, self.clock.span), "", ""
        if least is not None and plan["success"] > 0:
            time = f", and the least expected time at that probability is {least:.9g}"
        if plan["success"] > 0:
            advice = f" For this one, ask for {probability_advice(plan['success'])}."
        return InfeasibleError(
            f"No policy meets the task within {span} "
            f"with probability {self.wanted:.12g}. The highest probability by then is "
            f"{self._highest(plan)}{time}. {later}.{advice}{self._caveat()}",
            max_probability=askable(plan["success"], sure=False),
            min_time=least,
            conflict=("min_probability", "deadline"),
            min_deadline=first,
        )

    def time_error(self, plan: _DeadlinePlan) -> InfeasibleError:
        tasked, least = self.has_task, plan["least_time"]
        probability = f"min_probability={self.limits.min_probability!r} and " * tasked
        return InfeasibleError(
            f"No policy has max_time={self.most_time!r} together with {probability}"
            f"deadline={self.clock.span:.12g}. The highest probability by then is "
            f"{self._highest(plan) if tasked else 1}, and the least expected time at the "
            f"probability asked for is {least:.9g}. {time_advice(least)}{self._caveat()}",
            max_probability=askable(plan["success"], self._is_certain(plan)) if tasked else 1.0,
            min_time=least,
            conflict=("min_probability",) * tasked + ("deadline", "max_time"),
        )


def _afterwards(problem: Problem) -> Floats:
    """The likeliest way to meet the task; without one, any action alike."""
    if problem.table is None:
        counts = np.diff(problem.transitions.offsets)
        return np.repeat(1 / counts, counts)
    return problem.max_reach_policy()


def solve_deadline(planner: Planner, limits: Limits, report: Reporter) -> DeadlineSolution:
    """`solve` with a deadline."""
    problem = planner.problem
    assert limits.deadline is not None
    durations = counted_durations(problem)
    clock = make_clock(problem.mdp, durations, "deadline", limits.deadline, limits.tick)
    request = _Request(planner, limits, clock)
    plan = request.plan(report)
    if not plan["chance_met"]:
        raise request.chance_error(plan)
    if not plan["time_met"]:
        raise request.time_error(plan)
    prices = {"min_probability": plan["chance_price"]} if request.has_task else {}
    if limits.max_time is not None:
        prices["max_time"] = plan["time_price"]
    certificate = certify(
        plan,
        "paths",
        iterations=plan["iterations"],
        kind=planner.classify(limits.min_probability)["kind"],
        prices=prices,
        method="induction",
        asked=asked(limits, request.has_task),
    )
    schedule = Schedule(
        plan["node_start"], plan["slot_start"], plan["states"], plan["probabilities"]
    )
    totals = cast("_ScheduleTotals", {key: cast(Any, plan)[key] for key in _TOTALS})
    return DeadlineSolution._from_schedule(
        problem, clock, schedule, totals, _afterwards(problem), certificate
    )
