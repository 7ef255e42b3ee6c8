"""Users' values as checked arrays, and as text for messages."""

from __future__ import annotations

import difflib
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxent._errors import ModelError

_LONGEST_SHOWN = 80
_MOST_LISTED = 12
# Where it can, a piece ends before an ASCII character, which never joins the one in front of it.
_PIECE = re.compile(r".{1,512}(?![^\0-\x7f])|.{512}", re.DOTALL)


def plain(value: Any) -> Any:
    """The Python equal of a NumPy scalar, in tuples too; anything else as it is."""
    if isinstance(value, (np.number, np.bool_, np.str_, np.bytes_)):
        return value.item()
    return tuple(map(plain, value)) if type(value) is tuple else value


def composed(text: str) -> str:
    """Text with each accent joined to its letter, from which macOS may store it apart."""
    if text.isascii():
        return text
    # In pieces, since the time is quadratic in a run of accents.
    return _PIECE.sub(lambda piece: unicodedata.normalize("NFC", piece[0]), text)


def shown(value: object) -> str:
    """A value as it goes into a one-line message."""
    text = " ".join(repr(plain(value)).splitlines())
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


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


def is_integer(value: object) -> bool:
    """Whether a value is a whole number by type, and no truth value."""
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def is_real(value: object) -> bool:
    """Whether a value is an integer or a float by type."""
    return isinstance(value, (float, np.floating)) or is_integer(value)


def real(value: Any, what: str) -> float:
    """A real number of any type as a float."""
    if not isinstance(value, (str, bytes, complex, np.complexfloating)):
        try:
            if np.ndim(value) == 0:
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise ModelError(f"{what} must be a number, not {shown(value)}")


def finite(value: Any, what: str) -> float:
    """The same, and neither NaN nor infinite."""
    number = real(value, what)
    if not math.isfinite(number):
        raise ModelError(f"{what} must be finite, not {number}")
    return number


def real_array(values: Any, what: str) -> NDArray[Any]:
    """An array of booleans, integers or floats. It may be the caller's own: never write to it."""
    if np.ma.is_masked(values):
        raise ModelError(f"{what} has masked entries; fill them first")
    try:
        array = np.asarray(values)
        if array.dtype == object and all(isinstance(x, numbers.Number) for x in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{what} must be a rectangular array of real numbers") from error
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{what} must be an array of real numbers, not {shown(values)}")
    return array


def mapping(value: Any, what: str, form: str) -> Mapping[Any, Any]:
    """The value itself, if it is a mapping."""
    if not isinstance(value, Mapping):
        raise ModelError(f"{what} must be a dict {form}, not {shown(value)}")
    return value
