"""`solve` for every combination of some limits and tasks."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from maxent._errors import AccuracyWarning, ArgumentError, LotteryWarning, warn
from maxent._models.mdp import MDP, check_model
from maxent._models.values import is_integer
from maxent._planning.progress import Bar, bar_wanted
from maxent._planning.solve import LOTTERY_RATIO
from maxent._planning.sweep.executors import check_executor, share_out
from maxent._planning.sweep.grid import Grid, build_grid
from maxent._planning.sweep.job import Job
from maxent._results.sweep import Outcome, Sweep
from maxent._wording import shown

Counter = Callable[[int, int], object]


def sweep(
    mdp: MDP,
    task: Any = None,
    *,
    executor: Any = None,
    workers: int | None = None,
    keep: bool = False,
    progress: bool | Counter | None = None,
    **arguments: Any,
) -> Sweep:
    """Solve for every combination of some limits and tasks, in parallel.

    A point that fails is recorded with its reason, and the rest go on. Ctrl-C ends the sweep
    early: it warns, and returns the finished points with `interrupted` set.

    Args:
        mdp: The model.
        task: A task as for `solve`, a list of tasks, or a dict of them by name.
        executor: A `concurrent.futures` executor or a Dask `Client`. By default, threads.
        workers: The number of those threads; by default one a core, as far as memory allows.
            With an executor, the number of its workers, in case it does not tell.
        keep: Whether to keep each point's `Solution`, and not only its figures.
        progress: True for a bar, False for none, or a function of the number of finished points
            and of all points. By default a bar appears on long interactive runs.
        arguments: Those of `solve`. Each may be a sequence, which becomes an axis. Within
            `bounds` so may a pair or one of its ends: `{"fuel": (None, [30, 40, 50])}`.

    Returns:
        A `Sweep`. Its figures are arrays with an axis for the tasks if there are several, and
        then one for each sequence, in the order of the call.

    Raises:
        ArgumentError, TaskError: A value or a task is wrong by itself. Nothing is solved then.
    """
    check_model(mdp)
    check_executor(executor)
    if workers is not None and not (is_integer(workers) and workers >= 1):
        raise ArgumentError(f"workers must be a whole number, at least 1, not {shown(workers)}")
    if keep not in (True, False):
        raise ArgumentError(f"keep must be True or False, not {shown(keep)}")
    grid = build_grid(mdp, task, arguments)
    job = Job(mdp, grid.tables, bool(keep))
    outcomes = {place: Outcome("failed", reason) for place, reason in grid.refused.items()}
    total, counted, interrupted = len(outcomes) + len(grid.points), 0, False
    try:
        with _counting(progress, total) as count:
            work = share_out(executor, workers and int(workers), job, grid.points, outcomes)
            with contextlib.closing(work):
                for _ in work:
                    while counted < len(outcomes):
                        counted += 1
                        count(counted, total)
    except KeyboardInterrupt:
        interrupted = True
    axes = {axis.name: axis.values for axis in grid.axes}
    result = Sweep._create(axes, dict(outcomes), job.keep, interrupted)
    _warn_about(result, grid)
    return result


@contextlib.contextmanager
def _counting(progress: bool | Counter | None, total: int) -> Iterator[Counter]:
    if not bar_wanted(progress):
        yield progress if callable(progress) else lambda done, total: None
        return
    bar = Bar(asked=progress is True, total=total, desc="maxent sweep", unit="point")
    with contextlib.closing(bar):
        yield lambda done, total: bar.show(done)


def _warn_about(result: Sweep, grid: Grid) -> None:
    """One warning of each kind for the whole sweep."""
    status, reason = result.status.ravel(), result.reason.ravel()
    spread = (result.time_std > LOTTERY_RATIO * result.expected_time) & (result.objective != "rate")
    lotteries = sum(spread.flat[p.place] for p in grid.points if p.limits.deadline is None)

    def share(count: Any) -> str:
        return f"{count:,} of {status.size:,} points"

    if result.interrupted:
        finished = (status != "unfinished").sum()
        warn(f"The sweep was interrupted, and holds {share(finished)}.", RuntimeWarning)
    if (failed := status == "failed").any():
        warn(f"{share(failed.sum())} failed. The first: {reason[failed][0]}", RuntimeWarning)
    if inaccurate := (status == "inaccurate").sum():
        warn(
            f"At {share(inaccurate)} the policy meets every limit and its figures are true, but "
            "its gap to the proved bound is above tol; see .status and .gap.",
            AccuracyWarning,
        )
    if lotteries:
        warn(
            f"At {share(lotteries)} the policy is a lottery: time_std is over ten times "
            "expected_time. Pass deadline= to limit every run and not just the mean.",
            LotteryWarning,
        )
