"""The figures of many solves, as arrays."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxent._arrays import Floats, frozen
from maxent._errors import import_extra
from maxent._models.values import is_integer, is_real
from maxent._results import display
from maxent._results.solution import Solution
from maxent._wording import counted, html_table, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_WORDS = ("objective", "kind")
_FIGURES = (
    *("entropy", "path_entropy", "entropy_rate", "action_entropy"),
    *("probability", "failure_probability", "expected_time", "time_std"),
    *("gap", "upper_bound", "lower_bound", "iterations"),
)
_OBSERVED = (
    *("expected_probes", "expected_huffman", "guess_share"),
    *("long_run_probes", "long_run_huffman", "long_run_guess_share"),
)


class Outcome(NamedTuple):
    """What is kept of one point. `numbers` are the figures and then the observer's."""

    status: str
    reason: str = ""
    words: tuple[str, ...] = ("",) * len(_WORDS)
    numbers: tuple[float | None, ...] = (None,) * len(_FIGURES + _OBSERVED)
    rewards: Mapping[str, float] = {}
    prices: Mapping[str, float] = {}
    solution: Solution | None = None


def outcome_of(solution: Solution, keep: bool) -> Outcome:
    """The figures of a solution, and with `keep` the solution itself."""
    observer = solution.observer
    numbers = [getattr(solution, name) for name in _FIGURES]
    numbers += [getattr(observer, name) for name in _OBSERVED]
    return Outcome(
        status=solution.status,
        words=tuple(getattr(solution, name) for name in _WORDS),
        numbers=tuple(numbers),
        rewards=solution.rewards,
        prices=solution.prices,
        solution=solution if keep else None,
    )


def _objects(values: Sequence[Any]) -> NDArray[np.object_]:
    return np.fromiter(values, object, len(values))


