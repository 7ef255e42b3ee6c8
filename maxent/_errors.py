"""Every error and warning of the package."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import FrameType, ModuleType


class MaxentError(Exception):
    """The base of every error that maxent raises."""


class ArgumentError(MaxentError, ValueError):
    """An argument is out of range, or does not go with another one."""


class ModelError(MaxentError, ValueError):
    """A model, or a policy for one, is not well formed."""


class TaskError(MaxentError, ValueError):
    """A formula or automaton is not well formed, is too large, or does not fit the model."""


class FormatError(MaxentError, ValueError):
    """A file is damaged, ambiguous or of a kind that maxent does not read."""


class TooLargeError(ModelError, MemoryError):
    """The problem is past a size limit, or would not fit in memory."""


class NumericalError(MaxentError, ArithmeticError):
    """A figure of the problem lies outside the range of a double."""


class MissingExtraError(MaxentError, ImportError):
    """An optional package is not installed. The message has the command that installs it."""


class InfeasibleError(MaxentError):
    """No policy meets the limits. A figure that does not apply is None.

    Attributes:
        max_probability: The highest probability of meeting the task, by the deadline if any.
        min_time: The least expected time at the probability asked for, or at the highest one
            where that is out of reach. For a patrol, the shortest mean lap.
        conflict: The names of the limits that cannot hold together.
        max_entropy: The most path entropy there is, when `min_entropy` asked for more.
        min_deadline: The first deadline that would do.
        min_lap_time: The shortest mean lap of a patrol.
        min_exposure: The least cap on the places that can be met, when `max_exposure` was lower.
        bottleneck: The indices of the places whose caps prove that.
    """

    def __init__(
        self,
        message: str,
        *,
        max_probability: float | None = None,
        min_time: float | None = None,
        conflict: tuple[str, ...] = (),
        max_entropy: float | None = None,
        min_deadline: float | None = None,
        min_lap_time: float | None = None,
        min_exposure: float | None = None,
        bottleneck: tuple[int, ...] = (),
    ) -> None:
        super().__init__(message)
        self.max_probability = max_probability
        self.min_time = min_time
        self.conflict = conflict
        self.max_entropy = max_entropy
        self.min_deadline = min_deadline
        self.min_lap_time = min_lap_time
        self.min_exposure = min_exposure
        self.bottleneck = bottleneck


class UnboundedError(MaxentError):
    """Entropy grows without bound as runs linger in a loop, so no policy is the best."""


class AccuracyWarning(UserWarning):
    """The policy meets its limits, but is not proved to be within `tol` of the best."""


class LotteryWarning(UserWarning):
    """The policy meets its mean time through rare, very long runs."""


class SettledWarning(UserWarning):
    """Every run is settled at its first state, or settled runs can enter a capped place."""


class ModelWarning(UserWarning):
    """A model, map or file was accepted, but may not mean what its author meant."""


class TaskWarning(UserWarning):
    """A formula may be misread, or asks for more than the figures cover."""


class UsageWarning(UserWarning):
    """A call is valid, but probably not what was meant."""


_NOT_CALLERS = ("maxent", "functools")


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside this package and its cached properties."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_CALLERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def import_extra(module: str, package: str, purpose: str) -> ModuleType:
    """Import an optional module, or say how to install the PyPI `package` that holds it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(f"{purpose} needs {package}: pip install {package}") from error
