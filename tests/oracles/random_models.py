"""Seeded generators of small, varied models and tasks. Each takes a NumPy `Generator`."""

import numpy as np

import maxent
from maxent._arrays import Transitions

LABELS = ("a", "b", "c")

_TASK_PATTERNS = (
    "F {0}",
    "F {0}",
    "!{1} U {0}",
    "G !{1} & F {0}",
    "G !{1} & F G {0}",
    "F({0} & F {1})",
    "F {0} & F {1}",
    "F G {0}",
    "G F {0}",
    "G F {0} & G F {1}",
    "F G {0} | F G {1}",
    "G F {0} -> G F {1}",
    "G({0} -> F {1})",
    "F({0} & X {1}) & G !{2}",
    "X X {0}",
)


def transitions_from(states):
    """`Transitions` from a list, by state, of lists of {successor: probability}."""
    rows = [sorted(row.items()) for choices in states for row in choices]
    return Transitions(
        np.cumsum([0, *map(len, states)], dtype=np.int32),
        np.cumsum([0, *map(len, rows)], dtype=np.int32),
        np.array([successor for row in rows for successor, _ in row], dtype=np.int32),
        np.array([probability for row in rows for _, probability in row], dtype=np.float64),
    )


def _random_row(rng, candidates, most_successors):
    size = rng.integers(1, min(most_successors, len(candidates)) + 1)
    weights = rng.integers(1, 10, size)
    successors = rng.choice(candidates, size, replace=False)
    return dict(zip(successors.tolist(), (weights / weights.sum()).tolist(), strict=True))


def _candidates(shape, state, n_states):
    if shape == "acyclic":
        return range(state + 1, n_states)
    if shape == "forward":
        return range(state, n_states)
    if shape == "banded":
        return range(max(state - 2, 0), min(state + 3, n_states))
    return range(n_states)


def random_rows(rng, most_states=8, most_actions=3, shape=None):
    """The input of `transitions_from`. The last states often absorb, and choices can repeat.

    `shape` is "acyclic", "forward" (self-loops are the only cycles), "banded" or "free".
    """
    n_states = int(rng.integers(2, most_states + 1))
    shape = shape or rng.choice(["acyclic", "forward", "banded", "banded", "free", "free"])
    n_absorbing = min(rng.choice([0, 1, 1, 2, 2]), n_states - 1)
    most_successors = rng.choice([1, 2, 2, 3, 4])
    states = []
    for state in range(n_states):
        candidates = _candidates(shape, state, n_states)
        if state >= n_states - n_absorbing or not candidates:
            states.append([{state: 1.0}] * rng.integers(1, 3))
            continue
        n_choices = rng.integers(1, most_actions + 1)
        rows = [_random_row(rng, candidates, most_successors) for _ in range(n_choices)]
        states.append([*rows[:-1], rows[0]] if rng.random() < 0.1 else rows)
    return states


def random_mdp(rng, most_states=8, most_actions=3, shape=None):
    """An `MDP` with the labels a, b and c, none empty, and the rewards "cost" and "gain".

    "cost" is at least 0 and "gain" has both signs. Some states may be unreachable.
    """
    states = random_rows(rng, most_states, most_actions, shape)
    n_states, n_choices = len(states), sum(map(len, states))
    dense = np.zeros((n_states, max(map(len, states)), n_states))
    for state, rows in enumerate(states):
        for action, row in enumerate(rows):
            dense[state, action, list(row)] = list(row.values())
    labels = {name: rng.random(n_states) < rng.choice([0.1, 0.3, 0.6]) for name in LABELS}
    for mask, state in zip(labels.values(), (-1, *rng.integers(1, n_states, 2)), strict=True):
        mask[state] = True
    initial = np.zeros(n_states)
    start = _random_row(rng, range(n_states), 3) if rng.random() < 0.2 else {0: 1.0}
    initial[list(start)] = list(start.values())
    rewards = {
        "cost": rng.integers(0, 4, n_choices) * 1.0,
        "gain": rng.integers(-2, 3, n_choices) * 1.0,
    }
    return maxent.MDP(dense, initial=initial, labels=labels, rewards=rewards)


def _random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["", "", "!"]) + rng.choice(LABELS)
    operator = rng.choice(["F", "F", "G", "X", "!", "G F", "F G", "&", "|", "U", "R", "W", "->"])
    if operator[0] in "FGX!":
        return f"{operator} ({_random_formula(rng, depth - 1)})"
    return f"({_random_formula(rng, depth - 1)}) {operator} ({_random_formula(rng, depth - 1)})"


def random_task(rng):
    """An LTL formula over a, b and c: mostly a pattern that people use, else a random tree."""
    if rng.random() < 0.3:
        return _random_formula(rng, 3)
    labels = LABELS if rng.random() < 0.5 else rng.permutation(LABELS)
    return rng.choice(_TASK_PATTERNS).format(*labels)


def random_acceptance(rng, n_sets, n_atoms):
    """A random Emerson-Lei condition in postfix, as a list."""
    if n_atoms == 1:
        constant = rng.random() < 0.05
        return [int(rng.integers(-2, 0) if constant else rng.integers(2 * n_sets))]
    n_left = int(rng.integers(1, n_atoms))
    left, right = (random_acceptance(rng, n_sets, n) for n in (n_left, n_atoms - n_left))
    return [*left, *right, int(rng.choice([-3, -4]))]
