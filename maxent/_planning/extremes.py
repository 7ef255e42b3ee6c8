"""How far the limits can go."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from maxent import _core
from maxent._arrays import ACCEPTED
from maxent._models.mdp import MDP, check_model
from maxent._planning.limits import Probability, check_probability
from maxent._planning.planner import Planner, askable
from maxent._planning.refusals import probability_error
from maxent._tasks.problem import Problem, build_problem
from maxent._tasks.table import TaskTable, negated_table, task_table, until_verdicts

if TYPE_CHECKING:
    from maxent._core import _Chances


def _chances(mdp: MDP, table: TaskTable | None) -> _Chances:
    """A task that only asks to reach some states needs neither a product nor its end components."""
    if table is not None and (verdict := until_verdicts(table)) is not None:
        return _core.chances(mdp._transitions, mdp.initial, verdict)
    problem = build_problem(mdp, table)
    return _core.chances(problem.transitions, problem.initial, problem.verdict)


def _shortest_time(problem: Problem, wanted: Probability) -> float | None:
    """At a probability of 0 or 1 the graph says which choices may be taken, so no limit is left."""
    verdict = problem.verdict if wanted else np.minimum(problem.verdict, ACCEPTED)
    found = _core.shortest_time(problem.transitions, problem.initial, verdict, problem.durations)
    return found["time"] if math.isfinite(found["time"]) else None


def max_probability(mdp: MDP, task: Any) -> float:
    """The highest probability with which any policy meets `task`.

    It is 1.0 only if the task can be met for certain: 1 - 1e-28 is rounded down, to the double
    below 1. So `solve` always accepts the result as `min_probability`.
    """
    check_model(mdp)
    chances = _chances(
        mdp, task if task is None or isinstance(task, TaskTable) else task_table(task, mdp)
    )
    return askable(chances["success"], chances["sure"])


def min_probability(mdp: MDP, task: Any) -> float:
    """The lowest probability with which any policy meets `task`: a model checker's Pmin.

    It is computed directly, so a chance of 1e-25 keeps its digits.
    """
    check_model(mdp)
    return _chances(mdp, negated_table(task, mdp))["failure"]


def min_time(mdp: MDP, task: Any = None, *, min_probability: Probability = 1.0) -> float:
    """The least expected time until a run settles, failing runs included.

    Raises:
        InfeasibleError: No policy meets `task` with `min_probability`.
    """
    wanted = check_probability(min_probability)
    problem = build_problem(mdp, task)
    least = (
        _shortest_time(problem, wanted) if wanted in (0, 1) else Planner(problem).least_time(wanted)
    )
    if least is None:
        raise probability_error(Planner(problem), wanted)
    return least
