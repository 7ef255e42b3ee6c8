"""Grid worlds."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxent import _core
from maxent._arrays import Indices, Mask, Transitions
from maxent._errors import ModelError, TooLargeError
from maxent._models import display
from maxent._models.annotations import (
    Labels,
    Rewards,
    initial_distribution,
    label_masks,
    reward_values,
)
from maxent._models.cells import CellFinder, CellNames
from maxent._models.mdp import MDP
from maxent._models.text_grid import only_start, parse_grid
from maxent._models.values import is_integer, listed, real, real_array, shown

MOVES = ("left", "right", "up", "down")
MAX_CELLS = 2**27  # four moves of three outcomes each stay below 2^31

Terrain = NDArray[np.uint8]  # 0 is a wall; only cells of equal terrain connect


class GridWorld(MDP):
    """An MDP on the free cells of a grid, with the actions left, right, up and down.

    Cells are (row, column), with row 0 at the top. States are the free cells, row by row.
    A move reaches the intended cell with probability `1 - slip`, and each of the two cells
    beside that one with `slip / 2`. If the intended cell is blocked, the agent's own cell takes
    its place. The share of a blocked side cell goes to the main outcome.

    Args:
        free: A boolean array (rows, columns), false for walls.
        start: A cell; a distribution, as a dict by cell or an array; or a set of equally likely
            cells. `initial` is another name for it.
        labels: For each name, a cell, several cells or a boolean mask.
        absorbing: The labels whose cells cannot be left.
        slip: The chance of sliding sideways.
        rewards: As for `MDP`; an array may also have the shape of the grid.
    """

    _state_names: CellNames
    _terrain: Terrain
    _slip: float
    _absorbing: tuple[str, ...]

    def __init__(
        self,
        free: ArrayLike,
        start: Any = None,
        *,
        labels: Labels = None,
        absorbing: Iterable[str] = (),
        slip: float = 0.0,
        rewards: Rewards = None,
        initial: Any = None,
    ) -> None:
        self._build(_terrain_of(free), _either(start, initial), labels, absorbing, slip, rewards)

    @classmethod
    def from_text(
        cls,
        text: str,
        start: Any = None,
        *,
        labels: Labels = None,
        absorbing: Iterable[str] = (),
        slip: float = 0.0,
        rewards: Rewards = None,
        initial: Any = None,
    ) -> GridWorld:
        """Build from a drawing: `.` is free, `#` a wall, `S` the start, all else a label.

        Indentation, blank lines and spaces between all cells are ignored. `start` overrides the
        `S`, and `labels` adds to those of the drawing.
        """
        free, starts, drawn = parse_grid(text)
        if start is None and initial is None:
            start = only_start(starts)
        for name, mask in label_masks(labels, CellFinder(CellNames(free))).items():
            drawn[name] = mask | drawn.get(name, False)
        return cls(
            free,
            _either(start, initial),
            labels=drawn,
            absorbing=absorbing,
            slip=slip,
            rewards=rewards,
        )

    @classmethod
    def from_movingai(
        cls,
        path: str | os.PathLike[str],
        start: Any = None,
        *,
        labels: Labels = None,
        absorbing: Iterable[str] = (),
        slip: float = 0.0,
        rewards: Rewards = None,
        initial: Any = None,
    ) -> GridWorld:
        """Read a MovingAI `.map` file. Cells are (row, column), which is MovingAI's (y, x)."""
        from maxent._formats.movingai import read_movingai

        world = object.__new__(cls)
        world._build(read_movingai(path), _either(start, initial), labels, absorbing, slip, rewards)
        return world

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and of columns."""
        height, width = self._terrain.shape
        return height, width

    @property
    def free(self) -> Mask:
        """A boolean array (rows, columns), false for walls."""
        return self._state_names.free

    @property
    def cells(self) -> Indices:
        """An array (states, 2) with the row and the column of each state."""
        return self._state_names.cells

    @property
    def slip(self) -> float:
        """The chance of sliding sideways."""
        return self._slip

    @property
    def absorbing(self) -> tuple[str, ...]:
        """The labels whose cells cannot be left."""
        return self._absorbing

    def cell_of(self, state: int) -> tuple[int, int]:
        """The (row, column) of a state. `state_of` goes the other way."""
        if not is_integer(state) or not 0 <= state < self.n_states:
            raise ModelError(f"the grid has states 0 to {self.n_states - 1}, not {shown(state)}")
        return self._state_names._name(state)

    def to_image(self, values: ArrayLike, fill: float = np.nan) -> NDArray[Any]:
        """Lay one value per state out as an array (rows, columns), with `fill` in the walls.

        Further axes of `values`, such as a policy's actions, are kept.
        """
        array = real_array(values, "values")
        if array.shape[:1] != (self.n_states,):
            raise ModelError(
                f"to_image needs a value for each of {self.n_states} states, "
                f"and the shape is {array.shape}"
            )
        image = np.full(self.shape + array.shape[1:], fill, np.result_type(array, np.array(fill)))
        image[self.free] = array
        return image

    def __repr__(self) -> str:
        return display.summary(self, self._details())

    def _repr_html_(self) -> str:
        return display.table(self, self._details())

    def _details(self) -> str:
        return f"{self.shape[0]} x {self.shape[1]} cells, slip {self._slip:g}"

    @cached_property
    def _finder(self) -> CellFinder:
        return CellFinder(self._state_names)

    def _describe_state(self, state: Any) -> str:
        return f"cell {self._state_names[int(state)]}"

    def _build(
        self,
        terrain: Terrain,
        start: Any,
        labels: Labels,
        absorbing: Iterable[str],
        slip: float,
        rewards: Rewards,
    ) -> None:
        names = CellNames(terrain != 0)
        if not names:
            raise ModelError("the grid has no free cell")
        slip = real(slip, "slip")
        if not 0 <= slip <= 1:
            raise ModelError(f"slip must be between 0 and 1, not {slip}")
        finder = CellFinder(names)
        initial = initial_distribution(start, finder, "start")
        masks = label_masks(labels, finder)
        absorbing = _absorbing_labels(absorbing, masks)
        model = MDP._trusted(
            _moves(terrain, names, [masks[name] for name in absorbing], slip),
            initial=initial,
            actions=np.tile(np.arange(len(MOVES), dtype=np.int32), len(names)),
            labels=masks,
            rewards={},
            state_names=names,
            action_names=MOVES,
        )
        own = {"_terrain": terrain, "_slip": slip, "_absorbing": absorbing}
        own["_rewards"] = reward_values(rewards, model, finder)
        self.__setstate__(model.__getstate__() | own)


def check_grid_size(n_cells: int) -> None:
    """Refuse a grid whose transitions the core could not index."""
    if n_cells > MAX_CELLS:
        raise TooLargeError(f"the grid has {n_cells:,} cells, and the limit is {MAX_CELLS:,}")


def _either(start: Any, initial: Any) -> Any:
    if (start is None) == (initial is None):
        raise ModelError("give the start once, as start= or as initial=")
    return initial if start is None else start


def _terrain_of(free: ArrayLike) -> Terrain:
    array = real_array(free, "free")
    if array.ndim != 2:
        raise ModelError(f"free must have the shape (rows, columns), not {array.shape}")
    check_grid_size(array.size)
    if array.dtype != np.bool_:
        for row, column in np.argwhere((array != 0) & (array != 1))[:1].tolist():
            raise ModelError(
                f"free must be boolean, and cell {row, column} is {array[row, column]}"
            )
    return np.array(array != 0, dtype=np.uint8, order="C")


def _absorbing_labels(absorbing: Any, labels: dict[str, Mask]) -> tuple[str, ...]:
    if absorbing is None:
        return ()
    names = (absorbing,) if isinstance(absorbing, str) or not np.iterable(absorbing) else absorbing
    names = tuple(names)
    for name in names:
        if not isinstance(name, str) or name not in labels:
            raise ModelError(
                f"absorbing lists labels, and {shown(name)} is none; the grid has {listed(labels)}"
            )
    return tuple(dict.fromkeys(map(str, names)))


def _moves(terrain: Terrain, names: CellNames, absorbing: list[Mask], slip: float) -> Transitions:
    stuck = np.zeros(len(names), dtype=bool)
    for mask in absorbing:
        stuck |= mask
    rows = _core.grid_transitions(terrain, terrain.shape[1], names.states, stuck, slip)
    offsets = np.arange(0, len(MOVES) * len(names) + 1, len(MOVES), dtype=np.int32)
    return Transitions(offsets, rows["row_start"], rows["successors"], rows["probabilities"])
