"""Random problems at the numerical edges. Every case has a solution."""

import contextlib
import math
import warnings
from typing import NamedTuple

import maxent
from maxent._tasks.problem import build_problem
from tests.oracles.convex_linear import HighsFailed, minimise, presolve
from tests.oracles.convex_program import Program
from tests.oracles.random_models import random_mdp
from tests.stress import models


class Case(NamedTuple):
    """A call of `solve`, or of `patrol` if `task` is a list of sites."""

    mdp: maxent.MDP
    task: object
    arguments: dict
    exact: float | None = None  # the optimum, where it has a closed form

    @property
    def is_patrol(self):
        return isinstance(self.task, list)

    def run(self, **changes):
        """The solution, without its warnings."""
        function = maxent.patrol if self.is_patrol else maxent.solve
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return function(self.mdp, self.task, **{**self.arguments, **changes})

    def __str__(self):
        arguments = "".join(f", {name}={value!r}" for name, value in self.arguments.items())
        function = "patrol" if self.is_patrol else "solve"
        return f"{function}(<{self.mdp.n_states} states>, {self.task!r}{arguments})"


def pick(rng, *options):
    return options[rng.integers(len(options))]


def loop_entropy(time):
    """The bits of a geometric number of steps with this mean."""
    return math.log2(time) + (time - 1) * math.log1p(1 / (time - 1)) / math.log(2)


def _is_sure(mdp, task):
    try:
        return bool(maxent.classify(mdp, task))
    except maxent.InfeasibleError:
        return False


def _starts_settled(mdp, task):
    problem = build_problem(mdp, task)
    return problem.verdict[problem.initial > 0].all()


def _draw(rng, source=models.any_problem, change=None, risky=False):
    """A model, a task that it can meet but not at once, and the highest probability."""
    while True:
        mdp, task = source(rng)
        mdp = change(rng, mdp) if change else mdp
        if _starts_settled(mdp, task):
            continue
        best = maxent.max_probability(mdp, task)
        if best > 1e-3 and not (risky and _is_sure(mdp, task)):
            return mdp, task, best


def _some_probability(rng, mdp, task, best):
    highest = 1.0 if _is_sure(mdp, task) else "max"
    return pick(rng, highest, best * rng.uniform(0.3, 1))


def _edge_probability(rng, mdp, task, best):
    at_best = best if best < 1 or _is_sure(mdp, task) else "max"
    return pick(rng, "max", at_best, best - 1e-9, best - 1e-7, best - 1e-5)


def _some_time(rng, least):
    return least * (1 + 10 ** rng.uniform(-2, 1.5))


def _edge_time(rng, least):
    return pick(rng, "min", least, *(least * (1 + room) for room in (1e-9, 1e-7, 1e-5, 1e-3)))


def _timed(rng, drawn, probability=_some_probability, time=_some_time, **more):
    mdp, task, _ = drawn
    wanted = probability(rng, *drawn)
    least = maxent.min_time(mdp, task, min_probability=wanted)
    return Case(mdp, task, {"min_probability": wanted, "max_time": time(rng, least), **more})


def _unlimited_if_finite(rng, case):
    wanted = case.arguments["min_probability"]
    finite = maxent.classify(case.mdp, case.task, min_probability=wanted).kind == "finite"
    if finite and rng.random() < 0.5:
        return case._replace(arguments={**case.arguments, "max_time": None})
    return case


def plain(rng):
    return _unlimited_if_finite(rng, _timed(rng, _draw(rng)))


def probability(rng):
    drawn = _draw(rng, risky=rng.random() < 0.75)
    return _unlimited_if_finite(rng, _timed(rng, drawn, _edge_probability))


def time(rng):
    return _timed(rng, _draw(rng), time=_edge_time)


def both(rng):
    return _timed(rng, _draw(rng, risky=rng.random() < 0.75), _edge_probability, _edge_time)


