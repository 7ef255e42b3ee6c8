"""The highest entropy rate, with and without laps, by CVXPY and HiGHS."""

import itertools
import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from maxent._arrays import ACCEPTED, REJECTED
from maxent._tasks.problem import build_problem
from tests.oracles import convex, graphs
from tests.oracles.audit_chain import gather, long_run
from tests.oracles.convex_linear import highs, minimise, probability_region
from tests.oracles.convex_program import Program


class Home(NamedTuple):
    """An end component, and a policy that stays in it."""

    states: list
    verdict: int
    rate: float  # that the policy truly has
    claimed: float  # CVXPY's optimum; NaN unless it is clean


class Rate(NamedTuple):
    attained: float  # by a policy that meets the limits
    claimed: float
    time: float  # the least that attains it


def _circulation(program, used):
    states = np.unique(program.owner[used])
    net = gather(program.owner[used], program.n_states) - program.matrix[used].T
    return sparse.csr_array(net)[states]


def _steady_flow(program, used, weights):
    """The long-run flow and rate of the policy with these weights on the `used` choices."""
    inside = np.zeros(len(program.owner))
    inside[used] = weights + 1e-14
    policy = program.policy_from(inside, 1.0)
    chain = program.chain(policy)
    occupancy = long_run(chain, 1.0 * (np.arange(program.n_states) == program.owner[used[0]]))[1]
    return (occupancy[program.owner] * policy)[used], occupancy @ program.local_entropy(chain)


def most_laps(program, used, laps):
    """The circulation that ends the most laps per step."""
    equations = sparse.vstack([_circulation(program, used), np.ones((1, len(used)))])
    return highs(-laps[used], A_eq=equations, b_eq=np.eye(equations.shape[0])[-1]).x.clip(0)


def best_home(program, component, verdict, laps=None, frequency=0.0):
    used, states = np.array(sorted(component)), sorted(set(program.owner[list(component)]))
    flow = cp.Variable(len(used), nonneg=True)
    limits = [_circulation(program, used) @ flow == 0, cp.sum(flow) == 1]
    if frequency:
        limits.append(laps[used] @ flow >= frequency)
    goal = cp.Maximize(convex.entropy(program, used, flow))
    answer = convex.run(goal, limits, flow, np.ones(len(used), bool), convex.CLARABEL)
    if answer.flow is None:
        return Home(states, verdict, 0.0, math.nan)
    steady, rate = _steady_flow(program, used, answer.flow)
    if frequency and (lack := frequency - laps[used] @ steady) > 0:
        fastest = most_laps(program, used, laps)
        share = min(1.0, 1.01 * lack / max(laps[used] @ (fastest - steady), lack))
        steady, rate = _steady_flow(program, used, (1 - share) * steady + share * fastest)
        rate *= laps[used] @ steady >= frequency * (1 - 1e-13)
    return Home(states, verdict, rate, answer.value if answer.clean else math.nan)


def best_circulation(program, durations, limits=()):
    """CVXPY's highest rate per unit of time on all choices; NaN unless it is clean.

    Each limit is (costs, low, high), on the flows in one unit of time.
    """
    used = np.arange(len(program.owner))
    flow = cp.Variable(len(used), nonneg=True)
    rows = [_circulation(program, used) @ flow == 0, durations @ flow == 1]
    for costs, low, high in limits:
        total = costs @ flow
        rows += [total == low] if low == high else [total >= low, total <= high]
    goal = cp.Maximize(convex.entropy(program, used, flow))
    answer = convex.run(goal, rows, flow, np.ones(len(used), bool), convex.CLARABEL)
    return answer.value if answer.flow is not None and answer.clean else math.nan


def _with_exits(program, homes):
    """Every state of a home gets a choice that ends the run. Returns the homes of those too."""
    n = program.n_states
    exits = [(state, home) for home in homes for state in home.states]
    ends = np.array([n + (home.verdict != ACCEPTED) for _, home in exits] + [n, n + 1])
    moves = sparse.hstack([program.matrix, sparse.csr_array((len(program.owner), 2))])
    extended = Program(
        sparse.csr_array(sparse.vstack([moves, gather(ends, n + 2).T], format="csr")),
        np.concatenate([program.owner, [state for state, _ in exits], [n, n + 1]]).astype(int),
        np.append(program.initial, [0, 0]),
        np.append(np.zeros(n), [ACCEPTED, REJECTED]),
        np.arange(n + 2),
        {},
    )
    return extended, [home for _, home in exits]


