"""Binary decision diagrams, for the labels on an automaton's edges."""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterable
from typing import Any, TypeVar

from maxent._errors import TaskError

MOST_STEPS = 1_500_000

FALSE, TRUE = 0, 1
_BOTH, _EITHER, _DIFFER = range(3)

Node = tuple[int, int, int]  # a variable, and the diagrams for where it is false and true
Cube = tuple[tuple[int, bool], ...]  # variables with their values
_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


def _run(call: Generator[Any, Any, _Result]) -> _Result:
    """Runs a recursion that yields its inner calls, without using the call stack."""
    calls: list[Generator[Any, Any, Any]] = [call]
    answer: Any = None
    while calls:
        try:
            calls.append(calls[-1].send(answer))
            answer = None
        except StopIteration as stop:
            calls.pop()
            answer = stop.value
    result: _Result = answer
    return result


class Diagrams:
    """A diagram is an index into `nodes`, above its children's. Equal functions are equal."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes = list(nodes) or [(sys.maxsize, FALSE, FALSE), (sys.maxsize, TRUE, TRUE)]
        self._numbers = {node: i for i, node in enumerate(self.nodes)}
        self._results: dict[int, int] = {}  # by operands and operator, packed
        self._covers: dict[tuple[int, int], tuple[list[Cube], int]] = {}

    def node(self, variable: int, low: int = FALSE, high: int = TRUE) -> int:
        """The diagram that tests a variable, which must be lower than those of its children."""
        if low == high:
            return low
        node = (variable, low, high)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def choose(self, variable: int, low: dict[_Key, int], high: dict[_Key, int]) -> dict[_Key, int]:
        """`node` for each key of two tables, where a missing key means false."""
        return {
            key: self.node(variable, low.get(key, FALSE), high.get(key, FALSE))
            for key in low | high
        }

    def both(self, f: int, g: int) -> int:
        """f and g."""
        return self._apply(_BOTH, f, g)

    def either(self, f: int, g: int) -> int:
        """f or g."""
        return self._apply(_EITHER, f, g)

    def differ(self, f: int, g: int = TRUE) -> int:
        """f xor g; by default, not f."""
        return self._apply(_DIFFER, f, g)

    def halves(self, f: int, variable: int) -> tuple[int, int]:
        """f where a variable, no higher than its first, is false and where it is true."""
        top, low, high = self.nodes[f]
        return (low, high) if top == variable else (f, f)

    def _known(self, operator: int, f: int, g: int) -> int | None:
        if f > g:
            f, g = g, f
        if f == g:
            return FALSE if operator == _DIFFER else f
        if f == FALSE:
            return FALSE if operator == _BOTH else g
        if f == TRUE and operator != _DIFFER:
            return g if operator == _BOTH else TRUE
        return self._results.get(f << 34 | g << 2 | operator)

    def _apply(self, operator: int, f: int, g: int) -> int:
        result = self._known(operator, f, g)
        todo = [(f, g)] if result is None else []
        while todo:
            f, g = todo[-1]
            variable = min(self.nodes[f][0], self.nodes[g][0])
            (f0, f1), (g0, g1) = self.halves(f, variable), self.halves(g, variable)
            if (low := self._known(operator, f0, g0)) is None:
                todo.append((f0, g0))
            elif (high := self._known(operator, f1, g1)) is None:
                todo.append((f1, g1))
            elif len(self._results) < MOST_STEPS:
                key = min(f, g) << 34 | max(f, g) << 2 | operator
                result = self._results[key] = self.node(variable, low, high)
                todo.pop()
            else:
                raise TaskError(
                    f"comparing the conditions on labels is past the limit of {MOST_STEPS:,} steps"
                )
        assert result is not None
        return result

    def cubes(self, f: int) -> list[Cube]:
        """f as a sum of products in which nothing is redundant (Minato and Morreale)."""
        forced: list[tuple[int, bool]] = []
        while f > TRUE and FALSE in self.nodes[f][1:]:  # most guards are a single product
            variable, low, high = self.nodes[f]
            forced.append((variable, low == FALSE))
            f = low or high
        return [(*forced, *cube) for cube in _run(self._cover(f, f))[0]]

    def _cover(self, least: int, most: int) -> Generator[Any, Any, tuple[list[Cube], int]]:
        if least == FALSE or most == TRUE:
            return ([], FALSE) if least == FALSE else ([()], TRUE)
        if (least, most) not in self._covers:
            variable = min(self.nodes[least][0], self.nodes[most][0])
            least0, least1 = self.halves(least, variable)
            most0, most1 = self.halves(most, variable)
            cubes0, low = yield self._cover(self._without(least0, most1), most0)
            cubes1, high = yield self._cover(self._without(least1, most0), most1)
            rest = self.either(self._without(least0, low), self._without(least1, high))
            shared, common = yield self._cover(rest, self.both(most0, most1))
            cubes = [((variable, False), *cube) for cube in cubes0]
            cubes += [((variable, True), *cube) for cube in cubes1]
            covered = self.node(variable, self.either(low, common), self.either(high, common))
            self._covers[least, most] = cubes + shared, covered
        return self._covers[least, most]

    def _without(self, f: int, g: int) -> int:
        return self.differ(f, self.both(f, g))

    def extract(self, roots: Iterable[int]) -> tuple[list[Node], dict[int, int]]:
        """Only the nodes that some diagrams need, and the new index of each."""
        needed = {FALSE, TRUE, *roots}
        for f in range(len(self.nodes) - 1, TRUE, -1):
            if f in needed:
                needed.update(self.nodes[f][1:])
        index = {f: i for i, f in enumerate(sorted(needed))}
        kept = (self.nodes[f] for f in index)
        return [(variable, index[low], index[high]) for variable, low, high in kept], index
