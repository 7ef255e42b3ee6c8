"""Models and checks that the tests of sweeps share."""

import numpy as np

import maxent
from tests.stress.cases import loop_entropy
from tests.support import GRID_A


def grid_a_with_top(kind=maxent.GridWorld):
    """With a reward for the steps taken from the five top rows."""
    top = np.zeros((11, 11))
    top[:5] = 1
    return kind.from_text(GRID_A, slip=0.3, absorbing=["B", "T"], rewards={"top": top})


# The most entropy of `stay_or_leave` at each expected time.
geometric_entropy = np.vectorize(loop_entropy, otypes=[float])


class CountedWorld(maxent.GridWorld):
    """Counts how often this process pickles or unpickles one."""

    sent = received = 0

    def __getstate__(self):
        CountedWorld.sent += 1
        return super().__getstate__()

    def __setstate__(self, fields):
        CountedWorld.received += 1
        super().__setstate__(fields)
