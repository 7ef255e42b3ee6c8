"""Assertions that the planning tests share."""

import math

import pytest

import maxent
from tests.oracles.audit import audit


def bits(*shares):
    return -sum(share * math.log2(share) for share in shares if share > 0)


def near(value, tolerance=1e-6):
    """Within the solver's own measure: relative to the larger of the value and 1."""
    return pytest.approx(value, rel=tolerance, abs=tolerance)


def solved(mdp, task=None, *, rival=None, **limits):
    """An optimal solution that has passed the audit. `rival` is a known optimum."""
    solution = maxent.solve(mdp, task, **limits)
    faults = audit(solution, task, limits, rival=rival).faults
    assert not faults, faults
    assert solution.status == "optimal", solution.gap
    return solution


def refusal(mdp, task=None, **limits):
    with pytest.raises(maxent.InfeasibleError) as caught:
        maxent.solve(mdp, task, **limits)
    return caught.value
