"""Small uses of the public interface that between them reach every part of the core."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

import maxent
from maxent import _core
from maxent._models.places import place_matrix
from maxent._results.exposure import entry_rows
from tests.formats.samples import FORMATS, write
from tests.planning.worlds import FIGURE_2A, model, paper_random_mdp

TASK = "G !B & F G T"
SCENARIOS = {}


def scenario(function):
    SCENARIOS[function.__name__] = function
    return function


def solve(*problem, **limits):
    """By both methods. Returns what policy Newton finds."""
    maxent.solve(*problem, **limits, method="interior")
    return maxent.solve(*problem, **limits, method="policy")


def grid(absorbing=("B", "T"), slip=0.2):
    rewards = {"fuel": np.arange(36) % 3}
    return maxent.GridWorld.from_text(
        "S.B\n...\na.T", slip=slip, absorbing=absorbing, rewards=rewards
    )


def use(solution):
    """Asks for all that is computed on first use."""
    for name in ("entropy", "observer", "occupancy", "chain", "action_entropy", "rewards"):
        getattr(solution, name)
    solution.ambush(np.ones(solution.mdp.n_states, bool))
    solution.simulate(3, seed=0, steps=40)
    controller = solution.controller(0)
    for state in reversed(range(solution.mdp.n_states)):
        with contextlib.suppress(maxent.InfeasibleError):
            controller.act(state)


@scenario
def within_a_time():
    use(solve(grid(), TASK, min_probability=0.9, max_time=9))


@scenario
def on_a_face():
    solve(grid(), TASK, min_probability=0.5, max_time="min")
    solve(grid(), "F B", min_probability="max", max_time=50, objective="actions")


@scenario
def below_certainty():
    risky = model({0: [{2: 0.8, 3: 0.2}, 1], 1: [0, 1, 3]}, labels={"a": [2]})
    for probability in (0.5, 0.8 - 1e-6, "max"):
        solve(risky, "F a", min_probability=probability, max_time=10)


@scenario
def with_bounds():
    solve(grid(), TASK, max_time=20, bounds={"fuel": (6, 9)})
    costs = dict(zip("abcdefghijkl", np.eye(13)[:12], strict=True))
    fan = model(
        {0: range(1, 14)}, rewards={name: [*cost, *[0] * 13] for name, cost in costs.items()}
    )
    solve(fan, bounds=dict.fromkeys(costs, (0.05, None)))


@scenario
def refusals():
    for limits in ({"max_time": 1}, {}, {"deadline": 4, "min_probability": 0.99}):
        with contextlib.suppress(maxent.InfeasibleError, maxent.UnboundedError):
            maxent.solve(grid(), TASK, **limits)


@scenario
def nearly_unreachable():
    rare = model({0: [{1: 1e-12, 3: 1 - 1e-12}], 1: [1, 2, 3], 2: [1, 2]})
    maxent.solve(rare, max_time=10, method="interior")


@scenario
def wide_state():
    solve(model({0: range(60), 1: [0, 2]}), max_time=3)


@scenario
def supernodal():
    solve(paper_random_mdp(110), max_time=20, tol=1e-2)


@scenario
def dense():
    rng = np.random.default_rng(0)
    rows = rng.random((110, 2, 110)) * (rng.random((110, 1, 110)) < 0.3)
    rows[-1] = np.eye(110)[-1]
    solve(maxent.MDP(rows / rows.sum(axis=2, keepdims=True)), tol=1e-2)


@scenario
def least_time():
    solve(FIGURE_2A, min_entropy=3)


@scenario
def rate_with_memory():
    states = {0: [1], 1: [1, 2], 2: [2, 3], 3: [2, 3]}
    use(maxent.solve(model(states, labels={"a": [2]}), "G !a", min_probability=0.25))
    use(maxent.solve(grid(absorbing=())))


@scenario
def patrol():
    use(maxent.patrol(grid(absorbing=()), ["a", "T"], avoid="B", max_lap_time=12))
    with contextlib.suppress(maxent.InfeasibleError):
        maxent.patrol(grid(absorbing=()), ["a", "T"], max_lap_time=2)
    maxent.patrol(grid(absorbing=(), slip=0), ["a", "T"], max_lap_time=4 + 1e-6)


@scenario
def frequencies():
    world = grid(absorbing=())
    maxent.patrol(world, ["a"], frequencies={"T": (0.2, None)}, attack_time=9, tol=1e-2)
    maxent.patrol(world, frequencies=np.full(9, 1 / 9), tol=1e-2)


@scenario
def with_caps():
    world = maxent.GridWorld.from_text("S...\n....\n....\n...T", absorbing=["T"])
    limits = {"places": world.places(), "max_time": 8, "tol": 1e-2}
    maxent.solve(world, "F T", max_exposure=0.6, **limits)
    with contextlib.suppress(maxent.InfeasibleError):
        maxent.solve(world, "F T", max_exposure=0.1, **limits)


@scenario
def with_a_reference():
    solve(grid(), TASK, min_probability=0.9, reference="uniform", tol=1e-2)


@scenario
def with_durations():
    world = grid().replace(durations=1 + np.arange(36) % 2 / 2)
    use(maxent.solve(world, TASK, deadline=6, min_probability=0.3, tol=1e-2))
    solve(world, TASK, min_probability=0.5, max_time=9, tol=1e-2)


@scenario
def deadline():
    use(maxent.solve(grid(), TASK, deadline=6, min_probability=0.6, max_time=5))
    best = maxent.solve(grid(), TASK, deadline=5, min_probability="max")
    maxent.solve(grid(), TASK, deadline=5, min_probability=best.probability - 1e-9, tol=1e-12)
    maxent.solve(model({0: [{i: 0.5, i + 1: 0.5} for i in range(70)]}), deadline=1)


@scenario
def evaluate():
    world = grid(absorbing=())
    use(maxent.evaluate(world, np.full((9, 4), 0.25), "(FG !B | GF a) & GF T"))
    odds = {0: [{0: 1, 1: 1e-100}], 1: [{0: 1, 2: 1e-100}], 2: [1]}
    use(maxent.evaluate(model(odds), np.ones(3)))


@scenario
def ambushes():
    drawing = "S.......\n" + "........\n" * 6 + ".......T"
    world = maxent.GridWorld.from_text(drawing, absorbing=["T"], durations=2.5)
    solution = maxent.evaluate(world, "uniform", "F T", reference="uniform")
    solution.ambush([[state] for state in range(9, 55)])
    assert solution.divergence < 1e-9
    entry_rows(solution._problem, place_matrix(world, "T"))


@scenario
def on_a_roadmap():
    rooms = maxent.GridWorld.from_text("S..#...\n.......\n...#..T", absorbing=["T"], moves=8)
    maxent.Roadmap.from_grid(rooms, spacing=2, robot_radius=0.3, max_turn=45)


@scenario
def graphs():
    world = grid()
    maxent.end_components(world)
    maxent.classify(grid(absorbing=(), slip=0), "FG !a | FG !B")
    maxent.max_probability(world, "!a U B")
    maxent.min_probability(world, "!a U B")
    maxent.min_time(world, "!a U B", min_probability=0)
    _core.reach_almost_surely(world._transitions, world.labels["T"])


@scenario
def translate():
    for formula in (
        "G(a -> F b) & (a U c)",
        "G(a | F(b & G c))",
        "GFa -> GF(b & X a)",
        "G F[1:3] a & a U[0:2] b",
    ):
        maxent.translate(formula)


@scenario
def readers():
    for files in FORMATS.values():
        with tempfile.TemporaryDirectory() as folder:
            dict(maxent.load(write(Path(folder), files)).variables)


@scenario
def single_figures():
    _core.machine()
    _core.limit_tolerance()
    _core.rule(1.0, 1.5, 0.0, 1e-6)
