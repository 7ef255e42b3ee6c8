"""A solution at work, one step at a time."""

from __future__ import annotations

import copy
import math
from bisect import bisect_right
from collections.abc import Hashable
from random import SystemRandom
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxent._arrays import ACCEPTED, UNSETTLED
from maxent._data.values import is_integer
from maxent._errors import ArgumentError, InfeasibleError, ModelError, TooLargeError
from maxent._models.cells import is_pair
from maxent._models.grid import GridWorld
from maxent._models.world import World
from maxent._results.figures import PolicyFigures
from maxent._results.guide import START, Categorical, Guide, categorical
from maxent._results.simulation import DEFAULT_MAX_STEPS, Seed, checked_count, generator
from maxent._wording import shown

# It keeps no state and no buffer, so forked and copied controllers never repeat each other.
_SYSTEM_RANDOM = SystemRandom()

# How far noise may put a robot from the centre of the cell that it was sent to, in cells. That is
# short of the next centre, where a robot that went astray would stand.
_NOISE = 0.9


class _Step(NamedTuple):
    """What was drawn on being in `state` of the input model."""

    state: int
    guide: Guide
    here: int
    choice: int


class Controller:
    """Draws a solution's actions, and keeps the task's memory and the clock itself.

    `Solution.controller` makes one. Call `act`, `act_named` or `act_at` once for each step, with
    the state that the agent is in. The properties describe the state last given. A controller
    serves one agent; any number of them may share a solution.
    """

    # Defaults, since older pickles lack these.
    _ahead: tuple[_Step, ...] = ()  # what `route` drew
    _followed = 0  # how much of that was taken
    _extra_ticks = 0  # how far the clock is ahead of the steps
    _past_deadline = False

    def __init__(self, solution: PolicyFigures, seed: Seed = None) -> None:
        self._solution = solution
        self._n_inputs = solution.mdp.n_states
        self._generator = None if seed is None else generator(seed)
        self._home = solution._guide
        self.reset()

    def reset(self) -> None:
        """Begin a new run. Its draws go on from those of the last, so runs differ."""
        self._guide = self._home
        self._state: int | None = None
        self._choice = START
        self._steps = 0
        self._surprises = 0
        self._late = self._past_deadline = False
        self._ahead, self._followed, self._extra_ticks = (), 0, 0

    def act(self, state: int) -> int:
        """From the index of the input model's current state to the index of an action.

        After a step that the model calls impossible, it carries on from `state` and counts a
        surprise. A failure that the model foresees is no error: `failed` shows it.

        Raises:
            InfeasibleError: After such a step the task can no longer be met. The controller is
                left as it was.
            ModelError: There is no such state.
        """
        if type(state) is not int or not 0 <= state < self._n_inputs:
            state = self._checked(state)
        if self._followed < len(self._ahead) and self._ahead[self._followed].state == state:
            step = self._ahead[self._followed]
            self._followed += 1
        else:
            step = self._drawn(state)
            self._ahead, self._followed = (), 0
        self._take(step)
        return step.guide.action(step.here, step.choice)

    def act_named(self, state: Hashable) -> Any:
        """As `act`, from a state's name to an action's name. On a grid, a name is a cell."""
        mdp = self._solution.mdp
        return mdp.action_names[self.act(mdp._finder.one(state, "act_named"))]

    def act_at(self, position: ArrayLike, *, snap: float = 0.0) -> Any:
        """As `act` on a ROS map or a roadmap, from (x, y) in metres to an action's name.

        A grid's moves follow the map's image; `waypoint` has the place to drive to. A position off
        the free space is a `ModelError`, unless a cell's centre or an edge is within `snap` metres.

        On a grid, a position that would be an error, in a wall or a forbidden zone, is taken for
        noise if the last action can lead to a centre within 0.9 cells. The controller carries on
        from that cell, and counts a surprise.
        """
        world = self._world
        try:
            action = self.act(world._locate(position, snap, self._input_choice))
        except (ModelError, InfeasibleError):
            state = self._expected_near(position)
            if state is None:
                raise
            action = self.act(state)
            self._surprises += 1
        return world.action_names[action]

    def route(self, steps: int | None = None) -> NDArray[Any]:
        """Draw the way ahead, from the present state until the run settles. Moves must be certain.

        `act` then follows that route for as long as the agent does, and a later call returns what
        is left of it. Before the first step, each call draws a new run from the model's start.

        Args:
            steps: Draw this many, settled or not, but none past an absorbing state.

        Returns:
            An array with a row for each state on the way: (x, y) on a map in metres, (row, column)
            on another grid, and otherwise the state's index.
        """
        mdp = self._solution.mdp
        states = self._states_ahead(steps)
        if isinstance(mdp, World) and mdp._has_positions:
            return mdp.positions[states]
        return mdp.cells[states] if isinstance(mdp, GridWorld) else np.array(states)

    @property
    def waypoint(self) -> tuple[float, float] | None:
        """On a map in metres, the cell's centre or the edge's end that the last action aims at.

        That is the agent's own place if the move is blocked, and None before the first step.
        """
        world, choice = self._world, self._input_choice
        return None if choice is None else world._aim(choice)

    @property
    def steps(self) -> int:
        """The number of actions drawn in this run."""
        return self._steps

    @property
    def surprises(self) -> int:
        """How many of this run's states the model called impossible."""
        return self._surprises

    @property
    def memory(self) -> int | None:
        """The automaton's state; None before the first step."""
        return None if self._state is None else self._guide.problem.memory.item(self._state)

    @property
    def stage(self) -> str | None:
        """Its readable name, from `Solution.stage_names`."""
        return None if self.memory is None else self._solution.stage_names[self.memory]

    @property
    def settled(self) -> bool:
        """Whether the run has settled: it is certain to meet the task, or certain to fail."""
        return self._verdict != UNSETTLED

    @property
    def met(self) -> bool:
        """Whether it has settled meeting the task. A task that never ends needs it to act on."""
        return self._verdict == ACCEPTED

    @property
    def failed(self) -> bool:
        """Whether it has settled failing, or is where no policy could still meet the task."""
        if self._state is None or self.met:
            return False
        return self.settled or not self._guide.winnable.item(self._state)

    @property
    def late(self) -> bool:
        """Whether the deadline came with the run unsettled. It carries on by the likeliest way."""
        return self._late

    def __repr__(self) -> str:
        progress = "met" if self.met else "failed" if self.failed else "under way"
        progress += ", late" * self._late
        source = "the operating system" if self._generator is None else "a seed"
        return f"<Controller: step {self._steps}, {progress}, draws from {source}>"

    @property
    def _is_past_deadline(self) -> bool:
        """Whether the clock had reached a deadline at the state last given, with a task or not."""
        return self._past_deadline

    @property
    def _world(self) -> World:
        world = self._solution.mdp
        if not isinstance(world, World) or not world._has_positions:
            raise ModelError("only a roadmap, or a grid from a ROS map, has positions in metres")
        return world

    @property
    def _input_state(self) -> int:
        assert self._state is not None
        return self._guide.problem.states.item(self._state)

    @property
    def _input_choice(self) -> int | None:
        if self._state is None:
            return None
        return self._guide.input_choice(self._state, self._choice)

    @property
    def _verdict(self) -> int:
        return UNSETTLED if self._state is None else self._guide.verdict.item(self._state)

    def _drawn(self, state: int) -> _Step:
        guide = self._guide
        copies = guide.arrivals(self._choice).get(state)
        if copies is None:
            guide, here = self._recover(state)
        else:
            here = self._draw(copies)
            if guide is not self._home:
                guide, here = self._rejoin(state, here)
        clock = self._steps + self._extra_ticks
        timed = self._solution._step_policy(here, clock) if guide is self._home else None
        if timed is None:
            return _Step(state, guide, here, self._draw(guide.choices(here)))
        first = guide.problem.transitions.offsets.item(here)
        return _Step(state, guide, here, self._draw(categorical(first, timed)))

    def _take(self, step: _Step) -> None:
        deadline, ticks = self._solution._deadline, self._solution._ticks
        was_settled = deadline is not None and self.settled
        _, self._guide, self._state, self._choice = step
        clock = self._steps + self._extra_ticks
        if deadline is not None and clock >= deadline:
            self._past_deadline = True
            on_time = self.settled and (was_settled or clock == deadline)
            self._late |= self._solution.task is not None and not on_time
        if ticks is not None:
            self._extra_ticks += ticks.item(step.guide.input_choice(step.here, step.choice)) - 1
        self._steps += 1

    def _draw(self, source: Categorical) -> int:
        items, sums = source
        if len(items) == 1:
            return items[0]
        uniform = (_SYSTEM_RANDOM if self._generator is None else self._generator).random()
        return items[bisect_right(sums, uniform * sums[-1], 0, len(items) - 1)]

    def _expected_states(self) -> list[int]:
        """The input states that the model allows next."""
        mdp, choice = self._solution.mdp, self._input_choice
        if choice is None:
            return list(np.flatnonzero(mdp.initial).tolist())
        _, row_start, successors, _ = mdp._transitions
        return list(successors[row_start.item(choice) : row_start.item(choice + 1)].tolist())

    def _expected_near(self, position: Any) -> int | None:
        """The nearest cell that the last action can lead to, if `position` is only noise away."""
        world = self._world
        if self._state is None or not isinstance(world, GridWorld) or not is_pair(position):
            return None
        point = [float(value) for value in position]
        gap, state = min((math.dist(point, world.positions[s]), s) for s in self._expected_states())
        return state if gap <= _NOISE * (world.cell_size or 0) else None

    def _certain_state(self) -> int:
        states, choice = self._expected_states(), self._input_choice
        if len(states) == 1:
            return states[0]
        if choice is None:
            raise ModelError("the model has several starts, so act first and then ask for a route")
        raise ModelError(
            f"a route needs certain moves, and {self._solution.mdp._describe_choice(choice)} has "
            f"{len(states)} outcomes; act step by step, or sample runs with simulate"
        )

    def _states_ahead(self, steps: int | None) -> list[int]:
        """The present state and those that follow. `_ahead` gets what was drawn for them."""
        most = (
            DEFAULT_MAX_STEPS if steps is None else checked_count(steps, "steps", DEFAULT_MAX_STEPS)
        )
        scout, drawn = copy.copy(self), []
        if self._state is None:
            scout._ahead = ()
            drawn.append(scout._scout())
        states = [scout._input_state]
        if steps is None and not scout._is_absorbed and self._solution.expected_time == 0:
            raise ArgumentError("these runs are settled from the start, so give route its steps")
        while not scout._is_absorbed and (steps is not None or not scout._is_done):
            if len(states) > most:
                if steps is None:
                    raise TooLargeError(f"the run has not settled in {most:,} steps; pass steps=")
                break
            drawn.append(scout._scout())
            states.append(drawn[-1].state)
        self._ahead, self._followed = (*drawn, *scout._ahead[scout._followed :]), 0
        return states

    def _scout(self) -> _Step:
        """Act in the state that the last action leads to."""
        state = self._certain_state()
        self.act(state)
        assert self._state is not None
        return _Step(state, self._guide, self._state, self._choice)

    @property
    def _is_absorbed(self) -> bool:
        return bool(self._home.absorbing[self._input_state])

    @property
    def _is_done(self) -> bool:
        """Without a task, nothing settles under a deadline."""
        return self.settled or (self._past_deadline and self._solution.task is None)

    def _checked(self, state: Any) -> int:
        if getattr(state, "shape", None) == ():
            state = state.item()
        if not is_integer(state):
            raise ModelError(
                f"act takes a state's index, not {shown(state)}; "
                "act_named takes a name or a cell, and act_at a position in metres"
            )
        if not 0 <= state < self._n_inputs:
            raise ModelError(f"act: the model has states 0 to {self._n_inputs - 1}, not {state}")
        return int(state)

    def _rejoin(self, state: int, here: int) -> tuple[Guide, int]:
        """Leave the fall-back as soon as the solution's own policy covers the run again."""
        known = int(self._home.find(state, self._guide.problem.memory.item(here)))
        return (self._home, known) if known >= 0 else (self._guide, here)

    def _recover(self, state: int) -> tuple[Guide, int]:
        """Let the automaton read the observed state, as if the model had allowed the step."""
        table, memory = self._home.problem.table, 0
        if table is not None:
            before = table.start if self.memory is None else self.memory
            memory = table.successor.item(before, table.letters.item(state))
        guide, here = self._home.locate(state, memory)
        if not guide.winnable[here]:
            raise InfeasibleError(
                f"{self._describe_surprise(state)}, and from there the task can no longer be met",
                max_probability=0.0,
            )
        self._surprises += 1
        return guide, here

    def _describe_surprise(self, state: int) -> str:
        mdp = self._solution.mdp
        if self._state is None:
            return f"the run starts in {mdp._describe_state(state)}, which is no start of the model"
        origin = mdp._describe_choice(self._guide.problem.input_choices[self._choice])
        return f"the model has no step from {origin} to {mdp._describe_state(state)}"
