"""The three kinds, and their witnesses."""

from collections import Counter

import numpy as np
import pytest

import maxent
from maxent._tasks.problem import build_problem
from tests.oracles import graphs
from tests.oracles.convex_linear import likeliest
from tests.oracles.convex_program import Program
from tests.oracles.random_models import random_mdp, random_task
from tests.planning import worlds
from tests.planning.worlds import model


def algorithm_1(mdp):
    graph = graphs.Graph(mdp._transitions)
    seen = graphs.reachable(graph, np.flatnonzero(mdp.initial).tolist(), graph.choices)
    found = graphs.maximal_end_components(graph, {c for s in seen for c in graph.choices_of[s]})
    if any(map(graph.is_random, found)):
        return "infinite"
    return "finite" if all(map(graph.is_bottom, found)) else "unbounded"


def allowed_choices(program, graph, wanted):
    """Those that the probability `wanted` allows, or None if it is out of reach."""
    winning = graphs.almost_sure(graph, np.flatnonzero(program.accepted), graph.choices)
    best, keeping = likeliest(program)
    if wanted not in (1, "max") and abs(wanted - best) > 1e-12:
        return graph.choices if wanted < best else None
    if wanted == 1 and not winning >= set(np.flatnonzero(program.initial)):
        return None
    losing = {
        c for c in graph.choices if graph.owner[c] in winning and graph.rows[c].keys() - winning
    }
    return set(np.flatnonzero(keeping).tolist()) - losing


def kind_with_task(mdp, task, wanted):
    problem = build_problem(mdp, task)
    graph = graphs.Graph(problem.transitions)
    settling = graphs.settling(graph, problem.states, problem.marks, problem.table.acceptance)
    allowed = allowed_choices(Program.of(mdp, task), graph, wanted)
    if allowed is None:
        return None
    seen = graphs.reachable(graph, np.flatnonzero(problem.initial).tolist(), allowed)
    if any(graph.is_random(c) and seen & graph.states_of(c) for c in settling.components):
        return "infinite"
    unsettled = {c for c in allowed if not settling.verdict[graph.owner[c]]}
    seen = graphs.reachable(graph, np.flatnonzero(problem.initial).tolist(), unsettled)
    moving = {c for c in unsettled if graph.owner[c] in seen}
    return "unbounded" if graphs.maximal_end_components(graph, moving) else "finite"


def check_witness(mdp, found):
    if found.kind == "finite":
        assert found.witness is None
        return
    graph, choices = graphs.Graph(mdp._transitions), frozenset(found.witness.choices.tolist())
    assert graphs.maximal_end_components(graph, choices) == {choices}
    assert graph.states_of(choices) == set(found.witness.states)
    assert found.witness.bottom == graph.is_bottom(choices)
    assert found.kind == "unbounded" or graph.is_random(choices)


def test_kinds_without_a_task_follow_algorithm_1():
    kinds = Counter()
    for seed in range(300):
        mdp = random_mdp(np.random.default_rng(seed))
        found = maxent.classify(mdp)
        assert found.kind == algorithm_1(mdp), seed
        check_witness(mdp, found)
        kinds[found.kind] += 1
    assert len(kinds) == 3


@pytest.mark.parametrize("wanted", [1, "max", 0.37, 0])
def test_kinds_with_a_task_follow_the_definition(wanted):
    kinds = Counter()
    for seed in range(250):
        rng = np.random.default_rng(seed)
        mdp, task = random_mdp(rng), random_task(rng)
        expected = kind_with_task(mdp, task, wanted)
        kinds[expected] += 1
        if expected is None:
            with pytest.raises(maxent.InfeasibleError):
                maxent.classify(mdp, task, min_probability=wanted)
            continue
        found = maxent.classify(mdp, task, min_probability=wanted)
        assert found.kind == expected, seed
        check_witness(mdp, found)
    assert {"finite", "unbounded", "infinite"} <= kinds.keys()


def test_unreachable_states_never_change_the_kind():
    assert maxent.classify(model({0: [1, 2], 3: [3, 4], 4: [3, 4], 5: [5, 0]})).kind == "finite"


def test_a_loop_behind_a_settled_state_bounds_nothing():
    mdp = model({0: ["a", "b"], "a": ["a", 1], 1: [1, "b"]}, labels={"g": ["a", "b"]})
    assert maxent.classify(mdp, "F G g").kind == "finite"
    assert maxent.solve(mdp, "F G g").entropy == pytest.approx(1, abs=1e-6)


def test_the_probability_decides_which_loops_count():
    mdp = model({0: ["goal", {1: 0.5, "pit": 0.5}], 1: [1, "goal"]}, labels={"goal": ["goal"]})
    assert maxent.classify(mdp, "F goal").kind == "finite"
    assert maxent.classify(mdp, "F goal", min_probability=0.9).kind == "unbounded"


def test_randomness_beyond_a_settled_state_makes_the_kind_infinite():
    mdp = model({0: [0, 1], 1: [1, 2], 2: [1, 2]}, labels={"a": [0, 1, 2]})
    found = maxent.classify(mdp, "G a")
    assert (found.kind, found.witness.states.tolist()) == ("infinite", [1, 2])


def test_a_classification_explains_itself():
    assert "linger" in repr(maxent.classify(worlds.FIGURE_2A))
    assert "for ever" in repr(maxent.classify(worlds.FIGURE_2B))
    assert "finite" in repr(maxent.classify(worlds.FIGURE_3))
