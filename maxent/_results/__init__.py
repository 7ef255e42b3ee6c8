"""Policies with their figures, and what a user does with them."""

from maxent._results.controller import Controller
from maxent._results.deadline import DeadlineSolution
from maxent._results.observer import Observer
from maxent._results.simulation import Simulation
from maxent._results.solution import Solution

__all__ = ["Controller", "DeadlineSolution", "Observer", "Simulation", "Solution"]
