"""Reachability, end components and settling in the core, against the definitions."""

import itertools

import numpy as np
import pytest

from maxent import _core
from maxent._arrays import ACCEPTED, REJECTED, UNSETTLED
from maxent._errors import TooLargeError
from tests.oracles import graphs, shapes
from tests.oracles.random_models import random_acceptance, random_rows, transitions_from

AND, OR = -3, -4


def inf(k):
    return [2 * k]


def fin(k):
    return [2 * k + 1]


def joined(operator, terms):
    first, *rest = terms
    return first + [code for term in rest for code in (*term, operator)]


def choice_sets(result):
    start, choices = result["start"].tolist(), result["choices"].tolist()
    return [frozenset(choices[a:b]) for a, b in itertools.pairwise(start)]


def members(mask):
    return set(np.flatnonzero(mask).tolist())


def settle(transitions, marks, acceptance):
    states = np.arange(len(transitions.offsets) - 1, dtype=np.int32)
    marks, acceptance = np.array(marks, dtype=np.uint64), np.array(acceptance, dtype=np.int32)
    return _core.settle(transitions, states, marks, acceptance)


def loops(marks, acceptance):
    """The accepting sets of choices of one state with a marked loop for each choice."""
    result = settle(transitions_from([[{0: 1.0}] * len(marks)]), marks, acceptance)
    verdicts = zip(choice_sets(result), result["component_verdict"], strict=True)
    return {choices for choices, verdict in verdicts if verdict == ACCEPTED}


def test_reachability_and_end_components_match_the_definitions():
    for seed in range(400):
        rng = np.random.default_rng(seed)
        transitions = transitions_from(random_rows(rng, most_states=12 if seed % 8 else 60))
        graph = graphs.Graph(transitions)
        allowed = rng.random(len(graph.rows)) < rng.choice([0.7, 1])
        given = rng.random(graph.n_states) < 0.15
        choices = members(allowed)
        for name, oracle in [
            ("reach_forward", graphs.reachable),
            ("reach_backward", graphs.can_reach),
            ("reach_almost_surely", graphs.almost_sure),
        ]:
            found = getattr(_core, name)(transitions, given, allowed)["states"]
            assert members(found) == oracle(graph, members(given), choices), (seed, name)
        expected = sorted(graphs.maximal_end_components(graph, choices), key=min)
        assert choice_sets(_core.end_components(transitions, allowed)) == expected, seed


def test_layered_models_that_need_many_rounds():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        state = np.arange(70)[:, None, None]
        reach = np.array([[1, 1], [4, 4]])[None] * rng.integers(1, 3)
        successors = np.clip(state + rng.integers(-reach, reach + 1, (70, 2, 2)), 0, 69)
        successors[0] = 0
        transitions = shapes.uniform_transitions(successors)
        graph = graphs.Graph(transitions)
        found = choice_sets(_core.end_components(transitions))
        assert found == sorted(graphs.maximal_end_components(graph, graph.choices), key=min)


@pytest.mark.parametrize("hub", [False, True])
@pytest.mark.parametrize(("n_rungs", "width"), [(200_000, 1), (20_000, 7), (300, 300)])
def test_every_rung_of_a_long_ladder_is_a_component(n_rungs, width, hub):
    transitions = shapes.ladder(n_rungs, width, hub)
    sizes = np.diff(_core.end_components(transitions)["start"])
    assert sizes.tolist() == [2 * width] + [width] * (n_rungs - 2) + [2 * width] + [1] * hub
    first_rung = np.arange(len(transitions.offsets) - 1) < width
    winning = _core.reach_almost_surely(transitions, first_rung)["states"]
    assert members(winning) == members(first_rung) | ({n_rungs * width} if hub else set())


def assert_stays_in_the_best_component(graph, result, components):
    rates = {c: graphs.uniform_rate(graph, c) for c in components}
    for state, choices in enumerate(graph.choices_of):
        policy = result["stay_policy"][choices.start : choices.stop]
        around = [c for c in components if state in graph.states_of(c)]
        assert result["random_states"][state] == any(map(graph.is_random, around))
        if not around:
            assert not policy.any()
            continue
        best = [c for c in around if rates[c] > max(map(rates.get, around)) - 1e-9]
        own = [np.isin(choices, list(c)) for c in best]
        assert any(np.array_equal(policy, mask / mask.sum()) for mask in own)


