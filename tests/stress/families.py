"""The families of the stress run.

`make_case("time", 17).run()` solves one case; `schedule(count)` lists those of a whole run.
"""

import math
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.oracles import audit_rivals
from tests.oracles.audit import audit, audit_patrol
from tests.oracles.convex_program import Program
from tests.stress import adversaries, cases, models, timed


def _audit_with(rival, case, solution):
    return audit(solution, case.task, case.arguments, **{} if rival is None else {"rival": rival})


def _audit_total(case, solution):
    return _audit_with(case.exact, case, solution)


def _audit_beyond(case, solution):
    limit = case.arguments["max_time"]
    late = solution.expected_time > limit + 1e-8
    extreme = {"min_probability": "max", "max_time": "min" if late else limit}
    rival = audit_rivals.total(Program.of(case.mdp, case.task), "paths", extreme)
    return _audit_with(rival, case, solution)


def _audit_lottery(case, solution):
    program, limit = Program.of(case.mdp, case.task), case.arguments["max_time"]
    rival = audit_rivals.lottery(program, limit) if case.mdp.slip == 0 else None
    return _audit_with(rival, case, solution)


class Family(NamedTuple):
    make: Callable  # a `Case`, from a random generator
    weight: int  # its share of a run
    audit: Callable = _audit_total  # from the case and its solution, `faults` and a `rival`


FAMILIES = {
    "plain": Family(cases.plain, 7),
    "probability": Family(cases.probability, 11),
    "time": Family(cases.time, 9),
    "both": Family(cases.both, 11),
    "beyond": Family(cases.beyond, 2, _audit_beyond),
    "generous": Family(cases.generous, 3),
    "loop": Family(cases.loop, 2),
    "tiny": Family(cases.changed(models.with_tiny_odds), 8),
    "tiny_mixed": Family(cases.tiny_mixed, 3),
    "duplicate": Family(cases.changed(models.with_duplicates), 3),
    "dependent": Family(cases.changed(models.with_mixtures), 4),
    "single": Family(cases.changed(models.with_one_choice), 2),
    "settled": Family(cases.settled, 1),
    "lottery": Family(cases.lottery, 1, _audit_lottery),
    "bounds": Family(cases.bounds, 8),
    "fuel": Family(cases.fuel, 4),
    "quickest": Family(cases.quickest, 2),
    "min_entropy": Family(cases.min_entropy, 6),
    "actions": Family(cases.actions, 4),
    "durations": Family(cases.durations, 4),
    "caps": Family(adversaries.caps, 4, adversaries.audit_case),
    "tight_caps": Family(adversaries.tight_caps, 4, adversaries.audit_case),
    "caps_and_more": Family(adversaries.caps_and_more, 2, adversaries.audit_case),
    "many_bounds": Family(adversaries.many_bounds, 3, adversaries.audit_case),
    "reference": Family(adversaries.reference, 3, adversaries.audit_case),
    "rate": Family(cases.rate, 5),
    "patrol": Family(cases.patrol, 4, lambda case, found: audit_patrol(found, case.arguments)),
    "timed_patrol": Family(timed.timed_patrol, 2, timed.audit_rounds),
    "frequencies": Family(timed.frequencies, 3, timed.audit_rounds),
    "deadline": Family(cases.deadline, 4),
    "timed_deadline": Family(timed.timed_deadline, 3, timed.audit_deadline),
}


def audit_case(family, case, solution, with_rival=True):
    """CVXPY's rival takes most of the time, and the plain audit can do without it."""
    if with_rival or case.exact is not None or FAMILIES[family].audit is not _audit_total:
        return FAMILIES[family].audit(case, solution)
    return audit(solution, case.task, case.arguments, rival=None)


def make_case(family, index, seed=0):
    return FAMILIES[family].make(np.random.default_rng([seed, zlib.crc32(family.encode()), index]))


def schedule(count, families=FAMILIES):
    """At least `count` pairs (family, index), with the families in their usual proportions."""
    total = sum(FAMILIES[family].weight for family in families)
    return [
        (family, index)
        for family in families
        for index in range(math.ceil(count * FAMILIES[family].weight / total))
    ]
