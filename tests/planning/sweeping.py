"""Models and checks that the tests of sweeps share."""

import numpy as np

import maxent
from tests.support import GRID_A


def grid_a(kind=maxent.GridWorld):
    """With a reward for the steps taken from the five top rows."""
    top = np.zeros((11, 11))
    top[:5] = 1
    return kind.from_text(GRID_A, slip=0.3, absorbing=["B", "T"], rewards={"top": top})


def stay_or_leave():
    return maxent.MDP.from_dict({0: {"stay": {0: 1}, "leave": {1: 1}}, 1: {"end": {1: 1}}})


def geometric_entropy(mean):
    """The most entropy of `stay_or_leave` at this expected time."""
    mean = np.asarray(mean, float)
    return mean * np.log2(mean) - (mean - 1) * np.log2(mean - 1)


class CountedWorld(maxent.GridWorld):
    """Counts how often this process pickles or unpickles one."""

    sent = received = 0

    def __getstate__(self):
        CountedWorld.sent += 1
        return super().__getstate__()

    def __setstate__(self, fields):
        CountedWorld.received += 1
        super().__setstate__(fields)
