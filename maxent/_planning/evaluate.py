"""The figures of anyone's policy."""

from __future__ import annotations

import math
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from maxent import _core
from maxent._arrays import UNSETTLED, Floats, Verdicts, frozen, owners
from maxent._errors import ArgumentError, ModelError
from maxent._models.mdp import MDP, check_model
from maxent._planning.policies import choice_probabilities, memoryless_policy
from maxent._results.certificate import Certificate
from maxent._results.clock import Clock, clock_with
from maxent._results.deadline import DeadlineSolution
from maxent._results.guide import Guide
from maxent._results.schedule import Schedule, clocked_model, tabulate
from maxent._results.solution import Solution
from maxent._tasks.problem import Problem, build_problem
from maxent._tasks.table import TaskTable, task_table

_UNCERTIFIED = Certificate("evaluated", math.nan, None, None, 0, None, None, {})


def evaluate(mdp: MDP, policy: Any, task: Any = None, *, reference: Any = None) -> Solution:
    """The figures that `solve` reports, for any policy: it may loop for ever, or fail the task.

    The bottom classes of the policy's own chain decide `probability` and `entropy_rate`. Counting
    stops in those classes, or earlier in a settling component if runs stay inside it and end as
    its verdict says.

    Args:
        mdp: The model.
        policy: "uniform"; probabilities as an array (states, actions) or per choice; integers, one
            action for each state; a dict `{state: action}` or `{state: {action: probability}}`; or
            a `Solution`, which may be for another task, or for a model with the same states and
            actions but other transitions. A state that absorbs or is never reached may be left
            blank.
        task: An LTL formula or an automaton. By default none, or a `Solution`'s own.
        reference: A policy without memory, in any of those forms, for `divergence`. By default
            none, or a `Solution`'s own.

    Returns:
        A `Solution` with the status "evaluated", and no bound.
    """
    check_model(mdp)
    if isinstance(policy, DeadlineSolution):
        if reference is not None:
            raise ArgumentError("a solution with a deadline has no divergence from a reference")
        return _evaluate_by_step(policy, mdp, task)
    if isinstance(policy, Solution):
        problem, probabilities = _transfer(policy, mdp, task)
    else:
        per_choice = choice_probabilities(policy, mdp)
        problem = build_problem(mdp, task)
        probabilities = per_choice[problem.input_choices]
    if reference is not None:
        reference = memoryless_policy(reference, mdp, "the reference")
    elif isinstance(policy, Solution):
        reference = policy._reference
    verdict = _verdicts(problem, probabilities, problem.initial)
    return Solution._create(
        problem, probabilities, _UNCERTIFIED, verdict=verdict, reference=reference
    )


def _verdicts(problem: Problem, policy: Floats, initial: Floats) -> Verdicts:
    return _core.judge(
        problem.transitions,
        policy,
        initial,
        problem.verdict,
        problem.components.start,
        problem.components.choices,
        problem.marks,
        None if problem.table is None else problem.table.acceptance,
    )["verdict"]


def _evaluate_by_step(solution: DeadlineSolution, mdp: MDP, task: Any) -> DeadlineSolution:
    """What the solution's controller would do on `mdp`, with the same deadline and tick."""
    _check_fit(solution, mdp, task)
    guide, table = solution._guide, solution._problem.table
    if task is not None and not _same_table(task_table(task, mdp), table):
        raise ArgumentError("a solution with a deadline can only be evaluated on its own task")
    problem = build_problem(mdp, table)
    afterwards, schedule = _policy_on(problem, guide), solution._schedule
    clock = clock_with(mdp, solution.deadline, solution.tick)
    moved = not _same_dynamics(mdp, solution.mdp)
    if moved or not np.array_equal(mdp.durations, solution.mdp.durations):
        if moved and table is not None:  # the schedule may leave a run anywhere
            anywhere = np.ones_like(problem.initial)
            problem = replace(problem, verdict=frozen(_verdicts(problem, afterwards, anywhere)))
        schedule = _moved_schedule(solution, problem, clock, afterwards)
    totals = _core.evaluate_schedule(clocked_model(problem, clock.ticks), schedule)
    return DeadlineSolution._from_schedule(
        problem, clock, schedule, totals, afterwards, _UNCERTIFIED
    )