def beyond(rng):
    """Limits so little past the possible that they mean the extreme."""
    mdp, task, best = _draw(rng, risky=True)
    least = maxent.min_time(mdp, task, min_probability="max")
    wanted, limit = min(best + 5e-8, 1 - 1e-12), pick(rng, max(0, least - 5e-8), 2 * least)
    return Case(mdp, task, {"min_probability": wanted, "max_time": limit})


def generous(rng):
    return _timed(rng, _draw(rng), time=lambda rng, least: least * 10 ** rng.uniform(2, 8))


def loop(rng):
    limit = pick(rng, 1.001, 1e9, *(1 + 10 ** rng.uniform(-3, 9, 48)).tolist())
    return Case(models.stay_or_leave(), None, {"max_time": limit}, loop_entropy(limit))


def changed(change):
    def family(rng):
        drawn = _draw(rng, models.random_problem, change)
        return _unlimited_if_finite(rng, _timed(rng, drawn))

    return family


def settled(rng):
    while not _starts_settled(*(drawn := models.random_problem(rng))):
        pass
    wanted = _some_probability(rng, *drawn, maxent.max_probability(*drawn))
    limit = pick(rng, "min", 0.0, 5.0)
    return Case(*drawn, {"min_probability": wanted, "max_time": limit}, 0.0)


def lottery(rng):
    world = models.lottery(rng.integers(10, 61), pick(rng, 0.0, 0.0, 0.3), rng.integers(3))
    return Case(world, "F goal", {"max_time": 10 ** rng.uniform(1.7, 4)})


def _bound(rng, program, region, name):
    """A pair of bounds, inside the range of the reward's total or at an end of it."""
    values = program.rewards[name]
    low, high = (sign * minimise(program, region, sign * values).value for sign in (1, -1))
    inner, outer = sorted(rng.uniform(low, max(low, high), 2).tolist())
    near = pick(rng, 0, 0, 1e-7, 1e-5) * (high - low)
    inside = (None, inner), (outer, None), (inner, outer)
    return pick(rng, *inside, *inside, (inner, inner), (None, low + near), (high - near, None))


def _some_bounds(rng, case):
    """None where the oracle cannot confirm that a policy meets them."""
    program, limits = Program.of(case.mdp, case.task), {}
    with contextlib.suppress(HighsFailed):
        region = presolve(program, **case.arguments)
        for name in pick(rng, ["cost"], ["gain"], ["cost", "gain"]):
            if region is not None:
                limits[name] = _bound(rng, program, region, name)
                region = presolve(program, **case.arguments, bounds=limits)
        return region and limits
    return None


def bounds(rng):
    while not (limits := _some_bounds(rng, case := _timed(rng, _draw(rng)))):
        pass
    return _unlimited_if_finite(rng, case._replace(arguments={**case.arguments, "bounds": limits}))


def fuel(rng):
    """A cost of every choice keeps runs short, alone or beside a looser limit on time."""
    drawn = mdp, task, _ = _draw(rng, pick(rng, models.any_problem, models.grid_problem))
    costs = 10 ** rng.uniform(-3, 3) * pick(rng, 1, 2, 10, 500) ** rng.random(mdp.n_choices)
    wanted = pick(rng, _some_probability, _some_probability, _edge_probability)(rng, *drawn)
    least = maxent.min_time(mdp.replace(durations=costs), task, min_probability=wanted)
    most = pick(rng, _some_time(rng, least), least * (1 + pick(rng, 1e-7, 1e-5, 1e-3)))
    limits = {"min_probability": wanted, "bounds": {"fuel": (None, most)}}
    limits["max_time"] = pick(rng, None, None, 1.001 * least / costs.min())
    return Case(mdp.replace(rewards={"fuel": costs}), task, limits)


def quickest(rng):
    case = bounds(rng)
    more = {"max_time": "min", "objective": pick(rng, "paths", "actions")}
    return case._replace(arguments={**case.arguments, **more})


def min_entropy(rng):
    return _with_min_entropy(rng, pick(rng, plain, plain, plain, bounds, both)(rng))


