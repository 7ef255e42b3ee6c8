"""Tasks: LTL formulas, automata, and their product with a model."""
