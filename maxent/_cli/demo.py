"""The first grid of the paper, solved and drawn as text."""

from __future__ import annotations

import time

import numpy as np

from maxent._arrays import Floats
from maxent._models.grid import GridWorld
from maxent._planning.solve import solve

GRID = """
...........
...........
...........
....BBB....
...........
S.........T
...........
....BBB....
...........
...........
...........
"""
TASK = "G !B & F G T"
SLIP = 0.3
MAX_TIME = 60
SHADES = " .:-=+*#%@"


def picture(world: GridWorld, residence: Floats) -> str:
    """The grid in a frame, darker where more time is spent."""
    levels = np.ceil(residence / residence.max() * (len(SHADES) - 1)).astype(int)
    shades = world.to_image(levels, fill=0).tolist()
    rows = [
        "".join(
            SHADES[level] * 3 if mark == "." else f"[{mark}]"
            for mark, level in zip(marks, row, strict=True)
        )
        for marks, row in zip(GRID.split(), shades, strict=True)
    ]
    edge = f"+{'-' * len(rows[0])}+"
    return "\n".join([edge, *(f"|{row}|" for row in rows), edge])


def demo() -> str:
    """What `maxent demo` prints."""
    world = GridWorld.from_text(GRID, slip=SLIP, absorbing=["B", "T"])
    started = time.perf_counter()
    best = solve(world, TASK, max_time=MAX_TIME)
    milliseconds = 1000 * (time.perf_counter() - started)
    return f"""\
From S to T and never into B ({TASK}), in {MAX_TIME} steps on average,
on a floor where {SLIP:.0%} of the moves slip. The least predictable policy has:

  path entropy   {best.path_entropy:.4f} bits
  certified gap  {best.gap:.1e} ({best.status}: no policy exceeds {best.upper_bound:.4f} bits)
  probability    {best.probability:.6g}
  expected time  {best.expected_time:.4f} steps
  solved in      {milliseconds:.1f} ms, {best.iterations} iterations

Where the agent spends its time, from '{SHADES[1]}' (seldom) \
to '{SHADES[-1]}' ({best.residence.max():.1f} visits a run):
{picture(world, best.residence)}"""
