"""How far the limits can go."""

from __future__ import annotations

from typing import Any

from maxent._models.mdp import MDP
from maxent._planning.limits import Probability, check_probability
from maxent._planning.planner import Planner
from maxent._planning.refusals import probability_error
from maxent._tasks.problem import Problem, build_problem


def best_probability(problem: Problem) -> float:
    return Planner(problem).chances()["success"]


def max_probability(mdp: MDP, task: Any) -> float:
    """The highest probability with which any policy meets `task`.

    A probability such as 1 - 1e-28 rounds to 1.0 here, though `solve` refuses
    `min_probability=1` for it; `min_probability="max"` always works.
    """
    return best_probability(build_problem(mdp, task))


def min_time(mdp: MDP, task: Any = None, *, min_probability: Probability = 1.0) -> float:
    """The least expected number of steps until a run settles, failing runs included.

    Raises:
        InfeasibleError: No policy meets `task` with `min_probability`.
    """
    wanted = check_probability(min_probability)
    planner = Planner(build_problem(mdp, task))
    least = planner.least_time(wanted)
    if least is None:
        raise probability_error(planner, wanted)
    return least
