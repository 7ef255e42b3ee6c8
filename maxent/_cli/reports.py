"""What the command prints: a summary, or strict JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from maxent._errors import InfeasibleError
from maxent._models.grid import GridWorld
from maxent._models.mdp import MDP
from maxent._planning.classify import Classification
from maxent._results.archive import json_number
from maxent._results.solution import Solution

_FIGURES = (
    *("status", "kind", "objective", "task", "gap", "upper_bound", "lower_bound", "iterations"),
    *("entropy", "path_entropy", "entropy_rate", "action_entropy"),
    *("probability", "failure_probability", "expected_time", "time_std", "rewards", "prices"),
)
_OF_DEADLINES = ("deadline", "late_probability", "arrival")
_OF_PATROLS = ("sites", "lap_time", "lap_time_std", "site_frequency")


class Report(NamedTuple):
    """A result in both forms. The fields cost more, so they are worked out on request."""

    text: str
    fields: Callable[[], dict[str, Any]] = dict


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    if isinstance(value, float):
        return None if math.isnan(value) else json_number(value)
    return value


def as_json(values: Mapping[str, Any]) -> str:
    """One key a line. An infinite figure is the text "inf", and one that does not apply null."""
    lines = (
        f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in _strict(values).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def _model_fields(model: MDP) -> dict[str, Any]:
    return {
        "n_states": model.n_states,
        "n_choices": model.n_choices,
        "n_transitions": model.n_transitions,
        "labels": list(model.labels),
        "rewards": list(model.rewards),
    }


def _unbracketed(value: object) -> str:
    return repr(value).removeprefix("<").removesuffix(">")


def solution_report(solution: Solution) -> Report:
    def figures() -> dict[str, Any]:
        extras = [name for name in _OF_DEADLINES + _OF_PATROLS if hasattr(type(solution), name)]
        observer = solution.observer
        return {
            **{name: getattr(solution, name) for name in (*_FIGURES, *extras)},
            "observer": {f.name: getattr(observer, f.name) for f in fields(observer) if f.repr},
            "model": _model_fields(solution.mdp),
        }

    return Report(f"{_unbracketed(solution.mdp)}\n{solution!r}", figures)


def classification_report(model: MDP, found: Classification) -> Report:
    def figures() -> dict[str, Any]:
        witness = None
        if (component := found.witness) is not None:
            witness = {name: getattr(component, name) for name in ("states", "choices", "bottom")}
            if isinstance(model, GridWorld):
                witness["cells"] = model.cells[component.states]
        return {"kind": found.kind, "witness": witness, "model": _model_fields(model)}

    verdict = _unbracketed(found).removeprefix("Classification ")
    return Report(f"{_unbracketed(model)}\n{verdict}", figures)


def error_fields(error: Exception) -> dict[str, Any]:
    """What can be asked for instead, where limits cannot be met."""
    return dict(vars(error)) if isinstance(error, InfeasibleError) else {}
