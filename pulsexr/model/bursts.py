"""Recordings made in bursts, by a logger that sleeps between them.

A table of bursts holds only the samples that exist. An analysis sees it through
`pulsexr.model.stretches.spread`, on an even axis whose empty hours take no memory.
"""

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis
from pulsexr.model.errors import warn

BURSTS = "bursts"  # attribute of an even signal: each burst's start and end, in ns
MAX_BURST = 125 * NS  # up to which a burst gives one rate; longer ones hold windows
MIN_SLEEP = NS  # a shorter hole is a few lost samples


def are_bursts(starts: np.ndarray, ends: np.ndarray) -> bool:
    """Tell short bursts from a recording that has a few holes."""
    if starts.size < 2 or (ends - starts).max() > MAX_BURST:
        return False
    recorded = (ends - starts).sum() / (ends[-1] - starts[0])
    return bool(recorded <= (0.75 if starts.size > 2 else 0.5))


def shortest_sleep(step: float) -> float:
    """Give the ns between two samples above which a logger with that step has slept."""
    return max(MIN_SLEEP, 3 * step)


def stretch_starts(steps: np.ndarray, step: float) -> np.ndarray:
    """Give the index of the first sample, and of each that follows a sleep."""
    return np.r_[0, np.flatnonzero(steps > shortest_sleep(step)) + 1]


def bursts_of(signal: xr.DataArray, axis: Axis) -> tuple[np.ndarray, np.ndarray] | None:
    """Give the first and the stop sample of each burst on the axis, if it has bursts."""
    if BURSTS not in signal.attrs:
        return None
    ends = np.clip(axis.index(np.asarray(signal.attrs[BURSTS])), 0, axis.size)
    if ends[0] + axis.size - ends[-1] > MIN_SLEEP / NS * axis.rate:
        # Joining recordings keeps the attributes of one, and so only its bursts.
        warn(
            "assumed",
            "Only a part of this recording says when its bursts are, so it is cut into "
            "the usual windows. For one rate a burst, open all its files together.",
        )
        return None
    firsts, stops = ends.reshape(-1, 2).T
    inside = stops - firsts >= 2
    return (firsts[inside], stops[inside]) if inside.any() else None
