"""Values and figures as text, for messages and summaries."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from html import escape
from itertools import islice
from typing import Any

import numpy as np

_LONGEST_SHOWN = 80
_MOST_LISTED = 12


def shortened(text: str, width: int = 60) -> str:
    """The text, cut off if it is long."""
    return text if len(text) <= width else text[: width - 3] + "..."


def plain(value: Any) -> Any:
    """The Python equal of a NumPy scalar, in tuples too; anything else as it is."""
    if isinstance(value, (np.number, np.bool_, np.str_, np.bytes_)):
        return value.item()
    return tuple(map(plain, value)) if type(value) is tuple else value


def shown(value: object) -> str:
    """A value as it goes into a one-line message."""
    return shortened(" ".join(repr(plain(value)).splitlines()), _LONGEST_SHOWN)


def listed(values: Iterable[object]) -> str:
    """The first few values, for a message."""
    first = [shown(value) for value in islice(values, _MOST_LISTED + 1)]
    return ", ".join(first[:_MOST_LISTED] + ["..."] * (len(first) > _MOST_LISTED)) or "none"


def suggestion(word: object, known: Iterable[object]) -> str:
    """A hint at the known name that `word` may be a typo of, or nothing."""
    if not isinstance(word, str):
        return ""
    words = [name for name in islice(known, 1000) if isinstance(name, str)]
    close = difflib.get_close_matches(word[:_LONGEST_SHOWN], words, n=1)
    return f"; did you mean {shown(close[0])}?" if close else ""


def counted(amount: float, noun: str, layout: str = ",") -> str:
    """Such as "1 bit" and "2.5 bits". The figure as it is shown decides."""
    figure = format(amount, layout)
    return f"{figure} {noun}{'s' * (figure != '1')}"


def chance_text(success: float, failure: float, digits: int) -> str:
    """A probability. One near 1 is shown by what it lacks."""
    return f"1 - {failure:.3g}" if 0 < failure < 1e-6 else f"{success:.{digits}g}"


def html_table(rows: Mapping[str, str], title: str = "") -> str:
    """A table of names and values, in which users' text stays text."""
    head = f'<tr><th colspan="2" style="text-align:left">{escape(title)}</th></tr>' if title else ""
    cells = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in rows.items()
    )
    return f"<table>{head}{cells}</table>"
