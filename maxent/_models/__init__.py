"""Markov decision processes and grid worlds."""
