"""The least predictable policy within limits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from maxent._arrays import UNSETTLED
from maxent._errors import AccuracyWarning, LotteryWarning, SettledWarning, warn
from maxent._models.mdp import MDP, check_model
from maxent._planning import refusals
from maxent._planning.limits import Bounds, Limits, Probability, Time, check_limits
from maxent._planning.planner import Planner, Reporter
from maxent._planning.progress import Progress, reporting
from maxent._planning.rate import solve_rate
from maxent._results.certificate import Certificate
from maxent._results.solution import Solution
from maxent._tasks.problem import build_problem

if TYPE_CHECKING:
    from maxent._core import _Plan

# A policy is a lottery if its time's standard deviation is over this many times the mean.
LOTTERY_RATIO = 10


def solve(
    mdp: MDP,
    task: Any = None,
    *,
    min_probability: Probability = 1.0,
    max_time: Time = None,
    min_entropy: float | None = None,
    deadline: int | None = None,
    bounds: Bounds = None,
    objective: str = "auto",
    tol: float = 1e-6,
    progress: Progress = None,
) -> Solution:
    """Find the policy with the least predictable paths that still meets a task.

    Args:
        mdp: The model.
        task: An LTL formula, an `Automaton`, a Spot automaton, or None.
        min_probability: The least probability of meeting the task; "max" for the highest there is.
        max_time: The most expected steps until a run settles; "min" for the least there is.
        min_entropy: Find instead the shortest expected time with this many bits of path entropy.
        deadline: Find instead the most entropy in this many steps, with the task met by then.
        bounds: Limits on expected total rewards, such as `{"fuel": (None, 40)}`.
        objective: The entropy of "paths", that of the policy's own draws ("actions"), or the
            long-run "rate". "auto" is "rate" for the infinite kind with no limit, else "paths".
        tol: The gap to the proved bound, relative to the larger of the objective and 1.
        progress: True for a bar, False for none, or a function of the iteration and the gap.
            By default a bar appears on long interactive runs.

    Returns:
        A `Solution`, whose figures all come from evaluating the policy that it holds.

    Raises:
        InfeasibleError: No policy meets the limits.
        UnboundedError: Runs can linger for as long as they like, and no limit stops them.
    """
    check_model(mdp)
    limits = check_limits(
        mdp,
        min_probability=min_probability,
        max_time=max_time,
        min_entropy=min_entropy,
        deadline=deadline,
        bounds=bounds,
        objective=objective,
        tol=tol,
    )
    with reporting(progress, limits.tol) as report:
        solution = solve_with(Planner(build_problem(mdp, task)), limits, report)
    warn_about(solution, limits)
    return solution


def solve_with(planner: Planner, limits: Limits, report: Reporter = None) -> Solution:
    """`solve` on a planner that may be used again, and without the warnings."""
    if limits.deadline is not None:
        from maxent._planning.deadline import solve_deadline

        return solve_deadline(
            planner.problem,
            deadline=limits.deadline,
            min_probability=limits.min_probability,
            max_time=limits.max_time,
            tol=limits.tol,
            progress=report,
        )
    if _wants_rate(planner, limits):
        return solve_rate(planner, limits, report)
    objective = "actions" if limits.objective == "actions" else "paths"
    plan = checked_plan(planner, limits, objective, report)
    return Solution._create(
        planner.problem,
        plan["policy"] + planner.problem.stay_policy,
        _certificate(plan, limits, objective, planner.problem.table is not None),
        visits=plan["visits"],
        time_std=plan["time_std"],
    )


def checked_plan(
    planner: Planner, limits: Limits, objective: str, report: Reporter = None
) -> _Plan:
    """A plan that holds a policy, or the error that says why there is none."""
    plan = planner.plan(limits, objective, report)
    if plan["outcome"] == "conflict":
        raise refusals.conflict_error(planner, limits, plan)
    if plan["outcome"] == "unbounded":
        raise refusals.unbounded_error(planner, limits, plan)
    if plan["too_much"]:
        raise refusals.entropy_error(planner, limits, plan)
    return plan


def _wants_rate(planner: Planner, limits: Limits) -> bool:
    if limits.objective != "auto":
        return limits.objective == "rate"
    limited = limits.max_time is not None or limits.min_entropy is not None or limits.bounds
    return not limited and planner.classify(limits.min_probability)["kind"] == "infinite"


def _prices(plan: _Plan, limits: Limits, has_task: bool) -> dict[str, float]:
    probability, *by_bound, last = plan["prices"].tolist()
    prices = {"min_probability": probability} if has_task else {}
    if limits.min_entropy is not None:
        prices["min_entropy"], last = last, 0.0
    if limits.max_time is not None:
        prices["max_time"] = last
    for bound, price in zip(limits.bounds, by_bound, strict=True):
        prices[bound.name] = max(prices.get(bound.name, 0.0), price)
    return prices


def _certificate(plan: _Plan, limits: Limits, objective: str, has_task: bool) -> Certificate:
    upper_bound: float | None = plan["upper_bound"]
    lower_bound = None
    if limits.min_entropy is None or math.isnan(plan["lower_bound"]):
        gap = (plan["upper_bound"] - plan["entropy"]) / max(1.0, plan["entropy"])
    else:
        objective, lower_bound = "time", plan["lower_bound"]
        gap = (plan["time"] - lower_bound) / max(1.0, plan["time"])
    return Certificate(
        status="optimal" if gap <= limits.tol else "inaccurate",
        gap=gap,
        upper_bound=upper_bound,
        lower_bound=lower_bound,
        iterations=plan["iterations"],
        kind=plan["kind"],
        objective=objective,
        prices=_prices(plan, limits, has_task),
    )


def warn_about(solution: Solution, limits: Limits) -> None:
    """Warn of what a user would not expect of a solution."""
    if solution.status == "inaccurate":
        warn(
            f"The policy meets every limit and its figures are true, but its gap to the proved "
            f"bound is {solution.gap:.1e}, above tol={limits.tol:g}.",
            AccuracyWarning,
        )
    if limits.deadline is not None or solution.objective == "rate":
        return
    if solution.time_std > LOTTERY_RATIO * solution.expected_time:
        warn(
            f"This policy is a lottery: runs take {solution.expected_time:.4g} steps on average, "
            f"with a standard deviation of {solution.time_std:.3g}, so a rare run stays away for "
            "ages. Pass deadline= to limit every run and not just the mean.",
            LotteryWarning,
        )
    problem = solution._problem
    if solution.expected_time == 0 and not problem.initial[problem.verdict == UNSETTLED].any():
        warn(
            "Every run is settled from the start, so there is no path to choose and its entropy "
            'is 0. For what follows, see objective="rate", deadline= and maxent.patrol.',
            SettledWarning,
        )
