"""Tasks: LTL formulas, automata, and their product with a model."""

from maxent._tasks.automaton import Automaton, translate
from maxent._tasks.components import EndComponent, end_components

__all__ = ["Automaton", "EndComponent", "end_components", "translate"]
