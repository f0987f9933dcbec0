"""The interval of a mean."""

import numpy as np


def t_over_root(n: np.ndarray) -> np.ndarray:
    """Give what turns the sd of n values into half the 95 % interval of their mean."""
    from scipy.special import stdtrit

    # The quantile is slow to find, and counts repeat.
    counts, where = np.unique(np.maximum(n, 2), return_inverse=True)
    return (stdtrit(counts - 1, 0.975) / np.sqrt(counts))[where].reshape(np.shape(n))
