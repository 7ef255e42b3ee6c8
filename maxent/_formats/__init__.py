"""Reading and writing models, maps and automata: one module for each format."""

from maxent._formats.loading import load

__all__ = ["load"]
