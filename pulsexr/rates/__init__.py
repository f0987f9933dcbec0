"""What any series of heart rates needs: corrections, a baseline, summaries and pauses."""

from pulsexr.rates.animals import by_animal
from pulsexr.rates.baseline import normalize
from pulsexr.rates.clock import local_time
from pulsexr.rates.comparison import compare
from pulsexr.rates.edits import apply_edits
from pulsexr.rates.groups import by_group
from pulsexr.rates.silence import pauses
from pulsexr.rates.states import state
from pulsexr.rates.summary import summarise

__all__ = [
    "apply_edits",
    "by_animal",
    "by_group",
    "compare",
    "local_time",
    "normalize",
    "pauses",
    "state",
    "summarise",
]
