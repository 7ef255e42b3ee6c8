"""From a file and some flags to a model."""

from __future__ import annotations

import ctypes
import os
import re
from argparse import Namespace
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from maxent._errors import ArgumentError, ModelError
from maxent._formats.folder import split_name
from maxent._formats.loading import load
from maxent._formats.ros import image_path
from maxent._formats.text import file_name, format_error, read_text
from maxent._models.grid import GridWorld
from maxent._models.mdp import MDP
from maxent._wording import listed, shown

FORMATS = ("model", "movingai", "ros", "text")

_BY_SUFFIX = {".map": "movingai", ".yaml": "ros", ".yml": "ros", ".grid": "text"}
# A plain text file is a drawing unless it starts like one of these.
_BY_CONTENT = {
    "movingai": r"(?i)\A\s*type[ \t]+\w+\s+(height|width)\b",
    "ros": r"(?m)^\s*resolution[ \t]*:",
    "model": r"(?m)^[ \t]*(@type\b|module[ \t]+\w|#[ \t]*Transitions\b)|jani-version",
}
_WHOLE_PLANE = (-1e300, -1e300, 1e300, 1e300)
_MAPS = ("movingai", "ros", "text")
_ONLY_FOR = {
    "slip": (_MAPS, "maps"),
    "absorbing": (_MAPS, "maps"),
    "cell_size": (("ros",), "ROS maps"),
    "robot_radius": (("ros",), "ROS maps"),
    "constants": (("model",), "PRISM and JANI programs"),
}


def _format_of(path: str) -> str:
    suffix = split_name(path).suffix
    if suffix in (".pgm", ".png"):
        raise format_error(path, None, "this is an image; give the YAML file of its map")
    if suffix in (".hoa", ".ehoa", ".dra", ".dsa"):
        raise format_error(path, None, "this is an automaton; give it with --automaton")
    if suffix != ".txt" or not os.path.isfile(path):
        return _BY_SUFFIX.get(suffix, "model")
    head = read_text(path)[: 2**16]
    return next((name for name, sign in _BY_CONTENT.items() if re.search(sign, head)), "text")


def _numbers(text: str, kind: type, wanted: str, flag: str, counts: Any) -> list[Any]:
    try:
        numbers = [kind(word) for word in re.split(r"\s*,\s*|\s+", text.strip(" ()[]"))]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        raise ArgumentError(f"argument {flag}: expected {wanted}, not {shown(text)}")
    return numbers


def _states(text: str, flag: str) -> list[int]:
    return _numbers(text, int, "numbers of states such as 0,3", flag, range(1, len(text) + 1))


def _metres(text: str, flag: str) -> list[Any]:
    return [tuple(_numbers(text, float, "X,Y or X0,Y0,X1,Y1 in metres", flag, (2, 4)))]


def _cells(bare: Callable[[], GridWorld], text: str, flag: str) -> list[tuple[int, int]]:
    numbers = _numbers(text, int, "ROW,COLUMN or ROW0,COLUMN0,ROW1,COLUMN1", flag, (2, 4))
    if len(numbers) == 2:
        return [(numbers[0], numbers[1])]
    cells = bare().cells
    low, high = np.sort(np.array(numbers, float).reshape(2, 2), axis=0)
    inside = cells[((cells >= low) & (cells <= high)).all(axis=1)]
    if not len(inside):
        raise ModelError(f"{flag}: the rectangle {text} holds no free cell")
    return [(row, column) for row, column in inside.tolist()]


def _from_drawing(path: str, text: str, start: Any, **options: Any) -> GridWorld:
    try:
        return GridWorld.from_text(text, start, **options)
    except ModelError as error:
        raise type(error)(f"{path}: {error}") from error


def _load_quietly(path: str, start: Any, **options: Any) -> MDP:
    """Storm logs to standard output, which is for the result. Its errors reach us all the same."""
    output = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        return load(path, initial=start, **options)
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(output, 1)
        os.close(output)


def _reader(kind: str, path: str) -> tuple[Callable[..., MDP], Callable[[str, str], list[Any]]]:
    """What builds the model from a start and options, and what reads the text of a place."""
    if kind == "model":
        return partial(_load_quietly, path), _states
    if kind == "ros":
        return partial(GridWorld.from_ros, path), _metres
    build: Callable[..., GridWorld] = partial(GridWorld.from_movingai, path)
    if kind == "text":
        build = partial(_from_drawing, path, read_text(path))
    return build, partial(_cells, cache(lambda: build(0)))


def _options_for(kind: str, options: Namespace) -> dict[str, Any]:
    given = {name: value for name in _ONLY_FOR if (value := getattr(options, name)) is not None}
    for name in given:
        if kind not in _ONLY_FOR[name][0]:
            raise ArgumentError(f"--{name.replace('_', '-')} is only for {_ONLY_FOR[name][1]}")
    if "constants" in given:
        given["constants"] = ",".join(given["constants"])
    return given


def _started_at_label(model: MDP, label: str) -> MDP:
    if label not in model.labels:
        raise ArgumentError(
            f"argument --start: {shown(label)} is neither a place nor a label; "
            f"the labels are {listed(model.labels)}"
        )
    if not model.labels[label].any():
        raise ModelError(f"--start: no state has the label {label!r}")
    return model._annotated(model.labels[label], None, None)


def model_files(options: Namespace) -> list[str]:
    """The file, and the image of a ROS map, whose name a plot might well have."""
    path = file_name(options.file)
    is_ros = (options.format or _format_of(path)) == "ros" and os.path.isfile(path)
    return [path, image_path(path)] if is_ros else [path]


def open_model(options: Namespace) -> MDP:
    """The model of `options.file`, as the flags describe it."""
    path = file_name(options.file)
    kind = options.format or _format_of(path)
    given = _options_for(kind, options)
    build, read_place = _reader(kind, path)
    labels: dict[str, list[Any]] = {}
    for name, places in options.label or ():
        for place in places.split(";"):
            labels.setdefault(name, []).extend(read_place(place, "--label"))
    anywhere = _WHOLE_PLANE if kind == "ros" else 0
    if options.start is None and kind in ("movingai", "ros"):
        build(anywhere, **given)  # a fault in the file comes first
        raise ArgumentError(f"a map needs --start {'X,Y' if kind == 'ros' else 'ROW,COLUMN'}")
    if options.start is None:
        return build(None, labels=labels, **given)
    if re.search(r"[,\s]", options.start) or (kind == "model" and options.start.isdigit()):
        found = read_place(options.start, "--start")
        return build(found[0] if len(found) == 1 else set(found), labels=labels, **given)
    return _started_at_label(build(anywhere, labels=labels, **given), options.start)
