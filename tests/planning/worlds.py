"""The models that the tests and the benchmark share."""

import numpy as np
from scipy import ndimage, sparse

import maxent
from tests.support import GRID_A, GRID_B, data_path


def model(states, **annotations):
    """From {state: [choice, ...]}; a choice is a successor or a dict, and others absorb."""
    rows = {
        state: {a: row if isinstance(row, dict) else {row: 1} for a, row in enumerate(choices)}
        for state, choices in states.items()
    }
    return maxent.MDP.from_dict(rows, **annotations)


FIGURE_1A = model({0: [1, 2]})
FIGURE_1B = model({0: [{0: 1 / 3, 1: 2 / 3}, 2]})
FIGURE_2A = model({0: [0, 1]})
FIGURE_2B = model({0: [0, 1], 1: [1, 0]})
FIGURE_3 = model({0: [1, 2], 1: [3, 4], 2: [4]})


def grid_a(slip=0.3, absorbing=("B", "T"), **more):
    return maxent.GridWorld.from_text(GRID_A, slip=slip, absorbing=absorbing, **more)


def grid_b(slip=0.0, absorbing=("B", "T")):
    return maxent.GridWorld.from_text(GRID_B, slip=slip, absorbing=absorbing)


def crossing(free, slip=0.0):
    """From the first to the last cell of the largest region. "a" and "b" lie on the way."""
    regions, _ = ndimage.label(free)
    free = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    cells = np.argwhere(free)
    places = {"a": 2 * len(cells) // 3, "b": len(cells) // 3, "goal": -1}
    labels = {name: [tuple(cells[place])] for name, place in places.items()}
    return maxent.GridWorld(free, tuple(cells[0]), labels=labels, absorbing=["goal"], slip=slip)


def public_map(name, slip=0.0):
    rows = data_path(f"movingai/{name}.map").read_bytes().splitlines()[4:]
    return crossing(np.isin([np.frombuffer(row, np.uint8) for row in rows], list(b".GS")), slip)


def paper_random_mdp(n_states=200, seed=0):
    """Five actions over eight random successors; one target and three unsafe states absorb."""
    rng = np.random.default_rng(seed)
    successors = np.array([rng.choice(n_states, 8, replace=False) for _ in range(n_states)])
    successors[-4:] = np.arange(n_states - 4, n_states)[:, None]
    odds = rng.dirichlet(np.ones(8), 5 * n_states)
    entries = odds.ravel(), np.repeat(successors, 5, axis=0).ravel(), 8 * np.arange(len(odds) + 1)
    return maxent.MDP.from_choices(
        5 * np.arange(n_states + 1),
        sparse.csr_array(entries, (len(odds), n_states)),
        labels={"target": [n_states - 1], "unsafe": range(n_states - 4, n_states - 1)},
    )


def agents(count, size, seed=0, chances=(1, 1, 0.5, 0.25, 0.05)):
    """Agents that take turns on graphs of their own, as in planning problems. Moves may fail and
    leave all as it is. The first two have a goal, and every factor fills in."""
    rng = np.random.default_rng(seed)
    states = np.arange(size**count)
    owners, targets, odds = [], [], []
    for stride in size ** np.arange(count):
        place = states // stride % size
        for here in range(size):
            others = rng.choice(size, rng.choice(4, p=[0.55, 0.25, 0.1, 0.1]), replace=False)
            for there in {(here + 1) % size, *others.tolist()} - {here}:
                owners.append(states[place == here])
                targets.append(owners[-1] + (there - here) * stride)
                odds.append(np.full(len(owners[-1]), rng.choice(chances)))
    order = np.argsort(np.concatenate(owners), kind="stable")
    owner, target, chance = (np.concatenate(parts)[order] for parts in (owners, targets, odds))
    rows = np.tile(np.arange(len(owner)), 2)
    matrix = sparse.csr_array((np.r_[chance, 1 - chance], (rows, np.r_[target, owner])))
    offsets = np.searchsorted(owner, np.arange(len(states) + 1))
    goal = states % size**2 == size**2 - 1
    return maxent.MDP.from_choices(offsets, matrix, initial=0, labels={"goal": goal})
