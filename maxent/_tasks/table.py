"""A task as plain arrays over the letters of one model."""

from __future__ import annotations

from dataclasses import dataclass

from maxent._arrays import Indices, Marks


@dataclass(frozen=True, eq=False)
class TaskTable:
    """A complete deterministic automaton whose letters are classes of a model's states.

    Attributes:
        letters: The letter of each state of the model.
        successor: The next automaton state, by automaton state and letter.
        marks: The acceptance sets of each of those edges, one bit a set.
        start: The automaton state before the first letter is read.
        acceptance: The condition in postfix: 2k is Inf(k), 2k + 1 is Fin(k), and -1 to -4 are
            true, false, and, or.
        text: The task as the user gave it.
    """

    letters: Indices
    successor: Indices
    marks: Marks
    start: int
    acceptance: Indices
    text: str
