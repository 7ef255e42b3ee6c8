"""What each subcommand does with its options."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from maxent._cli.demo import demo
from maxent._cli.files import check_outputs, write_outputs
from maxent._cli.models import open_model
from maxent._cli.reports import Report, classification_report, solution_report
from maxent._errors import ArgumentError
from maxent._models.mdp import MDP
from maxent._planning.classify import classify
from maxent._planning.patrol import patrol
from maxent._planning.solve import solve
from maxent._tasks.automaton import Automaton
from maxent._wording import listed

Bounds = dict[str, list[float | None]]


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    """The library has the defaults, so a flag that is absent is left out."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _task(options: Namespace) -> Automaton | str | None:
    if options.automaton is not None:
        return Automaton.load(options.automaton)
    if options.task is None:
        return None
    if len(options.task) > 1:
        return " & ".join(f"({formula})" for formula in options.task)
    task: str = options.task[0]
    return Automaton.load(task) if os.path.splitext(task)[1] and os.path.isfile(task) else task


def _bounds(options: Namespace) -> Bounds:
    """Where a name is bounded twice, both bounds hold."""
    bounds: Bounds = {}
    for name, *ends in options.bound or ():
        before = bounds.get(name, [None, None])
        bounds[name] = [
            new if old is None else old if new is None else tighter(new, old)
            for tighter, old, new in zip((max, min), before, ends, strict=True)
        ]
    return bounds


def _with_counters(model: MDP, bounds: Bounds) -> MDP:
    """Add a reward for each bounded label: 1 for a step from one of its states."""
    labels = [name for name in bounds if name not in model.rewards]
    for name in labels:
        if name not in model.labels:
            raise ArgumentError(
                f"--bound: {name!r} is neither a reward nor a label; the rewards are "
                f"{listed(model.rewards)}, and the labels {listed(model.labels)}"
            )
    counters = {name: model.labels[name].astype(float) for name in labels}
    return model._annotated(None, None, counters) if counters else model


def _solve(options: Namespace) -> Report:
    check_outputs(options)
    bounds = _bounds(options)
    model = _with_counters(open_model(options), bounds)
    limits = _given(options, "min_probability", "max_time", "min_entropy", "deadline")
    settings = _given(options, "objective", "tol", "progress")
    solution = solve(model, _task(options), bounds=bounds, **limits, **settings)
    write_outputs(solution, options)
    return solution_report(solution)


def _patrol(options: Namespace) -> Report:
    check_outputs(options)
    arguments = _given(options, "sites", "avoid", "max_lap_time", "order", "tol", "progress")
    solution = patrol(open_model(options), **arguments)
    write_outputs(solution, options)
    return solution_report(solution)


def _classify(options: Namespace) -> Report:
    model = open_model(options)
    found = classify(model, _task(options), **_given(options, "min_probability"))
    return classification_report(model, found)


COMMANDS: dict[str, Callable[[Namespace], Report]] = {
    "solve": _solve,
    "classify": _classify,
    "patrol": _patrol,
    "demo": lambda _: Report(demo()),
}
