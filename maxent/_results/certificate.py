"""What a planner proves about its policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Certificate:
    """The fields that `Solution` shows under the same names."""

    status: str
    gap: float
    upper_bound: float | None
    lower_bound: float | None
    iterations: int
    kind: str | None
    objective: str | None
    prices: Mapping[str, float]
