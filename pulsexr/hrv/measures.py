"""Measures of intervals in time and as a histogram. Intervals are ms."""

import numpy as np

from pulsexr.hrv.series import Intervals

_SEGMENT = 300  # s
_MOST_BINS = 5000  # to each side of the commonest interval


def mean(values: np.ndarray) -> float:
    """Give the mean; NaN of nothing."""
    return float(values.mean()) if values.size else np.nan


def sd(values: np.ndarray) -> float:
    """Give the standard deviation; NaN of under two values."""
    return float(values.std(ddof=1)) if values.size > 1 else np.nan


def time_domain(series: Intervals, length: float, limit: float) -> dict[str, float]:
    """Measure the beats of so many seconds."""
    known = np.isfinite(series.interval)
    nn, change = series.interval[known], series.change[np.isfinite(series.change)]
    return {
        "intervals": nn.size,
        "pairs": change.size,
        "coverage": min(nn.sum() / 1000 / length, 1) if length else 0.0,
        "mean_nn": (usual := mean(nn)),
        "hz": 1000 / usual,
        "sdnn": sd(series.value[known]),
        "rmssd": np.sqrt(mean(change**2)),
        "sdsd": sd(change),
        f"pnn{limit:g}": 100 * mean(abs(change) > limit + 1e-6),
    }


def removed_share(series: Intervals) -> float:
    """Give the share of the measured intervals that are not used."""
    return mean(series.removed[series.removed | np.isfinite(series.interval)])


def poincare(series: Intervals) -> dict[str, float]:
    """Give the spread across and along the diagonal, of each interval against the last."""
    paired = np.isfinite(series.change)
    change, value = series.change[paired], series.value[paired]
    return {"sd1": sd(change) / 2**0.5, "sd2": sd(2 * value - change) / 2**0.5}


def whole_recording(series: Intervals, bin_width: float) -> dict[str, float]:
    """Give the measures that need many beats."""
    known = np.isfinite(series.interval)
    nn, time = series.value[known], series.time[known]
    change = abs(series.change[np.isfinite(series.change)])
    number = ((time - time[:1]) // _SEGMENT).astype(int)
    # The last segment is unfinished.
    whole = np.split(np.arange(nn.size), np.flatnonzero(np.diff(number)) + 1)[:-1]
    segments = [part for part in whole if part.size > 1]
    with_trend = series.interval[known]
    index, width = _triangle(nn, bin_width) if nn.size > 1 else (np.nan, np.nan)
    return {
        "madrr": np.median(change) if change.size else np.nan,
        "irrr": np.ptp(np.percentile(nn, (25, 75))) if nn.size > 1 else np.nan,
        "sdann": sd(np.array([with_trend[part].mean() for part in segments])),
        "sdnn_index": mean(np.array([sd(nn[part]) for part in segments])),
        "triangular_index": index,
        "tinn": width,
    }


def _triangle(nn: np.ndarray, width: float) -> tuple[float, float]:
    """Give the count over the histogram's height, and the base of the best triangle."""
    centre = (nn.min() + nn.max()) / 2
    lowest = centre - width * np.ceil((centre - nn.min()) / width)
    bins = np.maximum(np.ceil((nn - lowest) / width - 1e-7), 1).astype(np.int64)
    values, counts = np.unique(bins, return_counts=True)
    top, base = counts.max(), 0
    for away in (bins - values[counts.argmax()], values[counts.argmax()] - bins):
        side = np.bincount(away[(away >= 0) & (away < _MOST_BINS)], minlength=1)
        side = np.pad(side, (0, side.size))
        k, reach = np.arange(side.size), np.arange(1, side.size + 1)
        # The squared error of a line from the top to 0 at each reach, less what all share.
        overlap = side.cumsum() - (k * side).cumsum() / reach
        base += reach[
            np.argmin(top * (reach + 1) * (2 * reach + 1) / (6 * reach) - 2 * overlap)
        ]
    return nn.size / top, base * width
