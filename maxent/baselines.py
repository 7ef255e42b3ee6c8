"""Two older ways to randomise a policy, to compare with `solve`.

Both follow Paruchuri et al. (2006), whose text we have not checked.
"""

from maxent._planning.baselines import brlp, wme
from maxent._results.floor import FloorSolution

__all__ = ["FloorSolution", "brlp", "wme"]
