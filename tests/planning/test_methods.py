"""The two methods, and how they are chosen."""

import numpy as np
import pytest

import maxent
from tests.planning import worlds
from tests.stress import models
from tests.stress.families import make_case
from tests.support import PAPER_TASKS, REACH_AVOID

PROBLEMS = {
    "slip": lambda: (worlds.grid_a(), REACH_AVOID, {"max_time": 60}),
    "certain moves": lambda: (worlds.grid_b(), PAPER_TASKS[4], {"max_time": 33}),
    "acyclic": lambda: (worlds.FIGURE_3, None, {}),
    "two rows": lambda: (worlds.grid_a(), REACH_AVOID, {"max_time": 20, "min_probability": 0.9}),
    "actions": lambda: (worlds.grid_b(), "F T", {"max_time": 30, "objective": "actions"}),
    "least time": lambda: (worlds.grid_a(), REACH_AVOID, {"min_entropy": 50}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_method_reports_itself_and_neither_passes_the_others_bound(name):
    mdp, task, limits = PROBLEMS[name]()
    first, second = (maxent.solve(mdp, task, method=m, **limits) for m in ("interior", "policy"))
    assert (first.method, second.method) == ("interior", "policy")
    assert first.status == second.status == "optimal"
    for one, other in (first, second), (second, first):
        if one.objective == "time":
            assert one.expected_time >= other.lower_bound * (1 - 1e-8)
        else:
            value = one.action_entropy if one.objective == "actions" else one.path_entropy
            assert value <= other.upper_bound * (1 + 1e-8)


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(maxent.ArgumentError, match=r"method.*auto.*interior.*policy"):
        maxent.solve(worlds.FIGURE_3, method="simplex")


def test_an_acyclic_model_without_limits_takes_a_pass_and_a_proof():
    solution = maxent.solve(worlds.FIGURE_3)
    assert (solution.method, solution.iterations) == ("policy", 2)
    assert solution.entropy == pytest.approx(np.log2(3), rel=1e-9)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_certain_moves_take_few_eliminations(seed, timed):
    rng = np.random.default_rng(seed)
    world = worlds.crossing(rng.random((30, 30)) > 0.2)
    world = models.with_durations(rng, world) if timed else world
    limit = maxent.min_time(world, "F goal") * rng.uniform(1.5, 2.5)
    quick, general = (
        maxent.solve(world, "F goal", max_time=limit, method=m) for m in ("auto", "interior")
    )
    assert quick.status == "optimal"
    assert quick.path_entropy == pytest.approx(general.path_entropy, rel=2e-6)
    assert timed or quick.iterations <= 6


@pytest.mark.parametrize("family", ["both", "bounds", "dependent", "generous", "rate"])
def test_the_methods_agree_on_random_models(family):
    for index in range(12):
        case = make_case(family, index, seed=3)
        first, second = (case.run(method=method) for method in ("interior", "policy"))
        assert first.status == second.status == "optimal", case
        assert first.upper_bound == pytest.approx(second.upper_bound, rel=2e-6, abs=2e-6), case


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_unit_of_time_does_not_change_the_policy_methods_work(unit):
    world = worlds.grid_a()
    timed = world.replace(durations=np.full(world.n_choices, unit))
    steps, scaled = (
        maxent.solve(mdp, REACH_AVOID, max_time=20 * scale, method="policy")
        for mdp, scale in [(world, 1), (timed, unit)]
    )
    assert scaled.status == "optimal"
    assert scaled.path_entropy == pytest.approx(steps.path_entropy, rel=1e-6)
    assert abs(scaled.iterations - steps.iterations) <= 1


@pytest.mark.parametrize("share", [0.9, 0.9999])
@pytest.mark.parametrize("slip", [0, 0.1])
def test_the_policy_method_crosses_a_field_of_hazards(slip, share):
    """At a low price of failure every run gives up, and at a high one none does."""
    cells = np.where(np.random.default_rng(7).random((45, 45)) < 0.03, "B", ".")
    cells[0, 0], cells[-1, -1] = "S", "T"
    text = "\n".join(map("".join, cells))
    world = maxent.GridWorld.from_text(text, slip=slip, absorbing=["B", "T"])
    limits = {"min_probability": share * maxent.max_probability(world, REACH_AVOID)}
    limits["max_time"] = 2 * maxent.min_time(world, REACH_AVOID, **limits)
    quick, general = (
        maxent.solve(world, REACH_AVOID, method=m, **limits) for m in ("auto", "interior")
    )
    assert (quick.status, quick.method) == ("optimal", "policy")
    assert quick.iterations <= 15
    assert quick.path_entropy == pytest.approx(general.path_entropy, rel=2e-6)


@pytest.mark.parametrize("slip", [0, 0.1])
def test_a_limit_on_fuel_takes_the_place_of_one_on_time(slip):
    text = "\n".join(["S" + "." * 29, *["." * 30] * 18, "." * 29 + "T"])
    rewards = {"fuel": 2.5, "effort": np.random.default_rng(3).uniform(1, 2, (20, 30))}
    world = maxent.GridWorld.from_text(text, slip=slip, absorbing=["T"], rewards=rewards)
    by_time = maxent.solve(world, "F T", max_time=100)
    by_fuel = maxent.solve(world, "F T", bounds={"fuel": (None, 250)})
    assert by_fuel.path_entropy == pytest.approx(by_time.path_entropy, rel=2e-6)
    assert (by_fuel.method, by_fuel.iterations) == ("policy", by_time.iterations)
    quick, general = (
        maxent.solve(world, "F T", bounds={"effort": (None, 150)}, method=m)
        for m in ("auto", "interior")
    )
    assert (quick.status, quick.method) == ("optimal", "policy")
    assert quick.path_entropy == pytest.approx(general.path_entropy, rel=2e-6)
