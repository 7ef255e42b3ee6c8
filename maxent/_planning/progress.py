"""Progress bars, for a terminal or a notebook."""

from __future__ import annotations

import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from maxent._errors import ArgumentError, MissingExtraError, import_extra
from maxent._planning.planner import Reporter
from maxent._wording import shown

Progress = bool | Callable[[int, float], object] | None

# How long a run lasts before a bar appears unasked.
SECONDS_UNTIL_BAR = 2.0


def _interactive() -> bool:
    if "ipykernel" in sys.modules:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # no stderr, or a closed one
        return False


def bar_wanted(progress: Any) -> bool:
    """Whether to draw a bar for this `progress` argument, which is checked."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ArgumentError(
            f"progress must be True, False, None or a function, not {shown(progress)}"
        )
    return progress is True or (progress is None and _interactive())


class Bar:
    """A tqdm bar. One that was not asked for waits until the run proves long."""

    def __init__(self, *, asked: bool, **options: Any) -> None:
        self._options = {"leave": asked, **options}
        self._due = time.monotonic() + SECONDS_UNTIL_BAR
        self._bar: Any = self._open() if asked else None

    def _open(self, **state: Any) -> Any:
        with warnings.catch_warnings():
            # In a notebook without widgets tqdm complains, and then draws a text bar all the same.
            warnings.filterwarnings("ignore", "IProgress not found")
            return import_extra("tqdm.auto", "tqdm", "A progress bar").tqdm(
                **self._options, **state
            )

    def show(self, position: float, note: str = "") -> None:
        if self._bar is None and time.monotonic() >= self._due:
            self._due = math.inf
            with contextlib.suppress(MissingExtraError):
                self._bar = self._open(initial=position, postfix=note)
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(position - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextlib.contextmanager
def reporting(progress: Progress, tol: float) -> Iterator[Reporter]:
    """What the core should call with each iteration and gap. A bar fills by the gap's digits."""
    if not bar_wanted(progress):
        yield progress if callable(progress) else None
        return
    layout = "maxent {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    bar = Bar(asked=progress is True, total=100, bar_format=layout, miniters=0)

    def report(iteration: int, gap: float) -> None:
        done = 1.0 if gap <= tol else 0.0 if not gap < 1 else math.log(gap) / math.log(tol)
        bar.show(int(100 * done), f"iteration {iteration}, gap {gap:.1e}")

    with contextlib.closing(bar):
        yield report
