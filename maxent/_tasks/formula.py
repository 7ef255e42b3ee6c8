"""A formula as the core takes it: a temporal program over Boolean functions of labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from maxent import _core
from maxent._arrays import Indices, Marks, frozen
from maxent._tasks import syntax
from maxent._tasks.syntax import AND, EVENTUALLY, GLOBALLY, LABEL, NEXT, NOT, OR

# The operators in front of a Boolean formula through which & and | can be pulled in.
_COMMUTING = {
    AND: {(), (NEXT,), (GLOBALLY,), (EVENTUALLY, GLOBALLY)},
    OR: {(), (NEXT,), (EVENTUALLY,), (GLOBALLY, EVENTUALLY)},
}
_DUAL = {NEXT: NEXT, EVENTUALLY: GLOBALLY, GLOBALLY: EVENTUALLY}
_CONNECTIVES = (syntax.IMPLIES, syntax.IFF, syntax.XOR, syntax.TRUE, syntax.FALSE)


class Algebra(NamedTuple):
    """Boolean values coded as integers, of which 0 is false."""

    true: int
    both: Callable[[int, int], int]
    either: Callable[[int, int], int]
    differ: Callable[[int, int], int]


class Translation(NamedTuple):
    """An automaton that starts in state 0. Letters that it treats alike share a `column`."""

    column: Indices
    successor: Indices
    marks: Marks
    acceptance: Indices


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    Attributes:
        labels: Its labels, in the order in which they first come.
        gates: A circuit of (code, inputs). Value i is label i, and the gates' values follow.
        atoms: The values that the program reads.
        program: The temporal part, as csrc/ltl/translate.h describes it.
    """

    labels: tuple[str, ...]
    gates: tuple[tuple[int, tuple[int, ...]], ...]
    atoms: tuple[int, ...]
    program: Indices

    def atom_values(self, label_values: Sequence[int], algebra: Algebra) -> list[int]:
        """The value of each atom, given that of each label."""
        values = list(label_values)
        for code, inputs in self.gates:
            values.append(_gate(code, [values[i] for i in inputs], algebra))
        return [values[i] for i in self.atoms]

    def translate(self, atom_letters: Sequence[int], n_letters: int) -> Translation:
        """The automaton, given the letters where each atom holds as the bits of an integer."""
        size = (n_letters + 31) // 32 * 4
        packed = b"".join([letters.to_bytes(size, "little") for letters in atom_letters])
        atoms = np.frombuffer(packed, "<i4").astype(np.int32)
        found = _core.translate(self.program, atoms, n_letters)
        shape = (found["n_states"], -1)
        successor, marks = found["successor"].reshape(shape), found["marks"].reshape(shape)
        return Translation(found["column"], successor, marks, found["acceptance"])


def _gate(code: int, inputs: list[int], algebra: Algebra) -> int:
    true, both, either, differ = algebra
    if code in (AND, OR):  # from the back, where a decision diagram grows at its root
        return reduce(both if code == AND else either, reversed(inputs))
    if code == NOT:
        return differ(inputs[0], true)
    if code == syntax.IMPLIES:
        return either(differ(inputs[0], true), inputs[1])
    if code == syntax.XOR:
        return differ(*inputs)
    if code == syntax.IFF:
        return differ(differ(*inputs), true)
    return true if code == syntax.TRUE else 0


class _Term(NamedTuple):
    """A few unary operators, outermost first, in front of a Boolean value."""

    prefix: tuple[int, ...]
    value: int


class _Temporal(NamedTuple):
    code: int
    operands: Sequence[_Term | _Temporal]


class _Compiler:
    """Makes the atoms as large as it can, so that few combinations of them are left."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = {label: i for i, label in enumerate(labels)}
        self.gates: dict[tuple[int, tuple[int, ...]], int] = {}

    def gate(self, code: int, inputs: Sequence[int]) -> int:
        return self.gates.setdefault((code, tuple(inputs)), len(self.labels) + len(self.gates))

    def apply(self, token: syntax.Token, operands: list[_Term | _Temporal]) -> _Term | _Temporal:
        code = token.code
        if code == LABEL:
            return _Term((), self.labels[token.text])
        if code in _COMMUTING:
            return self.join(code, operands)
        terms = [operand for operand in operands if isinstance(operand, _Term)]
        if len(terms) == len(operands):
            if code == NOT:
                dual = tuple(_DUAL[operator] for operator in terms[0].prefix)
                return _Term(dual, self.gate(NOT, [terms[0].value]))
            if code in _DUAL and len(terms[0].prefix) < 2:
                return _Term((code, *terms[0].prefix), terms[0].value)
            if code in _CONNECTIVES and not any(term.prefix for term in terms):
                return _Term((), self.gate(code, [term.value for term in terms]))
        return _Temporal(code, operands)

    def join(self, code: int, operands: list[_Term | _Temporal]) -> _Term | _Temporal:
        groups: dict[tuple[int, ...], list[int]] = {}
        parts: list[_Term | _Temporal] = []
        for operand in operands:
            if isinstance(operand, _Term) and operand.prefix in _COMMUTING[code]:
                groups.setdefault(operand.prefix, []).append(operand.value)
            else:
                parts.append(operand)
        for prefix, values in groups.items():
            parts.append(_Term(prefix, self.gate(code, values) if values[1:] else values[0]))
        return _Temporal(code, parts) if parts[1:] else parts[0]

    def finish(self, root: _Term | _Temporal) -> Formula:
        atoms: dict[int, int] = {}
        backwards: list[tuple[int, int]] = []
        todo = [root]
        while todo:
            node = todo.pop()
            if isinstance(node, _Term):
                backwards += [(code, 1) for code in node.prefix]
                backwards.append((LABEL, atoms.setdefault(node.value, len(atoms))))
            else:
                backwards.append((node.code, len(node.operands)))
                todo += node.operands
        program = frozen(np.array(backwards[::-1], np.int32))
        return Formula(tuple(self.labels), tuple(self.gates), tuple(atoms), program)


@lru_cache(maxsize=64)
def read_formula(text: str, labels: frozenset[str] | None) -> Formula:
    """Parses a formula over the labels of a model, or with None over any labels."""
    postfix = syntax.parse(text, labels)
    compiler = _Compiler(list({token.text: None for token in postfix if token.code == LABEL}))
    stack: list[_Term | _Temporal] = []
    for token in postfix:
        first = len(stack) - token.arity
        stack[first:] = [compiler.apply(token, stack[first:])]
    return compiler.finish(stack[0])
