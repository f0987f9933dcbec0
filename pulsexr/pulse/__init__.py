"""Heart rates from infrared pulse recordings."""

from pulsexr.pulse.analysis import heart_rate
from pulsexr.pulse.beats import find_beats
from pulsexr.pulse.classic.steps import choose, doublecheck, measure, optimize, split
from pulsexr.pulse.mapping import rhythm_map

__all__ = [
    "choose",
    "doublecheck",
    "find_beats",
    "heart_rate",
    "measure",
    "optimize",
    "rhythm_map",
    "split",
]
