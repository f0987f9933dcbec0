"""The variables that every method returns."""

from typing import NamedTuple

import numpy as np

MOST_VARIATION = 0.15  # sd of the intervals over their mean, in a regular window


class Figures(NamedTuple):
    """The results of some windows, as arrays of one shape. See `heart_rate` for each."""

    hz: np.ndarray
    n: np.ndarray
    sd: np.ndarray
    ci: np.ndarray
    keep: np.ndarray
    d_r: np.ndarray
    d_f: np.ndarray
    smoothed: np.ndarray
    quality: np.ndarray
    reason: np.ndarray
    support: np.ndarray
    longest_interval: np.ndarray
    regular: np.ndarray
    amplitude: np.ndarray
    noise: np.ndarray
    other_hz: np.ndarray


_TYPES: dict[str, type] = {"n": np.int32, "reason": np.int8}
_TYPES |= dict.fromkeys(("keep", "d_f", "smoothed", "regular"), np.bool_)
FIELDS: dict[str, type] = {
    name: _TYPES.get(name, np.float64) for name in Figures._fields
}


class Beats(NamedTuple):
    """The beats in and around one window, in seconds from its first sample."""

    times: np.ndarray
    intervals: np.ndarray  # NaN where the interval up to a beat was not used
    amplitudes: np.ndarray


def pack(figures: Figures) -> np.ndarray:
    """Stack the figures along a last axis, so that one task returns them all."""
    return np.stack(figures, axis=-1, dtype=float)
