"""A policy that depends on the step, as flat arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxent._arrays import ACCEPTED, UNSETTLED, Floats, Indices, Transitions, Verdicts
from maxent._tasks.problem import Problem


class Schedule(NamedTuple):
    """For each step, the states in which a run can be, and the chances of all their choices.

    Step t has `states[node_start[t]:node_start[t + 1]]`, ascending, and likewise its
    `probabilities` by `slot_start`.
    """

    node_start: NDArray[np.int64]
    slot_start: NDArray[np.int64]
    states: Indices
    probabilities: Floats

    @property
    def n_steps(self) -> int:
        return len(self.node_start) - 1

    def node(self, state: int, step: int) -> int | None:
        """The place of a state in `states`, if this step has it."""
        if step >= self.n_steps:
            return None
        first, end = self.node_start.item(step), self.node_start.item(step + 1)
        # A Python integer would make NumPy convert the whole slice.
        node = first + int(self.states[first:end].searchsorted(np.int32(state)))
        return node if node < end and self.states.item(node) == state else None

    def write_step(self, step: int, offsets: Indices, policy: Floats) -> None:
        """Overwrite, in a policy per choice, the states that this step has."""
        if step < self.n_steps:
            live = np.zeros(len(offsets) - 1, dtype=bool)
            live[self.states[self.node_start[step] : self.node_start[step + 1]]] = True
            slots = slice(self.slot_start[step], self.slot_start[step + 1])
            policy[np.repeat(live, np.diff(offsets))] = self.probabilities[slots]


class Course(NamedTuple):
    """A problem as a deadline counts it: steps in states with a verdict do not count."""

    transitions: Transitions
    initial: Floats
    verdict: Verdicts


def course_of(problem: Problem) -> Course:
    """Without a task nothing settles, so only an absorbing state ends the count early."""
    if problem.table is not None:
        return Course(problem.transitions, problem.initial, problem.verdict)
    verdict = np.where(problem.transitions.absorbing(), ACCEPTED, UNSETTLED).astype(np.uint8)
    return Course(problem.transitions, problem.initial, verdict)


def tabulate(course: Course, policies: Iterable[Floats]) -> Schedule:
    """The schedule of one policy per choice for each step, cut down to where runs can be."""
    offsets, row_start, successors, _ = course.transitions
    states, probabilities, reached = [np.zeros(0, np.int32)], [np.zeros(0)], course.initial > 0
    for policy in policies:
        live = reached & (course.verdict == UNSETTLED)
        slots = np.repeat(live, np.diff(offsets))
        states.append(np.flatnonzero(live).astype(np.int32))
        probabilities.append(policy[slots])
        reached = np.zeros_like(live)
        reached[successors[np.repeat(slots & (policy > 0), np.diff(row_start))]] = True
    return Schedule(
        np.cumsum(list(map(len, states)), dtype=np.int64),
        np.cumsum(list(map(len, probabilities)), dtype=np.int64),
        np.concatenate(states),
        np.concatenate(probabilities),
    )