def _axis_array(values: Sequence[Any]) -> NDArray[Any]:
    if all(is_integer(value) and abs(value) < 2**63 for value in values):
        return np.array(values, np.int64)
    floats = all(is_real(value) and not 2**63 <= abs(value) < math.inf for value in values)
    return np.array(values, np.float64) if floats else _objects(values)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Each figure is a read-only array with one axis for each of `axes`.

    The figures are those of `Solution`, and NaN at a point that has no policy.

    Attributes:
        axes: By name, the values along each axis, in the order of the axes.
        status: "optimal" or "inaccurate" where there is a policy. Elsewhere "infeasible",
            "unbounded", "failed" for any other error, or "unfinished" after Ctrl-C.
        reason: The message of the error, or "".
        objective, kind: As in `Solution`, or "".
        entropy, path_entropy, entropy_rate, action_entropy: In bits.
        probability, failure_probability, expected_time, time_std: Of each point's policy.
        gap, upper_bound, lower_bound, iterations: How far each point can be trusted.
        observer: Has the totals of `Observer`, such as `expected_probes`, as arrays.
        rewards, prices: An array for each name.
        solutions: With `keep=True` an array of `Solution`, None where there is none. Else None.
        interrupted: Whether Ctrl-C ended the sweep.
    """

    axes: dict[str, NDArray[Any]]
    status: NDArray[np.str_]
    reason: NDArray[np.object_]
    objective: NDArray[np.str_]
    kind: NDArray[np.str_]
    entropy: Floats
    path_entropy: Floats
    entropy_rate: Floats
    action_entropy: Floats
    probability: Floats
    failure_probability: Floats
    expected_time: Floats
    time_std: Floats
    gap: Floats
    upper_bound: Floats
    lower_bound: Floats
    iterations: Floats
    observer: SimpleNamespace
    rewards: dict[str, Floats]
    prices: dict[str, Floats]
    solutions: NDArray[np.object_] | None
    interrupted: bool

    @classmethod
    def _create(
        cls,
        axes: Mapping[str, Sequence[Any]],
        by_place: Mapping[int, Outcome],
        keep: bool,
        interrupted: bool,
    ) -> Sweep:
        shape = tuple(map(len, axes.values()))
        missing = Outcome("unfinished", "The sweep was interrupted before this point was solved.")
        outcomes = [by_place.get(place, missing) for place in range(math.prod(shape))]
        status, reason, words, numbers, rewards, prices, solutions = zip(*outcomes, strict=True)

        def shaped(values: Any, dtype: type = float) -> Any:
            return np.array(values, dtype).reshape(shape)

        def by_name(names: Sequence[str], rows: Any, dtype: type = float) -> dict[str, Any]:
            columns = zip(names, zip(*rows, strict=True), strict=True)
            return {name: shaped(column, dtype) for name, column in columns}

        def merged(tables: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
            names = dict.fromkeys(itertools.chain.from_iterable(tables))
            return {name: shaped([table.get(name) for table in tables]) for name in names}

        figures = by_name(_FIGURES + _OBSERVED, numbers)
        return cls(
            axes={name: _axis_array(values) for name, values in axes.items()},
            status=shaped(status, str),
            reason=shaped(reason, object),
            observer=SimpleNamespace(**{name: figures.pop(name) for name in _OBSERVED}),
            rewards=merged(rewards),
            prices=merged(prices),
            solutions=shaped(_objects(solutions), object) if keep else None,
            interrupted=interrupted,
            **by_name(_WORDS, words, str),
            **figures,
        )

    def __post_init__(self) -> None:
        for array in (*self.axes.values(), *self._columns().values(), self.solutions):
            if array is not None:
                frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sweep, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self.status.shape

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Where there is a policy."""
        return np.isin(self.status, ("optimal", "inaccurate"))

    def to_dataframe(self) -> DataFrame:
        """A pandas table with a row for each point, and a column for each axis and figure.

        Rewards and prices are in columns such as "reward fuel" and "price max_time".
        """
        pandas = import_extra("pandas", "pandas", "Sweep.to_dataframe")
        places = np.indices(self.shape).reshape(len(self.shape), self.status.size)
        columns = {name: self.axes[name][at] for name, at in zip(self.axes, places, strict=True)}
        for name, figure in self._columns().items():
            columns[f"{name} used" if name in self.axes else name] = figure.ravel()
        return pandas.DataFrame(columns)

    def plot(self, y: str | None = None, *, x: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw the trade-off: a figure against one axis, with a line for each value of the others.

        Args:
            y: A column of `to_dataframe`. By default, what was optimised.
            x: An axis, by default the longest one of numbers; or a column, for one figure
                against another.
            ax: Where to draw; by default in a new figure.
        """
        from maxent._results.plots import plot_sweep

        return plot_sweep(self, y, x, ax)

    def __repr__(self) -> str:
        return display.as_text(self._title(), self._shown())

    def _repr_html_(self) -> str:
        return html_table(self._shown(), self._title())

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {
            "status": self.status,
            **{name: getattr(self, name) for name in _FIGURES},
            **vars(self.observer),
            **{f"reward {name}": values for name, values in self.rewards.items()},
            **{f"price {name}": values for name, values in self.prices.items()},
            **{name: getattr(self, name) for name in _WORDS},
            "reason": self.reason,
        }

    def _optimised(self) -> str:
        """The figure that the points were best at."""
        figures = {"time": "expected_time", "rate": "entropy_rate", "actions": "action_entropy"}
        objectives = set(self.objective[self.solved].tolist())
        return (
            figures.get(objectives.pop(), "path_entropy")
            if len(objectives) == 1
            else "path_entropy"
        )

    def _title(self) -> str:
        counts = Counter(self.status.ravel().tolist()).most_common()
        size = counted(self.status.size, "point")
        return f"Sweep of {size}: {', '.join(f'{count:,} {status}' for status, count in counts)}"

    def _shown(self) -> display.Rows:
        rows = {name: _abridged(values.tolist()) for name, values in self.axes.items()}
        solved = self.solved
        for name in dict.fromkeys((self._optimised(), "probability", "expected_time")):
            if solved.any():
                values = getattr(self, name)[solved]
                ends = dict.fromkeys(f"{end:.7g}" for end in (values.min(), values.max()))
                rows[name.replace("_", " ")] = " to ".join(ends)
        if not solved.all():
            rows["first reason"] = " ".join(self.reason[~solved][0].split())
        return rows


def value_text(value: Any) -> str:
    """A value of an axis, briefly."""
    if isinstance(value, float):
        return f"{value:.10g}" if abs(value - 1) < 1e-5 else f"{value:.6g}"
    return shown(value)


def _abridged(values: list[Any]) -> str:
    if len(values) <= 6:
        return ", ".join(map(value_text, values))
    first = ", ".join(map(value_text, values[:3]))
    return f"{first}, ..., {value_text(values[-1])} ({len(values):,} values)"
