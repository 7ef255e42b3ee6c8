"""The judge claims no more than it has proved, whatever a method or presolve tells it."""

import math

import numpy as np
import pytest

import maxent
from maxent import _core
from maxent._planning.limits import Limits
from maxent._planning.planner import Planner
from maxent._tasks.problem import build_problem
from tests.planning import checks, worlds
from tests.stress.cases import loop_entropy
from tests.stress.verdicts import judge

METHODS = "interior", "policy"

# The optimum of staying or leaving within this time, and its dual point.
TIME = 10.0
POLICY = np.array([1 - 1 / TIME, 1 / TIME, 1])
OPTIMUM = {
    "policy": POLICY,
    "weights": POLICY,
    "V": np.array([math.log(TIME - 1), 0]),
    "y": np.array([0, -math.log(1 - 1 / TIME)]),
}


def proposal(**changes):
    return tuple(np.array(part, float) for part in (OPTIMUM | changes).values())


def ruling(**changes):
    planner = Planner(build_problem(worlds.FIGURE_2A))
    statement = planner.statement(Limits(max_time=TIME), "paths")
    return _core.plan(planner._handle, statement, math.nan, proposal(**changes), 1e-6, None, 1)


def test_the_true_optimum_is_certified():
    found = ruling()
    assert found["status"] == "optimal"
    assert found["bound"] == pytest.approx(loop_entropy(TIME), rel=1e-12)


def test_a_halved_dual_point_proves_only_a_weaker_bound():
    found = ruling(V=OPTIMUM["V"] / 2, y=OPTIMUM["y"] / 2)
    assert found["status"] == "inaccurate"
    assert found["bound"] > loop_entropy(TIME) + 0.1


def test_no_corruption_of_the_dual_point_brings_the_bound_below_the_optimum():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size = 10 ** rng.uniform(-12, 1)
        parts = {name: OPTIMUM[name] for name in ("weights", "V", "y")}
        noisy = {n: x * (1 + size * rng.normal(size=len(x))) for n, x in parts.items()}
        assert ruling(**noisy)["bound"] >= loop_entropy(TIME)


