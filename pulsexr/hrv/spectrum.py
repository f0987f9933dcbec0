"""The power of the intervals in bands of frequency."""

from collections.abc import Mapping

import numpy as np

from pulsexr.hrv.series import Intervals
from pulsexr.model.errors import ArgumentError

Bands = Mapping[str, tuple[float, float]]

SAMPLES_AT_ONCE = 1 << 21  # which bounds the memory
SAMPLES_PER_CYCLE = 10  # of the fastest wave in any band
POINTS_PER_BEAT = 16  # lines between so many lose under 1 % of the fastest wave's power
MAX_FILLED_BEATS = 2000  # in one gap; a window that holds a long gap is not used anyway
# Of a window's intervals. Lines in place of more would lower the fast waves too much.
MAX_REMOVED_SHARE = 0.2


def band_powers(
    series: Intervals, starts: np.ndarray, width: float, bands: Bands, whole: np.ndarray
) -> dict[str, np.ndarray]:
    """Give each window's power in ms².

    It is NaN in a window that is not `whole`, and for a band that is too slow for the window
    or too fast for the heart.
    """
    from scipy.signal import periodogram, windows

    powers = {name: np.full(starts.size, np.nan) for name in bands}
    known = np.isfinite(series.interval)
    time, value = series.time[known], series.value[known]
    fastest = max((high for _, high in bands.values()), default=0)
    rate = SAMPLES_PER_CYCLE * fastest
    if time.size < 4 or (size := round(width * rate)) < 8:
        return powers
    if size > 8 * SAMPLES_AT_ONCE:
        raise ArgumentError(
            f"A window of {width:g} s is too long for bands up to {fastest:g} Hz.",
            option="width",
        )
    usable = np.flatnonzero(whole)
    if not usable.size:
        return powers
    curve = _interpolate(*_fill_gaps(time, series.interval[known], value))
    taper = windows.hamming(size)
    for part in np.array_split(usable, usable.size * size // SAMPLES_AT_ONCE + 1):
        y = np.interp(starts[part, None] + np.arange(size) / rate, *curve)
        hz, density = periodogram(y, rate, taper, 1 << (size - 1).bit_length())
        nyquist = 500 / y.mean(axis=1)  # half the heart rate
        for name, (low, high) in bands.items():
            if width * (low or high) >= 0.98:  # it holds a cycle of the slowest wave
                power = density[:, (low <= hz) & (hz < high)].sum(axis=1) * hz[1]
                powers[name][part] = np.where(low < nyquist, power, np.nan)
    return powers


def are_whole(
    series: Intervals, starts: np.ndarray, width: float, max_gap: float
) -> np.ndarray:
    """Tell which windows touch no gap over `max_gap`, and have lost few intervals."""
    time, lost = series.time[np.isfinite(series.interval)], series.time[series.removed]
    if not (time.size and starts.size):
        return np.zeros(starts.size, bool)
    ends = np.r_[min(starts[0], time[0]), time, max(starts[-1] + width, time[-1])]
    gaps = np.flatnonzero(np.diff(ends) > max_gap)
    begun = np.searchsorted(ends[gaps], starts + width)
    kept, removed = (
        np.searchsorted(at, starts + width) - np.searchsorted(at, starts)
        for at in (time, lost)
    )
    few = removed <= MAX_REMOVED_SHARE * (kept + removed)
    return few & (begun == np.searchsorted(ends[gaps + 1], starts, "right"))


def with_ratios(powers: Mapping[str, float]) -> dict[str, float]:
    """Add LF over HF, and each as a share of both."""
    if not {"lf", "hf"} <= {*powers}:
        return dict(powers)
    lf, hf = powers["lf"], powers["hf"]
    both = (lf + hf) or np.nan
    shares = {"lf_nu": 100 * lf / both, "hf_nu": 100 * hf / both}
    return {**powers, "lf_hf": lf / (hf or np.nan), **shares}


def _fill_gaps(
    time: np.ndarray, interval: np.ndarray, value: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put evenly spaced beats where some are missing, with values on a straight line."""
    beats = np.rint(1000 * np.diff(time) / interval[1:]).clip(1, MAX_FILLED_BEATS)
    number = np.append(0, beats.cumsum())
    every = np.arange(number[-1] + 1)
    return np.interp(every, number, time), np.interp(every, number, value)


def _interpolate(
    time: np.ndarray, interval: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the band-limited curve through the intervals, and give its times and values.

    Straight lines, and even splines, would flatten waves that last only a few beats.
    """
    from scipy.fft import dct, idct

    size = POINTS_PER_BEAT * time.size
    values = idct(dct(interval), n=size) * POINTS_PER_BEAT
    number = (np.arange(size) + 0.5) / POINTS_PER_BEAT - 0.5
    inside = (number >= 0) & (number <= time.size - 1)
    return np.interp(number[inside], np.arange(time.size), time), values[inside]
