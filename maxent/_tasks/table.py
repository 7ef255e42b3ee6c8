"""A task as plain arrays over the letters of one model."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from maxent import _core
from maxent._arrays import Indices, Marks, frozen
from maxent._errors import TaskError
from maxent._tasks.alphabet import bit_rows
from maxent._tasks.automaton import Automaton, formula_text, is_from_spot
from maxent._tasks.edges import ACCEPT_AND, MOST_EDGES, MOST_SETS, EdgeLists, accepts, count_sets
from maxent._tasks.formula import Algebra, read_formula
from maxent._tasks.syntax import unknown_label

if TYPE_CHECKING:
    from maxent._models.mdp import MDP

_MOST_BITS = 2**31  # letters times the Boolean values that are worked out for each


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


def task_table(task: Any, mdp: MDP) -> TaskTable:
    """The table of a formula, an `Automaton`, or one of Spot's automata or formulas."""
    if (text := formula_text(task)) is not None:
        return _formula_table(text, mdp)
    if is_from_spot(task, "twa"):
        from maxent._formats.automata import read_automaton

        task = read_automaton(task.to_str("hoa"), "Spot's automaton")
    if not isinstance(task, Automaton):
        hint = "; read a file with Automaton.load" * isinstance(task, os.PathLike)
        raise TaskError(
            "a task is an LTL formula, an Automaton or a Spot automaton, "
            f"not {type(task).__name__}{hint}"
        )
    if isinstance(task._source, EdgeLists):
        return _automaton_table(task, task._source, mdp)
    return _formula_table(task.name, mdp)


def _letters(mdp: MDP, labels: Sequence[str], n_values: int) -> tuple[Indices, int, list[int]]:
    """Each state's letter, the number of letters, and for each label its letters as bits."""
    masks = np.array([mdp._labels[label] for label in labels], bool).reshape(-1, mdp.n_states)
    found = _core.letters(masks, mdp.n_states)
    n_letters = len(found["first"])
    if n_letters > MOST_EDGES or n_letters * n_values > _MOST_BITS:
        raise TaskError(
            f"the model has {n_letters:,} combinations of the task's labels, which is past the "
            "limit for a task of this size"
        )
    return found["letters"], n_letters, bit_rows(masks.take(found["first"], axis=1))


def _formula_table(text: str, mdp: MDP) -> TaskTable:
    if text.startswith(("HOA:", "DRA v2", "DSA v2")):
        raise TaskError("this is an automaton, not a formula; read it with Automaton.from_hoa")
    formula = read_formula(text, frozenset(mdp._labels))
    letters, n_letters, values = _letters(mdp, formula.labels, len(formula.gates))
    algebra = Algebra((1 << n_letters) - 1, operator.and_, operator.or_, operator.xor)
    atoms = formula.atom_values(values, algebra)
    column, successor, marks, acceptance = formula.translate(atoms, n_letters)
    return TaskTable(
        frozen(column.take(letters)), frozen(successor), frozen(marks), 0, frozen(acceptance), text
    )


def _guard_letters(
    automaton: Automaton, lists: EdgeLists, mdp: MDP
) -> tuple[Indices, int, list[int]]:
    """Each state's letter, the number of letters, and for each diagram its letters as bits."""
    used = sorted({variable for variable, _, _ in lists.nodes[2:]})
    names = [automaton.propositions[variable] for variable in used]
    for name in names:
        if name not in mdp._labels:
            raise TaskError(f"the automaton reads the {unknown_label(name, mdp._labels)}")
    letters, n_letters, values = _letters(mdp, names, len(lists.nodes))
    holds = dict(zip(used, values, strict=True))
    guards = [0, (1 << n_letters) - 1]
    for variable, low, high in lists.nodes[2:]:
        guards.append(holds[variable] & guards[high] | ~holds[variable] & guards[low])
    return letters, n_letters, guards


def _rejection(acceptance: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    """Marks that reject for good, and the condition, with a new set if it takes one."""
    finitely = sum({1 << code // 2 for code in acceptance if code > 0 and code % 2})
    for marks in (0, finitely):
        if not accepts(acceptance, marks):
            return marks, acceptance
    new = count_sets(acceptance)
    if new == MOST_SETS:
        raise TaskError(
            f"with a set for its missing edges, the automaton is past the limit of {MOST_SETS} "
            "acceptance sets"
        )
    return 1 << new, (*acceptance, 2 * new + 1, ACCEPT_AND)


def _automaton_table(automaton: Automaton, lists: EdgeLists, mdp: MDP) -> TaskTable:
    """The automaton with its own state numbers, and after them a sink for the missing edges."""
    letters, n_letters, guards = _guard_letters(automaton, lists, mdp)
    sink = len(lists.edges)
    if sink * n_letters > MOST_EDGES:
        raise TaskError(
            f"the automaton's {sink:,} states times the model's {n_letters:,} combinations of "
            f"labels are past the limit of {MOST_EDGES:,} edges"
        )
    successor = np.full((sink + 1, n_letters), sink, np.int32)
    marks = np.zeros(successor.shape, np.uint64)
    for state, row in enumerate(lists.edges):
        for guard, target, sets in row:
            if guards[guard]:
                bits = np.frombuffer(guards[guard].to_bytes(n_letters // 8 + 1, "little"), np.uint8)
                taken = np.unpackbits(bits, count=n_letters, bitorder="little").view(bool)
                successor[state, taken], marks[state, taken] = target, sets
    start, acceptance = sink if lists.start is None else lists.start, lists.acceptance
    if start == sink or (successor[:sink] == sink).any():
        marks[sink], acceptance = _rejection(acceptance)
    else:
        successor, marks = successor[:sink], marks[:sink]
    condition = frozen(np.array(acceptance, np.int32))
    text = automaton.name or repr(automaton)
    return TaskTable(frozen(letters), frozen(successor), frozen(marks), start, condition, text)
