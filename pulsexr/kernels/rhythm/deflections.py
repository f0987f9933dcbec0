"""Slow, uneven hearts, whose few beats stand clear of the noise.

Such beats seldom line up well enough to correlate. What tells them from the twitches
of an animal with no heartbeat is that they are more evenly spaced than chance allows.
"""

import math

import numpy as np

from pulsexr.kernels.compiler import SIGNAL, in_place_helper, signal_routine, truncate
from pulsexr.kernels.rhythm.filters import (
    dot,
    find_peaks,
    local_power,
    quantile,
    remove_drift,
    resample_to_period,
    work_rows,
)
from pulsexr.kernels.rhythm.stretch import standardise, trim_missing_ends

SAMPLES_PER_SECOND = 4  # at least, and under twice as many, when they are looked for
DURATION = 1.5  # seconds that a deflection lasts, roughly
MIN_SMOOTHNESS = 0.4  # correlation of neighbouring samples; electrical spikes have none
MIN_HEIGHT = 3.0  # times the quiet level, in amplitude
LENIENCY = 1.6  # noise is already ruled out, so five times the chance will do
MIN_SIZE = 0.25  # of the typical deflection; less is its echo, or noise
MIN_COUNT = 4  # deflections whose spacing can be judged


@in_place_helper
def find_deflections(
    y: np.ndarray,
    rate: float,
    places: np.ndarray,
    heights: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Find the places of the swings that stand clear of the quiet between them.

    Give their number.
    """
    view, power, rest = spare[0], spare[1], spare[2:]
    standardise(y, view)
    size, step = resample_to_period(view, y.size, rate, SAMPLES_PER_SECOND, rest)
    length = truncate(DURATION * rate / step + 0.5)
    remove_drift(view, size, 3 * length, power, rest)
    smooth = dot(power, 0, power, 1, size - 1)
    if smooth < MIN_SMOOTHNESS * dot(power, 0, power, 0, size):
        return 0
    local_power(power, size, length, power, rest)
    count = 0
    for i in range(0, size, max(length // 2, size // 200)):
        heights[count] = power[i]
        count += 1
    least = MIN_HEIGHT**2 * quantile(heights, count, 0.15)
    count = 0
    for k in range(find_peaks(power, size, length, places, rest)):
        heights[count], places[count] = power[truncate(places[k])], places[k] * step
        count += heights[count] > least
    least = MIN_SIZE**2 * quantile(heights, count, 0.6)
    kept = 0
    for k in range(count):
        places[kept] = places[k]
        kept += heights[k] >= least
    return kept


@in_place_helper
def score_even_spacing(places: np.ndarray, rate: float) -> tuple[float, float]:
    """Give the mean interval, and the evidence that chance did not space them so."""
    n = places.size - 1
    span = places[n] - places[0]
    spread = n * (0.05 * rate) ** 2  # they are located no better than this
    for k in range(n):
        spread += (places[k + 1] - places[k] - span / n) ** 2
    # Two deflections closer than their length count as one, which evens any spacing.
    free = max(span - n * DURATION * rate, 1e-9)
    # Random intervals with a fixed sum fill a simplex evenly. This is the share of it
    # that lies as near to its centre as these do.
    log_chance = (
        math.lgamma(n)
        + (n - 1) / 2 * np.log(np.pi * spread / free**2)
        - math.lgamma((n + 1) / 2)
        - np.log(n) / 2
    )
    return span / n, np.sqrt(max(2 * (LENIENCY - log_chance), 0.0))


@signal_routine(
    f"void({SIGNAL}, i8[::1], b1[:, ::1], i8, f8, f8[:, ::1], f4[:, ::1], f8[:, :, ::1])"
)
def _deflection_spacing(
    signal: np.ndarray,
    starts: np.ndarray,
    wanted: np.ndarray,
    size: int,
    rate: float,
    lists: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    places, heights = lists[0], lists[1]
    for row in range(len(signal)):
        y = signal[row]
        for w in range(starts.size):
            if wanted[row, w]:
                first, stop = trim_missing_ends(y, starts[w], starts[w] + size)
                count = find_deflections(y[first:stop], rate, places, heights, spare)
                out[0, row, w] = count
                if count >= MIN_COUNT:
                    spacing = score_even_spacing(places[:count], rate)
                    out[1, row, w], out[2, row, w] = spacing


def deflection_spacing(
    signal: np.ndarray, starts: np.ndarray, wanted: np.ndarray, size: int, rate: float
) -> np.ndarray:
    """Give the number of deflections, their mean interval and `score_even_spacing`.

    Each is over (channel, window), and 0 for a window that is not wanted.
    """
    room = int(size * max(2 * SAMPLES_PER_SECOND / rate, 1))
    out = np.zeros((3, *wanted.shape))
    work = work_rows(2, room, float), work_rows(4, room)
    _deflection_spacing(signal, starts, wanted, size, rate, *work, out)
    return out
