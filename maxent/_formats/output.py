"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from maxent._formats.text import PathLike, file_errors, file_name


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once the block has ended without an error."""
    name = file_name(path)
    with file_errors(name):
        target = os.path.realpath(name)
        if os.path.exists(target) and not os.path.isfile(target):  # a pipe must stay a pipe
            with open(name, "wb") as file:
                yield file
            return
        temporary = os.path.join(os.path.dirname(target), f".maxent-{secrets.token_hex(8)}")
        try:
            with open(temporary, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                os.unlink(temporary)
