"""The arguments of `solve`, checked."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from maxent._errors import ArgumentError
from maxent._models.mdp import MDP
from maxent._wording import shown

Probability = float | Literal["max"]
Time = float | Literal["min"] | None
Bounds = Mapping[str, Sequence[float | None]] | None

OBJECTIVES = ("auto", "paths", "actions", "rate")

# How far a limit may be out of reach, or a result past a limit; relative for values above 1.
LEEWAY = 1e-7


class Bound(NamedTuple):
    """`sign` times a reward's expected total is at most `sign` times `value`."""

    name: str
    sign: int
    value: float

    def __str__(self) -> str:
        return f"{self.name!r} at {'most' if self.sign > 0 else 'least'} {self.value:.10g}"


class Limits(NamedTuple):
    """What a policy must meet, and what it should be best at."""

    min_probability: Probability = 1.0
    max_time: Time = None
    min_entropy: float | None = None
    deadline: int | None = None
    bounds: tuple[Bound, ...] = ()
    objective: str = "auto"
    tol: float = 1e-6


def real_number(name: str, value: Any, wanted: str, low: float, high: float = math.inf) -> float:
    """`value` as a float from `low` to `high`; `wanted` says so in the error."""
    if type(value) is not float:
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            hint = "; maxent.sweep takes several" if isinstance(value, list | range) else ""
            raise ArgumentError(f"{name} must be {wanted}, not {shown(value)}{hint}")
    if not low <= value <= high:
        raise ArgumentError(f"{name} must be {wanted}, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def check_probability(value: Any) -> Probability:
    if isinstance(value, str) and value == "max":
        return "max"
    wanted = 'a number from 0 to 1, or "max"'
    return min(real_number("min_probability", value, wanted, 0, 1 + LEEWAY), 1.0)


def check_tolerance(value: Any) -> float:
    return real_number("tol", value, "a number above 0 and at most 1", math.ulp(0), 1)


def check_time(name: str, value: Any) -> Time:
    if value is None:
        return None
    if isinstance(value, str) and value == "min":
        return "min"
    time = real_number(name, value, 'a number of steps, at least 0, or "min"', 0)
    return None if time == math.inf else time


def _check_deadline(value: Any) -> int | None:
    if value is None:
        return None
    wanted = "a whole number of steps, at least 0"
    steps = real_number("deadline", value, wanted, 0)
    if not steps.is_integer():
        raise ArgumentError(f"deadline must be {wanted}, not {shown(value)}")
    return int(steps)


def _check_bound(mdp: MDP, name: str, pair: Any) -> list[Bound]:
    if name not in mdp.rewards:
        known = ", ".join(map(repr, mdp.rewards)) or "none; pass rewards= when you build it"
        raise ArgumentError(f"bounds names the reward {name!r}, but the model has {known}")
    try:
        ends = () if isinstance(pair, str | bytes | Mapping | set) else tuple(pair)
    except TypeError:
        ends = ()
    if len(ends) != 2:
        raise ArgumentError(
            f"bounds[{name!r}] must be a pair (lowest, highest) such as (None, 40), "
            f"not {shown(pair)}"
        )
    bounds = []
    for sign, end, word in ((-1, ends[0], "lower"), (1, ends[1], "upper")):
        if end is None:
            continue
        what = f"the {word} bound on {name!r}"
        value = real_number(what, end, "a number or None", -math.inf)
        if sign * value == -math.inf:
            raise ArgumentError(f"{what} cannot be {value}")
        if math.isfinite(value):
            bounds.append(Bound(name, sign, value))
    return bounds


def _check_bounds(mdp: MDP, bounds: Any) -> tuple[Bound, ...]:
    if bounds is None:
        return ()
    if not isinstance(bounds, Mapping):
        raise ArgumentError(
            f'bounds must be a dict such as {{"fuel": (None, 40)}}, not {shown(bounds)}'
        )
    return tuple(bound for name, pair in bounds.items() for bound in _check_bound(mdp, name, pair))


def _check_combination(limits: Limits) -> None:
    given = {
        "max_time": limits.max_time is not None,
        "min_entropy": limits.min_entropy is not None,
        "deadline": limits.deadline is not None,
        "bounds": bool(limits.bounds),
        f'objective="{limits.objective}"': limits.objective in ("actions", "rate"),
    }
    for leader, partners in (('objective="rate"', ()), ("deadline", ("max_time",))):
        others = [name for name in given if given[name] and name not in (leader, *partners)]
        if given.get(leader) and others:
            allowed = " and ".join(("min_probability", *partners))
            raise ArgumentError(f"{leader} combines with {allowed} only, not with {others[0]}")
    if given["min_entropy"] and limits.objective == "actions":
        raise ArgumentError(
            'min_entropy is about the entropy of paths, so it does not go with objective="actions"'
        )


def check_limits(
    mdp: MDP,
    *,
    min_probability: Any = 1.0,
    max_time: Any = None,
    min_entropy: Any = None,
    deadline: Any = None,
    bounds: Any = None,
    objective: Any = "auto",
    tol: Any = 1e-6,
) -> Limits:
    """The keyword arguments of `solve`, or an `ArgumentError` that names the bad one."""
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        known = ", ".join(f'"{name}"' for name in OBJECTIVES)
        raise ArgumentError(f"objective must be one of {known}, not {shown(objective)}")
    if min_entropy is not None:
        min_entropy = real_number(
            "min_entropy", min_entropy, "a finite number of bits, at least 0", 0, 1e300
        )
    limits = Limits(
        check_probability(min_probability),
        check_time("max_time", max_time),
        min_entropy,
        _check_deadline(deadline),
        _check_bounds(mdp, bounds),
        objective,
        check_tolerance(tol),
    )
    _check_combination(limits)
    return limits
