"""Linear interpolation in two steps, so that channels share the search."""

import numpy as np

from pulsexr.kernels.compiler import gufunc, hot_helper
from pulsexr.kernels.vectors import as_bits, full, load, store, where

LANES = 16  # grid points that are blended at once


@gufunc("(m),(n),()->(n),(n)", "void(i8[::1], i8[::1], i8, u4[::1], f8[::1])")
def locate(
    times: np.ndarray,
    grid: np.ndarray,
    max_gap: int,
    index: np.ndarray,
    share: np.ndarray,
) -> None:
    """Find the sample before each grid point, and the share of the way to the next.

    The share is NaN outside the samples and inside a hole longer than `max_gap`.
    """
    j = 0
    for i in range(grid.size):
        while j + 1 < times.size and times[j + 1] <= grid[i]:
            j += 1
        index[i] = j
        if times[j] == grid[i]:
            share[i] = 0.0
        elif (
            times[j] > grid[i]
            or j + 1 == times.size
            or times[j + 1] - times[j] > max_gap
        ):
            share[i] = np.nan
        else:
            share[i] = (grid[i] - times[j]) / (times[j + 1] - times[j])


@hot_helper
def _keeps_pace(index: np.ndarray, first: int) -> bool:
    """Tell whether LANES steps of the grid each move on by one sample."""
    if first + LANES >= index.size:
        return False
    steps = load(index, first + 1, LANES) - load(index, first, LANES)
    return not as_bits((steps ^ 1) > 0)


@gufunc(
    "(m),(n),(n)->(n)",
    "void(f4[::1], u4[::1], f8[::1], f4[::1])",
    "void(f8[::1], u4[::1], f8[::1], f8[::1])",
)
def blend(y: np.ndarray, index: np.ndarray, share: np.ndarray, out: np.ndarray) -> None:
    """Interpolate y at the places that `locate` found.

    A logger's rows keep pace with the grid for long runs, and vectors then halve the time.
    They would change the last bit of a double, so only single precision takes them.
    """
    for first in range(0, out.size, LANES):
        if y.itemsize == 4 and _keeps_pace(index, first):
            shares, some = load(share, first, LANES), load(y, index[first], LANES)
            later = where(shares > 0, load(y, index[first] + 1, LANES), some)
            rise = full(later - some, np.float64, LANES) * shares
            store(out, first, full(some, np.float64, LANES) + rise)
            continue
        for i in range(np.uint64(first), np.uint64(min(first + LANES, out.size))):
            before = y[index[i]]
            # On a sample, its neighbour is not read: it may be NaN, or past the end.
            after = y[index[i] + np.uint32(share[i] > 0)]
            out[i] = before + (after - before) * share[i]


def interpolate(
    y: np.ndarray, times: np.ndarray, grid: np.ndarray, max_gap: int
) -> np.ndarray:
    """Interpolate along the last axis, from ascending times to an ascending grid."""
    if not times.size or not grid.size:
        return np.full((*y.shape[:-1], grid.size), np.nan, y.dtype)
    return blend(y, *locate(times, grid, max_gap))
