"""The functions that find, classify and judge policies."""

from maxent._planning.classify import Classification, classify
from maxent._planning.evaluate import evaluate
from maxent._planning.extremes import max_probability, min_time
from maxent._planning.patrol import patrol
from maxent._planning.solve import solve
from maxent._results.patrol import PatrolSolution

__all__ = [
    "Classification",
    "PatrolSolution",
    "classify",
    "evaluate",
    "max_probability",
    "min_time",
    "patrol",
    "solve",
]
