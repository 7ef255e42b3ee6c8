"""The most entropy in a fixed number of steps, with the task met by then."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from maxent import _core
from maxent._arrays import Floats
from maxent._errors import InfeasibleError, NumericalError, TooLargeError
from maxent._planning.limits import LEEWAY, Probability, Time
from maxent._planning.planner import Planner, Reporter, askable, core_probability, core_time
from maxent._planning.refusals import highest_text, probability_advice, rounded, time_advice
from maxent._results.certificate import Certificate
from maxent._results.deadline import DeadlineSolution
from maxent._results.schedule import Course, Schedule, course_of
from maxent._tasks.problem import Problem
from maxent._wording import counted

if TYPE_CHECKING:
    from maxent._core import _DeadlinePlan

MOST_STEPS = 1_000_000


def solve_deadline(
    problem: Problem,
    *,
    deadline: int,
    min_probability: Probability,
    max_time: Time,
    tol: float,
    progress: Reporter,
) -> DeadlineSolution:
    """`solve` with a deadline, for arguments that are checked."""
    if deadline > MOST_STEPS:
        raise TooLargeError(
            f"deadline={deadline:.7g} is past the limit of {MOST_STEPS:,} steps; "
            "max_time limits the mean time, and can be of any size"
        )
    course = course_of(problem)
    wanted = 0.0 if problem.table is None else core_probability(min_probability)
    most_time = core_time(max_time)
    try:
        plan = _core.plan_deadline(course, deadline, wanted, most_time, tol, progress)
    except TooLargeError:
        if (hopeless := _hopeless_plan(course, deadline, wanted)) is None:
            raise
        plan = hopeless
    if not plan["chance_met"]:
        raise _chance_error(problem, course, deadline, wanted, most_time, plan)
    if not plan["time_met"]:
        raise _time_error(problem, deadline, min_probability, most_time, plan)
    schedule = Schedule(
        plan["node_start"], plan["slot_start"], plan["states"], plan["probabilities"]
    )
    totals = _core.follow_schedule(course, schedule)
    kind = Planner(problem).classify(min_probability)["kind"]
    prices = {} if problem.table is None else {"min_probability": plan["chance_price"]}
    if max_time is not None:
        prices["max_time"] = plan["time_price"]
    certificate = _certificate(plan, float(totals["entropy"].sum()), kind, prices, tol)
    solution = DeadlineSolution._from_schedule(
        problem, schedule, totals, _afterwards(problem), certificate
    )
    _check_limits(solution, plan, wanted, most_time)
    return solution


def _hopeless_plan(course: Course, deadline: int, wanted: float) -> _DeadlinePlan | None:
    """Where no policy fits in memory, the probability may still be plainly out of reach."""
    plan = _core.plan_deadline(course, 0, 1.0, math.inf)
    if wanted > 1 or _is_certain(plan, deadline):
        return None
    found = _core.first_deadline(course, min(wanted, 1 - 1e-6), deadline)
    if found["deadline"] is not None or found["searched"] < deadline:
        return None
    plan["chance_met"], plan["least_time"] = False, math.nan
    plan["success"], plan["failure"] = found["success"], 1 - found["success"]
    return plan


def _afterwards(problem: Problem) -> Floats:
    """The likeliest way to meet the task; without one, any action alike."""
    if problem.table is None:
        counts = np.diff(problem.transitions.offsets)
        return np.repeat(1 / counts, counts)
    return problem.likeliest_policy()


def _certificate(
    plan: _DeadlinePlan, entropy: float, kind: str | None, prices: dict[str, float], tol: float
) -> Certificate:
    # Rounding can put the bound below the entropy; by how much is then a measure of the doubt.
    doubt = abs(plan["upper_bound"] - entropy)
    upper_bound, gap = entropy + doubt, doubt / max(1.0, entropy)
    return Certificate(
        status="optimal" if gap <= tol else "inaccurate",
        gap=gap,
        upper_bound=upper_bound,
        lower_bound=None,
        iterations=plan["iterations"],
        kind=kind,
        objective="paths",
        prices=prices,
    )


def _check_limits(
    solution: DeadlineSolution, plan: _DeadlinePlan, wanted: float, most_time: float
) -> None:
    """A policy that misses a limit is never returned. Past an extreme, the limit is the extreme."""
    least = plan["success"] if wanted > plan["success"] else wanted
    most = most_time if math.isnan(plan["least_time"]) else max(most_time, plan["least_time"])
    if solution.probability < least - LEEWAY or (
        solution.expected_time > most + LEEWAY * max(most, 1) and most > -math.inf
    ):
        raise NumericalError(
            "rounding keeps the search from a policy within the limits: it ended at probability "
            f"{solution.probability:.12g} and expected time {solution.expected_time:.12g}. "
            "Loosen a limit slightly."
        )


def _is_certain(plan: _DeadlinePlan, deadline: int) -> bool:
    return plan["certain_by"] is not None and plan["certain_by"] <= deadline


def _highest(plan: _DeadlinePlan, deadline: int) -> str:
    return highest_text(plan["success"], plan["failure"], _is_certain(plan, deadline))


def _first_deadline(
    problem: Problem, course: Course, wanted: float, plan: _DeadlinePlan
) -> tuple[int | None, str]:
    """The first deadline that allows the probability, or else why there is none."""
    if wanted == 1:
        return plan["certain_by"], "No deadline makes the task certain"
    best = Planner(problem).chances()["success"]
    if best < wanted - LEEWAY:
        return None, f"No deadline would do, as the highest probability with none is {best:.9g}"
    found = _core.first_deadline(course, wanted, MOST_STEPS)
    return found["deadline"], f"No deadline up to {found['searched']:,} would do"


def _later_advice(
    problem: Problem, course: Course, wanted: float, most_time: float, plan: _DeadlinePlan
) -> tuple[int | None, str]:
    """The first deadline that would do, if there is one, and a sentence about it."""
    first, why_none = _first_deadline(problem, course, wanted, plan)
    if first is None:
        return None, why_none
    if 0 <= most_time < first:
        needs = f"That probability needs a deadline of {first}"
        try:
            then = _core.plan_deadline(course, first, wanted, most_time)
        except TooLargeError:
            return None, f"{needs}, which is too large to solve"
        if not then["time_met"]:
            return None, f"{needs}, and there max_time={rounded(then['least_time'], up=True)}"
    return first, f"The first deadline that would do is {first}"


def _chance_error(
    problem: Problem,
    course: Course,
    deadline: int,
    wanted: float,
    most_time: float,
    plan: _DeadlinePlan,
) -> InfeasibleError:
    first, later = _later_advice(problem, course, wanted, most_time, plan)
    least = None if math.isnan(plan["least_time"]) else plan["least_time"]
    time = (
        "" if least is None else f", and the least expected time at that probability is {least:.9g}"
    )
    advice = ""
    if plan["success"] > 0:
        advice = f" For this one, ask for {probability_advice(plan['success'])}."
    return InfeasibleError(
        f"No policy meets the task within {counted(deadline, 'step', 'd')} "
        f"with probability {wanted:.12g}. "
        f"The highest probability by then is {_highest(plan, deadline)}{time}. {later}.{advice}",
        max_probability=askable(plan["success"], sure=False),
        min_time=least,
        conflict=("min_probability", "deadline"),
        min_deadline=first,
    )


def _time_error(
    problem: Problem, deadline: int, wanted: Probability, most_time: float, plan: _DeadlinePlan
) -> InfeasibleError:
    tasked = problem.table is not None
    others = f"min_probability={wanted!r} and " * tasked + f"deadline={deadline}"
    return InfeasibleError(
        f"No policy has max_time={most_time!r} together with {others}. "
        f"The highest probability by then is {_highest(plan, deadline) if tasked else 1}, and the "
        f"least expected time at the probability asked for is {plan['least_time']:.9g}. "
        + time_advice(plan["least_time"]),
        max_probability=askable(plan["success"], _is_certain(plan, deadline)) if tasked else 1.0,
        min_time=plan["least_time"],
        conflict=("min_probability",) * tasked + ("deadline", "max_time"),
    )
