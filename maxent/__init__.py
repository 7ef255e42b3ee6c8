"""Certified maximum-entropy policies for Markov decision processes with LTL tasks."""

from maxent._errors import *  # noqa: F403
from maxent._formats import *  # noqa: F403
from maxent._models import *  # noqa: F403
from maxent._planning import *  # noqa: F403
from maxent._results import *  # noqa: F403
from maxent._tasks import *  # noqa: F403

__version__ = "0.1.0"
