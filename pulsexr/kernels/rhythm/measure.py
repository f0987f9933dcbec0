"""Measure the beats of each window, given the period to look for."""

import numpy as np

from pulsexr.kernels.compiler import SIGNAL, in_place_helper, signal_routine, truncate
from pulsexr.kernels.rhythm.beats import describe_template_peaks, match_beats
from pulsexr.kernels.rhythm.filters import (
    dot,
    level_gain,
    local_power,
    quantile,
    remove_drift,
    resample_to_period,
    work_rows,
)
from pulsexr.kernels.rhythm.pairs import MIN_WAVES, POINTS, score_pairing
from pulsexr.kernels.rhythm.repetition import (
    autocorrelate,
    correlation_near,
    score_repetition,
)
from pulsexr.kernels.rhythm.spacing import (
    interval_summary,
    longest_interval,
    time_covered,
    usable_intervals,
    widen_window,
)
from pulsexr.kernels.rhythm.stretch import (
    missing_between,
    standardise,
    trim_missing_ends,
)

# Times are in samples of the recording.
FACTS = (
    "evidence",  # that the signal repeats at the period, in standard errors
    "likeness",  # mean correlation of the beats with the average beat
    "whole",  # correlation of the signal with itself one period later
    "half",  # and half a period later
    "third",  # and a third of a period later
    "pairing",  # how clearly the beats come in pairs, and so are halves of beats
    "second",  # height of a beat's second peak over that of the first
    "support",  # length of the window after widening
    "beats",
    "intervals",  # those that were used
    "mean",  # of them
    "sd",
    "coverage",  # share of the window that they span
    "longest",  # interval, or quiet stretch without a beat
)
(
    _EVIDENCE,
    _LIKENESS,
    _WHOLE,
    _HALF,
    _THIRD,
    _PAIRING,
    _SECOND,
    _SUPPORT,
    _BEATS,
    _INTERVALS,
    _MEAN,
    _SD,
    _COVERAGE,
    _LONGEST,
) = range(len(FACTS))

SAMPLES_PER_BEAT = 10  # at least, and under twice as many, when beats are compared
MIN_LIKENESS = 0.45  # correlation with the average beat; noise is seldom more alike
MIN_END_LIKENESS = 0.75  # for a beat that an end of the data cuts; less of it is seen
MIN_SIZE = 0.25  # of a typical beat's amplitude; less is the noise in a pause
MAX_WIDENING = 4.0  # periods on each side of the centre
MARGIN = 1.5  # periods beyond that, so that beats at the ends are seen whole


@in_place_helper
def keep_beat_like_matches(
    matches: np.ndarray,
    likeness: np.ndarray,
    wave: np.ndarray,
    size: int,
    template: np.ndarray,
    length: int,
    lists: np.ndarray,
) -> int:
    """Put the matches that have a beat's shape and size into the first list; count them."""
    kept, sizes, some, count = lists[0], lists[1], lists[2], 0
    energy = dot(template, 0, template, 0, length)
    for k in range(matches.size):
        start = truncate(matches[k] + 0.5) - length // 2
        first = max(-start, 0)
        seen = min(size - start, length) - first
        if likeness[k] >= (MIN_END_LIKENESS if seen < length else MIN_LIKENESS):
            own = (
                dot(template, first, template, first, seen) if seen < length else energy
            )
            kept[count] = matches[k]
            sizes[count] = dot(template, first, wave, start + first, seen) / own
            count += 1
    least = MIN_SIZE * rough_median(sizes, count, some)
    large = 0
    for k in range(count):
        kept[large] = kept[k]
        large += sizes[k] >= least
    return large


