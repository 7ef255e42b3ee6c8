"""How models show themselves in a terminal and in a notebook."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from maxent._wording import counted, html_table, listed, shown

if TYPE_CHECKING:
    from maxent._models.mdp import MDP


def _size(model: MDP) -> str:
    counts = {"state": model.n_states, "choice": model.n_choices, "transition": model.n_transitions}
    return ", ".join(counted(count, noun) for noun, count in counts.items())


def summary(model: MDP, *details: str) -> str:
    """One line."""
    parts = [*details, _size(model)]
    tables = {"labels": model.labels, "rewards": model.rewards}
    parts += [f"{title} {listed(table)}" for title, table in tables.items() if table]
    return f"<{type(model).__name__}: {'; '.join(parts)}>"


def table(model: MDP, *details: str) -> str:
    """An HTML table, in which names stay text."""
    starts = np.flatnonzero(model.initial)
    start = model._describe_state(starts[0]) if len(starts) == 1 else f"{len(starts):,} states"
    labels = [
        f"{shown(name)} ({counted(int(mask.sum()), 'state')})"
        for name, mask in islice(model.labels.items(), 20)
    ]
    rows = {
        type(model).__name__: "; ".join([*details, _size(model)]),
        "start": start,
        "actions": listed(model.action_names),
        "labels": ", ".join(labels + ["..."] * (len(model.labels) > len(labels))) or "none",
        "rewards": listed(model.rewards),
    }
    return html_table(rows)
