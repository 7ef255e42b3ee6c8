"""The files that the command writes. What can be checked is checked before the solve."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import Any

from maxent._cli.models import model_files
from maxent._errors import ArgumentError, import_extra
from maxent._formats.output import replacing
from maxent._formats.text import file_name, format_error
from maxent._results.solution import Solution


def _matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "matplotlib", "--plot")


def _picture_format(path: str) -> str:
    known = _matplotlib("backend_bases").FigureCanvasBase.get_supported_filetypes()
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in known:
        raise ArgumentError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path!r}")
    return suffix


def _check_window() -> None:
    pyplot = _matplotlib("pyplot")
    figure = pyplot.figure()
    pyplot.close(figure)
    if figure.canvas.required_interactive_framework is None:
        raise ArgumentError("there is no screen for --plot; name a file, as in --plot policy.png")


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _inputs(options: Namespace) -> list[str]:
    tasks = [vars(options).get("automaton"), *(vars(options).get("task") or ())]
    return model_files(options) + [task for task in tasks if task and os.path.isfile(task)]


def check_outputs(options: Namespace) -> None:
    """Refuse a file that cannot be written, or that would replace an input."""
    taken = dict.fromkeys(_inputs(options), "an input")
    for flag, given in (("--output", options.output), ("--plot", options.plot)):
        if not isinstance(given, str):
            continue
        path = file_name(given)
        if not path or os.path.isdir(path) or path.endswith(os.sep):
            raise ArgumentError(f"{flag} needs the name of a file, not {given!r}")
        folder = os.path.dirname(os.path.realpath(path))
        if not os.path.exists(path) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise format_error(path, None, "its folder does not exist, or cannot be written to")
        for other, what in taken.items():
            if _same_file(path, other):
                raise ArgumentError(f"{flag} would overwrite {what}, {other!r}")
        taken[path] = f"the file of {flag}"
    if options.plot is True:
        _check_window()
    elif options.plot is not None:
        _picture_format(options.plot)


def write_outputs(solution: Solution, options: Namespace) -> None:
    """Save the solution first, so that a picture that fails loses nothing."""
    if options.output is not None:
        solution.save(options.output)
    if options.plot is None:
        return
    pyplot = _matplotlib("pyplot")
    if options.plot is True:
        solution.plot()
        return
    pyplot.switch_backend("agg")
    figure: Any = solution.plot().figure
    with replacing(options.plot) as file:
        figure.savefig(file, format=_picture_format(options.plot), dpi=150)
    pyplot.close(figure)


def show_window() -> None:
    """Wait until the user closes the picture."""
    _matplotlib("pyplot").show()
