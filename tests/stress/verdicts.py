"""One stress case, solved and audited."""

import traceback
from typing import NamedTuple

import numpy as np

from tests.oracles import audit_rivals
from tests.oracles.audit import audit, audit_patrol, objective_value
from tests.oracles.convex_program import Program
from tests.stress.cases import make_case

MOST_LOTTERY_GAP = 1e-4
CLOSE_RIVAL = 1e-5


class Verdict(NamedTuple):
    family: str
    index: int
    status: str  # the solution's, or "wrong", or "error"
    note: str
    gap: float = np.nan
    iterations: int = 0
    challenged: bool = False  # another method's policy came close enough to test the bound

    @property
    def is_fault(self):
        loose = self.family == "lottery" and not self.gap <= MOST_LOTTERY_GAP
        return loose or self.status in ("wrong", "error")


def audit_case(family, case, solution):
    if case.is_patrol:
        return audit_patrol(solution, case.arguments)
    known = case.exact
    if family == "beyond":
        limit = case.arguments["max_time"]
        extreme = {"min_probability": "max", "max_time": limit}
        if solution.expected_time > limit + 1e-8:
            extreme["max_time"] = "min"
        known = audit_rivals.total(Program.of(case.mdp, case.task), "paths", extreme)
    if family == "lottery" and case.mdp.slip == 0:
        known = audit_rivals.lottery(Program.of(case.mdp, case.task), case.arguments["max_time"])
    return audit(solution, case.task, case.arguments, **{} if known is None else {"rival": known})


def judge(family, index, seed=0):
    call = "making the case"
    try:
        case = make_case(family, index, seed)
        call = str(case)
        solution = case.run()
        found = audit_case(family, case, solution)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1].name
        return Verdict(family, index, "error", f"{call}: {error!r} in {place}")
    value = objective_value(solution)
    close = found.rival is not None and abs(found.rival - value) <= CLOSE_RIVAL * max(1, value)
    status = "wrong" if found.faults else solution.status
    note = f"{call}: {'; '.join(found.faults) or f'gap {solution.gap:.1e}'}"
    return Verdict(family, index, status, note, solution.gap, solution.iterations, bool(close))
