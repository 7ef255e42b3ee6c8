"""A model joined with a task: the product, and where its runs settle."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maxent import _core
from maxent._arrays import Floats, Indices, Marks, Mask, Transitions, Verdicts, frozen
from maxent._data.names import LazyNames, Names
from maxent._models.mdp import MDP, check_model
from maxent._tasks.table import TaskTable, task_table


class SettlingComponents(NamedTuple):
    """End components, which may overlap. Number k has `choices[start[k]:start[k + 1]]`."""

    start: Indices
    choices: Indices
    verdict: Verdicts
    random: Mask


class ProductNames(LazyNames):
    """Pairs of the input state's name and the automaton's state."""

    def __init__(self, input_names: Names, states: Indices, memory: Indices) -> None:
        self.input_names = input_names
        self.states = states
        self.memory = memory

    def __len__(self) -> int:
        return len(self.states)

    def _name(self, index: int) -> Hashable:
        return self.input_names[int(self.states[index])], int(self.memory[index])


@dataclass(frozen=True, eq=False)
class Problem:
    """What every planner starts from. Without a task, the product is the input model itself.

    Attributes:
        mdp: The input model.
        table: The task, if there is one.
        transitions, initial: Those of the product.
        states, memory: The input state and the automaton state of each state of the product.
        marks: The acceptance sets of each transition, if there is a task.
        verdict: Whether a run has settled in each state, and how.
        stay_policy: The probability of each choice of a settled state; 0 for the others.
        random_states: The states of the settling components that have randomness.
        components: The settling components.
    """

    mdp: MDP
    table: TaskTable | None
    transitions: Transitions
    initial: Floats
    states: Indices
    memory: Indices
    marks: Marks | None
    verdict: Verdicts
    stay_policy: Floats
    random_states: Mask
    components: SettlingComponents

    @cached_property
    def input_choices(self) -> Indices:
        """The input model's choice for each choice of the product."""
        offsets = self.transitions.offsets
        shift = np.repeat(self.mdp.offsets[self.states] - offsets[:-1], np.diff(offsets))
        return frozen(shift + np.arange(len(shift), dtype=np.int32))

    @cached_property
    def durations(self) -> Floats | None:
        """How long each choice of the product takes; None where all take 1."""
        given = self.mdp._durations
        if given is None or self.transitions is self.mdp._transitions:
            return given
        return frozen(given[self.input_choices])

    def max_reach_policy(self) -> Floats:
        """A new policy per choice that gives the task its highest chance from every state."""
        return _core.max_reach_policy(self.transitions, self.verdict)["policy"] + self.stay_policy

    @cached_property
    def model(self) -> MDP:
        """The product as an `MDP`, with all that the input has on its states and choices."""
        if self.transitions is self.mdp._transitions:
            return self.mdp
        mdp, choices = self.mdp, self.input_choices
        return MDP._trusted(
            self.transitions,
            initial=self.initial,
            actions=mdp.actions[choices],
            labels={name: mask[self.states] for name, mask in mdp.labels.items()},
            rewards={name: values[choices] for name, values in mdp.rewards.items()},
            state_names=ProductNames(mdp.state_names, self.states, self.memory),
            action_names=mdp.action_names,
            durations=self.durations,
            variables={name: values[self.states] for name, values in mdp.variables.items()},
            definitions=mdp._definitions,
        )


def build_problem(mdp: MDP, task: Any = None) -> Problem:
    """Join a model with a task, which may be None or a ready `TaskTable`."""
    check_model(mdp)
    if task is None:
        table = marks = None
        transitions, initial = mdp._transitions, mdp.initial
        states = np.arange(len(initial), dtype=np.int32)
        memory = np.zeros(len(initial), dtype=np.int32)
        settling = _core.settle(transitions)
    else:
        table = task if isinstance(task, TaskTable) else task_table(task, mdp)
        product = _core.product(
            mdp._transitions, mdp.initial, table.letters, table.successor, table.marks, table.start
        )
        transitions = Transitions._make(map(frozen, product["transitions"]))
        initial, marks = frozen(product["initial"]), frozen(product["marks"])
        states, memory = product["states"], product["memory"]
        settling = _core.settle(transitions, states, marks, table.acceptance)
    return Problem(
        mdp=mdp,
        table=table,
        transitions=transitions,
        initial=initial,
        states=frozen(states),
        memory=frozen(memory),
        marks=marks,
        verdict=frozen(settling["verdict"]),
        stay_policy=frozen(settling["stay_policy"]),
        random_states=frozen(settling["random_states"]),
        components=SettlingComponents(
            frozen(settling["start"]),
            frozen(settling["choices"]),
            frozen(settling["component_verdict"]),
            frozen(settling["component_random"]),
        ),
    )
