"""Linear interpolation in two steps, so that channels share the search."""

import numpy as np

from pulsexr.kernels.compiler import gufunc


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


@gufunc(
    "(m),(n),(n)->(n)",
    "void(f4[::1], u4[::1], f8[::1], f4[::1])",
    "void(f8[::1], u4[::1], f8[::1], f8[::1])",
)
def blend(y: np.ndarray, index: np.ndarray, share: np.ndarray, out: np.ndarray) -> None:
    """Interpolate y at the places that `locate` found."""
    for i in range(out.size):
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
