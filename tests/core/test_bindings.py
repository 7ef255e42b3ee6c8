"""Every argument of every function of the core is spoiled in every way, and must be refused."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest

import maxent
from maxent import _core
from tests.core.calls import FUNCTIONS, Call, digest, record
from tests.core.children import in_child
from tests.core.scenarios import SCENARIOS

STUBS = ast.parse(Path(maxent.__file__).with_name("_core.pyi").read_text())
PARAMETERS = {
    stub.name: [parameter.arg for parameter in stub.args.posonlyargs]
    for stub in STUBS.body
    if isinstance(stub, ast.FunctionDef)
}
SPOILED_ITEMS = ("negative", "too high", "NaN", "infinite")
# What the core may accept, as long as it does not crash.
HARMLESS = {
    "grid_transitions: terrain": ["too high"],  # one more kind of ground
    "clear_segments: segments": ["negative", "empty"],
    "passages: segments": ["negative", "empty"],
    "read_columns: ends": ["empty", "shorter"],  # fewer rows
    "letters: masks": ["empty"],
    "translate: atoms": ["longer", "negative", "too high"],  # sets of bits
    **{  # the costs and the ends of limits
        f"{name}: statement{part}": ["negative", *["infinite"] * (part == "[6]")]
        for name in ("plan", "least_rise")
        for part in ("[3]", "[4][2]", "[5]", "[6]")
    },
    "plan: min_entropy": ["NaN"],
    "plan_deadline: tol": ["NaN"],  # like 0, it asks for no policy
    # These are checked where a run meets them, so that a few runs cost little.
    "simulate_schedule: places": SPOILED_ITEMS,
    "simulate_schedule: schedule[2]": SPOILED_ITEMS,
    "simulate_schedule: schedule[3]": SPOILED_ITEMS,
}


def with_item(array, index, value):
    changed = array.copy()
    changed.flat[index] = value
    return changed


def spoiled_arrays(array):
    yield "a list", array.tolist()
    yield "another type", array.astype(np.float32)
    yield "longer", np.append(array, np.zeros(1, array.dtype))
    if array.size == 0:
        return
    yield "shorter", array.ravel()[:-1].copy()
    yield "empty", array.ravel()[:0]
    if array.size > 1:
        yield "strided", np.repeat(array, 2, axis=-1)[..., ::2]
    if array.itemsize > 1:
        yield "swapped", array.astype(array.dtype.newbyteorder())
    for index in {0, array.size // 2, array.size - 1}:
        if array.dtype.kind == "i":
            yield "negative", with_item(array, index, np.iinfo(array.dtype).min)
            yield "too high", with_item(array, index, np.iinfo(array.dtype).max)
        elif array.dtype.kind == "f":
            yield "NaN", with_item(array, index, math.nan)
            yield "infinite", with_item(array, index, math.inf)
            yield "negative", with_item(array, index, -1)
        elif array.dtype == np.uint8:
            yield "too high", with_item(array, index, 255)


def spoiled(value, place):
    """Yields where and how a value was spoiled, and what it became."""
    if isinstance(value, np.ndarray):
        yield from ((place, how, array) for how, array in spoiled_arrays(value))
    elif isinstance(value, Call):
        yield place, "another type", object()
    elif isinstance(value, tuple):
        yield place, "another type", 1
        yield place, "shorter", value[:-1]
        for index, item in enumerate(value):
            for where, how, other in spoiled(item, f"{place}[{index}]"):
                yield where, how, (*value[:index], other, *value[index + 1 :])
    elif isinstance(value, float):
        yield place, "NaN", math.nan
    elif type(value) is int:
        yield place, "negative", -1
        yield place, "wrapped", value + 2 ** (64 if "experiment" in place else 32)
    elif isinstance(value, bytes | memoryview | str):
        yield place, "another type", np.zeros(4)


def one_call_of_each_form():
    forms = {}
    for run in SCENARIOS.values():
        for call in record(run):
            form = [
                np.size(each) > 0 if hasattr(each, "size") else each is None for each in call[1]
            ]
            forms.setdefault((call.name, *form), call)
    return forms.values()


def is_refused(call):
    try:
        call()
    except (TypeError, ValueError, OverflowError):
        return True
    return False


def what_gets_through():
    passed = set()
    for name, arguments in one_call_of_each_form():
        assert not is_refused(Call(name, arguments))
        for index, value in enumerate(arguments):
            for place, how, other in spoiled(value, f"{name}: {PARAMETERS[name][index]}"):
                if not is_refused(Call(name, (*arguments[:index], other, *arguments[index + 1 :]))):
                    passed.add((place, how))
    return sorted(passed)


def test_spoiled_arguments_are_refused():
    passed = in_child(what_gets_through)
    assert [(place, how) for place, how in passed if how not in HARMLESS.get(place, ())] == []


def test_the_stubs_list_the_functions():
    assert sorted(PARAMETERS) == sorted(FUNCTIONS)


def moved_by_a_byte(value):
    if isinstance(value, np.ndarray):
        return np.frombuffer(b"\0" + value.tobytes(), value.dtype, offset=1).reshape(value.shape)
    if isinstance(value, Call):
        return Call(value.name, moved_by_a_byte(value.arguments))
    return tuple(map(moved_by_a_byte, value)) if isinstance(value, tuple) else value


def test_unaligned_arrays_give_the_same_and_no_argument_changes():
    for call in one_call_of_each_form():
        before = digest(call)
        assert digest(moved_by_a_byte(call)()) == digest(call()), call.name
        assert digest(call) == before


def test_a_planner_is_not_entered_twice():
    name, (made, *limits, _, threads) = next(
        call for call in record(SCENARIOS["within_a_time"]) if call.name == "plan"
    )
    planner = made()
    with pytest.raises(RuntimeError, match="already at work"):
        FUNCTIONS[name](planner, *limits, lambda *_: _core.classify(planner, 1.0), threads)
    assert _core.classify(planner, 1.0)["kind"] == "unbounded"
