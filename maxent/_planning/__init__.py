"""The functions that find, classify and judge policies."""

from maxent._planning.classify import Classification, classify
from maxent._planning.extremes import max_probability, min_time

__all__ = ["Classification", "classify", "max_probability", "min_time"]
