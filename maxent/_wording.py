"""Values and figures as text, for messages and summaries."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape


def shortened(text: str, width: int = 60) -> str:
    """The text, cut off if it is long."""
    return text if len(text) <= width else text[: width - 3] + "..."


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
