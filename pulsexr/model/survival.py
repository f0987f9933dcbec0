"""Values of which some are known only to lie beyond a bound (censored values)."""

from typing import Any, NamedTuple

import numpy as np


class Censored(NamedTuple):
    """A value for each animal. Where it was not `reached`, the true one lies beyond it."""

    values: np.ndarray
    reached: np.ndarray
    sign: int = 1  # -1 if beyond means lower, as for a flatline in the cold

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Give each value, and the share that goes beyond it (Kaplan and Meier 1958)."""
        from scipy.stats import ecdf  # slow to import

        survival = ecdf(_for_scipy(self)).sf
        return self.sign * survival.quantiles, survival.probabilities

    def median(self) -> float:
        """Give the first value at which the curve is down to a half; NaN if it stays above."""
        if not self.reached.any():  # as in most studies, which then need no scipy.stats
            return np.nan
        values, shares = self.curve()
        return next(iter(values[shares <= 0.5 + 1e-9]), np.nan)

    def log_rank(self, other: "Censored") -> float:
        """Give the p-value of the log-rank test against another group."""
        from scipy.stats import logrank

        with np.errstate(invalid="ignore", divide="ignore"):
            return float(logrank(_for_scipy(self), _for_scipy(other)).pvalue)


def _for_scipy(own: Censored) -> Any:
    from scipy.stats import CensoredData

    return CensoredData.right_censored(own.sign * own.values, ~own.reached)
