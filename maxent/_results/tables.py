"""A policy per choice, in the other forms that users ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from maxent import _core
from maxent._arrays import Floats, Transitions, frozen
from maxent._errors import TooLargeError
from maxent._models.mdp import MDP

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_POLICY_ENTRIES = 2**30


def policy_table(model: MDP, policy: Floats) -> Floats:
    """A read-only array (states, actions)."""
    if model.n_states * model.n_actions > MOST_POLICY_ENTRIES:
        raise TooLargeError(
            f"a policy array of {model.n_states:,} states by {model.n_actions:,} actions is "
            f"past the limit of {MOST_POLICY_ENTRIES:,} entries; use choice_probabilities"
        )
    table = np.zeros((model.n_states, model.n_actions))
    np.add.at(table, (model._choice_states, model.actions), policy)
    return frozen(table)


def chain_matrix(transitions: Transitions, policy: Floats) -> csr_array[np.float64]:
    """The induced Markov chain, sorted and read-only."""
    from scipy.sparse import csr_array

    rows = _core.induced_chain(transitions, policy)
    entries = rows["probabilities"], rows["successors"], rows["start"]
    matrix = csr_array(entries, shape=(len(transitions.offsets) - 1,) * 2)
    matrix.sort_indices()
    for array in (matrix.data, matrix.indices, matrix.indptr):
        frozen(array)
    return matrix
