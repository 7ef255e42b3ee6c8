"""The Markov decision process."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from maxent._arrays import Floats, Indices, Mask, Transitions, frozen, owners
from maxent._errors import ModelError
from maxent._models import display, sources
from maxent._models.annotations import (
    Labels,
    Rewards,
    initial_distribution,
    label_masks,
    reward_values,
)
from maxent._models.names import Finder, Names
from maxent._models.rows import Choices, Integers, Rows, assemble
from maxent._models.sources import GivenNames
from maxent._wording import shown

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class MDP:
    """A finite Markov decision process. It is immutable and picklable.

    A state together with one of its actions is a *choice*. Its probabilities are divided by their
    sum, and a sum more than 1e-5 from 1 is a `ModelError`. A state that has no action is given a
    loop to itself and the label `deadlock`. Every constructor copies its input, and takes the last
    three arguments.

    Args:
        transitions: An array (states, actions, states), all zero where a state lacks an action.
        state_names, action_names: Distinct hashable names; by default the numbers from 0.
        initial: A state; a distribution, as an array or a dict; or a set of equally likely
            states. By default the first state.
        labels: For each name, a state, several states or a boolean mask.
        rewards: For each name, a value per state, per choice or per (state, action), as an array
            or a dict, or one number for every step.
    """

    _transitions: Transitions
    _initial: Floats
    _actions: Indices
    _labels: dict[str, Mask]
    _rewards: dict[str, Floats]
    _state_names: Names
    _action_names: Names

    def __init__(
        self,
        transitions: ArrayLike,
        *,
        initial: Any = None,
        labels: Labels = None,
        rewards: Rewards = None,
        state_names: GivenNames = None,
        action_names: GivenNames = None,
    ) -> None:
        rows = sources.array_rows(transitions, state_names, action_names)
        self.__setstate__(MDP._from_rows(rows)._annotated(initial, labels, rewards).__getstate__())

    @staticmethod
    def from_action_matrices(
        matrices: Any,
        *,
        initial: Any = None,
        labels: Labels = None,
        rewards: Rewards = None,
        state_names: GivenNames = None,
        action_names: GivenNames = None,
    ) -> MDP:
        """Build from one dense or sparse matrix (states, states) per action.

        `matrices` is a sequence, as pymdptoolbox has them, or a dict by the actions' names.
        """
        rows = sources.action_matrix_rows(matrices, state_names, action_names)
        return MDP._from_rows(rows)._annotated(initial, labels, rewards)

    @staticmethod
    def from_choices(
        offsets: ArrayLike,
        matrix: Any,
        *,
        actions: ArrayLike | None = None,
        initial: Any = None,
        labels: Labels = None,
        rewards: Rewards = None,
        state_names: GivenNames = None,
        action_names: GivenNames = None,
    ) -> MDP:
        """Build from a sparse or dense matrix (choices, states).

        State s owns the rows `offsets[s]:offsets[s + 1]`. `actions` has the action's index for
        each row, by default the row's place within its state. Rewards may be given per row.
        """
        rows = sources.choice_rows(offsets, matrix, actions, state_names, action_names)
        choices = assemble(rows)
        source = (choices.source_rows, len(rows.states))
        return MDP._from_rows(rows, choices)._annotated(initial, labels, rewards, source)

    @staticmethod
    def from_dict(
        transitions: Mapping[Any, Mapping[Any, Mapping[Any, float]]],
        *,
        initial: Any = None,
        labels: Labels = None,
        rewards: Rewards = None,
    ) -> MDP:
        """Build from `{state: {action: {successor: probability}}}`, with any hashable names.

        States are numbered in the order of the keys. Successors that are no key follow, as
        states with no action. Actions are numbered in the order in which they first appear.
        """
        return MDP._from_rows(sources.dict_rows(transitions))._annotated(initial, labels, rewards)

    @staticmethod
    def from_gymnasium(
        env: Any, *, initial: Any = None, labels: Labels = None, rewards: Rewards = None
    ) -> MDP:
        """Convert a Gymnasium toy-text environment, or any other with a table `P`.

        States and actions keep their numbers, and a terminating step leads to an absorbing state
        with the label `terminal`. The reward is `reward`. FrozenLake, CliffWalking and Taxi get
        `goal` and further labels.
        """
        from maxent._formats.environments import convert_environment

        return convert_environment(env, initial)._annotated(None, labels, rewards)

    @staticmethod
    def from_stormpy(
        model: Any, *, initial: Any = None, labels: Labels = None, rewards: Rewards = None
    ) -> MDP:
        """Convert a sparse MDP or DTMC of stormpy, with its labels, rewards and names."""
        from maxent._formats.storm import convert_storm_model

        return convert_storm_model(model)._annotated(initial, labels, rewards)

    @staticmethod
    def from_networkx(
        graph: Any,
        *,
        initial: Any = None,
        labels: Labels = None,
        rewards: Rewards = None,
        absorbing: Iterable[str] = (),
    ) -> MDP:
        """Convert a NetworkX graph: nodes are states, and each edge is a certain move.

        An action is named by the node that it leads to; in a multigraph by (node, key). Boolean
        node attributes become labels, and numeric attributes that every edge has become rewards.
        `absorbing` lists the labels whose nodes cannot be left.
        """
        from maxent._formats.graphs import convert_graph

        return convert_graph(graph, labels, absorbing)._annotated(initial, None, rewards)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a DRN file, which Storm and `load` read. A name in `.gz` or `.xz` packs it."""
        from maxent._formats.drn_writer import write_drn

        write_drn(self, path)

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self._initial)

    @property
    def n_choices(self) -> int:
        """The number of available pairs of a state and an action."""
        return len(self._actions)

    @property
    def n_actions(self) -> int:
        """The number of distinct actions: the width of a policy array."""
        return len(self._action_names)

    @property
    def n_transitions(self) -> int:
        """The number of positive transition probabilities."""
        return len(self._transitions.successors)

    @property
    def offsets(self) -> Indices:
        """State s owns the choices `offsets[s]:offsets[s + 1]`."""
        return self._transitions.offsets

    @property
    def matrix(self) -> csr_array[np.float64]:
        """The transition probabilities, as a read-only SciPy CSR array (choices, states)."""
        from scipy.sparse import csr_array

        # A new wrapper each time, because SciPy's own attributes cannot be made read-only.
        matrix = csr_array(self._sorted_entries, shape=(self.n_choices, self.n_states), copy=False)
        matrix.has_canonical_format = True
        return matrix

    @property
    def actions(self) -> Indices:
        """For each choice, the index of its action in `action_names`."""
        return self._actions

    @property
    def initial(self) -> Floats:
        """The distribution of the first state."""
        return self._initial

    @property
    def labels(self) -> Mapping[str, Mask]:
        """For each label, a boolean mask over the states."""
        return MappingProxyType(self._labels)

    @property
    def rewards(self) -> Mapping[str, Floats]:
        """For each reward, its value per choice."""
        return MappingProxyType(self._rewards)

    @property
    def state_names(self) -> Names:
        """The name of each state; its number if it was given none."""
        return self._state_names

    @property
    def action_names(self) -> Names:
        """The name of each action; its number if it was given none."""
        return self._action_names

    def state_of(self, name: Hashable) -> int:
        """The index of the state with this name. On a grid, a state's name is its cell."""
        return self._finder.one(name, "state_of")

    def __repr__(self) -> str:
        return display.summary(self)

    def _repr_html_(self) -> str:
        return display.table(self)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a model is immutable, so {name} cannot be set")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a model is immutable, so {name} cannot be deleted")

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)  # whatever it defines under a field's name is a cache
        return {name: value for name, value in vars(self).items() if not hasattr(kind, name)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        tables = (*self._labels.values(), *self._rewards.values())
        for value in (*self._transitions, *tables, *fields.values()):
            if isinstance(value, np.ndarray):
                frozen(value)

    @staticmethod
    def _trusted(
        transitions: Transitions,
        *,
        initial: Floats,
        actions: Indices,
        labels: Mapping[str, Mask],
        rewards: Mapping[str, Floats],
        state_names: Names,
        action_names: Names,
    ) -> MDP:
        """A model of arrays that are known to be valid. They become read-only, and its own."""
        model = object.__new__(MDP)
        model.__setstate__(
            {
                "_transitions": Transitions(*transitions),
                "_initial": initial,
                "_actions": actions,
                "_labels": dict(labels),
                "_rewards": dict(rewards),
                "_state_names": state_names,
                "_action_names": action_names,
            }
        )
        return model

    @staticmethod
    def _from_rows(rows: Rows, choices: Choices | None = None) -> MDP:
        """A bare model that starts in state 0. `choices` is `assemble(rows)`, if at hand."""
        transitions, actions, _, deadlocks = choices or assemble(rows)
        initial = np.zeros(len(deadlocks))
        initial[0] = 1
        return MDP._trusted(
            transitions,
            initial=initial,
            actions=actions,
            labels={"deadlock": deadlocks} if deadlocks.any() else {},
            rewards={},
            state_names=rows.state_names,
            action_names=rows.action_names,
        )

    def _annotated(
        self,
        initial: Any,
        labels: Labels,
        rewards: Rewards,
        source: tuple[Integers, int] | None = None,
    ) -> MDP:
        """The same transitions with a user's arguments laid over what the model has."""
        finder = self._finder
        masks = self._labels | label_masks(labels, finder)
        if "deadlock" in self._labels:
            masks["deadlock"] = masks["deadlock"] | self._labels["deadlock"]
        return self._replaced(
            initial=self._initial if initial is None else initial_distribution(initial, finder),
            labels=masks,
            rewards=self._rewards | reward_values(rewards, self, finder, source),
        )

    def _replaced(self, **fields: Any) -> MDP:
        """A plain MDP with other values for some arguments of `_trusted`."""
        names = ("initial", "actions", "labels", "rewards", "state_names", "action_names")
        own = {name: getattr(self, name) for name in names}
        return MDP._trusted(self._transitions, **own | fields)

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self._state_names)

    @cached_property
    def _action_finder(self) -> Finder:
        return Finder(self._action_names, "action")

    @cached_property
    def _choice_states(self) -> Indices:
        """The state of each choice."""
        return frozen(owners(self._transitions.offsets))

    @cached_property
    def _sorted_entries(self) -> tuple[Floats, Indices, Indices]:
        """The arrays of `matrix`. SciPy would sort them in place, and a product's are unsorted."""
        from scipy.sparse import csr_array

        entries = self._transitions[:0:-1]
        matrix = csr_array(entries, shape=(self.n_choices, self.n_states), copy=False)
        if not matrix.has_sorted_indices:
            matrix = matrix.sorted_indices()
        return frozen(matrix.data), frozen(matrix.indices), frozen(matrix.indptr)

    def _choices_by_action(self, state: int) -> dict[int, int]:
        first, end = self.offsets[state : state + 2].tolist()
        return dict(zip(self.actions[first:end].tolist(), range(first, end), strict=True))

    def _describe_state(self, state: Any) -> str:
        """Such as "state 'dock'"."""
        return f"state {shown(self._state_names[int(state)])}"

    def _describe_choice(self, choice: Any) -> str:
        """Such as "state 'dock', action 'wait'"."""
        state = np.searchsorted(self._transitions.offsets, choice, side="right") - 1
        action = self._action_names[int(self._actions[choice])]
        return f"{self._describe_state(state)}, action {shown(action)}"


def check_model(mdp: object) -> None:
    """Refuse what is not a model, such as its array or the path of its file."""
    if not isinstance(mdp, MDP):
        raise ModelError(
            f"the model must be a maxent.MDP, not a {type(mdp).__name__}: "
            "build one with MDP(...), GridWorld(...) or load(path)"
        )
