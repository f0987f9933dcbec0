"""Find the period at which a window repeats, and how sure that is."""

import numpy as np

from pulsexr.kernels.compiler import helper
from pulsexr.kernels.rhythm.filters import dot, doubled, halved, levelled, summit

SHORTEST = 2.3  # samples of the recording in a period that can still be told

_OCTAVE = 16  # each view is searched for periods from half this many samples to this
_REPEATS = 3  # multiples of the period that are looked at
_FREE_PER_BEAT = 4.0  # independent values in a beat at most, however spiky it is
# A wave that is too slow for the window: the correlation that shows it, the one that
# overrules its own ripples, and the share of the variance that it must hold.
_SLOW_LIKENESS, _SLOW_SURE, _SLOW_SHARE = 0.75, 0.9, 0.3
_MOST_PARTS = 4.5  # ripples in one such wave


@helper
def _autocorrelation(x: np.ndarray, lags: int) -> np.ndarray:
    """Correlate x with itself over the part that overlaps at each lag."""
    rho = np.empty(max(min(lags + 1, x.size - 3), 1), np.float32)
    early = late = dot(x, x, 0)
    for lag in range(rho.size):
        rho[lag] = dot(x, x, lag) / np.sqrt(max(early * late, 1e-12))
        early -= x[x.size - 1 - lag] ** 2
        late -= x[lag] ** 2
    return rho


@helper
def _near(rho: np.ndarray, lag: float, reach: float) -> float:
    """Give the highest correlation within reach of a lag."""
    best = min(int(lag + 0.5), rho.size - 1)
    for i in range(int(lag - reach + 0.5), min(int(lag + reach + 1.5), rho.size)):
        best = i if rho[i] > rho[best] else best
    return summit(rho, best)[1]


@helper
def _dips(rho: np.ndarray, lag: int) -> bool:
    """Tell a signal that comes back after a lag from one that has barely moved."""
    lowest = 1.0
    for i in range(lag):
        lowest = min(lowest, rho[i])
    return lowest < 0


@helper
def _evidence(rho: np.ndarray, size: float, period: float) -> float:
    """Give the correlation at a period and its multiples, in standard errors.

    The number of independent values follows Bartlett's formula, from the correlation
    within one beat. So smooth noise and few beats both need a closer likeness.
    """
    width = 1.0
    for lag in range(1, min(int(period / 2 + 0.5), rho.size)):
        width += 2 * rho[lag] ** 2
    freedom = min(size / width, _FREE_PER_BEAT * size / period)
    total = weights = 0.0
    for k in range(1, _REPEATS + 1):
        overlap = size - k * period
        if k > 1 and (k * period + 2 >= rho.size or overlap < period):
            break
        r = min(max(_near(rho, k * period, 0.06 * period * (k - 1)), -0.99), 0.99)
        total += np.arctanh(r) * np.sqrt(max(freedom * overlap / size - 2, 0.0)) / k
        weights += 1 / k**2
    return total / np.sqrt(weights)


@helper
def search(x: np.ndarray, shortest: float, longest: float) -> tuple[float, float, bool]:
    """Try each octave of periods on a view of x that is filtered for it.

    Give the period with the most evidence, that evidence, and whether x is mostly a
    wave that repeats but does not fit four times. x has unit variance.
    """
    best_period = best = best_height = slow_period = slow_height = 0.0
    view, step, lowest = x, 0.5, max(shortest, SHORTEST)
    while view.size >= 8 and lowest <= longest:
        if lowest / step < _OCTAVE:
            lags = _REPEATS * (_OCTAVE + 2)
            if step < 1:  # interpolating the correlation is half the work
                rho = doubled(
                    _autocorrelation(levelled(x, _OCTAVE // 2), lags // 2 + 2)
                )
            else:
                rho = _autocorrelation(levelled(view, _OCTAVE), lags)
            for lag in range(
                max(int(lowest / step), 2), min(_OCTAVE + 2, rho.size - 1)
            ):
                if not (rho[lag - 1] < rho[lag] >= rho[lag + 1] and rho[lag] > 0):
                    continue
                if not _dips(rho, lag):
                    continue
                period, height = summit(rho, lag)
                evidence = _evidence(rho, x.size / step, period)
                if evidence > best:
                    best_period, best, best_height = period * step, evidence, height
                if (
                    4 * period > view.size
                    and height > max(slow_height, _SLOW_LIKENESS)
                    and dot(view, view, 0) > _SLOW_SHARE * view.size
                ):
                    slow_period, slow_height = period * step, height
            lowest = (_OCTAVE - 2) * step
        view = x if step < 1 else halved(view)
        step *= 2
    # Too few waves to see them come in groups: they may be the parts of a slow beat.
    few = _MOST_PARTS * best_period > slow_period
    if few and slow_height > max(best_height + 0.1, _SLOW_SURE):
        return slow_period, 0.0, True
    return best_period, best, slow_period > 0


@helper
def divisor(view: np.ndarray, period: float) -> int:
    """Give 2 or 3 if the view repeats nearly as well so many times in a period, else 1."""
    rho = _autocorrelation(view, int(1.1 * period) + 2)
    for parts in (2, 3):
        if (
            _near(rho, period / parts, 0.0)
            > 0.6 * _near(rho, period, 0.05 * period)
            > 0
        ):
            return parts
    return 1