def _with_min_entropy(rng, case):
    share = pick(rng, 0.0, 1.0, 1 - 1e-5, *rng.random(5).tolist())
    wanted = {"min_entropy": share * case.run().path_entropy}
    if rng.random() < 0.7:
        wanted["max_time"] = None
    return case._replace(arguments={**case.arguments, **wanted})


def actions(rng):
    limits = pick(rng, _some_probability, _edge_probability), pick(rng, _some_time, _edge_time)
    return _unlimited_if_finite(rng, _timed(rng, _draw(rng), *limits, objective="actions"))


def rate(rng):
    while True:
        mdp, task = models.random_problem(rng)
        if rng.random() < 0.15:
            mdp = models.small_grid(rng, pick(rng, (), ("b",)))
            task = pick(rng, None, "G F a & G !b", "G F a & G F c", "F G !b")
        best = maxent.max_probability(mdp, task)
        if best > 1e-3:
            wanted = _some_probability(rng, mdp, task, best)
            kind = maxent.classify(mdp, task, min_probability=wanted).kind
            if kind == "infinite" or rng.random() < 0.2:
                return Case(mdp, task, {"min_probability": wanted, "objective": "rate"})


def patrol(rng):
    while True:
        mdp = models.small_grid(rng, ()) if rng.random() < 0.4 else random_mdp(rng, 10, 4)
        sites = pick(rng, ["a"], ["a", "c"], ["a", "c"], ["c", "b", "a"], ["a", "c", "a"])
        avoid = pick(rng, None, "b") if "b" not in sites else None
        case = Case(mdp, sites, {"avoid": avoid, "order": pick(rng, "given", "given", "any")})
        try:
            case.run(max_lap_time=0.5)
        except maxent.InfeasibleError as error:
            shortest = error.min_lap_time
        if shortest is not None:
            limit = pick(rng, None, _edge_time(rng, shortest), *[_some_time(rng, shortest)] * 2)
            return case._replace(arguments={**case.arguments, "max_lap_time": limit})


def deadline(rng):
    while True:
        mdp, task, _ = _draw(rng)
        case = Case(mdp, task, {"deadline": int(rng.integers(1, 13)), "min_probability": "max"})
        likeliest, freest = case.run(), case.run(min_probability=0)
        best, spare = likeliest.probability, likeliest.probability - freest.probability
        if best > 1e-3 and (spare > 1e-3 or rng.random() < 0.1):
            below = best - pick(rng, 1e-9, 1e-7, 1e-5)
            wanted = pick(rng, "max", below, *(best - abs(spare) * rng.random(3)).tolist())
            limit = likeliest.expected_time if task and rng.random() < 0.4 else None
            limits = {"min_probability": wanted, "max_time": limit}
            return case._replace(arguments={**case.arguments, **limits})


def tiny_mixed(rng):
    """Odds of 1e-12 together with another edge or objective."""
    mdp, task, _ = drawn = _draw(rng, models.random_problem, models.with_tiny_odds)
    other = pick(rng, "probability", "time", "min_entropy", "rate", "deadline")
    if other == "probability":
        return _timed(rng, drawn, _edge_probability)
    if other == "time":
        return _timed(rng, drawn, time=lambda rng, least: least * (1 + pick(rng, 0, 1e-9, 1e-5)))
    if other == "min_entropy":
        return _with_min_entropy(rng, _timed(rng, drawn))
    if other == "rate":
        wanted = _edge_probability(rng, *drawn)
        return Case(mdp, task, {"min_probability": wanted, "objective": "rate"})
    best = Case(mdp, task, {"min_probability": "max", "deadline": 6}).run().probability
    return Case(mdp, task, {"min_probability": pick(rng, "max", 0.9 * best), "deadline": 6})


def durations(rng):
    drawn = _draw(rng, change=models.with_durations)
    limits = pick(rng, _some_probability, _edge_probability), pick(rng, _some_time, _edge_time)
    case = _unlimited_if_finite(rng, _timed(rng, drawn, *limits))
    return _with_min_entropy(rng, case) if rng.random() < 0.2 else case
