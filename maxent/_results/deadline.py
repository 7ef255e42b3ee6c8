"""The solution for a deadline, whose policy depends on the step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from maxent import _core
from maxent._arrays import UNSETTLED, Floats, Indices, frozen
from maxent._data.values import is_integer
from maxent._errors import ArgumentError, FormatError, TooLargeError
from maxent._results import display
from maxent._results.archive import Archive, require
from maxent._results.certificate import Certificate
from maxent._results.clock import Clock, clock_with
from maxent._results.experiment import Experiment
from maxent._results.observer import Observer, weigh_observations
from maxent._results.schedule import ClockedModel, Schedule, clocked_model, counted_durations
from maxent._results.solution import Solution
from maxent._results.tables import chain_matrix, policy_table
from maxent._tasks.problem import Problem
from maxent._wording import shown

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_STEP_ENTRIES = 2**28


def rounding_text(problem: Problem, clock: Clock) -> str:
    """How the clock changes the model, if it does."""
    durations = counted_durations(problem)
    if not clock.rounds(np.ones(1) if durations is None else durations):
        return ""
    return f"durations rounded up to multiples of tick={clock.tick:.7g}"


class DeadlineSolution(Solution):
    """What `solve(..., deadline=)` returns: a `Solution` whose policy depends on the step.

    With durations, a step is a `tick` of the clock, and the deadline is N of them. Totals count the
    choices that a run begins before it settles and before the deadline, and `probability` is the
    chance of meeting the task by then. A figure per state, such as `local_entropy`, is the mean
    over the state's visits. Past the deadline, the policy only maximises the task's chance.
    """

    _file_type = "deadline"
    _stationary = False

    _clock: Clock
    _schedule: Schedule
    _totals: _core._ScheduleTotals

    @classmethod
    def _from_schedule(
        cls,
        problem: Problem,
        clock: Clock,
        schedule: Schedule,
        totals: _core._ScheduleTotals,
        afterwards: Floats,
        certificate: Certificate,
    ) -> DeadlineSolution:
        """`afterwards` is the stationary policy of whatever the schedule leaves out."""
        verdict = problem.verdict if problem.table is not None else np.zeros_like(problem.verdict)
        stationary = cls._create(
            problem, afterwards, certificate, verdict=verdict, visits=totals["visits"], time_std=0
        )
        return stationary._with(**stationary._scheduled(clock, schedule, totals))

    @property
    def deadline(self) -> float:
        """The deadline as it was given: without durations, the number of steps, N."""
        return self._clock.span

    @property
    def tick(self) -> float:
        """The time of one step of the clock; 1 without durations."""
        return self._clock.tick

    @property
    def arrival(self) -> Floats:
        """For each step from 0 to N, the chance that the task is met just then.

        They sum to `probability`. Without a task, an arrival is one in an absorbing state.
        """
        return frozen(self._totals["accepted"])

    @property
    def late_probability(self) -> float:
        """The chance that the task is neither met nor failed by the deadline."""
        return 0.0 if self.task is None else self._totals["late"]

    @cached_property
    def choice_probabilities(self) -> Floats:
        """An array (N steps, choices of `model`), built on first use. See also `policy_at`."""
        self._check_size(len(self._policy))
        table = np.tile(self._policy, (self._deadline, 1))
        for step, row in enumerate(table):
            self._schedule.write_step(step, self._problem.transitions.offsets, row)
        return frozen(table)

    @cached_property
    def policy(self) -> Floats:
        """An array (N steps, states of `model`, actions), built on first use."""
        shape = self.model.n_states, self.model.n_actions
        self._check_size(math.prod(shape))
        table = np.empty((self._deadline, *shape))
        for step in range(self._deadline):
            table[step] = self.policy_at(step)
        return frozen(table)

    def policy_at(self, step: int) -> Floats:
        """The array (states of `model`, actions) of one step. From step N on it stays the same."""
        if not is_integer(step) or step < 0:
            raise ArgumentError(f"step must be a whole number from 0 on, not {shown(step)}")
        return policy_table(self.model, self._choices_at(step))

    @property
    def chain(self) -> Sequence[csr_array[np.float64]]:  # type: ignore[override]
        """For each of the N steps, its transition matrix on `model`, built when it is asked for."""
        return _Chains(self)

    @property
    def action_entropy(self) -> float:
        """The bits of the policy's own draws, until a run settles or the deadline."""
        return float(self._observed["action_entropy"].sum())

    @cached_property
    def observer(self) -> Observer:
        """What it costs someone who also knows the step to follow or guess the runs."""
        problem, totals = self._problem, self._observed
        seen = _core.observe(problem.transitions, self._policy, problem.states, self.mdp.n_states)
        return weigh_observations(
            self._per_visit(totals["probes"], seen["probes"]),
            self._per_visit(totals["huffman"], seen["huffman"]),
            self._per_visit(totals["best_guess"], seen["best_guess"]),
            self._visits,
            self._long_run["step_share"] if self._stays_random else np.zeros(1),
        )

    def __setstate__(self, fields: dict[str, Any]) -> None:
        if "_course" in fields:  # a pickle of version 0.1
            fields, totals = dict(fields), fields["_totals"]
            late = float(totals["last"][fields.pop("_course").verdict == UNSETTLED].sum())
            fields["_totals"] = totals | {"late": late}
            fields["_clock"] = Clock(fields["_schedule"].n_steps, 1, None)
        super().__setstate__(fields)

    def _scheduled(
        self, clock: Clock, schedule: Schedule, totals: _core._ScheduleTotals
    ) -> dict[str, Any]:
        """The fields of the schedule, in place of those of the stationary policy."""
        visits = totals["visits"]
        local = np.divide(
            totals["entropy"], visits, out=self.local_entropy.copy(), where=visits > 0
        )
        chances = {"success": 1.0, "failure": 0.0} if self.task is None else {}
        return {
            "clock": clock,
            "schedule": schedule,
            "totals": totals,
            "visits": visits,
            "time_std": totals["time_std"],
            "figures": {**self._figures, **totals["figures"], **chances, "local_entropy": local},
        }

    def _whereabouts(self, step: int) -> Floats:
        """The chance of each state at a step. A run is where it settled, or where its move ends."""
        return _core.evaluate_schedule(self._clocked, self._schedule.up_to(step))["last"]

    @cached_property
    def _clocked(self) -> ClockedModel:
        return clocked_model(self._problem, self._ticks)

    def _per_visit(self, totals: Floats, unvisited: Floats) -> Floats:
        return np.divide(totals, self._visits, out=unvisited.copy(), where=self._visits > 0)

    def _check_size(self, per_step: int) -> None:
        if self._deadline * per_step > MOST_STEP_ENTRIES:
            raise TooLargeError(
                f"an array of {self._deadline:,} steps by {per_step:,} entries is past the limit "
                f"of {MOST_STEP_ENTRIES:,} entries; use policy_at(step), or a controller"
            )

    def _choices_at(self, step: int) -> Floats:
        policy = self._policy.copy()
        self._schedule.write_step(step, self._problem.transitions.offsets, policy)
        return policy

    @cached_property
    def _observed(self) -> _core._ScheduleTotals:
        return _core.evaluate_schedule(self._clocked, self._schedule, True)

    @cached_property
    def _places(self) -> Indices:
        return _core.schedule_places(self._problem.transitions, self._schedule)["places"]

    @cached_property
    def _long_run(self) -> _core._LongRun:
        problem = self._problem
        onward = problem.transitions, self._policy, self._totals["last"], problem.verdict
        return _core.long_run(*onward, _core.policy_visits(*onward)["visits"], problem.durations)

    @property
    def _deadline(self) -> int:
        return self._schedule.n_steps

    @property
    def _ticks(self) -> Indices | None:
        return self._clock.ticks

    @property
    def _by_clock(self) -> Schedule:
        return self._schedule

    @property
    def _uses(self) -> Floats:
        return self._totals["uses"]

    def _shown(self) -> display.Rows:
        rows = display.figures(self)
        deadline = display.time_text(self.mdp, self.deadline)
        if rounding := rounding_text(self._problem, self._clock):
            deadline += f"; the probability and the bound hold with {rounding}"
        if self.task is not None:
            late = self.late_probability
            rows["probability"] += " by then" + f"; late with {late:.3g}" * (late > 0)
        if self._deadline == 0:
            rows["expected time"] = display.time_text(self.mdp, 0)
        lead = {name: rows[name] for name in ("asked for", "task") if name in rows}
        return lead | {"deadline": deadline} | rows

    def _step_policy(self, state: int, step: int) -> Floats | None:
        node = self._schedule.node(state, step)
        if node is None:
            return None
        offsets = self._problem.transitions.offsets
        first = self._schedule.slot_start.item(step) + self._places.item(node)
        count = offsets.item(state + 1) - offsets.item(state)
        return self._schedule.probabilities[first : first + count]

    def _sample(self, experiment: Experiment) -> _core._Runs:
        counted = experiment._replace(verdict=self._clocked.verdict)
        runs = _core.simulate_schedule(
            self._problem.transitions, self._schedule, self._places, self._policy, counted
        )
        if self.task is None:
            runs["verdicts"][:] = UNSETTLED
        return runs

    def _store_extras(self, archive: Archive) -> None:
        archive.arrays.update({f"step_{k}": array for k, array in self._schedule._asdict().items()})
        if self.tick != 1 or self.deadline != self._deadline:
            archive.metadata.update(deadline=self.deadline, tick=self.tick, version=2)

    def _restore_clock(self, archive: Archive, n_steps: int) -> Clock:
        if "tick" not in archive.metadata:
            return clock_with(self.mdp, n_steps, 1)
        span, tick = archive.number("deadline"), archive.number("tick")
        in_range = 0 < tick < math.inf and 0 <= span / tick < n_steps + 2
        require(in_range, "the deadline or the tick is out of range")
        clock = clock_with(self.mdp, span, tick)
        require(clock.n_steps == n_steps, "the policy by step does not end at the deadline")
        return clock

    def _restore_extras(self, archive: Archive) -> dict[str, Any]:
        schedule = Schedule(
            archive.array("step_node_start", np.int64, None),
            archive.array("step_slot_start", np.int64, None),
            archive.array("step_states", np.int32, None),
            archive.array("step_probabilities", np.float64, None),
        )
        clock = self._restore_clock(archive, schedule.n_steps)
        model = clocked_model(self._problem, clock.ticks)
        expected = model.verdict * (self.task is not None)
        require(np.array_equal(self._verdict, expected), "the settled states do not match the task")
        try:
            return self._scheduled(clock, schedule, _core.evaluate_schedule(model, schedule))
        except ValueError as error:
            raise FormatError(f"the policy by step is damaged: {error}") from error


class _Chains(Sequence["csr_array[np.float64]"]):
    def __init__(self, solution: DeadlineSolution) -> None:
        self._solution = solution

    def __len__(self) -> int:
        return self._solution._deadline

    def __getitem__(self, index: Any) -> Any:
        step = range(len(self))[index]
        if isinstance(step, range):
            return [self[each] for each in step]
        return chain_matrix(self._solution._problem.transitions, self._solution._choices_at(step))

    def __repr__(self) -> str:
        return f"<{len(self):,} sparse matrices, one for each step>"
