"""Pictures of a solution. Importing this package loads Matplotlib, or says how to install it."""

from maxent._errors import import_extra

import_extra("matplotlib", "matplotlib", "A plot")

from maxent._results.plots.compose import plot_solution  # noqa: E402

__all__ = ["plot_solution"]
