"""Measures of the order of the intervals: detrended fluctuation and sample entropy."""

import numpy as np

from pulsexr.hrv.series import Intervals

# The shortest and longest box, in beats (Peng and others 1995).
DFA_BOXES = {"dfa_alpha1": (4, 16), "dfa_alpha2": (16, 64)}
MIN_BOXES = 4  # of the longest kind
ENTROPY_LENGTH, ENTROPY_TOLERANCE = 2, 0.2  # beats in a template; share of their sd
MIN_ENTROPY_INTERVALS = 100  # fewer have too few matches (Richman and Moorman 2000)
MAX_ENTROPY_INTERVALS = 1_000_000  # the time grows with their square

NONLINEAR = (*DFA_BOXES, "sampen")


def nonlinear(series: Intervals) -> dict[str, float]:
    """Measure the intervals that are kept, joined end to end."""
    known = np.isfinite(series.interval)
    # DFA takes out trends by itself.
    found = {name: _dfa(series.interval[known], *n) for name, n in DFA_BOXES.items()}
    return found | {"sampen": _sample_entropy(series.value[known])}


def _dfa(nn: np.ndarray, shortest: int, longest: int) -> float:
    """Give the power of the box's length by which the summed intervals stray from a line."""
    if nn.size < MIN_BOXES * longest or np.ptp(nn) < 1e-6:
        return np.nan
    summed, sizes = np.cumsum(nn - nn.mean()), np.arange(shortest, longest + 1)
    variances = []
    for size in sizes:
        boxes = summed[: summed.size // size * size].reshape(-1, size)
        line = np.arange(size) - (size - 1) / 2
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        rest = boxes - np.outer(boxes @ line / (line @ line), line)
        variances.append(np.mean(rest**2))
    if min(variances) <= 0:
        return np.nan
    return np.polyfit(np.log(sizes), np.log(variances) / 2, 1)[0]


def _sample_entropy(nn: np.ndarray) -> float:
    from pulsexr.ufuncs import both_entropies  # Numba is slow to import

    if (
        not MIN_ENTROPY_INTERVALS <= nn.size <= MAX_ENTROPY_INTERVALS
        or np.ptp(nn) < 1e-6
    ):
        return np.nan
    tolerance = ENTROPY_TOLERANCE * nn.std(ddof=1)
    found = float(both_entropies(nn, ENTROPY_LENGTH, tolerance, None)[1])
    return found if np.isfinite(found) else np.nan
