"""The files around a model: a folder on disk, or the members of an archive."""

from __future__ import annotations

import os
from typing import NamedTuple

from maxent._formats.document import Document
from maxent._formats.text import PACKED_SUFFIXES, file_errors, read_bytes


class FileName(NamedTuple):
    """Such as ("Robot", ".tra", ".gz") for Robot.TRA.gz."""

    stem: str
    suffix: str
    packing: str


def split_name(name: str) -> FileName:
    """The parts of a file's name, with the suffixes in lower case."""
    stem, suffix = os.path.splitext(name)
    packing = ""
    while suffix.lower() in PACKED_SUFFIXES:
        packing = suffix.lower() + packing
        stem, suffix = os.path.splitext(stem)
    return FileName(stem, suffix.lower(), packing)


class Folder:
    """The folder at `location`, or the archive there if its `members` are given."""

    def __init__(self, location: str, members: dict[str, bytes] | None = None) -> None:
        self._location = location
        self._members = members

    def names(self) -> list[str]:
        """The files, in order."""
        if self._members is not None:
            return sorted(self._members)
        with file_errors(self._location or os.curdir):
            return sorted(os.listdir(self._location or os.curdir))

    def path(self, name: str) -> str:
        """How a message calls a file."""
        return os.path.join(self._location, name.lstrip("/"))

    def document(self, name: str) -> Document:
        """The text of a file."""
        path = self.path(name)
        data = read_bytes(path) if self._members is None else self._members[name]
        return Document.decoded(path, data)
