"""`load`: tells the format of a model file, and calls its reader."""

from __future__ import annotations

import os
import re
from typing import Any

from maxent._errors import ArgumentError, ModelError
from maxent._formats.document import Document
from maxent._formats.drn import read_drn
from maxent._formats.explicit import read_explicit
from maxent._formats.explicit_files import parts_beside, parts_within
from maxent._formats.folder import Folder, split_name
from maxent._formats.languages import Constants, read_program
from maxent._formats.text import PathLike, file_name, format_error, read_members
from maxent._formats.umb import read_umb
from maxent._models.annotations import Labels, Rewards
from maxent._models.mdp import MDP
from maxent._wording import listed

_PROGRAMS = (".prism", ".pm", ".nm", ".sm", ".jani")
_MODELS = (".drn", ".tra", ".pexp", *_PROGRAMS)
_ELSEWHERE = {
    (".lab", ".sta", ".srew", ".trew", ".rew"): "this is a side file; load the .tra file beside it",
    (".map",): "this is a map; open it with GridWorld.from_movingai(path, start)",
    (".yaml", ".yml"): "this is a ROS map; open it with GridWorld.from_ros(path, start)",
    (".pgm", ".png"): "this is an image; open its YAML file with GridWorld.from_ros(path, start)",
    (".hoa", ".ehoa", ".dra", ".dsa"): "this is an automaton; open it with Automaton.load(path)",
    (".umb",): "this is no UMB archive: it has no index.json",
}
# How a file starts, for when its name tells nothing.
_SIGNS = {
    ".drn": rb"(?m)^[ \t]*@type\b",
    ".pexp": rb"(?m)^[ \t]*#[ \t]*Transitions\b",
    ".jani": rb'"jani-version"',
    ".prism": rb"(?m)^[ \t]*module[ \t]+\w",
    ".tra": rb"\A\s*(?:(?i:mdp|dtmc)\s+[0-9]|[0-9]+[ \t]+[0-9])",
}


def load(
    path: PathLike,
    *,
    constants: Constants = None,
    initial: Any = None,
    labels: Labels = None,
    rewards: Rewards = None,
) -> MDP:
    """Read an MDP or a Markov chain from a file, which may be compressed or in an archive.

    The formats are DRN (`.drn`); PRISM's and Storm's explicit files (`.tra`, with the label,
    state and reward files beside it, and `.pexp`); UMB (`.umb`, needs umbi); and the PRISM
    language and JANI (`.prism`, `.pm`, `.nm`, `.jani`, need stormpy).

    Args:
        constants: Values for the undefined constants of a PRISM or JANI model, as a dict or as
            text such as `"N=3,p=0.5"`.
        initial: Replaces the file's start, which is its states of the label `init`, or state 0.
        labels, rewards: Are added to the file's own, as for `MDP`.

    Raises:
        FormatError: The file is missing, damaged, ambiguous, past a limit, or of a kind that is
            not supported. The message has the file, the line and the cause.
    """
    name = file_name(path)
    try:
        model = _read(name, constants)
    except ModelError as error:
        raise format_error(name, None, str(error)) from error
    except MemoryError as error:
        raise format_error(name, None, "the model does not fit in memory") from error
    return model._annotated(initial, labels, rewards)


def _read(name: str, constants: Constants) -> MDP:
    members = read_members(name)
    if "index.json" in members:
        _refuse_constants(constants)
        return read_umb(members)
    folder, file = Folder(os.path.dirname(name)), os.path.basename(name)
    if len(members) == 1:
        member, data = members.popitem()
        suffix = _format_of(name, member)
        document = Document.decoded(name, data)
        del data  # a decoded copy may have taken its place
    else:
        folder, file = Folder(name, members), _model_among(name, members)
        suffix, document = split_name(file).suffix, folder.document(file)
    suffix = suffix or _sniffed(document)
    if suffix in _PROGRAMS:
        return read_program(document, suffix == ".jani", constants)
    _refuse_constants(constants)
    if suffix == ".drn":
        return read_drn(document)
    beside = suffix == ".tra"
    return read_explicit(parts_beside(document, file, folder) if beside else parts_within(document))


def _refuse_constants(constants: Constants) -> None:
    if constants:
        raise ArgumentError("constants apply only to the PRISM language and to JANI")


def _format_of(name: str, member: str) -> str | None:
    """The suffix of a file, or of the one file within it, if it is a model's."""
    for suffix in (split_name(name).suffix, split_name(member).suffix):
        if suffix in _MODELS:
            return suffix
        for suffixes, advice in _ELSEWHERE.items():
            if suffix in suffixes:
                raise format_error(name, None, advice)
    return None


def _model_among(name: str, members: dict[str, bytes]) -> str:
    models = [member for member in members if split_name(member).suffix in _MODELS]
    if len(models) != 1:
        cause = f"the archive must hold one model file, and holds {listed(models)}"
        raise format_error(name, None, cause)
    return models[0]


def _sniffed(document: Document) -> str:
    for suffix, sign in _SIGNS.items():
        if re.search(sign, document.data[: 2**16]):
            return suffix
    known = ", ".join((*_MODELS, ".umb"))
    raise format_error(document.name, None, f"unknown format; load reads {known}")
