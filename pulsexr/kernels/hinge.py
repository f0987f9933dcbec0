"""Two joined lines by weighted least squares, at the global optimum (Hudson 1966)."""

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper


@helper
def _through(sums: np.ndarray, c: float) -> tuple[float, float, float]:
    """Sum d, d*d and d*y for d = x - c, from the sums of 1, x, x*x, y and x*y."""
    n, x, xx, y, xy = sums[0], sums[1], sums[2], sums[3], sums[4]
    return x - n * c, xx - 2 * c * x + n * c * c, xy - c * y


@helper
def _line(sums: np.ndarray) -> tuple[float, float]:
    n, x, xx, y, xy = sums[0], sums[1], sums[2], sums[3], sums[4]
    slope = (xy - x * y / n) / (xx - x * x / n)
    return (y - slope * x) / n, slope


@helper
def _add(sums: np.ndarray, x: float, y: float, weight: float) -> None:
    sums[0] += weight
    sums[1] += weight * x
    sums[2] += weight * x * x
    sums[3] += weight * y
    sums[4] += weight * x * y


@gufunc(
    "(n),(n),(n)->(),(),(),()",
    "void(f8[::1], f8[::1], f8[::1], f8[:], f8[:], f8[:], f8[:])",
)
def best_hinge(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    joint: np.ndarray,
    level: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    """Give the joint, the height there and both slopes. x is sorted and centred.

    Between two neighbouring x, the best joint is where the separate lines cross, or
    else at one of the two. Each side keeps two different x, so NaN needs under four.
    """
    left, right = np.zeros(5), np.zeros(5)
    for i in range(x.size):
        _add(right, x[i], y[i], weight[i])
    count, total = right[0], right[3]
    best = -np.inf
    joint[0] = level[0] = before[0] = after[0] = np.nan
    for i in range(x.size - 1):
        _add(left, x[i], y[i], weight[i])
        _add(right, x[i], y[i], -weight[i])
        if x[i] == x[i + 1] or x[i] == x[0] or x[i + 1] == x[-1]:
            continue
        (a0, a1), (b0, b1) = _line(left), _line(right)
        for c in (x[i], x[i + 1], (b0 - a0) / (a1 - b1)):
            if not x[i] <= c <= x[i + 1]:
                continue
            (u, uu, uy), (v, vv, vy) = _through(left, c), _through(right, c)
            height = (total - u * uy / uu - v * vy / vv) / (
                count - u * u / uu - v * v / vv
            )
            first, second = (uy - height * u) / uu, (vy - height * v) / vv
            explained = height * total + first * uy + second * vy
            if explained > best:
                best = explained
                joint[0], level[0], before[0], after[0] = c, height, first, second
