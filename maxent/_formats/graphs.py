"""NetworkX graphs, such as road networks and topological maps."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from maxent._arrays import Floats, Mask
from maxent._errors import ModelError
from maxent._models.annotations import Labels, absorbing_states, label_masks
from maxent._models.mdp import MDP
from maxent._models.names import Finder
from maxent._models.rows import Rows
from maxent._models.values import is_real
from maxent._wording import plain

Attributes = Mapping[Any, Any]


def convert_graph(graph: Any, labels: Labels, absorbing: Any) -> MDP:
    """The MDP in which each edge is a certain move."""
    if not all(hasattr(graph, name) for name in ("adj", "nodes", "is_multigraph")):
        raise ModelError(f"expected a NetworkX graph, not {type(graph).__name__}")
    index = {node: state for state, node in enumerate(graph.nodes)}
    names = tuple(map(plain, index))
    masks = _flags([graph.nodes[node] for node in index]) | label_masks(labels, Finder(names))
    _, stuck = absorbing_states(absorbing, masks, len(names))
    dead_ends = np.array([not graph.adj[node] for node in index], dtype=bool) & ~stuck
    if dead_ends.any():
        masks["deadlock"] = dead_ends | masks.get("deadlock", False)
    actions: dict[Hashable, int] = {} if graph.is_multigraph() else index
    moves, attributes = [], []
    for node, state in index.items():
        for target, action, data in _moves(graph, node, stuck[state] or dead_ends[state]):
            moves.append((state, actions.setdefault(action, len(actions)), index[target]))
            attributes.append(data)
    states, chosen, successors = np.array(moves, dtype=np.int64).reshape(-1, 3).T
    entries = (np.arange(len(moves)), successors, np.ones(len(moves)))
    model = MDP._from_rows(Rows(names, tuple(map(plain, actions)), states, chosen, *entries))
    return model._replaced(labels=masks, rewards=_weights(attributes))


def _moves(graph: Any, node: Any, stays: bool) -> Iterator[tuple[Any, Any, Attributes | None]]:
    """The target, the action's name and the attributes of each edge; None for an added loop."""
    multiple = graph.is_multigraph()
    if stays:
        yield node, (node, 0) if multiple else node, None
        return
    for target, edges in graph.adj[node].items():
        if multiple:
            yield from ((target, (target, key), data) for key, data in edges.items())
        else:
            yield target, target, edges


def _flags(nodes: list[Attributes]) -> dict[str, Mask]:
    """The attributes that are Boolean wherever they are set."""
    boolean: dict[Any, bool] = {}
    for data in nodes:
        for key, value in data.items():
            boolean[key] = boolean.get(key, True) and isinstance(value, (bool, np.bool_))
    names = [key for key, holds in boolean.items() if holds and isinstance(key, str) and key]
    return {name: np.array([data.get(name, False) for data in nodes], dtype=bool) for name in names}


def _weights(edges: list[Attributes | None]) -> dict[str, Floats]:
    """The attributes that are a finite number on every edge."""
    real = [data for data in edges if data is not None]
    weights = {}
    for name in real[0] if real else ():
        if isinstance(name, str) and name and all(is_real(data.get(name)) for data in real):
            values = np.array([0 if data is None else data[name] for data in edges], dtype=float)
            if np.isfinite(values).all():
                weights[name] = values
    return weights