@pytest.mark.parametrize("junk", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("part", ["weights", "V", "y"])
def test_a_dual_point_that_is_no_number_proves_nothing_false(part, junk):
    found = ruling(**{part: np.full(len(OPTIMUM[part]), junk)})
    assert found["status"] == "inaccurate"
    assert found["bound"] > loop_entropy(TIME)


def test_a_worse_policy_gets_its_true_gap():
    found = ruling(policy=[0.5, 0.5, 1])
    assert found["status"] == "inaccurate"
    assert found["gap"] == pytest.approx((loop_entropy(TIME) - 2) / 2)


@pytest.mark.parametrize("policy", [[0.9001, 0.0999, 1], [1, 0, 1], [1.1, -0.1, 1], [math.nan] * 3])
def test_a_policy_that_is_late_or_is_none_is_refused(policy):
    with pytest.raises(ValueError, match="the judge refuses that policy"):
        ruling(policy=policy)


def test_a_bound_below_the_policy_is_refuted_and_not_clamped():
    assert _core.rule(2.0, 1.0, 0.0, 1e-6) == {
        "refuted": True,
        "status": "inaccurate",
        "gap": math.inf,
        "bound": math.inf,
    }


def test_a_bound_that_is_not_close_enough_warns_the_caller(monkeypatch):
    plan = _core.plan

    def with_a_worse_policy(handle, statement, min_entropy, _method, *rest):
        return plan(handle, statement, min_entropy, proposal(policy=[0.5, 0.5, 1]), *rest)

    monkeypatch.setattr(_core, "plan", with_a_worse_policy)
    with pytest.warns(maxent.AccuracyWarning, match=r"1.3e\+00, above tol=1e-06") as caught:
        solution = maxent.solve(worlds.FIGURE_2A, max_time=TIME)
    assert caught[0].filename == __file__
    assert (solution.status, solution.path_entropy) == ("inaccurate", pytest.approx(2))


def bits(share):
    return checks.bits(share, 1 - share)


def forks(toll, count=20):
    """A forced step that costs `toll`, and then forks whose second branch costs 1."""
    states = {"gate": [0], **{k: [k + 1, ("detour", k)] for k in range(count)}}
    states |= {("detour", k): [k + 1] for k in range(count)}
    plain = worlds.model(states)
    cost = [toll if s == "gate" else 1.0 * isinstance(s, tuple) for s in plain.state_names]
    return plain.replace(rewards={"cost": np.repeat(cost, np.diff(plain.offsets))})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("toll", [0, 1e6, 1e12, 1e15])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_cost_that_every_run_pays_hides_no_choice(toll, sign, method):
    mdp = forks(toll)
    mdp = mdp.replace(rewards={"cost": sign * mdp.rewards["cost"]})
    ends = (None, toll + 0.5) if sign > 0 else (-toll - 0.5, None)
    solution = maxent.solve(mdp, bounds={"cost": ends}, method=method)
    assert 20 * bits(0.5 / 20) == pytest.approx(3.373219, abs=1e-6)
    assert solution.status == "optimal"
    assert solution.upper_bound >= 20 * bits(0.5 / 20) * (1 - 1e-12)
    assert solution.path_entropy == pytest.approx(20 * bits(0.5 / 20), rel=2e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("loss", "room"), [(30, 41), (30, 33), (40, 45), (20, 50), (36, 50)])
def test_a_choice_that_loses_next_to_no_probability_is_kept(loss, room, method):
    coin = {"goal": 0.5, "pit": 0.5}
    bent = {"goal": 0.5 - 2.0**-loss, "pit": 0.5 + 2.0**-loss}
    mdp = worlds.model({0: [1, 2], 1: [coin], 2: [bent]}, labels={"goal": ["goal"]})
    solution = maxent.solve(mdp, "F goal", min_probability=0.5 - 2.0**-room, method=method)
    possible = 1 + bits(2.0 ** (loss - room))
    assert solution.status == "optimal"
    assert solution.upper_bound >= possible - 1e-12
    assert solution.path_entropy >= possible * (1 - 1e-6)
    assert solution.probability >= 0.5 - 2.0**-room - 1e-7


@pytest.mark.parametrize("method", METHODS)
def test_a_long_forced_wait_hides_no_choice(method):
    mdp = forks(1.0)
    waits = np.where(np.repeat(np.arange(mdp.n_states), np.diff(mdp.offsets)) == 0, 1e12, 1)
    solution = maxent.solve(mdp.replace(durations=waits), max_time=1e12 + 20.5, method=method)
    assert solution.status == "optimal"
    assert solution.upper_bound >= 20 * bits(0.5 / 20) * (1 - 1e-12)
    assert solution.path_entropy >= 20 * bits(0.5 / 20) * (1 - 1e-6)


@pytest.mark.parametrize("method", ["auto", "interior"])
@pytest.mark.parametrize(
    ("seed", "family", "index"),
    [
        (7719, "tiny_mixed", 63),
        (7719, "tiny", 181),
        (7719, "tiny", 208),
        (7719, "tiny", 543),
        (7719, "min_entropy", 229),
        (11, "probability", 586),
        (11, "bounds", 425),
        (11, "patrol", 361),
        (12, "patrol", 361),
        (1003, "frequencies", 37),
        (1008, "frequencies", 27),
        (1010, "quickest", 4),
        (4003, "both", 366),
        (4003, "tiny", 203),
        (5003, "tiny_mixed", 48),
        (6003, "tiny", 178),
        (7003, "patrol", 126),
        (7004, "bounds", 49),
    ],
)
def test_models_at_the_numerical_edge_pass_their_audit(seed, family, index, method):
    verdict = judge(family, index, seed, method)
    assert verdict.status == "optimal", verdict.note
