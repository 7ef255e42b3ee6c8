"""Models in the PRISM language and in JANI, which stormpy builds."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from maxent._errors import ArgumentError, MaxentError, ModelError, import_extra
from maxent._formats.checkers import refusal
from maxent._formats.document import Document
from maxent._formats.storm import convert_storm_model
from maxent._models.mdp import MDP
from maxent._wording import listed, plain, shown

Constants = Mapping[str, Any] | str | None

_OUT_OF_BOUNDS = "out_of_bounds"


def read_program(document: Document, jani: bool, constants: Constants) -> MDP:
    """Build the reachable states of a program."""
    stormpy = import_extra("stormpy", "stormpy", f"reading {'JANI' if jani else 'a PRISM program'}")
    definitions = _definitions(constants)
    with _storm_errors(document):
        program = _parse(stormpy, document, jani)
        if cause := refusal(_kind(program)):
            raise ModelError(cause)
        program = _instantiate(stormpy, program, definitions, jani)
        model = convert_storm_model(_build(stormpy, program, explain=False))
        if np.any(model.labels.get(_OUT_OF_BOUNDS, False)):
            _build(stormpy, program, explain=True)
            raise ModelError("an update takes a variable out of its range")
    labels = {name: mask for name, mask in model.labels.items() if name != _OUT_OF_BOUNDS}
    return model._replaced(labels=labels)


@contextmanager
def _storm_errors(document: Document) -> Iterator[None]:
    try:
        yield
    except (MaxentError, MemoryError):
        raise
    except Exception as error:  # Storm's exceptions reach Python as several types
        text = " ".join(str(error)[:1000].split())
        line = re.search(r"(?:error at|line) ([0-9]+)", text, re.IGNORECASE)
        text = re.sub(r"in \S*maxent-\S*model,", "at", text)  # the temporary copy
        cause = f"Storm cannot build the model: {text[:400]}"
        raise document.error(cause, line[1] if line else 0) from error


def _parse(stormpy: Any, document: Document, jani: bool) -> Any:
    # Storm reads only plain UTF-8 from disk, and its PRISM parser only ASCII, even in comments.
    data = document.data if jani else re.sub(rb"//[^\n]*", b"", document.data)
    with tempfile.TemporaryDirectory(prefix="maxent-") as folder:
        path = os.path.join(folder, "model")
        with open(path, "wb") as file:
            file.write(data + b"\n")
        if jani:
            return stormpy.parse_jani_model(path)[0]
        return stormpy.parse_prism_program(path, **_lenient(stormpy))


def _kind(program: Any) -> str:
    try:
        return str(program.model_type).rpartition(".")[2]
    except ValueError:  # stormpy has no name for games, so the program's first word must do
        return str(program).split(maxsplit=1)[0]


def _lenient(stormpy: Any) -> dict[str, bool]:
    """Take all that PRISM itself takes, so that a CTMC is refused for being one."""
    modern = hasattr(stormpy, "instantiate_constants")
    return {"prism_compatibility" if modern else "prism_compat": True}


def _definitions(constants: Constants) -> dict[str, str]:
    if isinstance(constants, str):
        pairs = [item.partition("=") for item in constants.split(",") if item.strip()]
        if all(value.strip() for _, _, value in pairs):
            return {name.strip(): value.strip() for name, _, value in pairs}
    elif constants is None or isinstance(constants, Mapping):
        values = {str(name): plain(value) for name, value in (constants or {}).items()}
        return {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in values.items()}
    raise ArgumentError(f"constants must be a dict or text such as 'N=3', not {shown(constants)}")


def _instantiate(stormpy: Any, program: Any, definitions: dict[str, str], jani: bool) -> Any:
    undefined = [constant.name for constant in program.constants if not constant.defined]
    if unknown := [name for name in definitions if name not in undefined]:
        raise ModelError(
            f"constants gives {listed(unknown)}, but the undefined ones are {listed(undefined)}"
        )
    if missing := [name for name in undefined if name not in definitions]:
        raise ModelError(f"the constants {listed(missing)} have no value; pass constants=")
    text = ",".join(f"{name}={value}" for name, value in definitions.items())
    if hasattr(stormpy, "instantiate_constants"):
        return stormpy.instantiate_constants(program, text)[0]
    description = stormpy.preprocess_symbolic_input(program, [], text)[0]
    return description.as_jani_model() if jani else description.as_prism_program()


def _build(stormpy: Any, program: Any, explain: bool) -> Any:
    """By default Storm lets a variable wrap around.

    Its exploration checks name the update, but also refuse probabilities with rounded digits. So
    they only explain what the state for updates out of bounds has shown.
    """
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    options.set_build_state_valuations(True)
    options.set_build_choice_labels(True)
    (options.set_exploration_checks if explain else options.set_add_out_of_bounds_state)(True)
    if hasattr(stormpy, "build_sparse_model_with_options"):
        return stormpy.build_sparse_model_with_options(program, options)
    return stormpy.build_model(program, options=options)
