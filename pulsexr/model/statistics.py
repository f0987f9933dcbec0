"""The intervals of a mean and of a share."""

import numpy as np


def t_over_root(n: np.ndarray) -> np.ndarray:
    """Give what turns the sd of n values into half the 95 % interval of their mean."""
    from scipy.special import stdtrit

    # The quantile is slow to find, and counts repeat.
    counts, where = np.unique(np.maximum(n, 2), return_inverse=True)
    return (stdtrit(counts - 1, 0.975) / np.sqrt(counts))[where].reshape(np.shape(n))


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """Give the 95 % interval of a share (Wilson 1927)."""
    z = 1.959964
    middle = (hits + z**2 / 2) / (trials + z**2)
    half = z * np.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return max(middle - half, 0), min(middle + half, 1)


def welch(ours: np.ndarray, control: np.ndarray) -> tuple[float, float, float]:
    """Give the difference of two means, half its 95 % interval, and its p-value (Welch 1947)."""
    from scipy.special import stdtr, stdtrit  # scipy.stats is slow to import

    difference, sizes = (
        ours.mean() - control.mean(),
        np.array([ours.size, control.size]),
    )
    if sizes.min() < 2:
        return difference, np.nan, np.nan
    shares = np.array([ours.var(ddof=1), control.var(ddof=1)]) / sizes
    if not (error := np.sqrt(shares.sum())) > 0:
        return difference, np.nan, np.nan
    freedom = shares.sum() ** 2 / (shares**2 / (sizes - 1)).sum()
    p = 2 * stdtr(freedom, -abs(difference) / error)
    return difference, stdtrit(freedom, 0.975) * error, p
