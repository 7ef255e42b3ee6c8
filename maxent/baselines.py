"""Two older ways to randomise a policy, to compare with `solve`.

They are credited to Paruchuri et al. (2006), and have not been compared with that paper.
"""

from maxent._planning.baselines import brlp, wme
from maxent._results.floor import FloorSolution

__all__ = ["FloorSolution", "brlp", "wme"]
