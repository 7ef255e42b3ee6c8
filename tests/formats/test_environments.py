"""Gymnasium's environments and NetworkX's graphs."""

from types import SimpleNamespace

import numpy as np
import pytest

import maxent
from maxent import MDP, ModelError
from tests.models.support import dense, states_of


def make(name, **arguments):
    gymnasium = pytest.importorskip("gymnasium")
    newest = max(key for key in gymnasium.registry if key.startswith(f"{name}-v"))
    return gymnasium.make(newest, max_episode_steps=10**6, **arguments)


@pytest.mark.parametrize(
    ("name", "arguments", "n_states", "n_terminal"),
    [
        ("FrozenLake", {}, 16, 5),
        ("CliffWalking", {}, 48, 1),
        ("CliffWalking", {"is_slippery": True}, 48, 1),
        ("Taxi", {}, 500, 4),
    ],
)
def test_toy_text_tables(name, arguments, n_states, n_terminal):
    env = make(name, **arguments)
    model = MDP.from_gymnasium(env)
    assert (model.n_states, model.labels["terminal"].sum()) == (n_states, n_terminal)
    expected = np.zeros((n_states, env.action_space.n, n_states))
    rewards = np.zeros(expected.shape[:2])
    for state, actions in env.unwrapped.P.items():
        for action, outcomes in actions.items():
            stays = [(1, state, 0, True)]
            for p, successor, reward, ends in (
                stays if model.labels["terminal"][state] else outcomes
            ):
                expected[state, action, successor] += p
                rewards[state, action] += p * reward
                assert model.labels["terminal"][successor] or not ends
    assert np.allclose(dense(model), expected, rtol=0, atol=1e-15)
    assert model.rewards["reward"] == pytest.approx(rewards.ravel())
    assert model.initial == pytest.approx(env.unwrapped.initial_state_distrib)


def test_labels_of_the_known_environments():
    lake = MDP.from_gymnasium(make("FrozenLake"))
    assert (states_of(lake, "goal"), states_of(lake, "hole")) == ([15], [5, 7, 11, 12])
    cliff = MDP.from_gymnasium(make("CliffWalking"))
    assert (states_of(cliff, "goal"), states_of(cliff, "edge")) == ([47], [*range(25, 35), 36])
    assert cliff.rewards["falls"].reshape(48, 4)[36].tolist() == [0, 1, 0, 0]
    taxi = MDP.from_gymnasium(make("Taxi"))
    assert (states_of(taxi, "goal"), taxi.labels["aboard"].sum()) == ([0, 85, 410, 475], 100)


def test_a_policy_for_the_slippery_lake_succeeds_as_often_as_claimed():
    env = make("FrozenLake", is_slippery=True)
    lake = MDP.from_gymnasium(env)
    assert maxent.max_probability(lake, "F goal") == pytest.approx(14 / 17)
    best = maxent.solve(lake, "!hole U goal", min_probability=0.6, max_time=40)
    controller, runs, wins, steps = best.controller(seed=1), 2000, 0, 0
    env.reset(seed=2)
    for _ in range(runs):
        (state, _), ended = env.reset(), False
        controller.reset()
        while not ended:
            state, reward, ended, _, _ = env.step(controller.act(state))
            steps += 1
        wins += reward
    spread = np.sqrt(best.probability * (1 - best.probability) / runs)
    assert wins / runs == pytest.approx(best.probability, abs=4 * spread)
    assert steps / runs == pytest.approx(best.expected_time, abs=4 * best.time_std / runs**0.5)


def test_a_state_where_only_some_episodes_end_gets_an_absorbing_copy():
    table = {0: {0: [(0.5, 1, 2, True), (0.5, 1, 0, False)]}, 1: {0: [(1, 0, 0, False)]}}
    model = MDP.from_gymnasium(SimpleNamespace(P=table))
    assert model.matrix.toarray().tolist() == [[0, 0.5, 0.5], [1, 0, 0], [0, 0, 1]]
    assert states_of(model, "terminal") == [2]
    assert model.rewards["reward"].tolist() == [1, 0, 0]


def test_environments_without_a_true_table_are_refused():
    for env in (make("Blackjack"), make("Taxi", fickle_passenger=True)):
        with pytest.raises(ModelError, match="table of transitions"):
            MDP.from_gymnasium(env)
    with pytest.raises(ModelError, match="state 0, action 0, successor 3"):
        MDP.from_gymnasium(SimpleNamespace(P=[[[(1, 3, 0, False)]]]))


def moves(model):
    states = np.repeat(range(model.n_states), np.diff(model.offsets))
    choices = zip(states, model.actions, model.matrix.indices, strict=True)
    return [
        (model.state_names[s], model.action_names[a], model.state_names[t]) for s, a, t in choices
    ]


def test_an_undirected_graph():
    graph = pytest.importorskip("networkx").Graph()
    graph.add_edge("a", "b", length=2, name="High Street", lanes=2)
    graph.add_edge("b", "c", length=3.5)
    graph.nodes["c"].update(goal=True, height=7)
    model = MDP.from_networkx(graph, initial="b", absorbing=["goal"], labels={"home": "a"})
    assert moves(model) == [("a", "b", "b"), ("b", "a", "a"), ("b", "c", "c"), ("c", "c", "c")]
    assert {name: states_of(model, name) for name in model.labels} == {"goal": ["c"], "home": ["a"]}
    assert {k: v.tolist() for k, v in model.rewards.items()} == {"length": [2, 2, 3.5, 0]}
    assert model.initial.tolist() == [0, 1, 0]


def test_parallel_one_way_roads_and_dead_ends():
    model = MDP.from_networkx(pytest.importorskip("networkx").MultiDiGraph([(7, 5), (7, 5)]))
    assert moves(model) == [(7, (5, 0), 5), (7, (5, 1), 5), (5, (5, 0), 5)]
    assert states_of(model, "deadlock") == [5]
