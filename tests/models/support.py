"""Comparing models, and drawing small ones."""

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from maxent import MDP

quick = settings(
    max_examples=60,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def dense(model):
    """The model as an array (states, actions, states)."""
    array = np.zeros((model.n_states, model.n_actions, model.n_states))
    array[np.repeat(range(model.n_states), np.diff(model.offsets)), model.actions] = (
        model.matrix.toarray()
    )
    return array


def states_of(model, label):
    return [model.state_names[state] for state in np.flatnonzero(model.labels[label])]


def contents(model, without=()):
    """Everything that a user can see of a model, as plain values."""
    matrix = model.matrix
    arrays = (model.offsets, matrix.indptr, matrix.indices, matrix.data)
    return {
        "transitions": [array.tolist() for array in arrays],
        "actions": model.actions.tolist(),
        "initial": model.initial.tolist(),
        "labels": {k: v.tolist() for k, v in model.labels.items() if k not in without},
        "rewards": {k: v.tolist() for k, v in model.rewards.items()},
        "state_names": list(model.state_names),
        "action_names": list(model.action_names),
    }


names = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text(max_size=5)
    | st.binary(max_size=2),
    lambda inner: st.tuples(inner, inner) | st.frozensets(inner, max_size=2),
    max_leaves=3,
)
_words = st.text(min_size=1, max_size=4) | st.sampled_from(["init", "a b", "a_b", '"', "[x]", "!"])


@st.composite
def models(draw):
    """Small models with odd names, unavailable actions and deadlocks."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    n, k = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    weights = rng.random((n, k, n)) ** 9 * (rng.random((n, k, n)) < 0.5)
    totals = weights.sum(axis=2, keepdims=True)
    start = rng.random(n) * (rng.random(n) < 0.5) + np.eye(n)[n - 1]
    return MDP(
        weights / np.where(totals > 0, totals, 1),
        initial=start / start.sum(),
        labels={name: rng.random(n) < 0.4 for name in draw(st.lists(_words, max_size=3))},
        rewards={name: rng.normal(size=(n, k)) for name in draw(st.lists(_words, max_size=2))},
        state_names=draw(st.none() | st.lists(names, min_size=n, max_size=n, unique=True)),
        action_names=draw(st.none() | st.lists(names, min_size=k, max_size=k, unique=True)),
    )
