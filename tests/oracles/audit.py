"""Whether a solution is right about itself: limits met, figures true, bound valid."""

import contextlib
import math
from functools import cached_property

import numpy as np
from scipy import sparse

from maxent._arrays import ACCEPTED, REJECTED, UNSETTLED
from tests.oracles import audit_rivals, graphs
from tests.oracles.audit_chain import entry_rows, gather, long_run, passage, reached
from tests.oracles.convex_linear import HighsFailed, likeliest, quickest
from tests.oracles.convex_program import Program
from tests.oracles.convex_rate import Rounds

LIMIT_SLACK = 1e-7
FIGURE_ERROR = 1e-9


class Audit:
    """Collects `faults`. `rival` is the objective of the best policy found by another method.

    `conic_value` is the optimum that CVXPY claims, where it was asked and is sure of it.
    """

    def __init__(self, solution, limits):
        self.solution, self.limits = solution, limits
        self.faults, self.rival, self.conic_value = [], None, math.nan
        self.table = solution._problem.table
        self.program = Program.of_model(solution.model, solution._verdict, solution.states)
        self.policy = solution.choice_probabilities

    @cached_property
    def chain(self):
        return self.program.chain(self.policy)

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)
        return holds

    def same(self, name, claimed, true, scale=0.0):
        """To `FIGURE_ERROR`, relative to the true value plus `scale`."""
        claimed, true = np.ravel(claimed), np.ravel(true)
        excess = np.abs(claimed - true) - FIGURE_ERROR * (np.abs(true) + scale)
        if not (excess <= 1e-290).all():
            worst = np.argmax(excess)
            self.faults.append(f"{name} is {true[worst]:.15g}, not {claimed[worst]:.15g}")

    def at_most(self, name, value, limit, slack=LIMIT_SLACK):
        fits = value <= limit + slack * max(1, abs(limit))
        self.require(fits, f"{name}: {abs(value):.15g} is past {abs(limit):.15g}")

    def check_model(self):
        """The model that the policy is on moves as the input does."""
        solution, program, mdp = self.solution, self.program, self.solution.mdp
        project = gather(solution.states, mdp.n_states)
        shift = mdp.offsets[solution.states] - solution.model.offsets[:-1]
        rows = mdp.matrix[np.arange(len(program.owner)) + shift[program.owner]]
        self.same("a row's error", abs(program.matrix @ project.T - rows).max(), 0, 1e-5)
        self.same("the start", project @ program.initial, mdp.initial)

    def _marks(self):
        """Those of each step of the chain, from the task's automaton."""
        table, memory = self.table, self.solution.memory
        letters, starts = table.letters[self.solution.states], self.program.initial > 0
        step = memory[entry_rows(self.chain)], letters[self.chain.indices]
        follows = np.array_equal(table.successor[step], memory[self.chain.indices])
        begins = np.array_equal(table.successor[table.start, letters[starts]], memory[starts])
        self.require(follows and begins, "the memory does not follow the automaton")
        return table.marks[step]

    def _outcomes(self, classes):
        """The verdict of a run that ends in each state's closed class."""
        if self.table is None:
            return np.where(classes >= 0, ACCEPTED, UNSETTLED)
        seen = np.zeros(classes.max() + 2, np.uint64)
        np.bitwise_or.at(seen, classes[entry_rows(self.chain)], self._marks())
        met = np.array([graphs.accepts(self.table.acceptance, int(bits)) for bits in seen])
        return np.where(classes < 0, UNSETTLED, np.where(met[classes], ACCEPTED, REJECTED))

    def check_long_run(self):
        """Follows the policy through the settled states, for ever."""
        solution, chain = self.solution, self.chain
        classes, self.occupancy = long_run(chain, self.program.initial)
        met = self._outcomes(classes) == ACCEPTED
        lasts = np.bincount(self.program.owner, self.policy * self.program.times)
        mass, time = (np.bincount(classes + 1, self.occupancy * x) for x in (1, lasts))
        per_time = self.occupancy * (mass / np.maximum(time, 1e-300))[classes + 1]
        self.same("the long-run probability", solution.probability, self.occupancy[met].sum())
        self.same("the long-run failure", solution.failure_probability, self.occupancy[~met].sum())
        local = self.program.local_entropy(chain)
        self.same("local_entropy", solution.local_entropy, local, 1e-6)
        self.same("entropy_rate", solution.entropy_rate, per_time @ local, 1e-6)
        self.same("occupancy", solution.occupancy, self._by_input_state(per_time * lasts), 1e-6)
        self.same("the chain's error", abs(solution.chain - chain).max(), 0, 1e-3)
        endless = (local > 0) & (classes >= 0) & reached(chain, self.program.initial > 0)
        entropy = math.inf if endless.any() else solution.path_entropy
        self.require(solution.entropy == entropy, f"entropy is {entropy}, not {solution.entropy}")

    def _by_input_state(self, values):
        return np.bincount(self.program.shown, values, self.solution.mdp.n_states)

    def check_totals(self):
        solution, true = self.solution, self.true
        self.same("path_entropy", solution.path_entropy, true.paths, 1e-3)
        self.same("action_entropy", solution.action_entropy, true.actions, 1e-3)
        self.same("expected_time", solution.expected_time, true.time)
        self.same("probability", solution.probability, true.success)
        self.same("failure_probability", solution.failure_probability, true.failure)
        variance = true.mean_square_time - true.time**2
        self.same("time_std squared", solution.time_std**2, variance, 1e-3 * true.mean_square_time)
        self.same("residence", solution.residence, self._by_input_state(true.visits), 1e-6)
        for name, total in true.rewards.items():
            size = true.flow @ np.abs(self.program.rewards[name])
            self.same(f"the reward {name}", solution.rewards[name], total, size)

    def check_limits(self, base):
        """`base` is the problem as it was posed."""
        true, wanted = self.true, self.limits.get("min_probability", 1.0)
        if wanted == 1:
            self.require(true.failure == 0, f"a sure policy fails with {true.failure:.3g}")
        least = likeliest(base)[0] if wanted == "max" else wanted
        self.at_most("min_probability", -true.success, -least)
        limit = self.limits.get("max_time")
        if limit == "min":
            if wanted != 1 and least >= likeliest(base)[0] - 1e-15:
                wanted = "max"  # or HiGHS's tolerance buys time, at a price that may be 1e9
            limit = None  # where HiGHS gives no verdict, the least time goes unchecked
            with contextlib.suppress(HighsFailed):
                limit = self._least_time(base, wanted)
        if limit is not None:
            self.at_most("max_time", true.time, limit)
        self.at_most("min_entropy", -true.paths, -(self.limits.get("min_entropy") or 0))
        for name, (low, high) in (self.limits.get("bounds") or {}).items():
            if low is not None:
                self.at_most(f"the lower bound on {name}", -true.rewards[name], -low)
            if high is not None:
                self.at_most(f"the upper bound on {name}", true.rewards[name], high)

    def _least_time(self, base, wanted):
        """HiGHS's flows may leak 1e-12 of probability, which can be worth many steps. So where its
        policy falls short of `wanted`, it is asked again, for that much more."""
        bounds = self.limits.get("bounds")
        vertex = quickest(base, wanted, bounds)
        true = base.figures(base.policy_from(vertex.flow, 1.0))
        if wanted not in (1, "max") and true and 0 < wanted - true.success < LIMIT_SLACK:
            vertex = quickest(base, 2 * wanted - true.success, bounds) or vertex
        return vertex.value

    def check_certificate(self):
        """The gap and status follow from the bound, and the rival does not pass the bound."""
        solution = self.solution
        value, sign = objective_value(solution), -1 if solution.objective == "time" else 1
        bound = solution.upper_bound if sign > 0 else solution.lower_bound
        gap = sign * (bound - value) / max(1, abs(value))
        if math.isfinite(gap):
            self.same("gap", solution.gap, gap, 1e-2)
        proved = solution.gap <= self.limits.get("tol", 1e-6)
        status = "optimal" if proved else "inaccurate"
        self.require(solution.status == status, f"{solution.status} at a gap of {solution.gap}")
        self.require(gap >= -1e-6, f"the policy's own {value!r} passes the bound {bound!r}")
        if self.rival is not None:
            self.at_most("another policy passes the bound", sign * self.rival, sign * bound, 1e-9)

    def check_laps(self, rounds):
        solution, program = self.solution, self.program
        entered = reached(self.chain, program.initial > 0)
        self.require(not rounds.forbidden[solution.states[entered]].any(), "it is not safe")
        ends = self.chain.copy()
        ends.data = ends.data * (self._marks() > 0)
        lap_starts = self.occupancy @ ends
        self.same("lap_time", solution.lap_time, 1 / lap_starts.sum())
        self.same(
            "lap_time_std squared",
            solution.lap_time_std**2,
            _mean_square_lap(self.chain, ends, lap_starts) - solution.lap_time**2,
            1e-3 * solution.lap_time**2,
        )
        limit = self.limits.get("max_lap_time")
        if limit is not None:
            limit = rounds.shortest_lap() if limit == "min" else limit
            self.at_most("max_lap_time", 1 / lap_starts.sum(), limit)

    def follow_steps(self, deadline):
        """From here on the model is the unrolled one, and the policy depends on the step."""
        self.policy = np.append(self.policy, self.solution._policy)
        self.program = self.program.unrolled(deadline, self.table is not None)

    def evaluate(self):
        self.require((self.policy >= 0).all(), "a choice has a negative probability")
        self.same("the sum of a state's choices", np.bincount(self.program.owner, self.policy), 1)
        self.true = self.program.figures(self.policy)
        if self.require(self.true is not None, "some runs never settle"):
            self.check_totals()
        return self.true is not None


