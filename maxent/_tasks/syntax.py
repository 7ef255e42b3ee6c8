"""The LTL parser. It keeps its own stacks, so no formula can exhaust Python's."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from maxent._errors import TaskError
from maxent._wording import shortened

MOST_CHARACTERS = 100_000
MOST_DEPTH = 1_000

# The codes of csrc/ltl/translate.h, and then those that only the parser knows.
LABEL, NOT, NEXT, EVENTUALLY, GLOBALLY, AND, OR, IMPLIES, IFF, XOR = range(10)
UNTIL, RELEASE, WEAK_UNTIL, STRONG_RELEASE = range(10, 14)
TRUE, FALSE, _OPEN, _CLOSE, _END = range(14, 19)

_SPELLINGS = {
    NOT: "! ~ \xac",
    NEXT: "X \u25cb \u25ef \u2b58 \u25e6",
    EVENTUALLY: "F <> \u25c7 \u25ca \u2662 \u22c4 \u2b26",
    GLOBALLY: "G [] \u25a1 \u25fb \u2610 \u2b1c",
    AND: "& && /\\ \u2227 \u2229",
    OR: "| || \\/ \u2228 \u222a",
    IMPLIES: "-> --> => \u2192 \u21d2 \u27f6 \u27f9",
    IFF: "<-> <--> <=> \u2194 \u21d4 \u27f7 \u27fa",
    XOR: "^ \u2295 \u22bb",
    UNTIL: "U \U0001d4b0",
    RELEASE: "R \u211b",
    WEAK_UNTIL: "W \U0001d4b2",
    STRONG_RELEASE: "M \u2133",
    TRUE: "true \u22a4",
    FALSE: "false \u22a5",
    _OPEN: "(",
    _CLOSE: ")",
}
_RESERVED = {sign: code for code, signs in _SPELLINGS.items() for sign in signs.split()}
# These give way to a label of the same name.
_ALTERNATIVES = {"xor": XOR, "V": RELEASE, "True": TRUE, "TRUE": TRUE}
_ALTERNATIVES |= {"False": FALSE, "FALSE": FALSE}
_PREFIXES = (NOT, NEXT, EVENTUALLY, GLOBALLY)
_BINDING = {IMPLIES: 1, IFF: 1, XOR: 2, OR: 3, AND: 4, _OPEN: -1, _CLOSE: 0, _END: 0}
_BINDING |= dict.fromkeys((UNTIL, RELEASE, WEAK_UNTIL, STRONG_RELEASE), 5)
_BINDING |= dict.fromkeys(_PREFIXES, 6)

_TOKEN = re.compile(
    r"""(?: "(?P<quoted>(?:[^"\\]|\\.)*)"
          | \u201c(?P<curly>[^\u201c\u201d]*)\u201d
          | (?P<word>\w+(?:[.-]\w+)*)(?P<bar>[\u0304\u0305])?
          | <-?->|-?->|<?=>|&&|\|\||\[\]|<>|/\\|\\/|[^\s\ufeff])""",
    re.VERBOSE | re.DOTALL,
)
_NUMBER = re.compile(r'(?<![\w".-])\d+(?![\w"])')
# The only places where Spot prints 0 and 1 for false and true.
_PRINTED_CONSTANT = re.compile(r"^\s*[01]\s*$|\b1 U\b|\b0 R\b|\bW 0\b|\bM 1\b|X\([01]\)")


class Token(NamedTuple):
    """A label or an operator. In postfix, `arity` is the number of operands that it takes."""

    code: int
    text: str
    position: int
    arity: int = 0


def unknown_label(name: str, labels: Collection[str]) -> str:
    """What to say of a name that is none of a model's labels."""
    import difflib

    cause = f"unknown label {shortened(name)!r}"
    if not labels:
        return f"{cause}; the model has no labels"
    known = sorted(labels)
    listed = ", ".join(repr(shortened(label)) for label in known[:50])
    more = f" and {len(known) - 50:,} more" if len(known) > 50 else ""
    folded = {shortened(label).lower(): label for label in known[:10_000]}
    close = difflib.get_close_matches(shortened(name).lower(), folded, 1, 0.7)
    hint = f" (did you mean {shortened(folded[close[0]])!r}?)" if close else ""
    return f"{cause}{hint}; the model's labels are {listed}{more}"


