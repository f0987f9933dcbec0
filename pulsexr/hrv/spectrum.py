"""The power of the intervals in bands of frequency."""

from collections.abc import Mapping

import numpy as np

from pulsexr.hrv.series import Series

Bands = Mapping[str, tuple[float, float]]

_AT_ONCE = 1 << 21  # samples


def band_powers(
    series: Series, starts: np.ndarray, width: float, bands: Bands, max_gap: float
) -> dict[str, np.ndarray]:
    """Give each window's power in ms². It is NaN with a long gap, or too slow a band."""
    from scipy.signal import periodogram, windows

    powers = {name: np.full(starts.size, np.nan) for name in bands}
    known = np.isfinite(series.interval)
    time, rate = (
        series.time[known],
        10 * max((high for _, high in bands.values()), default=0),
    )
    if time.size < 4 or (size := round(width * rate)) < 8:
        return powers
    if size > 8 * _AT_ONCE:
        raise ValueError(
            f"A window of {width:g} s is too long for bands up to {rate / 10:g} Hz."
        )
    ends = np.concatenate(
        [[min(starts[0], time[0])], time, [max(starts[-1] + width, time[-1])]]
    )
    holes = np.flatnonzero(np.diff(ends) > max_gap)
    clear = np.searchsorted(ends[holes], starts + width) == np.searchsorted(
        ends[holes + 1], starts, "right"
    )
    usable = np.flatnonzero(clear)
    hz, taper = 1 / series.interval[known], windows.hamming(size)
    for part in (
        np.array_split(usable, usable.size * size // _AT_ONCE + 1)
        if usable.size
        else []
    ):
        # The rate is what changes smoothly from beat to beat, so that is interpolated.
        y = 1 / np.interp(starts[part, None] + np.arange(size) / rate, time, hz)
        at, density = periodogram(y, rate, taper, 1 << (size - 1).bit_length())
        for name, (low, high) in bands.items():
            if width * (low or high) >= 0.98:  # it holds a cycle of the slowest wave
                powers[name][part] = (
                    density[:, (low <= at) & (at < high)].sum(axis=1) * at[1]
                )
    return powers