def _mean_square_lap(chain, ends, lap_starts):
    n = len(lap_starts)
    done = sparse.csr_array((ends @ np.ones(n))[:, None])
    stopped = sparse.csr_array(sparse.bmat([[chain - ends, done], [None, sparse.eye(1)]]))
    stopped.eliminate_zeros()
    initial = np.append(lap_starts / lap_starts.sum(), 0)
    return passage(stopped, initial, np.arange(n + 1) == n).mean_square_time


def objective_value(solution):
    names = {"actions": "action_entropy", "rate": "entropy_rate", "time": "expected_time"}
    names["divergence"] = "divergence"
    return getattr(solution, names.get(solution.objective, "path_entropy"))


def _rival(audit, base, task):
    solution, limits = audit.solution, audit.limits
    if solution.objective == "rate":
        return audit_rivals.rate(solution.mdp, task, limits.get("min_probability", 1.0))
    return audit_rivals.total(base, solution.objective, limits)


def audit(solution, task=None, limits=None, *, rival=_rival):
    """Audit what `solve` returned for the keyword arguments `limits`.

    `rival` is None, a known optimum, or by default whatever CVXPY's policy attains.
    """
    found = Audit(solution, limits or {})
    found.check_model()
    base, deadline = Program.of(solution.mdp, task), found.limits.get("deadline")
    if deadline is not None:
        found.follow_steps(deadline)
        base = base.unrolled(deadline, task is not None)
    else:
        found.check_long_run()
    if solution.objective != "rate":
        found.require(np.array_equal(found.program.verdict, base.verdict), "it settles elsewhere")
    if found.evaluate():
        found.check_limits(base)
    found.rival = rival(found, base, task) if callable(rival) else rival
    found.check_certificate()
    return found


def audit_patrol(solution, limits):
    """Audit what `patrol` returned for the keyword arguments `limits`."""
    found = Audit(solution, limits)
    rounds = Rounds(solution.mdp, solution.sites, limits.get("avoid"), limits.get("order", "given"))
    found.check_model()
    found.check_long_run()
    if found.evaluate():
        found.require(found.true.failure == 0, "some runs break off the patrol")
    found.check_laps(rounds)
    best = rounds.highest_rate(limits.get("max_lap_time"))
    if found.require(best is not None, "no patrol keeps these limits"):
        found.rival, found.conic_value = best.attained, best.claimed
    found.check_certificate()
    return found
