"""WME and BRLP: policies that randomise their actions, with no regard to where those lead."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from maxent import _core
from maxent._errors import ArgumentError
from maxent._models.mdp import MDP, check_model
from maxent._planning.doubts import warn_about
from maxent._planning.limits import Bounds, Exposure, Limits, Probability, Time, check_limits
from maxent._planning.planner import Planner, Reporter
from maxent._planning.progress import Progress, reporting
from maxent._planning.refusals import raise_unless_planned
from maxent._planning.rulings import asked, certify
from maxent._planning.solve import solve
from maxent._results.floor import FloorSolution
from maxent._results.solution import Solution
from maxent._tasks.problem import build_problem
from maxent._wording import shown

_FINEST_FLOOR = 2.0**-50


def _refuse_others(name: str, objective: Any, own: tuple[str, ...], **limits: Any) -> None:
    for limit in (limit for limit, value in limits.items() if value is not None):
        raise ArgumentError(f"{name} does not take {limit}; see maxent.solve")
    if not isinstance(objective, str) or objective not in own:
        raise ArgumentError(
            f"{name} has its own objective, so it does not go with objective={shown(objective)}"
        )


def wme(
    mdp: MDP,
    task: Any = None,
    *,
    min_probability: Probability = 1.0,
    max_time: Time = None,
    min_entropy: None = None,
    deadline: None = None,
    tick: None = None,
    bounds: Bounds = None,
    places: Any = None,
    max_exposure: Exposure = None,
    reference: None = None,
    objective: str = "auto",
    method: str = "auto",
    tol: float = 1e-6,
    progress: Progress = None,
) -> Solution:
    """Weighted maximum entropy: the most entropy in the policy's own draws.

    This is `solve` with `objective="actions"`, and has its arguments, result and errors.
    `min_entropy`, `deadline`, `reference` and other objectives are refused.
    """
    _refuse_others(
        "wme",
        objective,
        ("auto", "actions"),
        min_entropy=min_entropy,
        deadline=deadline,
        tick=tick,
        reference=reference,
    )
    return solve(
        mdp,
        task,
        min_probability=min_probability,
        max_time=max_time,
        bounds=bounds,
        places=places,
        max_exposure=max_exposure,
        objective="actions",
        method=method,
        tol=tol,
        progress=progress,
    )


def brlp(
    mdp: MDP,
    task: Any = None,
    *,
    min_probability: Probability = 1.0,
    max_time: Time = None,
    min_entropy: None = None,
    deadline: None = None,
    tick: None = None,
    bounds: Bounds = None,
    places: None = None,
    max_exposure: None = None,
    reference: None = None,
    objective: str = "auto",
    method: str = "auto",
    tol: float = 1e-6,
    progress: Progress = None,
) -> FloorSolution:
    """Binary search for randomisation by linear programs: as near to uniform as the limits allow.

    With a floor b, each of a state's n usable choices has a chance of at least b / n. A choice is
    usable if some policy within the limits can take it. Bisection finds the largest b in [0, 1] at
    which the limits can be met, to within `tol`, and the policy is the likeliest with that floor.

    The arguments are those of `solve`, but its only limits are the probability, time and bounds.
    No limit is needed where runs can linger, since the floor drives them on.

    Returns:
        A `Solution` that also has `floor`.

    Raises:
        InfeasibleError: No policy meets the limits.
    """
    check_model(mdp)
    _refuse_others(
        "brlp",
        objective,
        ("auto",),
        min_entropy=min_entropy,
        deadline=deadline,
        tick=tick,
        places=places,
        max_exposure=max_exposure,
        reference=reference,
    )
    limits = check_limits(
        mdp, min_probability=min_probability, max_time=max_time, bounds=bounds, tol=tol
    )
    if method != "auto":
        raise ArgumentError(f"brlp solves linear programs, so it takes no method={shown(method)}")
    with reporting(progress, limits.tol) as report:
        solution = _highest_floor(Planner(build_problem(mdp, task)), limits, report)
    warn_about(solution, limits)
    return solution


def _highest_floor(planner: Planner, limits: Limits, report: Reporter) -> FloorSolution:
    from maxent._planning.floors import Floors, limit_rows  # loads SciPy

    problem = planner.problem
    plan = planner.check(planner.statement(limits, "none"))
    raise_unless_planned(planner, limits, plan)
    policy = problem.max_reach_policy()  # remains where no run goes
    low, high, iterations = 1.0, 1.0, 0
    if plan["allowed"].any():
        chance, rows = limit_rows(planner, limits, plan)
        floors = Floors(problem, plan["allowed"], rows)
        low, high, iterations = _bisect(floors.is_feasible, limits.tol, report)
        floors.write_best(low, chance, policy)
    certificate = certify(
        _core.rule(low, high, 0.0, limits.tol),
        "floor",
        iterations=iterations,
        kind=planner.classify(limits.min_probability)["kind"],
        prices={},
        asked=asked(limits, problem.table is not None),
    )
    return FloorSolution._create(problem, policy, certificate, floor=low)


def _bisect(
    holds: Callable[[float], bool], tol: float, report: Reporter
) -> tuple[float, float, int]:
    """The largest floor that was found to hold, one that none exceeds, and the number of trials."""
    low, high, trial, count = 0.0, 1.0, 1.0, 0
    while count == 0 or high - low > max(tol, _FINEST_FLOOR):
        low, high = (trial, high) if holds(trial) else (low, trial)
        trial, count = (low + high) / 2, count + 1
        if report is not None:
            report(count, high - low)
    return low, high, count