def test_settling_matches_brute_force_for_random_conditions():
    overlaps = 0
    for seed in range(500):
        rng = np.random.default_rng(seed)
        transitions = transitions_from(random_rows(rng, 6, 4, rng.choice(["free", "banded"])))
        graph = graphs.Graph(transitions)
        bits = rng.random((len(transitions.successors), 4)) < rng.choice([0.1, 0.25])
        marks, acceptance = bits @ [1, 2, 4, 8], random_acceptance(rng, 4, rng.integers(1, 9))
        if seed % 2:  # alternatives that avoid different sets make components overlap
            either = [joined(OR, map(fin, rng.permutation(4)[:2].tolist())) for _ in range(2)]
            acceptance = joined(OR, [joined(AND, [either[0], acceptance]), joined(AND, either)])
        result = settle(transitions, marks, acceptance)
        expected = graphs.settling(graph, range(graph.n_states), marks, acceptance)
        components = choice_sets(result)
        assert len(components) == len(expected.components), seed
        assert dict(zip(components, result["component_verdict"], strict=True)) == expected[1]
        assert result["verdict"].tolist() == expected.verdict
        assert result["component_random"].tolist() == list(map(graph.is_random, components))
        assert_stays_in_the_best_component(graph, result, components)
        sizes = sum(len(graph.states_of(c)) for c in components)
        overlaps += sizes > np.count_nonzero(result["verdict"])
    assert overlaps > 20


def test_without_a_task_the_bottom_components_are_accepted():
    for seed in range(100):
        transitions = transitions_from(random_rows(np.random.default_rng(seed)))
        graph, result = graphs.Graph(transitions), _core.settle(transitions)
        expected = graphs.settling(graph)
        assert result["verdict"].tolist() == expected.verdict
        assert choice_sets(result) == sorted(expected.components, key=min)
        assert_stays_in_the_best_component(graph, result, list(expected.components))


def test_equal_rates_tie_the_same_way_in_either_order():
    transitions = transitions_from([[{1: 1.0}, {2: 1.0}], [{0: 1.0}], [{0: 1.0}]])
    first = settle(transitions, [1, 2, 0, 0], joined(OR, [fin(0), fin(1)]))
    second = settle(transitions, [1, 2, 0, 0], joined(OR, [fin(1), fin(0)]))
    assert len(choice_sets(first)) == 2
    assert first["stay_policy"].tolist() == second["stay_policy"].tolist()


def test_a_bottom_component_is_rejected_only_if_it_holds_no_accepting_one():
    clique = transitions_from([[{0: 1.0}, {1: 1.0}]] * 2)
    assert settle(clique, [0, 1, 0, 1], fin(0))["verdict"].tolist() == [ACCEPTED, UNSETTLED]
    assert settle(clique, [1, 1, 0, 1], fin(0))["verdict"].tolist() == [REJECTED, REJECTED]


def test_rabin_with_64_sets_and_a_buchi_conjunct():
    pairs = [joined(AND, [fin(2 * k), inf(2 * k + 1)]) for k in range(31)]
    condition = joined(AND, [joined(OR, pairs), inf(63)])
    spoilt = [3 << 2 * k for k in range(31)]  # each pair's sets come together
    assert loops([*spoilt, 1 << 63], condition) == set()
    everything = frozenset(range(63))
    found = loops([*spoilt, *(2 << 2 * k for k in range(31)), 1 << 63], condition)
    assert found == {everything - {k} for k in range(31)}


def test_streett_with_64_sets():
    condition = joined(AND, [joined(OR, [fin(2 * k), inf(2 * k + 1)]) for k in range(32)])
    # Loop k makes request k and grants request k + 1, so giving up one loses the next.
    marks = [(1 << 2 * k | 8 << 2 * k) % 2**64 for k in range(32)]
    assert loops([*marks, 0], condition) == {frozenset([32])}


def test_parity_with_64_sets():
    condition = fin(63)
    for k in range(62, -1, -1):
        condition = [*fin(k), *condition, AND] if k % 2 else [*inf(k), *condition, OR]
    marks = [1 << k | 2 << k for k in range(1, 61, 2)]  # the least set of each is odd
    assert loops([*marks, 1 << 62, 1 << 63], condition) == {frozenset([30, 31])}


def test_a_condition_with_billions_of_components_is_refused():
    condition = joined(AND, [joined(OR, [fin(2 * k), fin(2 * k + 1)]) for k in range(32)])
    with pytest.raises(TooLargeError, match="too many ways"):
        loops([1 << k for k in range(64)], condition)


@pytest.mark.parametrize("acceptance", [[], [0, 0], [AND], [0, AND], [128], [-5]])
def test_a_malformed_condition_is_refused(acceptance):
    with pytest.raises(ValueError, match="acceptance"):
        loops([0], acceptance)
