"""A policy on a product, arranged for look-ups one step at a time.

Pickled controllers of version 0.1 name this module and its `Guide`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxent import _core
from maxent._arrays import ACCEPTED, Floats, Indices, Mask, Verdicts
from maxent._data.rows import Integers
from maxent._models.mdp import MDP
from maxent._tasks.problem import Problem, build_problem

START = -1  # in place of a choice: what leads to a run's first state
_MOST_CACHED = 2**14
_LONGEST_LISTED = 16


class Categorical(NamedTuple):
    """Items to draw from, with the running sums of their weights."""

    items: list[int]
    sums: list[float]


def categorical(first: int, weights: Floats) -> Categorical:
    """The items from `first` on that have a positive weight."""
    values = weights.tolist()
    items = [item for item, weight in enumerate(values, first) if weight > 0]
    return Categorical(items, list(accumulate(filter(None, values))))


def _choices(offsets: Indices, policy: Floats, state: int) -> Categorical:
    first = offsets.item(state)
    return categorical(first, policy[first : offsets.item(state + 1)])


class _LongRow:
    """The arrivals of a hub or a spread start, without a Python object for each successor."""

    def __init__(self, targets: Integers, weights: Floats, input_states: Indices) -> None:
        order = np.argsort(input_states, kind="stable")
        self._targets, self._weights = targets[order], weights[order]
        self._input_states = input_states[order].astype(np.int64)

    def get(self, input_state: int) -> Categorical | None:
        first, end = self._input_states.searchsorted((input_state, input_state + 1)).tolist()
        sums = list(accumulate(self._weights[first:end].tolist()))
        return Categorical(self._targets[first:end].tolist(), sums) if sums else None


def _arrivals(problem: Problem, choice: int) -> dict[int, Categorical] | _LongRow:
    targets: Integers
    if choice == START:
        targets = np.flatnonzero(problem.initial)
        weights = problem.initial[targets]
    else:
        _, row_start, successors, probabilities = problem.transitions
        row = slice(row_start.item(choice), row_start.item(choice + 1))
        targets, weights = successors[row], probabilities[row]
    if len(targets) > _LONGEST_LISTED:
        return _LongRow(targets, weights, problem.states[targets])
    arrivals: dict[int, Categorical] = {}
    for target, weight in zip(targets.tolist(), weights.tolist(), strict=True):
        items, sums = arrivals.setdefault(problem.states.item(target), Categorical([], []))
        items.append(target)
        sums.append(weight + (sums[-1] if sums else 0))
    return arrivals


class Guide:
    """All that controllers share. States and choices are the product's.

    Attributes:
        choices: From a state to its choices.
        arrivals: From a choice, or START, to the copies of each input state that it can lead to.
            There are several where a coin sets the memory.
    """

    def __init__(self, problem: Problem, policy: Floats, verdict: Verdicts) -> None:
        self.problem = problem
        self.policy = policy
        self.verdict = verdict
        self.choices = lru_cache(_MOST_CACHED)(
            partial(_choices, problem.transitions.offsets, policy)
        )
        self.arrivals = lru_cache(_MOST_CACHED)(partial(_arrivals, problem))
        self._latest_fallback: Guide | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Guide, (self.problem, self.policy, self.verdict)

    def input_choice(self, state: int, choice: int) -> int:
        """The input model's choice for one of a state's."""
        problem = self.problem
        nth = choice - problem.transitions.offsets.item(state)
        return problem.mdp.offsets.item(problem.states.item(state)) + nth

    def action(self, state: int, choice: int) -> int:
        """Its action."""
        return self.problem.mdp.actions.item(self.input_choice(state, choice))

    def find(self, input_states: Any, memory: Any) -> NDArray[np.intp]:
        """The state for each pair of an input state and an automaton state; -1 for none."""
        keys, order = self._sorted_pairs
        wanted = _pair_keys(input_states, memory)
        places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        return np.where(keys[places] == wanted, order[places], -1)

    def locate(self, input_state: int, memory: int) -> tuple[Guide, int]:
        """A guide that knows this pair, and its state there: this one, or else a fall-back."""
        for guide in (self, self._latest_fallback):
            if guide is not None and (state := int(guide.find(input_state, memory))) >= 0:
                return guide, state
        guide = self._latest_fallback = self.fallback(np.array([input_state]), memory)
        return guide, int(guide.find(input_state, memory))

    def fallback(self, input_states: Integers, memory: int) -> Guide:
        """The likeliest way to meet the task from pairs that the reachable product lacks."""
        table = self.problem.table
        if table is not None:  # a new start, from which any first label leads to `memory`
            table = replace(
                table,
                successor=np.insert(table.successor, len(table.successor), memory, axis=0),
                marks=np.insert(table.marks, len(table.marks), 0, axis=0),
                start=len(table.successor),
            )
        problem = build_problem(_restarted(self.problem.mdp, input_states), table)
        return Guide(problem, problem.max_reach_policy(), problem.verdict)

    @property
    def has_hidden_memory(self) -> bool:
        """Whether the input state and the automaton's state do not tell all states apart."""
        if self.problem.table is None:
            return not np.array_equal(self.problem.states, np.arange(self.problem.mdp.n_states))
        return not np.diff(self._sorted_pairs[0]).all()

    @cached_property
    def winnable(self) -> Mask:
        """The states from which the task can still be met."""
        accepted = (self.problem.verdict == ACCEPTED) | (self.verdict == ACCEPTED)
        return _core.reach_backward(self.problem.transitions, accepted)["states"]

    @cached_property
    def absorbing(self) -> Mask:
        """The states of the input model that cannot be left."""
        return self.problem.mdp._transitions.absorbing()

    @cached_property
    def _sorted_pairs(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        keys = _pair_keys(self.problem.states, self.problem.memory)
        order = np.argsort(keys, kind="stable")
        return keys[order], order


def _pair_keys(input_states: Any, memory: Any) -> NDArray[np.int64]:
    return np.asarray(np.asarray(input_states, dtype=np.int64) << 32 | memory)


def _restarted(mdp: MDP, states: Integers) -> MDP:
    starts = np.zeros(mdp.n_states, dtype=bool)
    starts[states] = True
    return mdp._annotated(starts, None, None)
