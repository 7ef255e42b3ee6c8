"""A task as plain arrays over the letters of one model."""

from __future__ import annotations

import operator
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxent import _core
from maxent._arrays import ACCEPTED, REJECTED, UNSETTLED, Indices, Marks, Mask, Verdicts, frozen
from maxent._errors import TaskError, TaskWarning, warn
from maxent._models.mdp import MDP, check_model
from maxent._tasks.alphabet import bit_rows
from maxent._tasks.automaton import Automaton, formula_text, is_from_spot
from maxent._tasks.edges import (
    ACCEPT_AND,
    MOST_EDGES,
    MOST_SETS,
    EdgeLists,
    accepts,
    complement,
    count_sets,
)
from maxent._tasks.formula import Algebra, read_formula
from maxent._tasks.hoa.files import read_automaton
from maxent._tasks.model_names import ModelNames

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
        propositions: The labels and comparisons that decide a state's letter, if they are known.
        bound: The relation and the number of a property such as `P>=0.9 [...]`.
    """

    letters: Indices
    successor: Indices
    marks: Marks
    start: int
    acceptance: Indices
    text: str
    propositions: tuple[str, ...] = ()
    bound: tuple[str, float] | None = None


def task_table(task: Any, mdp: MDP) -> TaskTable:
    """The table of a formula, an `Automaton`, or one of Spot's automata or formulas."""
    if (text := formula_text(task)) is not None:
        return _formula_table(text, mdp, warns=True)
    if is_from_spot(task, "twa"):
        task = Automaton._of(*read_automaton(task.to_str("hoa"), "Spot's automaton"))
    if not isinstance(task, Automaton):
        hint = "; read a file with Automaton.load" * isinstance(task, os.PathLike)
        raise TaskError(
            "a task is an LTL formula, a property, an Automaton or a Spot automaton, "
            f"not {type(task).__name__}{hint}"
        )
    if isinstance(task._source, EdgeLists):
        return _automaton_table(task, task._source, mdp)
    return _formula_table(task.name, mdp, warns=False)  # translate has warned


def negated_table(task: Any, mdp: MDP) -> TaskTable:
    """The table that accepts exactly the runs that a task, or a ready table, rejects."""
    check_model(mdp)
    table = task if isinstance(task, TaskTable) else task_table(task, mdp)
    acceptance = frozen(np.array(complement(table.acceptance.tolist()), np.int32))
    return replace(table, acceptance=acceptance, text=f"not {table.text}", bound=None)


def until_verdicts(table: TaskTable) -> Verdicts | None:
    """For a task that waits in its first state, and fails if it waits for ever: the verdict that
    each state of the model brings. None for any other task."""
    after, acceptance = table.successor[table.start], table.acceptance.tolist()
    verdict = np.full(len(after), UNSETTLED, np.uint8)
    for memory in np.unique(after).tolist():
        waits = memory == table.start
        marks = table.marks[memory, after == memory] if waits else table.marks[memory]
        met = accepts(acceptance, int(marks[0]))
        if (marks != marks[0]).any() or (
            met if waits else (table.successor[memory] != memory).any()
        ):
            return None
        if not waits:
            verdict[after == memory] = ACCEPTED if met else REJECTED
    return verdict.take(table.letters)


def warn_of_bound(table: TaskTable | None, min_probability: object) -> None:
    """A property's bound is no part of its task, so warn where the limit does not enforce it."""
    if table is None or table.bound is None:
        return
    relation, number = table.bound
    if relation in ("<", "<=", "\u2264"):
        cure = (
            f"to keep its probability that low, negate it and pass min_probability={1 - number:g}"
        )
    elif isinstance(min_probability, (int, float)) and min_probability < number:
        cure = f"min_probability={min_probability:g} allows less"
    elif min_probability == 1 and number < 1:
        cure = f"it is now met with probability 1, so pass min_probability={number:g}"
    else:
        return
    warn(
        f"the task is the property's formula, without its bound {relation}{number:g}; {cure}",
        TaskWarning,
    )


def _letters(masks: Mask, n_values: int) -> tuple[Indices, int, list[int]]:
    """Each state's letter, the number of letters, and for each mask its letters as bits."""
    found = _core.letters(masks, masks.shape[1])
    n_letters = len(found["first"])
    if n_letters > MOST_EDGES or n_letters * n_values > _MOST_BITS:
        raise TaskError(
            f"the model has {n_letters:,} combinations of the task's labels, which is past the "
            "limit for a task of this size"
        )
    return found["letters"], n_letters, bit_rows(masks.take(found["first"], axis=1))


def _formula_table(text: str, mdp: MDP, warns: bool) -> TaskTable:
    if text.startswith(("HOA:", "DRA v2", "DSA v2")):
        raise TaskError("this is an automaton, not a formula; read it with Automaton.from_hoa")
    names = ModelNames(mdp)
    formula = read_formula(text, names.scope)
    masks = names.masks(formula.propositions.values())
    if warns and formula.doubt:
        warn(formula.doubt, TaskWarning)
    letters, n_letters, values = _letters(masks, len(formula.gates))
    algebra = Algebra((1 << n_letters) - 1, operator.and_, operator.or_, operator.xor)
    atoms = formula.atom_values(values, algebra)
    column, successor, marks, acceptance = formula.translate(atoms, n_letters)
    arrays = frozen(column.take(letters)), frozen(successor), frozen(marks)
    bound = names.bound(*formula.bound) if formula.bound else None
    return TaskTable(*arrays, 0, frozen(acceptance), text, tuple(formula.propositions), bound)


def _guard_letters(lists: EdgeLists, holds: dict[int, int], n_letters: int) -> list[int]:
    """For each diagram its letters as bits, given those of each proposition."""
    guards = [0, (1 << n_letters) - 1]
    for variable, low, high in lists.nodes[2:]:
        guards.append(holds[variable] & guards[high] | ~holds[variable] & guards[low])
    return guards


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
    used = sorted({variable for variable, _, _ in lists.nodes[2:]})
    names = tuple(automaton.propositions[variable] for variable in used)
    masks = ModelNames(mdp).named_masks(names)
    letters, n_letters, values = _letters(masks, len(lists.nodes))
    guards = _guard_letters(lists, dict(zip(used, values, strict=True)), n_letters)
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
    return TaskTable(
        frozen(letters), frozen(successor), frozen(marks), start, condition, text, names
    )
