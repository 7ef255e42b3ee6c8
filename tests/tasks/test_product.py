"""The product in C against a search over pairs in Python."""

import numpy as np
import pytest

from maxent import _core


def random_arguments(rng, n_states, n_memories, n_letters=3):
    offsets = np.r_[0, np.cumsum(rng.integers(1, 3, n_states))].astype(np.int32)
    widths = rng.integers(1, min(n_states, 2) + 1, offsets[-1])
    successors = np.concatenate([rng.choice(n_states, k, replace=False) for k in widths])
    transitions = (
        offsets,
        np.r_[0, np.cumsum(widths)].astype(np.int32),
        successors.astype(np.int32),
        np.repeat(1 / widths, widths),
    )
    initial = np.zeros(n_states)
    np.add.at(initial, rng.integers(n_states, size=2), 0.5)
    shape = (n_memories, n_letters)
    used = rng.choice(n_memories, min(n_memories, 40), replace=False).astype(np.int32)
    letters = rng.integers(n_letters, size=n_states, dtype=np.int32)
    marks = rng.integers(2**64, size=shape, dtype=np.uint64)
    return [transitions, initial, letters, rng.choice(used, shape), marks, int(used[0])]


def naive_product(transitions, initial, letters, successor, marks, start):
    offsets, row_start, successors, probabilities = transitions
    first = {(s, successor[start, letters[s]]): initial[s] for s in np.flatnonzero(initial)}
    choices, todo = {}, list(first)
    while todo:
        s, q = pair = todo.pop()
        if pair in choices:
            continue
        choices[pair] = []
        for c in range(offsets[s], offsets[s + 1]):
            span = slice(row_start[c], row_start[c + 1])
            row = [
                ((t, successor[q, letters[t]]), p, marks[q, letters[t]])
                for t, p in zip(successors[span], probabilities[span], strict=True)
            ]
            choices[pair].append(row)
            todo += [target for target, _, _ in row]
    return first, choices


@pytest.mark.parametrize(("n_states", "n_memories"), [(1, 1), (7, 3), (150, 30), (200, 50_000)])
def test_product_matches_a_naive_search(n_states, n_memories):
    arguments = random_arguments(np.random.default_rng(n_states), n_states, n_memories)
    first, choices = naive_product(*arguments)
    found = _core.product(*arguments)
    pairs = list(zip(found["states"], found["memory"], strict=True))
    assert pairs == sorted(choices)
    assert found["initial"].tolist() == [first.get(pair, 0) for pair in pairs]
    offsets, row_start, successors, probabilities = found["transitions"]
    for m, pair in enumerate(pairs):
        assert choices[pair] == [
            [
                (pairs[successors[t]], probabilities[t], found["marks"][t])
                for t in range(row_start[c], row_start[c + 1])
            ]
            for c in range(offsets[m], offsets[m + 1])
        ]


@pytest.mark.parametrize(
    ("position", "damage"),
    [
        (1, lambda initial: initial * 0),
        (2, lambda letters: letters + 3),
        (3, lambda successor: successor - 9),
        (3, np.ravel),
        (4, lambda marks: marks[1:]),
        (5, lambda start: 3),
    ],
)
def test_the_binding_checks_its_arrays(position, damage):
    arguments = random_arguments(np.random.default_rng(0), 5, 3)
    arguments[position] = damage(arguments[position])
    with pytest.raises(ValueError, match=r"not valid|items"):
        _core.product(*arguments)