def best_destinations(program, homes, min_probability, step_costs):
    """The `Rate` of the best way to end up in the `homes`, or None."""
    extended, exits = _with_exits(program, homes)
    region = probability_region(extended, min_probability)
    if region is None:
        return None

    def best(rates):
        """Every run takes one exit. HiGHS may call this unbounded if any cost is negative."""
        top = max(rates, default=0.0)
        costs = np.concatenate([0 * step_costs, top - np.array(rates), [0, 0]])
        found = minimise(extended, region, costs)
        return found and found._replace(value=found.value - top)

    attained = best([home.rate for home in exits])
    if attained is None:
        return None
    claims = np.array([home.claimed for home in exits])
    if np.isnan(claims).any():
        return Rate(-attained.value, math.nan, math.nan)
    # Rates that agree to the solver's accuracy are ties.
    tied = best([claims[np.abs(claims - claim) < 1e-7].max() for claim in claims])
    least = minimise(extended, tied.face, np.append(step_costs, np.zeros(len(exits) + 2)))
    return Rate(-attained.value, -tied.value, least.value)


def highest_rate(mdp, task=None, min_probability=1.0):
    problem = build_problem(mdp, task)
    program = Program.of_model(problem.model, problem.verdict, problem.states)
    graph = graphs.Graph(problem.transitions)
    if task is None:
        components = dict.fromkeys(graphs.maximal_end_components(graph, graph.choices), ACCEPTED)
    else:
        marked = problem.states, problem.marks, problem.table.acceptance
        components = graphs.settling(graph, *marked).components
    homes = [best_home(program, *item) for item in components.items()]
    return best_destinations(
        program, homes, min_probability, 1.0 - program.absorbing[program.owner]
    )


class Rounds:
    """A patrol's own product, whose memory is the sites seen so far in this lap."""

    def __init__(self, mdp, sites, avoid=None, order="given"):
        self.mdp, self.sites, self.order = mdp, sites, order
        self.forbidden = mdp.labels[avoid] if avoid else np.zeros(mdp.n_states, bool)
        self._numbers, self._pairs = {}, []
        starts = {self._enter((), s)[0]: mdp.initial[s] for s in np.flatnonzero(mdp.initial)}
        source, rows, owner = graphs.Graph(mdp._transitions), [], []
        for number, (state, seen) in enumerate(self._pairs):  # grows as pairs are found
            stuck = self.forbidden[state]
            for row in (
                [{state: 1.0}] if stuck else (source.rows[c] for c in source.choices_of[state])
            ):
                rows.append([(*self._enter(seen, t), odds) for t, odds in row.items()])
                owner.append(number)
        self._assemble(rows, np.array(owner), starts)

    def advance(self, seen, state):
        """The memory on entering `state`, and whether that ends a lap."""
        here = [site for site in self.sites if self.mdp.labels[site][state]]
        if self.order == "any":
            seen, whole = tuple(sorted({*seen, *here})), tuple(sorted(set(self.sites)))
        else:
            due, whole = self.sites[len(seen)], tuple(self.sites)
            seen = (*seen, due) if due in here else seen
        return ((), True) if seen == whole else (seen, False)

    def _enter(self, seen, state):
        seen, lap = ((), False) if self.forbidden[state] else self.advance(seen, state)
        if (state, seen) not in self._numbers:
            self._numbers[state, seen] = len(self._pairs)
            self._pairs.append((state, seen))
        return self._numbers[state, seen], lap

    def _assemble(self, rows, owner, starts):
        n = len(self._pairs)
        successors, ends_lap, odds = map(np.array, zip(*itertools.chain(*rows), strict=True))
        row_start = np.cumsum([0, *map(len, rows)])
        matrix = sparse.csr_array((odds, successors, row_start), (len(rows), n), copy=True)
        initial = np.bincount(list(starts), list(starts.values()), n)
        shown = np.array([state for state, _ in self._pairs])
        self.program = Program(matrix, owner, initial, np.zeros(n), shown, {})
        self.laps = np.add.reduceat(odds * ends_lap, row_start[:-1])
        self.components = [used for used in self.program.end_components() if self.laps[used].any()]
        self.shortest = [
            1 / (self.laps[used] @ most_laps(self.program, used, self.laps))
            for used in self.components
        ]

    def _within(self, max_lap_time):
        pairs = zip(self.components, self.shortest, strict=True)
        return [used for used, lap in pairs if lap <= max_lap_time * (1 + 1e-12)]

    def shortest_lap(self):
        """The least limit that every run can keep; None if the rounds cannot be kept at all."""
        program = self.program
        for limit in sorted(self.shortest):
            homes = np.isin(
                np.arange(program.n_states), program.owner[np.hstack(self._within(limit))]
            )
            winning = program.surely_reaching(homes, np.ones(len(program.owner), bool))[1]
            if winning[program.initial > 0].all():
                return limit
        return None

    def highest_rate(self, max_lap_time=None):
        limit = self.shortest_lap() if max_lap_time == "min" else max_lap_time or math.inf
        homes = [
            best_home(self.program, used, ACCEPTED, self.laps, 1 / limit)
            for used in self._within(limit)
        ]
        return best_destinations(self.program, homes, 1.0, np.ones(len(self.laps)))
