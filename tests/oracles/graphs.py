"""Graph analysis straight from the definitions, on Python sets. Slow, and shares no code."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from maxent._arrays import ACCEPTED, REJECTED, UNSETTLED


class Graph:
    """The choices of a `Transitions`: who owns each, and its {successor: probability}."""

    def __init__(self, transitions):
        offsets, self.row_start, successors, probabilities = (a.tolist() for a in transitions)
        self.n_states = len(offsets) - 1
        self.choices_of = [range(a, b) for a, b in pairwise(offsets)]
        self.owner = [s for s, choices in enumerate(self.choices_of) for _ in choices]
        self.rows = [
            dict(zip(successors[a:b], probabilities[a:b], strict=True))
            for a, b in zip(self.row_start, self.row_start[1:], strict=False)
        ]
        self.choices = frozenset(range(len(self.rows)))

    def states_of(self, choices):
        return {self.owner[c] for c in choices}

    def successors(self, state, choices):
        return {t for c in self.choices_of[state] if c in choices for t in self.rows[c]}

    def is_bottom(self, component):
        return all(c in component for s in self.states_of(component) for c in self.choices_of[s])

    def is_random(self, component):
        return any(len(self.successors(s, component)) > 1 for s in self.states_of(component))


def reachable(graph, sources, choices):
    """The states that `sources` can lead to by `choices`."""
    seen, todo = set(sources), list(sources)
    while todo:
        new = graph.successors(todo.pop(), choices) - seen
        seen |= new
        todo += new
    return seen


def can_reach(graph, targets, choices):
    """The states that can lead to `targets` by `choices`."""
    found = set(targets)
    while new := {graph.owner[c] for c in choices if found & graph.rows[c].keys()} - found:
        found |= new
    return found


def almost_sure(graph, targets, choices):
    """The states with a policy that surely reaches `targets`: the nested fixed point."""
    winning = set(range(graph.n_states))
    while True:
        safe = {c for c in choices if graph.rows[c].keys() <= winning}
        smaller = can_reach(graph, targets, safe) & winning
        if smaller == winning:
            return winning
        winning = smaller


def maximal_end_components(graph, choices):
    """A set of frozensets of choices: drop each choice that may lead where there is no way back."""
    kept = set(choices)
    while True:
        ahead = [reachable(graph, [s], kept) for s in range(graph.n_states)]
        returning = {c for c in kept if all(graph.owner[c] in ahead[t] for t in graph.rows[c])}
        if returning == kept:
            classes = {frozenset(ahead[s]) for s in graph.states_of(kept)}
            return {frozenset(c for c in kept if graph.owner[c] in group) for group in classes}
        kept = returning


def accepts(acceptance, seen):
    """Whether a postfix condition holds of a run that sees the bits of `seen` for ever."""
    stack = []
    for code in map(int, acceptance):
        if code >= 0:
            stack.append(bool(seen >> code // 2 & 1) == (code % 2 == 0))
        elif code >= -2:
            stack.append(code == -1)
        else:
            operands = stack.pop(), stack.pop()
            stack.append(all(operands) if code == -3 else any(operands))
    return stack.pop()


def marks_seen(graph, marks, choices):
    """The acceptance sets on the transitions of `choices`, as bits."""
    seen = 0
    for c in choices:
        for mark in marks[graph.row_start[c] : graph.row_start[c + 1]]:
            seen |= int(mark)
    return seen


def accepting_components(graph, marks, acceptance):
    """The inclusion-maximal accepting end components, by trying to avoid every subset of sets."""
    bits = sorted({1 << int(code) // 2 for code in acceptance if code >= 0 and code % 2})
    of_choice = [marks_seen(graph, marks, [c]) for c in sorted(graph.choices)]
    found = set()
    for size in range(len(bits) + 1):
        for avoided in map(sum, combinations(bits, size)):
            allowed = {c for c in graph.choices if not of_choice[c] & avoided}
            for component in maximal_end_components(graph, allowed):
                if accepts(acceptance, marks_seen(graph, marks, component)):
                    found.add(component)
    return {component for component in found if not any(component < other for other in found)}


def uniform_rate(graph, component):
    """Bits per step of the policy that is uniform over the component's choices."""
    index = {state: i for i, state in enumerate(sorted(graph.states_of(component)))}
    chain = np.zeros((len(index), len(index)))
    for c in component:
        for successor, probability in graph.rows[c].items():
            chain[index[graph.owner[c]], index[successor]] += probability
    chain /= chain.sum(axis=1, keepdims=True)
    balance = np.vstack([chain.T - np.eye(len(index)), np.ones(len(index))])
    share = np.linalg.lstsq(balance, np.eye(len(index) + 1)[-1], rcond=None)[0]
    return float(-share @ (chain * np.log2(np.where(chain > 0, chain, 1))).sum(axis=1))


class Settling(NamedTuple):
    verdict: list  # per state
    components: dict  # from a frozenset of choices to its verdict


def settling(graph, states=None, marks=None, acceptance=None):
    """Where runs settle. The last three arguments describe a product, and go together."""
    bottoms = [c for c in maximal_end_components(graph, graph.choices) if graph.is_bottom(c)]
    accepting = bottoms if marks is None else accepting_components(graph, marks, acceptance)
    components = {c: REJECTED for c in bottoms if not any(a <= c for a in accepting)}
    components.update(dict.fromkeys(accepting, ACCEPTED))
    in_component = {s: verdict for c, verdict in components.items() for s in graph.states_of(c)}
    verdict = [in_component.get(s, UNSETTLED) for s in range(graph.n_states)]
    for s in range(graph.n_states if marks is not None else 0):
        ahead = reachable(graph, [s], graph.choices)
        if all(states[t] == states[s] for t in ahead):
            (verdict[s],) = {in_component[t] for t in ahead if t in in_component}
    return Settling(verdict, components)
