"""Prepare a short stretch of one channel for measuring."""

import numpy as np

from pulsexr.kernels.compiler import (
    SIGNAL,
    helper,
    signal_routine,
    summing_helper,
)
from pulsexr.kernels.rhythm.filters import LANES, dot
from pulsexr.kernels.vectors import load, store


@summing_helper
def _moments(y: np.ndarray) -> tuple[float, float, int]:
    """Sum the departures from the first sample, so that an offset costs no precision."""
    total = squares = 0.0
    known = 0
    for i in range(y.size):
        value: float = np.float64(y[i]) - np.float64(y[0])
        finite = abs(value) < np.inf
        known += finite
        value = value if finite else 0.0
        total += value
        squares += value * value
    return total, squares, known


@helper
def trim_missing_ends(y: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Move the ends of a stretch inwards, past any missing samples."""
    start, stop = max(start, 0), min(stop, y.size)
    while start < stop - 1 and not np.isfinite(y[start]):
        start += 1
    while stop - 1 > start and not np.isfinite(y[stop - 1]):
        stop -= 1
    return start, stop


@helper
def mean_and_sd(y: np.ndarray) -> tuple[float, float, int]:
    """Give the mean, sd and number of the known samples. The first must be known."""
    total, squares, known = _moments(y)
    mean = total / known
    return y[0] + mean, np.sqrt(max(squares / known - mean * mean, 0.0)), known


@helper
def standardise(y: np.ndarray, x: np.ndarray) -> tuple[float, bool]:
    """Shift and scale y into x, so that its mean square is 1, and bridge gaps.

    Give the scale, and whether there were gaps.
    """
    # Without gaps, single precision will do, which is faster.
    offset = y[0]
    for i in range(y.size):
        x[i] = y[i] - offset
    scale = np.sqrt(dot(x, 0, x, 0, y.size) / y.size)
    if 1e-15 < scale < np.inf:
        for i in range(0, y.size, LANES):
            store(x, i, load(x, i, LANES) * (1 / scale))
        return scale, False
    mean, sd, known = mean_and_sd(y)
    gain = 1 / sd
    for i in range(y.size):
        x[i] = (y[i] - mean) * gain
    before = 0
    for i in range(y.size if known < y.size else 0):
        if np.isfinite(y[i]):
            for j in range(before + 1, i):
                x[j] = x[before] + (x[i] - x[before]) * (j - before) / (i - before)
            before = i
    return sd, known < y.size


@helper
def missing_between(y: np.ndarray, start: float, stop: float) -> bool:
    """Tell whether a sample is missing between two places."""
    missing = False
    for i in range(max(int(start), 0), min(int(stop) + 1, y.size)):
        missing |= not np.isfinite(y[i])
    return missing


@signal_routine(f"void({SIGNAL}, i8[::1], i8, i8[:, ::1], f8[:, ::1])")
def _window_spreads(
    signal: np.ndarray, starts: np.ndarray, size: int, known: np.ndarray, sd: np.ndarray
) -> None:
    for row in range(len(signal)):
        y = signal[row]
        for w in range(starts.size):
            first, stop = trim_missing_ends(y, starts[w], starts[w] + size)
            _, sd[row, w], known[row, w] = mean_and_sd(y[first:stop])


def window_spreads(
    signal: np.ndarray, starts: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give the number of known samples, and their sd, as (channel, window)."""
    shape = len(signal), starts.size
    known, sd = np.empty(shape, np.int64), np.empty(shape)
    _window_spreads(signal, starts, size, known, sd)
    return known, sd
