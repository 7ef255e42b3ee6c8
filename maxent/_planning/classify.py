"""Whether the most entropy is finite, unbounded or infinite."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from maxent._arrays import Indices, frozen
from maxent._models.mdp import MDP
from maxent._planning.limits import Probability, check_probability
from maxent._planning.planner import Planner
from maxent._planning.refusals import probability_error
from maxent._tasks.components import EndComponent
from maxent._tasks.problem import Problem, build_problem

_MEANINGS = {
    "finite": "every run settles, and stops being random when it does",
    "unbounded": "runs can linger as long as they like in {}",
    "infinite": "runs can stay random for ever in {}",
}


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Classification:
    """The kind of a problem, with the reason.

    Attributes:
        kind: "finite", "unbounded" or "infinite".
        witness: An end component in which runs can stay random for ever (infinite), or can linger
            before they settle (unbounded); None for the finite kind. It is in the states and
            choices of the input model, with a task too.
    """

    kind: str
    witness: EndComponent | None

    def __repr__(self) -> str:
        return f"<Classification {self.kind}: {_MEANINGS[self.kind].format(self.witness)}>"


def _random_component(problem: Problem, state: int) -> Indices | None:
    """The choices of a settling component with randomness that holds `state`."""
    if not problem.random_states[state]:
        return None
    components, offsets = problem.components, problem.transitions.offsets
    owned = (components.choices >= offsets[state]) & (components.choices < offsets[state + 1])
    holders = np.searchsorted(components.start, np.flatnonzero(owned), side="right") - 1
    k = holders[components.random[holders]][0]
    return components.choices[components.start[k] : components.start[k + 1]]


def _in_input_terms(problem: Problem, product_choices: Indices) -> EndComponent:
    mdp = problem.mdp
    choices = np.unique(problem.input_choices[product_choices])
    states = np.unique(mdp._choice_states[choices])
    bottom = bool(np.diff(mdp.offsets)[states].sum() == len(choices))
    return EndComponent(frozen(states), frozen(choices), bottom, mdp.state_names)


def classify(mdp: MDP, task: Any = None, *, min_probability: Probability = 1.0) -> Classification:
    """Decide by graph search whether the most entropy is finite, unbounded or infinite.

    Without a task this is Algorithm 1 of Savas et al. With one, it searches the product, and
    leaves out every choice that would put `min_probability` out of reach.

    Raises:
        InfeasibleError: No policy meets `task` with `min_probability`.
    """
    wanted = check_probability(min_probability)
    problem = build_problem(mdp, task)
    planner = Planner(problem)
    found = planner.classify(wanted)
    kind = found["kind"]
    if kind is None:
        raise probability_error(planner, wanted)
    if kind == "finite":
        return Classification(kind, None)
    choices = _random_component(problem, found["random_state"]) if kind == "infinite" else None
    return Classification(
        kind, _in_input_terms(problem, found["loop"] if choices is None else choices)
    )
