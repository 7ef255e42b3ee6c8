"""The array types that Python and the C core exchange, and the simplest views of them."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]
Marks = NDArray[np.uint64]
Verdicts = NDArray[np.uint8]

# Whether a run has settled in a state, and how.
UNSETTLED, ACCEPTED, REJECTED = range(3)

_Array = TypeVar("_Array", bound=NDArray[Any])


class Transitions(NamedTuple):
    """A sparse MDP as the core reads it; csrc/base/mdp.h has the invariants."""

    offsets: Indices
    row_start: Indices
    successors: Indices
    probabilities: Floats

    def sources(self) -> Indices:
        """The state that each transition leaves."""
        return owners(self.row_start[self.offsets])

    def absorbing(self) -> Mask:
        """The states that no choice can leave."""
        stays = self.successors == self.sources()
        return np.logical_and.reduceat(stays, self.row_start[self.offsets[:-1]])


def owners(starts: NDArray[np.integer[Any]]) -> Indices:
    """For ranges given by their starts and a last end, the range that each item lies in."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def frozen(array: _Array) -> _Array:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array