@in_place_helper
def rough_median(values: np.ndarray, size: int, some: np.ndarray) -> float:
    """Give the median of at most 16 evenly spaced values."""
    count = 0
    for k in range(0, size, size // 16 + 1):
        some[count] = values[k]
        count += 1
    return quantile(some, count, 0.5)


@in_place_helper
def describe_repetition(
    level: np.ndarray,
    first: int,
    stop: int,
    period: float,
    facts: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill in how well the levelled signal repeats at a period and at its parts."""
    products, rho, size = spare[0], spare[1], max(stop - first, 0)
    autocorrelate(level, first, size, period, products, rho, spare[2:])
    facts[_EVIDENCE] = score_repetition(products, rho, size, period)
    for parts in range(1, 4):
        facts[_WHOLE + parts - 1] = correlation_near(rho, period / parts, 0.0)


@in_place_helper
def mean_between(
    places: np.ndarray, values: np.ndarray, low: float, high: float
) -> float:
    """Average the values whose places lie between two limits; 0 if there are none."""
    total = count = 0.0
    for k in range(places.size):
        if low <= places[k] <= high:
            total, count = total + values[k], count + 1
    return total / max(count, 1)


@in_place_helper
def measure_stretch(
    y: np.ndarray,
    centre: float,
    half: float,
    period: float,
    facts: np.ndarray,
    lists: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Fill in the FACTS of the window within y, and give the number of its beats.

    Their tops and intervals are left in the first two `lists`.
    """
    view, wave, power, level = spare[0], spare[1], spare[2], spare[3]
    template, rest = spare[4], spare[5:]
    intervals, some, matches, likeness = lists[1], lists[2], lists[3], lists[4]

    # 1. Level the signal, and match it with its average beat.
    gappy = standardise(y, view)
    size, step = resample_to_period(view, y.size, period, SAMPLES_PER_BEAT, rest)
    length = truncate(period / step + 0.5)
    remove_drift(view, size, length, wave, rest)
    local_power(wave, size, length, power, rest)
    level_gain(wave, size, power, level)
    count = match_beats(level, size, period / step, matches, likeness, template, rest)
    matches = matches[:count]
    count = keep_beat_like_matches(
        matches, likeness, wave, size, template, length, lists
    )
    places = lists[0][:count]
    for k in range(count):
        intervals[k] = power[truncate(places[k] + 0.5)]  # that list is still free
        places[k] = places[k] * step - centre
    typical_power = rough_median(intervals, count, some)

    # 2. Take the intervals in the window, which widens if they are too few.
    usable_intervals(places, period, intervals)
    for k in range(1, places.size if gappy else 0):
        if missing_between(y, centre + places[k - 1], centre + places[k]):
            intervals[k] = np.nan
    wide = widen_window(places, intervals, half, MAX_WIDENING * period, some)
    count, mean, facts[_SD] = interval_summary(places, intervals, wide)
    facts[_INTERVALS], facts[_MEAN] = count, mean
    data = -centre - 0.5, y.size - centre - 0.5
    low, high = max(-wide, data[0]), min(wide, data[1])
    facts[_SUPPORT] = high - low

    # 3. See how much of the window itself the beats fill.
    window = max(low, -half), min(high, half)
    known = window[1] - window[0]
    for i in range(int(centre + window[0] + 1), int(centre + window[1]) * gappy):
        known -= not np.isfinite(y[i])
    covered = time_covered(places, intervals, period, window, data)
    facts[_COVERAGE] = min(covered / known, 1.0)
    facts[_LONGEST] = longest_interval(
        y, places, centre, half, period, wave, size, typical_power
    )

    # 4. Weigh the evidence that these are beats.
    lag = (mean if count else period) / step
    first, last = (centre + low) / step, (centre + high) / step
    start, stop = truncate(first - lag / 2), truncate(last + lag / 2) + 1
    describe_repetition(
        level, min(max(start, 0), size), min(stop, size), lag, facts, rest
    )
    facts[_LIKENESS] = mean_between(matches, likeness, first, last)
    if matches.size >= MIN_WAVES:
        remove_drift(view, size, truncate(2 * lag + 0.5), wave, rest)
        local_power(wave, size, truncate(2 * lag + 0.5), power, rest)
        level_gain(wave, size, power, level)
        facts[_PAIRING] = score_pairing(level, size, matches, lag, period, rest[0])
    top, facts[_SECOND] = describe_template_peaks(template, length)
    for k in range(places.size):
        facts[_BEATS] += -wide <= places[k] <= wide
        places[k] += centre + top * step
    return places.size


@signal_routine(
    f"void({SIGNAL}, i8[::1], f8[:, ::1], i8, i8, f8[:, ::1], f4[:, ::1], "
    "f8[:, :, ::1], f8[:, :, :, ::1])"
)
def _measure_windows(
    signal: np.ndarray,
    starts: np.ndarray,
    periods: np.ndarray,
    size: int,
    context: int,
    lists: np.ndarray,
    spare: np.ndarray,
    facts: np.ndarray,
    beats: np.ndarray,
) -> None:
    tops, intervals, half = lists[0], lists[1], size / 2
    for row in range(len(signal)):
        y = signal[row]
        for w in range(starts.size):
            period, start = periods[row, w], starts[w]
            if not period > 0:
                continue
            wanted = max(MAX_WIDENING * period - half, 0.0) + MARGIN * period
            extra = min(truncate(wanted), context)
            first, stop = trim_missing_ends(y, start - extra, start + size + extra)
            if period >= stop - first - 2:
                continue
            centre, count = start - first + half - 0.5, 0
            found = measure_stretch(
                y[first:stop], centre, half, period, facts[row, w], lists, spare
            )
            for k in range(found):
                if count < beats.shape[2] and 0 <= tops[k] <= stop - first - 1:
                    beats[row, w, count, 0] = tops[k] + (first - start)
                    if count or first < start:
                        beats[row, w, count, 1] = intervals[k]
                    count += 1


def measure_windows(
    signal: np.ndarray,
    starts: np.ndarray,
    periods: np.ndarray,
    size: int,
    context: int,
    most_beats: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the FACTS of each (channel, window) that has a period, and its beats.

    A beat is its place from the window's first sample, and the interval up to it. The
    beats are padded with NaN.
    """
    facts = np.zeros((*periods.shape, len(FACTS)))
    beats = np.full((*periods.shape, most_beats, 2), np.nan)
    if (given := periods[periods > 0]).size:
        longest = size + 2 * min((MAX_WIDENING + MARGIN) * given.max(), context)
        samples = longest * max(2 * SAMPLES_PER_BEAT / given.min(), 1)
        # Matches lie over half a beat apart, and each gives a wave of POINTS values.
        room = int(samples * POINTS / (SAMPLES_PER_BEAT / 2))
        work = work_rows(5, room, float), work_rows(10, room)
        _measure_windows(signal, starts, periods, size, context, *work, facts, beats)
    return facts, beats
