"""Policies that other methods find, mended until they truly meet the limits.

No proved bound may lie below one of them.
"""

import contextlib
import itertools

import numpy as np

from tests.oracles import convex
from tests.oracles.convex_linear import HighsFailed, limit_region, minimise, presolve, trimmed
from tests.oracles.convex_rate import highest_rate

_ROUNDING = 2e-15


def _excess(row, flow):
    """How far a row is broken, beyond what rounding explains."""
    excess = row.cost @ flow - row.limit
    size = max(np.abs(row.cost) @ flow, abs(row.limit))
    return (abs(excess) if row.exact else excess) - _ROUNDING * size


def _follow(program, region, flow):
    """The true figures of the policy that is read from a flow, if it keeps to the region."""
    figures = program.figures(program.policy_from(flow, 1.0 * region.choices))
    return None if figures is None or figures.flow[~region.choices].any() else figures


def _fits(region, flow):
    return all(_excess(row, flow) <= 0 for row in region.rows)


def _mixed(program, region, figures, anchor):
    """The totals of a mixture of true flows are the same mixture of their totals."""
    if figures is None or _fits(region, figures.flow):
        return figures
    for share in 10.0 ** np.arange(-12, 0.1, 0.25) if anchor else ():
        if _fits(region, mixture := (1 - share) * figures.flow + share * anchor.flow):
            figures = _follow(program, region, mixture)
            return figures if figures and _fits(region, figures.flow) else None
    return None


def mended(program, region, flow, measure="paths"):
    """The figures of a policy near `flow` that meets every row, or None.

    It is mixed with a policy that has room. Near an extreme none has much, so the choices that
    are not the best for a row are thinned first.
    """
    read = _follow(program, region, flow)
    if read and _fits(region, read.flow):
        return read
    vertices = [minimise(program, region, row.cost) for row in region.rows]
    vertices = [vertex for vertex in vertices if vertex and vertex.flow is not None]
    anchor = vertices and _follow(program, region, np.mean([v.flow for v in vertices], axis=0))
    best = _mixed(program, region, read, anchor)
    for kept, vertex in itertools.product((0.99, 0.5, 0.01, 0), vertices):
        if best and read and getattr(best, measure) >= getattr(read, measure) * (1 - 1e-6):
            break
        thinned = _follow(program, region, flow * np.where(vertex.face.choices, 1, kept))
        found = _mixed(program, region, thinned, anchor)
        best = max(best, found, key=lambda figures: getattr(figures, measure, -1))
    return best


def _best_effort_region(program, limits):
    region = limit_region(program, **limits)
    with contextlib.suppress(HighsFailed):
        return region and (trimmed(program, region) or region)
    return region


def total(program, objective, limits):
    """The entropy, or for "time" the time, of CVXPY's policy; None if it has none that fits."""
    linear = {
        name: limits[name] for name in ("min_probability", "max_time", "bounds") if name in limits
    }
    wanted = limits["min_entropy"] if objective == "time" else None
    measure = "actions" if objective == "actions" else "paths"
    try:
        region = _best_effort_region(program, linear)
        answer = region and convex.optimise(program, region, measure, wanted and wanted + 1e-7)
        figures = (
            answer and answer.flow is not None and mended(program, region, answer.flow, measure)
        )
    except HighsFailed:
        return None
    if not figures or figures.paths < (wanted or 0):
        return None
    return getattr(figures, measure if wanted is None else "time")


def rate(mdp, task, min_probability):
    best = highest_rate(mdp, task, min_probability)
    return best and best.attained


def lottery(program, max_time):
    """For a grid without slip: the best walk that ends, with the spare time on the best loop.

    Moves are symmetric, so v(s) v(t) on each edge is a circulation for any v. Conic solvers
    cannot see the flow that leads to it.
    """
    region = presolve(program, max_time=max_time)
    moving = np.flatnonzero(~program.settled)
    edges = 1.0 * (program.chain(1.0 * region.choices)[moving].toarray() > 0)
    growths, modes = np.linalg.eigh(edges[:, moving])
    ending, endless = np.ones(program.n_states), np.zeros(program.n_states)
    endless[moving] = np.abs(modes[:, -1])
    successor = program.matrix.indices
    share = 1 / program.chain(np.ones(len(successor)))[program.owner, successor]
    for damping in 1 + 2.0 ** np.arange(-30, 4, 2):
        damped = growths[-1] * damping * np.eye(len(moving)) - edges[:, moving]
        ending[moving] = np.linalg.solve(damped, edges @ program.settled)
        walk = _follow(program, region, share * ending[successor] * region.choices)
        if walk.time < max_time:
            break
    loop = share * endless[program.owner] * endless[successor]
    spare = max(0.0, max_time * (1 - 1e-11) - walk.time)
    figures = mended(program, region, walk.flow + spare * loop / loop.sum())
    return figures and figures.paths
