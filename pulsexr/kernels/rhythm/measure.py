"""Measure the rhythm of one window."""

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper, summing_helper
from pulsexr.kernels.intervals import known_mean
from pulsexr.kernels.rhythm.beats import crest, grouping, track
from pulsexr.kernels.rhythm.deflections import deflections, evenness
from pulsexr.kernels.rhythm.filters import levelled, rescaled
from pulsexr.kernels.rhythm.period import SHORTEST, divisor, search

FACTS = (
    "spread",  # sd of the samples; NaN if there are none
    "evidence",  # that beats repeat, in standard errors, times their likeness
    "slow",  # 1 if the window is mostly a wave that does not fit four times
    "swings",  # distinct deflections, counted only where the evidence is weak
    "doubt",  # from 0 to 1, whether waves are beats or the parts of beats
    "second",  # height of a beat's second peak over that of the first
    "beats",
    "intervals",  # those that were used
    "mean",  # of them, in seconds
    "sd",
    "coverage",  # share of the window that they span
)
_SPREAD, _EVIDENCE, _SLOW, _SWINGS, _DOUBT, _SECOND, _BEATS, _INTERVALS = range(8)

HINT = 2.0  # standard errors that hint at a rhythm, short of giving a rate
_WEAK = 4.0  # standard errors below which uneven beats are looked for too
_FINE = 12  # least samples in a period when beats are compared
_GROUPED = 1.6  # clarity at which waves are joined into beats
_COARSE, _ALIASED = 4.5, 0.15  # so few samples a wave make so much contrast by aliasing
_ALIKE = 0.5  # least correlation of a beat with the average beat
_UNEVEN = 1.35  # an interval this many times the period, or as much less, is left out


@helper
def _standardised(y: np.ndarray) -> tuple[np.ndarray, int, int, float]:
    """Cut NaN off the ends, bridge it inside, and scale to zero mean and unit variance.

    Also give the first sample's place, the number known, and their sd.
    """
    first, last = 0, y.size - 1
    while first < last and np.isnan(y[first]):
        first += 1
    while last > first and np.isnan(y[last]):
        last -= 1
    y = y[first : last + 1]
    total, squares, known = _moments(y)
    mean = total / known
    sd = np.sqrt(max(squares / known - mean * mean, 0.0)) if known else np.nan
    x = np.empty(y.size, np.float32)
    centre, gain = y[0] + mean, 1 / sd
    for i in range(y.size):
        x[i] = (y[i] - centre) * gain
    before = 0
    for i in range(y.size if known < y.size else 0):
        if not np.isnan(y[i]):
            for j in range(before + 1, i):
                x[j] = x[before] + (x[i] - x[before]) * (j - before) / (i - before)
            before = i
    return x, first, known, sd


@summing_helper
def _moments(y: np.ndarray) -> tuple[float, float, int]:
    """Sum the departures from the first sample, so that an offset costs no precision."""
    total = squares = 0.0
    known = 0
    for i in range(y.size):
        value = y[i] - y[0]
        known += not np.isnan(value)
        value = 0.0 if np.isnan(value) else value
        total += value
        squares += value * value
    return total, squares, known


@helper
def _beats(
    x: np.ndarray, period: float, settled: bool, facts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Settle how many waves make one beat, and follow the beats.

    Give their places and likeness, the period, and how far a beat's top is from its
    place. Places do not depend on polarity; the top does.
    """
    found = period
    while True:
        view, step = rescaled(x, period, _FINE)
        length = period / step
        level = levelled(view, int(length + 0.5))
        parts = 1 if settled else divisor(level, length)
        if parts > 1 and period / parts >= SHORTEST:
            period /= parts
            continue
        places, likeness, template = track(level, length)
        if settled:
            break
        level = levelled(view, int(2 * length + 0.5))
        parts, clarity = grouping(level, places, length, _ALIASED * (period < _COARSE))
        # Going back to the period that the search chose takes less evidence.
        clarity *= (4 if parts * period < 1.1 * found else 1) / _GROUPED
        facts[_DOUBT] = min(clarity, 1 / clarity)
        if clarity < 1:
            break
        period, settled = period * parts, True
    for k in range(places.size):
        places[k] *= step
    top, facts[_SECOND] = crest(template)
    return places, likeness, period, top * step


@helper
def _intervals(
    y: np.ndarray, gappy: bool, places: np.ndarray, likeness: np.ndarray, period: float
) -> np.ndarray:
    """Give the interval up to each beat; NaN unless it joins two true neighbours."""
    intervals = np.empty(places.size)
    for k in range(places.size):
        interval = places[k] - places[max(k - 1, 0)]
        good = period / _UNEVEN < interval < period * _UNEVEN
        good = good and min(likeness[k], likeness[k - 1]) >= _ALIKE
        if good and gappy:
            for i in range(int(places[k - 1]), min(int(places[k]) + 1, y.size)):
                good &= not np.isnan(y[i])
        intervals[k] = interval if good else np.nan
    return intervals


@helper
def _summarise(intervals: np.ndarray, rate: float, known: int, out: np.ndarray) -> None:
    """Give the last four FACTS."""
    mean, used = known_mean(intervals)
    squares = 0.0
    for interval in intervals:
        squares += 0.0 if np.isnan(interval) else (interval - mean) ** 2
    out[0], out[1] = used, mean / rate
    out[2] = np.sqrt(squares / (used - 1)) / rate if used > 1 else np.nan
    out[3] = min((used + 1) * mean / known, 1.0) if used else 0.0


@gufunc(
    "(n),(),(),(),(k)->(k),(n),(n)",
    "void(f8[::1], f8, f8, f8, f8[::1], f8[::1], f4[::1], f4[::1])",
)
def rhythm(
    y: np.ndarray,
    rate: float,
    slowest: float,
    fastest: float,
    blank: np.ndarray,
    facts: np.ndarray,
    times: np.ndarray,
    intervals: np.ndarray,
) -> None:
    """Give the FACTS, and the beats' times and intervals in seconds, padded with NaN.

    `blank` only tells NumPy how many facts there are.
    """
    for i in range(blank.size):
        facts[i] = 0.0
    for i in range(y.size):
        times[i] = intervals[i] = np.nan
    x, first, known, facts[_SPREAD] = _standardised(y)
    if not facts[_SPREAD] > 0:
        return
    period, evidence, facts[_SLOW] = search(x, rate / fastest, rate / slowest)
    uneven = False
    if evidence < _WEAK:
        swings = deflections(x, rate)
        facts[_SWINGS] = swings.size
        if swings.size >= 4:
            spacing, timing = evenness(swings, rate)
            if timing > evidence:
                period, evidence, uneven = spacing, timing, True
    # Following the ripples of plain noise would be a third of all the work.
    if not 0 < period < x.size - 2 or (evidence < HINT and 4 * period < x.size):
        return
    places, likeness, period, top = _beats(x, period, uneven, facts)
    facts[_EVIDENCE] = evidence * known_mean(likeness)[0] if places.size else 0.0
    steps = _intervals(y[first:], known < x.size, places, likeness, period)
    _summarise(steps, rate, known, facts[_INTERVALS:])
    count = 0
    for k in range(places.size):
        if (
            likeness[k] >= _ALIKE
            and 0 <= places[k] + top <= x.size - 1
            and count < y.size
        ):
            times[count] = (first + places[k] + top) / rate
            intervals[count] = steps[k] / rate if count else np.nan
            count += 1
    facts[_BEATS] = count
