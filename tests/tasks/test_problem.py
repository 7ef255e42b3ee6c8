"""`end_components`, and the problem that a model and a task make."""

import pickle

import numpy as np
import pytest

import maxent
from maxent._arrays import ACCEPTED, REJECTED, UNSETTLED
from maxent._tasks.components import end_components
from maxent._tasks.problem import build_problem
from tests.oracles import graphs
from tests.oracles.random_models import random_mdp, random_task
from tests.planning.worlds import grid_a
from tests.support import REACH_AVOID


def test_end_components_match_the_definition():
    for seed in range(200):
        mdp = random_mdp(np.random.default_rng(seed))
        graph = graphs.Graph(mdp._transitions)
        reached = graphs.reachable(graph, np.flatnonzero(mdp.initial).tolist(), graph.choices)
        choices = {c for c in graph.choices if graph.owner[c] in reached}
        expected = sorted(graphs.maximal_end_components(graph, choices), key=min)
        found = [(c.states.tolist(), c.choices.tolist(), c.bottom) for c in end_components(mdp)]
        assert found == [
            (sorted(graph.states_of(c)), sorted(c), graph.is_bottom(c)) for c in expected
        ]


def test_a_state_on_a_cycle_that_leaks_is_in_no_component():
    mdp = maxent.MDP.from_dict(
        {
            "hall": {"stay": {"hall": 1}, "go": {"stairs": 0.5, "street": 0.5}},
            "stairs": {"go": {"hall": 1}},
            "street": {"stay": {"street": 1}},
            "unreachable": {"stay": {"unreachable": 1}},
        }
    )
    assert list(map(repr, pickle.loads(pickle.dumps(end_components(mdp))))) == [
        "<EndComponent {'hall'}: 1 choice, can be left>",
        "<EndComponent {'street'}: 1 choice, bottom>",
    ]


def test_a_large_component_prints_briefly():
    (whole,) = end_components(grid_a(slip=0, absorbing=()))
    assert repr(whole).endswith("(0, 5), and 115 more}: 484 choices, bottom>")


@pytest.mark.parametrize("function", [end_components, build_problem])
def test_an_array_is_not_a_model(function):
    with pytest.raises(maxent.ModelError, match=r"must be a maxent\.MDP, not a ndarray"):
        function(np.ones((1, 1, 1)))


def test_erratum_2_a_component_that_touches_a_forbidden_set_holds_an_accepting_one():
    clique = maxent.MDP(np.array([np.eye(2), np.eye(2)]), initial=1, labels={"a": [0]})
    problem = build_problem(clique, "F G a")
    assert problem.states[problem.verdict == ACCEPTED].tolist() == [0]
    assert problem.states[problem.verdict == UNSETTLED].tolist() == [1]
    assert problem.input_choices[problem.stay_policy == 1].tolist() == [0]


def test_an_absorbing_state_is_settled_before_the_automaton_is():
    mdp = maxent.MDP.from_dict(
        {0: {"go": {1: 0.5, 2: 0.5}}, 1: {"x": {1: 1}, "y": {1: 1}}, 2: {"x": {2: 1}}},
        labels={"a": [1]},
    )
    problem = build_problem(mdp, "X X X X a")
    assert len(problem.states) > 3
    assert np.array_equal(
        problem.verdict, np.array([UNSETTLED, ACCEPTED, REJECTED])[problem.states]
    )
    totals = np.add.reduceat(problem.stay_policy, problem.transitions.offsets[:-1])
    assert np.array_equal(totals, problem.states > 0)


@pytest.mark.parametrize("task", ["F G a | F G b", "F G b | F G a"])
def test_a_shared_state_follows_the_component_with_the_higher_rate(task):
    world = maxent.GridWorld(
        np.ones((1, 5), bool),
        (0, 1),
        labels={"a": [(0, 0), (0, 1)], "b": [(0, 1), (0, 2)]},
    )
    problem = build_problem(world, task)
    graph = graphs.Graph(problem.transitions)
    components = np.split(problem.components.choices, problem.components.start[1:-1])
    best, other = sorted(components, key=lambda c: -graphs.uniform_rate(graph, c.tolist()))
    assert graphs.uniform_rate(graph, best.tolist()) > graphs.uniform_rate(graph, other.tolist())
    (shared,) = graph.states_of(best) & graph.states_of(other)
    own = set(graph.choices_of[shared])
    assert {c for c in own if problem.stay_policy[c] > 0} == own & set(best)


def test_random_tasks_settle_as_defined_and_stay_as_they_settled():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        problem = build_problem(random_mdp(rng, most_states=6), random_task(rng))
        graph, acceptance = graphs.Graph(problem.transitions), problem.table.acceptance
        expected = graphs.settling(graph, problem.states, problem.marks, acceptance)
        assert problem.verdict.tolist() == expected.verdict, seed
        assert len(problem.components.verdict) == len(expected.components)
        used = set(np.flatnonzero(problem.stay_policy).tolist())
        assert graph.states_of(used) == set(np.flatnonzero(problem.verdict))
        for c in used:
            assert set(problem.verdict[list(graph.rows[c])]) == {problem.verdict[graph.owner[c]]}
        for end in graphs.maximal_end_components(graph, used):
            if not any(c in used - end for s in graph.states_of(end) for c in graph.choices_of[s]):
                accepted = graphs.accepts(acceptance, graphs.marks_seen(graph, problem.marks, end))
                assert accepted == (problem.verdict[graph.owner[min(end)]] == ACCEPTED)


def test_the_product_model_carries_the_inputs_names_labels_and_rewards():
    world = grid_a(absorbing=(), rewards={"fuel": np.arange(484.0)})
    problem = build_problem(world, REACH_AVOID)
    model = pickle.loads(pickle.dumps(problem)).model
    assert model.n_states > world.n_states
    for state in range(model.n_states):
        cell, memory = model.state_names[state]
        source = world.state_of(cell)
        assert (source, memory) == (problem.states[state], problem.memory[state])
        assert model.labels["B"][state] == world.labels["B"][source]
        fuel = model.rewards["fuel"][model.offsets[state] : model.offsets[state + 1]]
        assert fuel.tolist() == list(range(4 * source, 4 * source + 4))
    assert build_problem(world).model is world
