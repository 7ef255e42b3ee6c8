"""The arguments of `sweep` as axes, and the points that they span."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from maxent._errors import ArgumentError, TaskError
from maxent._models.mdp import MDP
from maxent._planning.limits import Limits, check_limits
from maxent._tasks.table import TaskTable, task_table
from maxent._wording import listed, plain, shown, suggestion

MOST_POINTS = 1_000_000

# From the slowest to change to the fastest: the later ones seldom call for a new analysis.
_NESTING = (
    *("task", "objective", "tol", "min_probability"),
    *("bounds", "deadline", "min_entropy", "max_time"),
)
_ENDS = ("at least", "at most")


class Axis(NamedTuple):
    """One swept argument. Within `bounds`, it may be one reward's pair, or one end of that."""

    name: str
    values: tuple[Any, ...]
    argument: str
    reward: str | None = None
    end: int | None = None


class Point(NamedTuple):
    """One solve. `place` is its index in the flattened result."""

    place: int
    task: int
    limits: Limits


class Grid(NamedTuple):
    """The points in the order of work, and by place the reason for each one that makes no sense."""

    axes: list[Axis]
    tables: list[TaskTable | None]
    points: list[Point]
    refused: dict[int, str]


def _is_sequence(value: Any) -> bool:
    return not isinstance(value, str | bytes | Mapping) and bool(np.iterable(value))


def _values(name: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, Set):
        raise ArgumentError(f"{name} is a set, which has no order to give its axis; pass a list")
    values = tuple(map(plain, itertools.islice(given, MOST_POINTS + 1)))
    if not values:
        raise ArgumentError(f"{name} is an empty sequence, so there is nothing to solve")
    return values


def _tasks(mdp: MDP, given: Any) -> tuple[list[Axis], list[TaskTable | None]]:
    if not isinstance(given, list | tuple | Mapping | Set | np.ndarray | Iterator):
        return [], [None if given is None else task_table(given, mdp)]
    named = isinstance(given, Mapping)
    tables: list[TaskTable | None] = []
    keys = _values("task", given)
    for index, key in enumerate(keys):
        task = given[key] if isinstance(given, Mapping) else key
        try:
            tables.append(None if task is None else task_table(task, mdp))
        except TaskError as error:
            raise TaskError(f"task[{shown(key if named else index)}]: {error}") from None
    names = keys if named else tuple(table and table.text for table in tables)
    return [Axis("task", names, "task")], tables


def _holds_pairs(given: Any, entries: tuple[Any, ...]) -> bool:
    """Whether these are several (lowest, highest), and not one whose ends are sequences."""
    if isinstance(given, tuple) and len(given) == 2:
        return all(isinstance(entry, tuple) and len(entry) == 2 for entry in entries)
    return all(map(_is_sequence, entries))


def _reward_axes(reward: str, given: Any) -> tuple[Any, list[Axis]]:
    """One entry of `bounds`: what to hand to `solve` if it is not swept, and its axes."""
    if not _is_sequence(given):
        return given, []
    what = f"bounds[{reward!r}]"
    entries = _values(what, given)
    if _holds_pairs(given, entries):
        pairs = tuple(_values(what, entry) for entry in entries)
        return None, [Axis(f"{reward} bounds", pairs, "bounds", reward)]
    if len(entries) != 2:
        raise ArgumentError(
            f"{what} must be a pair (lowest, highest), a list of pairs, or a pair with a "
            f"sequence for an end, such as (None, [30, 40, 50]); not {shown(given)}"
        )
    return entries, [
        Axis(f"{reward} {_ENDS[end]}", _values(what, entry), "bounds", reward, end)
        for end, entry in enumerate(entries)
        if _is_sequence(entry)
    ]


def _split(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], list[Axis]]:
    """The arguments that stay the same, and the axes in the order in which they were given."""
    fixed: dict[str, Any] = {}
    axes = []
    for name, given in arguments.items():
        if name not in Limits._fields:
            hint = suggestion(name, Limits._fields) or f"; it sweeps {listed(Limits._fields)}"
            raise ArgumentError(f"sweep has no argument {shown(name)}{hint}")
        if name == "bounds" and isinstance(given, Mapping):
            fixed[name] = {}
            for reward, entry in given.items():
                fixed[name][reward], found = _reward_axes(reward, entry)
                axes += found
        elif _is_sequence(given):
            axes.append(Axis(name, _values(name, given), name))
        else:
            fixed[name] = given
    return fixed, axes


def _arguments_at(
    fixed: Mapping[str, Any], axes: list[Axis], index: tuple[int, ...]
) -> dict[str, Any]:
    arguments = dict(fixed)
    for axis, position in zip(axes, index, strict=True):
        value = axis.values[position]
        if axis.reward is not None:
            bounds = arguments["bounds"]
            if axis.end is not None:
                low, high = bounds[axis.reward]
                value = (low, value) if axis.end else (value, high)
            value = {**bounds, axis.reward: value}
        arguments[axis.argument] = value
    arguments.pop("task", None)
    return arguments


def _snake(axes: list[Axis]) -> list[tuple[int, ...]]:
    """Every index, each one step from the one before."""
    nesting = sorted(range(len(axes)), key=lambda k: _NESTING.index(axes[k].argument))
    path: list[tuple[int, ...]] = [()]
    for k in nesting:
        forth = range(len(axes[k].values))
        path = [(*head, i) for n, head in enumerate(path) for i in forth[:: -1 if n % 2 else 1]]
    return [tuple(index[nesting.index(k)] for k in range(len(axes))) for index in path]


def _analysis_key(point: Point) -> tuple[Any, ...]:
    """An extreme limit removes choices, so such points share an analysis only with their like."""
    limits = point.limits
    edge = limits.min_probability in (1, "max"), limits.max_time == "min"
    return point.task, limits.objective, limits.deadline is None, edge


def _points(
    mdp: MDP, fixed: Mapping[str, Any], axes: list[Axis]
) -> tuple[list[Point], dict[int, str]]:
    shape = [len(axis.values) for axis in axes]
    strides = [math.prod(shape[k + 1 :]) for k in range(len(axes))]
    by_task = bool(axes) and axes[0].argument == "task"
    points, refused = [], {}
    for index in _snake(axes):
        place = sum(i * stride for i, stride in zip(index, strides, strict=True))
        arguments = _arguments_at(fixed, axes, index)
        try:
            points.append(Point(place, index[0] if by_task else 0, check_limits(mdp, **arguments)))
        except ArgumentError as error:
            # A value that is wrong by itself is the caller's slip: say so before any work.
            for name, value in arguments.items():
                check_limits(mdp, **{name: value})
            refused[place] = str(error)
    if not points:
        raise ArgumentError(next(iter(refused.values())))
    return sorted(points, key=_analysis_key), refused


def build_grid(mdp: MDP, task: Any, arguments: Mapping[str, Any]) -> Grid:
    """Check every value and translate every task."""
    fixed, limit_axes = _split(arguments)
    task_axes, tables = _tasks(mdp, task)
    axes = task_axes + limit_axes
    if math.prod(len(axis.values) for axis in axes) > MOST_POINTS:
        raise ArgumentError(f"the sweep is past the limit of {MOST_POINTS:,} points")
    return Grid(axes, tables, *_points(mdp, fixed, axes))