def _moved_schedule(
    solution: DeadlineSolution, problem: Problem, clock: Clock, afterwards: Floats
) -> Schedule:
    """The solution's policy by step on another product, and `afterwards` where it is silent."""
    home, offsets = solution._problem, problem.transitions.offsets
    found = solution._guide.find(problem.states, problem.memory)
    timed = np.isin(found, solution._schedule.states)
    if problem.table is not None:
        source = problem.transitions.sources()
        moves = problem.states[problem.transitions.successors] != problem.states[source]
        for state in source[moves & (timed & (problem.verdict != UNSETTLED))[source]][:1]:
            raise ArgumentError(
                f"on this model runs settle in {problem.mdp._describe_state(problem.states[state])}"
                ", where the solution's policy still depends on the step"
            )
    choices = np.flatnonzero(np.repeat(timed, np.diff(offsets)))
    shift = np.repeat(home.transitions.offsets[found] - offsets[:-1], np.diff(offsets))[choices]

    def policy_at(step: int) -> Floats:
        policy = afterwards.copy()
        policy[choices] = solution._choices_at(step)[choices + shift]
        return policy

    return tabulate(clocked_model(problem, clock.ticks), map(policy_at, range(clock.n_steps)))


def _transfer(solution: Solution, mdp: MDP, task: Any) -> tuple[Problem, Floats]:
    """What the solution's controller would do on `mdp`, as a policy on a product with `task`."""
    _check_fit(solution, mdp, task)
    guide, own_table = solution._guide, solution._problem.table
    table = own_table if task is None else task_table(task, mdp)
    if guide.has_hidden_memory:
        if not _same_dynamics(mdp, solution.mdp):
            raise ArgumentError(
                "this solution's memory is more than its automaton's state, so it can only be "
                "evaluated on a model with the same transitions and start"
            )
        return _with_task(replace(guide.problem, mdp=mdp), guide.policy, table)
    problem = build_problem(mdp, own_table)
    policy = _policy_on(problem, guide)
    return (
        (problem, policy) if _same_table(table, own_table) else _with_task(problem, policy, table)
    )


def _check_fit(solution: Solution, mdp: MDP, task: Any) -> None:
    own = solution.mdp
    if not _all_equal((mdp.offsets, mdp.actions), (own.offsets, own.actions)):
        raise ModelError(
            f"the solution is for other states or actions: its model has {own.n_states:,} states "
            f"and {own.n_choices:,} choices, and this one {mdp.n_states:,} and {mdp.n_choices:,}"
        )
    if mdp is not own and task is None and solution.task is not None:
        kept = (np.array_equal(mask, mdp.labels.get(name, [])) for name, mask in own.labels.items())
        if not all(kept):
            raise ArgumentError("the model's labels differ from the solution's, so pass a task")


def _all_equal(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    return all(map(np.array_equal, first, second))


def _same_dynamics(first: MDP, second: MDP) -> bool:
    return _all_equal((*first._transitions, first.initial), (*second._transitions, second.initial))


def _same_table(first: TaskTable | None, second: TaskTable | None) -> bool:
    if first is None or second is None:
        return first is second
    fields = attrgetter("letters", "successor", "marks", "start", "acceptance", "text")
    return _all_equal(fields(first), fields(second))


def _policy_on(problem: Problem, home: Guide) -> Floats:
    """The guide's policy where it knows the state and memory, and its fall-backs elsewhere."""
    offsets = problem.transitions.offsets
    owner = owners(offsets)
    policy = np.empty(len(owner))
    lacking = np.ones(len(problem.states), dtype=bool)
    guide = home
    while True:
        found = np.where(lacking, guide.find(problem.states, problem.memory), -1)
        choices = np.flatnonzero(found[owner] >= 0)
        shift = guide.problem.transitions.offsets[found] - offsets[:-1]
        policy[choices] = guide.policy[choices + shift[owner[choices]]]
        lacking &= found < 0
        if not lacking.any():
            return policy
        memory = int(problem.memory[lacking][0])
        guide = home.fallback(problem.states[lacking & (problem.memory == memory)], memory)


def _with_task(carrier: Problem, policy: Floats, table: TaskTable | None) -> tuple[Problem, Floats]:
    """Lay a task over a product that only carries the policy's memory."""
    lifted = None if table is None else replace(table, letters=table.letters[carrier.states])
    model = MDP._trusted(
        carrier.transitions,
        initial=carrier.initial,
        actions=carrier.mdp.actions[carrier.input_choices],
        labels={},
        rewards={},
        state_names=range(len(carrier.states)),
        action_names=carrier.mdp.action_names,
    )
    joint = build_problem(model, lifted)
    states = frozen(carrier.states[joint.states])
    problem = replace(joint, mdp=carrier.mdp, table=table, states=states)
    if table is None:
        problem = replace(problem, memory=carrier.memory)
    else:  # only the input's states tell which steps are taken in an absorbing one
        settling = _core.settle(joint.transitions, states, joint.marks, table.acceptance)
        problem = replace(problem, verdict=frozen(settling["verdict"]))
    return problem, policy[joint.input_choices]
