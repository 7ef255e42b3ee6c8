"""Markov decision processes and grid worlds."""

from maxent._models.grid import GridWorld
from maxent._models.mdp import MDP

__all__ = ["MDP", "GridWorld"]
