"""Known optima on the paper's figures and grids, and on public maps."""

import math

import pytest

import maxent
from tests.planning import worlds
from tests.planning.checks import solved
from tests.support import PAPER_TASKS, REACH_AVOID


def reference(value):
    return pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("mdp", "bits"), [(worlds.FIGURE_1A, 1), (worlds.FIGURE_1B, 2), (worlds.FIGURE_3, math.log2(3))]
)
def test_the_finite_figures(mdp, bits):
    solution = solved(mdp, rival=bits)
    assert (solution.kind, solution.entropy) == ("finite", reference(bits))


@pytest.mark.filterwarnings("ignore::maxent.SettledWarning")
def test_figure_2_is_unbounded_and_infinite():
    assert maxent.classify(worlds.FIGURE_2A).kind == "unbounded"
    solution = solved(worlds.FIGURE_2B, rival=1)
    assert (solution.kind, solution.entropy) == ("infinite", math.inf)
    assert solution.entropy_rate == reference(1)


@pytest.mark.parametrize(("max_time", "bits"), [(10, 4.689956), (1e6, 21.374263)])
def test_figure_2a_with_a_time_limit(max_time, bits):
    assert solved(worlds.FIGURE_2A, max_time=max_time).entropy == reference(bits)


@pytest.mark.parametrize(
    ("limits", "figure", "value"),
    [
        ({"max_time": "min"}, "expected_time", 12.336551),
        ({"max_time": 14}, "entropy", 23.112324),
        ({"max_time": 60}, "entropy", 156.571540),
        ({"max_time": 60, "min_probability": 0.9}, "entropy", 159.424048),
        ({"min_entropy": 100}, "expected_time", 39.550185),
        ({"max_time": 60, "objective": "actions"}, "action_entropy", 110.820934),
        ({"max_time": 60, "bounds": {"north": (None, 5)}}, "entropy", 155.296259),
    ],
)
def test_grid_a(limits, figure, value):
    world = worlds.grid_a(rewards={"north": 1.0 * (worlds.grid_a().cells[:, 0] <= 4)})
    assert getattr(solved(world, REACH_AVOID, **limits), figure) == reference(value)


@pytest.mark.parametrize(
    ("task", "bits", "probes"),
    list(
        zip(
            PAPER_TASKS,
            [54.221138, 52.519207, 51.410220, 24.376142, 22.350219],
            [56.1336, 54.5034, 53.5850, 41.3155, 40.7499],
            strict=True,
        )
    ),
)
def test_grid_b(task, bits, probes):
    solution = solved(worlds.grid_b(), task, max_time=33)
    assert solution.entropy == reference(bits)
    assert solution.observer.expected_probes == pytest.approx(probes, rel=1e-4)


@pytest.mark.parametrize("max_time", [32, "min"])
def test_the_least_time_on_grid_b_is_uniform_over_the_shortest_paths(max_time):
    bits = math.log2(120_000)
    solution = solved(worlds.grid_b(), PAPER_TASKS[4], max_time=max_time, rival=bits)
    assert solution.entropy == reference(bits)
    assert solution.time_std == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("slip", "rate"), [(0, 1.993843), (0.3, 2.818727)])
def test_the_rate_of_grid_a(slip, rate):
    assert solved(worlds.grid_a(slip, absorbing=())).entropy_rate == reference(rate)


@pytest.mark.parametrize(
    ("name", "n_states", "slip", "max_time", "bits"),
    [
        ("room-64-64-8", 3232, 0, 258, 408.106713),
        ("maze-32-32-2", 666, 0.3, None, 573.265250),
        ("warehouse-10-20-10-2-1", 5699, 0.3, None, 920.788730),
        ("Paris_1_256", 47_096, 0, 1070, 1890.038999),
    ],
)
def test_public_maps(name, n_states, slip, max_time, bits):
    world = worlds.public_map(name, slip)
    assert world.n_states == n_states
    max_time = max_time or 2 * maxent.min_time(world, "F goal")
    assert solved(world, "F goal", max_time=max_time).entropy == reference(bits)
