"""What a worker does in a sweep, be it a thread of this process or far away."""

from __future__ import annotations

import io
import pickle
import threading
import time
import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from maxent._errors import InfeasibleError, MaxentError, UnboundedError
from maxent._models.mdp import MDP
from maxent._planning.blas import one_blas_thread
from maxent._planning.planner import Planner, Reporter
from maxent._planning.solve import solve_with
from maxent._planning.sweep.grid import Point
from maxent._results.sweep import Outcome, outcome_of
from maxent._tasks.problem import Problem, build_problem
from maxent._tasks.table import TaskTable

# How long an idle process of a pool holds on to a sweep's model and factor.
SECONDS_HELD = 10.0


class Stopped(BaseException):
    """Ends a solve from its progress callback. No point records it as its failure."""


def failure(error: BaseException) -> Outcome:
    """Only the text is kept, since a traceback would keep the solver's arrays alive."""
    if isinstance(error, InfeasibleError | UnboundedError):
        return Outcome(
            "infeasible" if isinstance(error, InfeasibleError) else "unbounded", str(error)
        )
    if isinstance(error, MaxentError):
        return Outcome("failed", str(error))
    return Outcome("failed", f"{type(error).__name__}: {error}".removesuffix(": "))


class Job:
    """The model and its tasks. A process builds a product once, and drops it when it moves on."""

    def __init__(self, mdp: MDP, tables: Sequence[TaskTable | None], keep: bool) -> None:
        self.mdp, self.tables, self.keep = mdp, tables, keep
        self._locks = [threading.Lock() for _ in tables]
        self._problems: weakref.WeakValueDictionary[int, Problem] = weakref.WeakValueDictionary()
        self._latest: deque[Problem] = deque(maxlen=2)  # for threads that have yet to start on one
        self._errors: dict[int, Outcome] = {}
        self._planners: dict[int, Planner] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.mdp, self.tables, self.keep)

    def problem(self, task: int) -> Problem:
        with self._locks[task]:
            problem = self._problems.get(task)
            if problem is None:
                problem = self._problems[task] = build_problem(self.mdp, self.tables[task])
                self._latest.append(problem)
            return problem

    def _planner(self, task: int, reuse: bool) -> Planner:
        problem = self.problem(task)
        if not reuse:
            return Planner(problem)
        planner = self._planners.get(threading.get_ident())
        if planner is None or planner.problem is not problem:
            planner = self._planners[threading.get_ident()] = Planner(problem)
        return planner

    def solve(
        self, points: Sequence[Point], report: Reporter = None, *, reuse: bool = False
    ) -> Iterator[Outcome]:
        """Solve points of one task in turn, with `reuse` on this thread's last planner."""
        task = points[0].task
        try:
            planner = None if task in self._errors else self._planner(task, reuse)
        except Exception as error:
            planner, self._errors[task] = None, failure(error)
        for point in points:
            yield self._errors[task] if planner is None else self._attempt(planner, point, report)

    def _attempt(self, planner: Planner, point: Point, report: Reporter) -> Outcome:
        try:
            with one_blas_thread:
                return outcome_of(solve_with(planner, point.limits, report), self.keep)
        except Exception as error:
            return failure(error)


class Reply(NamedTuple):
    """The pickled outcomes of a batch, and the time that they took."""

    outcomes: bytes
    seconds: float


class _Packer(pickle.Pickler):
    """Leaves the model and the product out of kept solutions: the receiver has its own."""

    def __init__(self, file: io.BytesIO, job: Job, task: int) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._known = {id(job.mdp): "mdp"}
        if (problem := job._problems.get(task)) is not None:
            self._known[id(problem)] = "problem"

    def persistent_id(self, value: object) -> str | None:
        return self._known.get(id(value))


class _Unpacker(pickle.Unpickler):
    def __init__(self, data: bytes, job: Job, task: int) -> None:
        super().__init__(io.BytesIO(data))
        self._job, self._task = job, task

    def persistent_load(self, name: str) -> object:
        return self._job.mdp if name == "mdp" else self._job.problem(self._task)


def read_reply(reply: Reply, job: Job, task: int) -> list[Outcome]:
    outcomes: list[Outcome] = _Unpacker(reply.outcomes, job, task).load()
    return outcomes


def solve_batch(job: Job, batch: bytes) -> Reply:
    """The task that Dask runs. Points travel pickled, so that it does not look into each."""
    points = pickle.loads(batch)
    started = time.perf_counter()
    outcomes = list(job.solve(points, reuse=True))
    file = io.BytesIO()
    _Packer(file, job, points[0].task).dump(outcomes)
    return Reply(file.getvalue(), time.perf_counter() - started)


# The jobs that this process was sent. A plain executor has no place for data between its calls.
_held: dict[str, tuple[Job, threading.Timer | None]] = {}


def solve_held_batch(token: str, payload: bytes | None, batch: bytes) -> Reply | None:
    """The task that any other executor runs. None asks for the batch again, with the job."""
    job, expiry = _held.get(token, (None, None))
    if expiry is not None:
        expiry.cancel()
    if job is None:
        if payload is None:
            return None
        job = pickle.loads(payload)
    for other in list(_held):  # so that sweep after sweep piles nothing up
        if other != token and (idle := _held.get(other, (None, None))[1]) is not None:
            idle.cancel()
            _held.pop(other, None)
    _held[token] = job, None
    try:
        return solve_batch(job, batch)
    finally:
        expiry = threading.Timer(SECONDS_HELD, _held.pop, (token, None))
        expiry.daemon = True
        _held[token] = job, expiry
        expiry.start()
