"""Mutations that keep a saved solution well formed, so that they reach the checks of meaning."""

import json
import math
import re

import numpy as np

from tests.fuzz.bundles import bundle, unbundle

VALUES = [
    *(None, True, False, [], {}, [[]], ["T"], ["T", "T"], [0, 0, 0, 1], {"int": "f" * 5000}),
    *("", "T", "\ud800", "inf", "-inf", "nan", "grid", "mdp", "rate", "time", "patrol", "deadline"),
    *(-1, 0, 1, 2, 3, 2**31 - 2, 2**63, 10**400, 0.5, 1e-320, 1e308, math.inf, math.nan),
]
INTEGERS = [-4, -3, -1, 0, 0, 1, 1, 2, 3, 4, 127, 2**31 - 2, 2**62]
REALS = [0, 0, 1, 1, 0.5, -1, 1e-9, 1e-320, 1e308, math.inf, math.nan]
_TYPE = re.compile(rb"([<|](?:b1|u1|i4|i8|u8|f8))[ \d]*:")


def edit_saved(data, rng):
    """Changes one value of the metadata, or one item of an array, in a flattened solution."""
    members = unbundle(data)
    name = rng.choice([*members, *["metadata"] * 6])
    if not (head := _TYPE.match(members.get(name, b""))):
        return data
    body = members[name][head.end() :]
    if name == "metadata":
        try:
            body = json.dumps(_edited_json(json.loads(body), rng)).encode()
        except (ValueError, RecursionError):
            return data
    else:
        dtype = np.dtype(head[1].decode())
        body = _edited_array(np.frombuffer(body, dtype, len(body) // dtype.itemsize), rng).tobytes()
    return bundle(members | {name: head[0] + body})


def _edited_json(value, rng):
    if not value or not isinstance(value, dict | list) or rng.random() < 0.1:
        return rng.choice(VALUES)
    nested = ["model"] * 6 if "model" in value and isinstance(value, dict) else []
    key = rng.choice([*value, *nested] if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = _edited_json(value[key], rng)
    return value


def _edited_array(array, rng):
    item = np.array([rng.choice(REALS if array.dtype.kind == "f" else INTEGERS)]).astype(
        array.dtype
    )
    first, second = sorted(rng.randrange(len(array) + 1) for _ in range(2))
    before, between, after = np.split(array, [first, second])
    middle = rng.choice([[item, between[1:]]] * 4 + [[item, between], [], [between[::-1]]])
    return np.concatenate([before, *middle, after])
