"""Fit two joined lines to ln(hz) against 1000/K, so that a few windows cannot decide."""

from typing import NamedTuple

import numpy as np

from pulsexr.kernels.hinge import best_hinge
from pulsexr.thermal.leaving_out import few, scatter

# A residual counts in full up to the larger of these, and then only by its sign.
FULL_WEIGHT_SCATTERS = 2.0  # normal noise then keeps 99 % of its precision
FULL_WEIGHT = 0.1  # in ln(hz); a healthy heart wanders so far from its line
# Shares of the warmest windows that each search first ignores. The last plunge of a dying
# heart is a second, later optimum, from which a search finds no way to the first.
_STARTS = np.array([0, 0.05, 0.1, 0.2])
_ROUNDS = 40  # of new weights; the joint has then come to rest within 0.01 °C


class Lines(NamedTuple):
    """The fit of each series. A rate that rises with warming has a negative slope."""

    joint: np.ndarray
    level: np.ndarray
    warm: np.ndarray  # slope
    cold: np.ndarray
    residuals: np.ndarray

    def at(self, x: np.ndarray) -> np.ndarray:
        """Give the height of the lines."""
        joint, level, warm, cold = (values[..., None] for values in self[:4])
        return level + (x - joint) * np.where(x < joint, warm, cold)


def least_squares(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None
) -> Lines:
    """Fit each series along the last axis of y, or of the weights."""
    order, centre, mean = np.argsort(x, kind="stable"), x.mean(), y.mean(-1)
    joint, level, warm, cold = best_hinge(
        x[order] - centre,
        y[..., order] - mean[..., None],
        np.ones(x.size) if weights is None else weights[..., order],
    )
    lines = Lines(joint + centre, level + mean, warm, cold, y)
    return lines._replace(residuals=y - lines.at(x))


def robust(x: np.ndarray, y: np.ndarray) -> tuple[Lines, np.ndarray]:
    """Fit one series by Huber's loss (1964), and give the windows that were used.

    The residuals are those of Huber's pseudo-values, on which least squares behaves as
    the robust fit does. A line through only a few windows at either end is refused: those
    windows are left out, and the rest is fitted again.
    """
    least, used = few(y.size), np.ones(y.size, bool)
    if not least:
        return least_squares(x, y), used
    limit = max(FULL_WEIGHT_SCATTERS * scatter(y), FULL_WEIGHT)
    while True:
        fit = _huber(x[used], y[used], limit)
        side = min(used & (x < fit.joint), used & (x > fit.joint), key=np.sum)
        rest = used & ~side
        if side.sum() > least or (~rest).sum() > 2 * least or len({*x[rest]}) < 4:
            break
        used = rest
    inside = max((abs(fit.residuals) < limit).mean(), 0.5)
    return fit._replace(residuals=fit.residuals.clip(-limit, limit) / inside), used


def _huber(x: np.ndarray, y: np.ndarray, limit: float) -> Lines:
    weights = np.where(x < np.quantile(x, _STARTS)[:, None], 1e-3, 1)
    for _ in range(_ROUNDS):
        fits = least_squares(x, y, weights)
        sizes = abs(fits.residuals)
        weights = limit / np.maximum(sizes, limit)
    full = np.minimum(sizes, limit)
    best = np.argmin((full * (sizes - full / 2)).sum(-1))
    return Lines(*(values[best] for values in fits))
