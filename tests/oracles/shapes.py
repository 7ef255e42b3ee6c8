"""Large models of known structure, built without loops over states."""

import numpy as np

from maxent._arrays import Transitions


def uniform_transitions(successors):
    """From an array (states, actions, outcomes) of equally likely outcomes; repeats are merged."""
    n_states, n_actions, n_outcomes = successors.shape
    rows = np.sort(successors.reshape(-1, n_outcomes), axis=1)
    is_new = np.diff(rows, axis=1, prepend=-1) != 0
    counts = np.diff(np.flatnonzero(is_new), append=rows.size)
    return Transitions(
        np.arange(n_states + 1, dtype=np.int32) * np.int32(n_actions),
        np.concatenate([[0], np.cumsum(is_new.sum(axis=1))]).astype(np.int32),
        rows[is_new].astype(np.int32),
        counts / n_outcomes,
    )


def ladder(n_rungs, width=1, hub=False):
    """Each rung is a ring, and a state can also step to a random one of the rungs beside it.

    The first and last rung keep their runs. Every rung is a maximal end component, but one pass of
    strong components shows only the next rung in from each end. With `hub`, the step may also lead
    to one more state, which can stay or go anywhere.
    """
    state = np.arange(n_rungs * width)
    around = state - state % width + (state + 1) % width
    inner = (state >= width) & (state < len(state) - width)
    steps = [state - width, state + width] + [np.full_like(state, len(state))] * hub
    stay = np.stack([around] * len(steps), axis=1)
    step = np.where(inner[:, None], np.stack(steps, axis=1), stay)
    rungs = uniform_transitions(np.stack([stay, step], axis=1))
    if not hub:
        return rungs
    to_all = np.arange(len(state) + 1, dtype=np.int32)
    return Transitions(
        np.append(rungs.offsets, rungs.offsets[-1] + np.int32(len(to_all))),
        np.append(rungs.row_start, rungs.row_start[-1] + 1 + to_all),
        np.append(rungs.successors, to_all),
        np.append(rungs.probabilities, np.ones(len(to_all))),
    )


def scattered(n_states, seed=0):
    """Two actions of two random outcomes each; one state in a hundred absorbs."""
    successors = np.random.default_rng(seed).integers(n_states, size=(n_states, 2, 2))
    successors[::100] = np.arange(0, n_states, 100)[:, None, None]
    return uniform_transitions(successors)
