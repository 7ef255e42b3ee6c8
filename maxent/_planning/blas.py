"""Keeps CHOLMOD's BLAS to one thread during a solve.

OpenBLAS's threads gain nothing on a sparse factor. They wait for each other by spinning, so on a
busy machine they can make it a hundred times slower.
"""

from __future__ import annotations

import ctypes
import os
import threading
from functools import cache

from maxent import _core


@cache
def openblas() -> ctypes.CDLL | None:
    """The core's handle also finds what the core links. None where that is another BLAS."""
    library = ctypes.CDLL(_core.__file__)
    return library if hasattr(library, "openblas_set_num_threads") else None


class _OneThread:
    """OpenBLAS has one setting for the process, so the last to leave restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before = 1
        os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> int:
        """How many threads a dense factor may take all the same: one, unless the user is alone."""
        with self._lock:
            if self._users == 0 and (library := openblas()) is not None:
                self._before = library.openblas_get_num_threads()
                library.openblas_set_num_threads(1)
            self._users += 1
            return self._before if self._users == 1 else 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and (library := openblas()) is not None:
                library.openblas_set_num_threads(self._before)


one_blas_thread = _OneThread()
