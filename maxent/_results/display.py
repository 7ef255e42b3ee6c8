"""How a solution shows itself in a terminal and in a notebook."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

from maxent._models.values import shown

if TYPE_CHECKING:
    from maxent._results.solution import Solution

Rows = dict[str, str]
_LONGEST_TASK = 100


def as_text(title: str, rows: Rows) -> str:
    """Aligned lines."""
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows.items())])


def as_html(title: str, rows: Rows) -> str:
    """A table, in which users' text stays text."""
    cells = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in rows.items()
    )
    head = f'<tr><th colspan="2" style="text-align:left">{escape(title)}</th></tr>'
    return f"<table>{head}{cells}</table>"


def title(solution: Solution) -> str:
    """Such as "Solution: optimal, gap 2e-08, 12 iterations"."""
    parts = [solution.status]
    if math.isfinite(solution.gap):
        parts.append(f"gap {solution.gap:.1g}")
    if solution.iterations:
        parts.append(f"{solution.iterations} iteration{'s' * (solution.iterations != 1)}")
    return f"{type(solution).__name__}: {', '.join(parts)}"


def figures(solution: Solution) -> Rows:
    """The figures that apply to this solution."""
    rows = {}
    if solution.task is not None:
        task = " ".join(solution.task.split())
        rows["task"] = task if len(task) <= _LONGEST_TASK else task[: _LONGEST_TASK - 3] + "..."
        rows["probability"] = _probability(solution.probability, solution.failure_probability)
    rows |= _entropies(solution)
    if solution.expected_time == 0:
        rows["expected time"] = "0: every run is settled from the start, so no step is counted"
    else:
        spread = f"standard deviation {round(solution.time_std, 9):.4g}"
        rows["expected time"] = f"{solution.expected_time:.7g} steps, {spread}"
    for name, values in {"rewards": solution.rewards, "prices": solution.prices}.items():
        if values:
            rows[name] = ", ".join(f"{shown(key)} {value:.6g}" for key, value in values.items())
    kind = f", {solution.kind} kind" if solution.kind else ""
    rows["states"] = f"{len(solution.states):,}{kind}"
    return rows


def _probability(success: float, failure: float) -> str:
    return f"1 - {failure:.3g}" if 0 < failure < 1e-6 else f"{success:.7g}"


def _entropies(solution: Solution) -> Rows:
    rows = {"entropy": f"{solution.entropy:.7g} bits"}
    if math.isinf(solution.entropy):
        rows["entropy"] = "infinite"
        rows["entropy rate"] = f"{solution.entropy_rate:.7g} bits a step"
        if solution.expected_time > 0:
            rows["path entropy"] = f"{solution.path_entropy:.7g} bits until a run settles"
    if solution.objective == "actions":
        rows["action entropy"] = f"{solution.action_entropy:.7g} bits"
    return rows
