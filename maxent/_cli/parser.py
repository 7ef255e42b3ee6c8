"""The flags of the command, and its help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

import maxent
from maxent._cli.models import FORMATS
from maxent._errors import ArgumentError
from maxent._planning.limits import OBJECTIVES

_STATUSES = """
exit status:
  0 done, 1 failed, 2 wrong usage, 3 bad file or model, 4 bad task, 5 infeasible limits,
  6 unbounded entropy, 7 too large, 8 missing package, 130 interrupted
"""
_EXAMPLES = {
    "solve": """
  maxent solve model.drn --task "F done" --max-time 40 --json
  maxent solve room.txt --absorbing B,T --slip 0.3 --task "G !B & F T" \\
      --deadline 20 --min-probability 0.9 --plot room.png
  maxent solve city.map --start 0,0 --label goal=250,250 --absorbing goal \\
      --task "F goal" --max-time 1070 --output policy.npz""",
    "classify": """
  maxent classify model.tra
  maxent classify model.prism --constants N=3 --task "F done" --min-probability max""",
    "patrol": """
  maxent patrol depot.yaml --cell-size 0.25 --start 2,2 --label door=5,3 \\
      --label dock=8,6,9,7 --sites door,dock --max-lap-time 120""",
    "demo": """
  maxent demo""",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        raise ArgumentError(f"{message} (see {self.prog} --help)")


def _number(word: str = "") -> Callable[[str], float | str]:
    def convert(text: str) -> float | str:
        if word and text.strip().lower() == word:
            return word
        try:
            return float(text)
        except ValueError:
            wanted = f"a number or {word}" if word else "a number"
            raise argparse.ArgumentTypeError(f"expected {wanted}, not {text!r}") from None

    return convert


def _bound(text: str) -> tuple[str, float | None, float | None]:
    found = re.fullmatch(r"(.+?)\s*(?:=([^:=]*):([^:=]*)|>=([^:=]+)|<=([^:=]+))", text.strip())
    if found is None:
        raise argparse.ArgumentTypeError(f"expected NAME=LOW:HIGH such as fuel=:40, not {text!r}")
    ends = (found[2] or found[4] or "", found[3] or found[5] or "")
    low, high = (float(_number()(end)) if end.strip() else None for end in ends)
    return found[1], low, high


def _label(text: str) -> tuple[str, str]:
    name, _, places = text.rpartition("=")
    if not name.strip() or not places.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=PLACE such as goal=3,4, not {text!r}")
    return name.strip(), places


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


_LABELS: dict[str, Any] = {"type": _names, "action": "extend", "metavar": "LABEL,..."}


def _add_model(parser: argparse.ArgumentParser) -> None:
    about = (
        "A PLACE on a map is ROW,COLUMN, or on a ROS map X,Y in metres; four numbers are\n"
        "two corners of a rectangle. In other models it lists states by number."
    )
    add = parser.add_argument_group("model", about).add_argument
    add("file", metavar="FILE", help="DRN, PRISM, Storm, JANI or UMB; a MovingAI, ROS or text map")
    add("--format", choices=FORMATS, help="in case the file's name does not tell")
    add("--start", metavar="PLACE", help="where runs start; a label will do too")
    add("--label", type=_label, action="append", metavar="NAME=PLACE", help="may be repeated")
    add("--absorbing", **_LABELS, help="maps: the labels whose cells cannot be left")
    add("--slip", type=_number(), metavar="P", help="maps: the chance of sliding sideways")
    add("--cell-size", type=_number(), metavar="METRES", help="ROS maps: by default a pixel")
    add("--robot-radius", type=_number(), metavar="METRES", help="ROS maps: distance from walls")
    add("--constants", action="append", metavar="N=3,...", help="PRISM and JANI programs")


def _add_task(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("task")
    add = group.add_mutually_exclusive_group().add_argument
    add("-t", "--task", action="append", metavar="LTL", help="a formula; several must all hold")
    add("--automaton", metavar="FILE", help="a deterministic automaton, in HOA or ltl2dstar format")
    chance = 'the least chance of meeting the task, or "max" (default 1)'
    group.add_argument("--min-probability", type=_number("max"), metavar="P", help=chance)


def _add_limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("limits").add_argument
    add("--max-time", type=_number("min"), metavar="STEPS", help='the most on average, or "min"')
    add("--min-entropy", type=_number(), metavar="BITS", help="the quickest policy with this much")
    add("--deadline", type=_number(), metavar="STEPS", help="meet the task within this many")
    total = "on the expected total of a reward, or of the steps from a label; may be repeated"
    add("--bound", "--bounds", type=_bound, action="append", metavar="NAME=LOW:HIGH", help=total)
    add("--objective", choices=OBJECTIVES, help="the entropy to maximise (default auto)")


def _add_patrol(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("patrol").add_argument
    add("--sites", **_LABELS, required=True, help="the labels to visit for ever")
    add("--avoid", **_LABELS, help="the labels never to enter")
    add("--max-lap-time", type=_number("min"), metavar="STEPS", help='the mean lap, or "min"')
    add("--order", choices=("given", "any"), help="of the sites in a lap (default given)")


def _add_results(parser: argparse.ArgumentParser, *, policy: bool) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object and not the summary")
    if policy:
        add("-o", "--output", metavar="FILE", help="save the solution, for Solution.load")
        window = "draw it in a PNG, PDF or SVG file; with no FILE, in a window"
        add("--plot", nargs="?", const=True, metavar="FILE", help=window)
        add("--tol", type=_number(), metavar="GAP", help="the gap to prove (default 1e-6)")
        bar = "a progress bar; by default on long runs in a terminal"
        add("--progress", action=argparse.BooleanOptionalAction, help=bar)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="maxent",
        description="Find the least predictable policy of an MDP that still meets an LTL task.",
        epilog=f"examples:{''.join(_EXAMPLES.values())}\n{_STATUSES}",
    )
    parser.set_defaults(json=False)
    version: dict[str, Any] = {"action": "version", "version": f"maxent {maxent.__version__}"}
    parser.add_argument("--version", **version)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, groups in (
        ("solve", "find the policy with the most entropy", (_add_model, _add_task, _add_limits)),
        (
            "classify",
            "tell whether entropy is finite, unbounded or infinite",
            (_add_model, _add_task),
        ),
        ("patrol", "find the least predictable way to keep some rounds", (_add_model, _add_patrol)),
        ("demo", "solve a small grid and draw it as text", ()),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose.capitalize()}.",
            epilog=f"examples:{_EXAMPLES[name]}\n{_STATUSES}",
            usage="%(prog)s FILE [options]" if groups else None,
            prog=f"maxent {name}",
        )
        command.add_argument("--version", **version)
        for add_group in groups:
            add_group(command)
        if groups:
            _add_results(command, policy=name != "classify")
    return parser


def parse(arguments: list[str]) -> argparse.Namespace:
    """The options. A flag that was not given is None."""
    joined: list[str] = []
    for argument in arguments:
        # argparse would take the value in `--start -2,0.5` for a flag.
        if re.match(r"-\.?\d", argument) and joined and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return build_parser().parse_args(joined)
