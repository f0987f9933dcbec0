"""Take the slow trend out of intervals, by smoothness priors (Tarvainen and others 2002)."""

import numpy as np

RATE = 4  # Hz, of the grid; as in Kubios, so that a smoothing of 500 means the same
LONGEST_GAP = 60  # s; a longer gap is shortened, since it holds nothing to smooth


def without_trend(time: np.ndarray, ms: np.ndarray, smoothing: float) -> np.ndarray:
    """Give the intervals less their trend, with the same mean. NaN stays NaN."""
    from scipy.linalg import solveh_banded

    known, result = np.isfinite(ms), ms.copy()
    time = np.diff(time[known], prepend=time[known][:1]).clip(max=LONGEST_GAP).cumsum()
    grid = np.arange(np.ceil(time.max(initial=0) * RATE) + 1) / RATE
    if grid.size < 4:
        return result
    # The three diagonals of D'D, where D takes second differences.
    rows, bands = np.ones(grid.size - 2), np.zeros((3, grid.size))
    bands[0] = np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = np.convolve(rows, [-2, -2])
    bands[2, :-2] = rows
    bands *= smoothing**2
    bands[0] += 1
    even = np.interp(grid, time, ms[known] - ms[known].mean())
    trend = np.interp(time, grid, solveh_banded(bands, even, lower=True))
    result[known] -= trend - trend.mean()
    return result