@dataclass
class _Lexer:
    text: str
    labels: Collection[str] | None  # None without a model
    digits_are_constants: bool = False

    def error(self, position: int, cause: str) -> TaskError:
        start = self.text.rfind("\n", 0, position) + 1
        line, column = self.text.count("\n", 0, position) + 1, position - start
        place = f"line {line}, " * ("\n" in self.text.strip()) + f"column {column + 1}"
        skipped = max(0, column - 60)
        shown = self.text[start + skipped : position + 40].partition("\n")[0]
        shown = "".join(c if c.isprintable() else " " for c in shown)
        caret = " " * (column - skipped) + "^"
        return TaskError(f"{place} of the formula: {cause}\n    {shown}\n    {caret}")

    def tokens(self) -> Iterator[Token]:
        if self.labels is None:
            self.digits_are_constants = not _NUMBER.search(_PRINTED_CONSTANT.sub("", self.text))
        else:
            self.digits_are_constants = not any(label.isdigit() for label in self.labels)
        for match in _TOKEN.finditer(self.text):
            if match["quoted"] is not None:
                name = re.sub(r'\\(["\\])', r"\1", match["quoted"])
                yield self._label(name, match.start())
            elif match["curly"] is not None:
                yield self._label(match["curly"], match.start())
            elif match["word"]:
                *operators, last = self._word(match["word"], match.start())
                yield from operators
                if match["bar"]:
                    yield Token(NOT, "!", last.position)
                yield last
            else:
                yield self._sign(match[0], match.start())
        yield Token(_END, "", len(self.text.rstrip()))

    def _label(self, name: str, position: int) -> Token:
        if self.labels is not None and name not in self.labels:
            raise self.error(position, unknown_label(name, self.labels))
        return Token(LABEL, name, position)

    def _sign(self, sign: str, position: int) -> Token:
        if sign in _RESERVED:
            return Token(_RESERVED[sign], sign, position)
        if sign in '"\u201c':
            raise self.error(position, "this quote is never closed")
        if self.labels is not None and sign in self.labels:
            return Token(LABEL, sign, position)
        cause = f"unexpected character {sign!r}; a label with such characters goes in double quotes"
        raise self.error(position, cause)

    def _word(self, word: str, position: int) -> list[Token]:
        if word in _RESERVED:
            return [Token(_RESERVED[word], word, position)]
        if self.labels is not None and word in self.labels:
            return [Token(LABEL, word, position)]
        if word in _ALTERNATIVES:
            return [Token(_ALTERNATIVES[word], word, position)]
        if word in ("0", "1") and self.digits_are_constants:
            return [Token(TRUE if word == "1" else FALSE, word, position)]
        count = self._count_operators(word, position)
        tokens = [Token(_RESERVED[word[i]], word[i], position + i) for i in range(count)]
        if rest := word[count:]:
            code = _RESERVED[rest] if rest in ("true", "false") else LABEL
            at = position + count
            tokens.append(self._label(rest, at) if code == LABEL else Token(code, rest, at))
        return tokens

    def _count_operators(self, word: str, position: int) -> int:
        """How many letters at the front of a word, which is no known label, are operators."""
        rest = word.lstrip("FGX")
        run = len(word) - len(rest)
        if rest in ("", "true", "false"):
            return run
        if self.labels is not None:
            counts = range(1, min(run, MOST_DEPTH) + 1)
            return next((count for count in counts if word[count:] in self.labels), 0)
        if re.fullmatch(r"[a-z]\d*", rest):
            return run
        if run > 1:
            cause = (
                f"without a model it is unclear where the operators in {shortened(word)!r} end; "
                "put a space after them, or the label in double quotes"
            )
            raise self.error(position, cause)
        return 0


class _Parser:
    """Dijkstra's shunting yard. A chain of & or of | becomes one operator."""

    def __init__(self, lexer: _Lexer) -> None:
        self.lexer = lexer
        self.postfix: list[Token] = []
        self.waiting: list[Token] = []
        self.depths: list[int] = []

    def run(self) -> list[Token]:
        wants_operand, previous = True, Token(_END, "", 0)
        for token in self.lexer.tokens():
            is_operand = token.code in (LABEL, TRUE, FALSE)
            starts_operand = is_operand or token.code == _OPEN or token.code in _PREFIXES
            if starts_operand != wants_operand:
                raise self._unexpected(token, previous, wants_operand)
            if is_operand:
                self._emit(token)
            elif starts_operand:
                self._wait(token._replace(arity=1))
            else:
                self._infix(token)
            wants_operand, previous = not is_operand and token.code != _CLOSE, token
        return self.postfix

    def _unexpected(self, token: Token, previous: Token, wants_operand: bool) -> TaskError:
        found = "the end" if token.code == _END else repr(shortened(token.text))
        cause = (
            f"expected {'a label or a formula' if wants_operand else 'an operator'}, not {found}"
        )
        for suspect in (token, previous):
            if suspect.code != LABEL and suspect.text in (self.lexer.labels or ()):
                cause += f'; write "{suspect.text}" in double quotes for the label of that name'
                break
        return self.lexer.error(token.position, cause)

    def _check_depth(self, depth: int, token: Token) -> None:
        if depth > MOST_DEPTH:
            cause = f"operators and brackets are nested past the limit of depth {MOST_DEPTH:,}"
            raise self.lexer.error(token.position, cause)

    def _wait(self, token: Token) -> None:
        self.waiting.append(token)
        # An operator and its bracket are one level.
        self._check_depth((len(self.waiting) + 1) // 2, token)

    def _emit(self, token: Token) -> None:
        first = len(self.depths) - token.arity
        self.depths[first:] = [max(self.depths[first:], default=-1) + 1]
        self._check_depth(self.depths[-1], token)
        self.postfix.append(token)

    def _infix(self, token: Token) -> None:
        waiting = self.waiting
        while waiting and _BINDING[waiting[-1].code] > _BINDING[token.code]:
            self._emit(waiting.pop())
        if token.code == _CLOSE:
            if not waiting:
                raise self.lexer.error(token.position, "this bracket was never opened")
            waiting.pop()
        elif token.code == _END:
            if waiting:
                raise self.lexer.error(waiting[-1].position, "this bracket is never closed")
        elif token.code in (AND, OR) and waiting and waiting[-1].code == token.code:
            waiting[-1] = waiting[-1]._replace(arity=waiting[-1].arity + 1)
        else:
            self._wait(token._replace(arity=2))


def parse(text: str, labels: Collection[str] | None) -> list[Token]:
    """A formula in postfix. `labels` are the model's; with None, any label is known."""
    if len(text) > MOST_CHARACTERS:
        raise TaskError(
            f"the formula's length, {len(text):,} characters, is past the limit of "
            f"{MOST_CHARACTERS:,}"
        )
    return _Parser(_Lexer(text, labels)).run()
