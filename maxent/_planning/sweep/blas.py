"""Keeps CHOLMOD's BLAS to one thread while a sweep's own workers fill the cores."""

from __future__ import annotations

import ctypes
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

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0 and (library := openblas()) is not None:
                self._before = library.openblas_get_num_threads()
                library.openblas_set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and self._before > 1 and (library := openblas()) is not None:
                library.openblas_set_num_threads(self._before)


one_blas_thread = _OneThread()
