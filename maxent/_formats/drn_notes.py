"""What DRN has no place for. It travels as JSON in a comment, which Storm skips.

The notes hold the initial distribution, labels without states, and the true names behind the
file's words. They never override what someone changed in the file itself.
"""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from maxent._errors import ModelError
from maxent._formats.checkers import check_table
from maxent._formats.document import Document
from maxent._formats.name_codec import decode_names
from maxent._models.annotations import initial_distribution
from maxent._models.mdp import MDP
from maxent._models.names import Finder, Names, checked_names
from maxent._models.rows import Integers, check_count

NOTES_MARK = re.compile(r"//\s*maxent-notes:")


def compact_json(value: Any) -> str:
    """JSON in ASCII and without a space, so that no editor can change it."""
    return json.dumps(value, separators=(",", ":")).replace(" ", "\\u0020")


def apply_notes(model: MDP, document: Document, text: str, line: int) -> MDP:
    """The model as it was before it was saved."""
    try:
        return _restored(model, json.loads(text))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        cause = f"these notes do not fit the model ({error}); delete the line to do without them"
        raise document.error(cause, line) from error


def _restored(model: MDP, notes: dict[str, Any]) -> MDP:
    starts, initial = np.flatnonzero(model.initial), model.initial
    if (given := notes.get("initial")) and given["states"] == starts.tolist():
        weights = dict(zip(given["states"], given["probabilities"], strict=True))
        initial = initial_distribution(weights, Finder(range(model.n_states)))
    state_names = model.state_names
    if notes.get("json_states") and not isinstance(state_names, range):
        decoded = decode_names([json.loads(name) for name in state_names])
        state_names = checked_names(decoded, model.n_states, "state_names")
    actions, action_names = _actions(model, notes.get("actions"))
    empty = np.zeros(model.n_states, dtype=bool)
    labels = {word: model.labels.get(word, empty) for word in notes["labels"]} | dict(model.labels)
    bare = model._replaced(
        initial=initial,
        actions=actions.astype(np.int32),
        labels={},
        rewards={},
        state_names=state_names,
        action_names=action_names,
    )
    check_table(len(labels), model.n_states, "labels")
    return bare._annotated(
        None, _renamed(labels, notes["labels"]), _renamed(model.rewards, notes["rewards"])
    )


def _renamed(table: Any, names: dict[str, str]) -> dict[str, Any]:
    """The file's own label `init` gives way to one that the user called so."""
    kept = {word: value for word, value in table.items() if word not in names}
    renamed = {names[word]: value for word, value in table.items() if word in names}
    return renamed | {word: value for word, value in kept.items() if word not in renamed}


def _actions(model: MDP, notes: int | dict[str, Any] | None) -> tuple[Integers, Names]:
    """From the number of unnamed actions, or each action's name by its word in the file."""
    if isinstance(notes, int):
        check_count(notes, "actions")
        if not all(re.fullmatch("[0-9]{1,9}", str(word)) for word in model.action_names):
            return model.actions, model.action_names
        numbers = np.array([int(word) for word in model.action_names])
        if len(np.unique(numbers)) < len(numbers):
            raise ModelError("two actions have one number")
        return numbers[model.actions], range(max(notes, int(numbers.max()) + 1))
    names = dict(zip(notes, decode_names(list(notes.values())), strict=True)) if notes else {}
    used, places = np.unique(model.actions, return_inverse=True)
    words = [str(model.action_names[action]) for action in used]
    names |= {word: word for word in words if word not in names}
    index = {word: action for action, word in enumerate(names)}
    actions = np.array([index[word] for word in words])[places]
    return actions, checked_names(names.values(), len(names), "action_names")
