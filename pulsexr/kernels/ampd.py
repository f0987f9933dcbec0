"""Automatic multiscale peak detection (Scholkmann, Boss and Wolf 2012)."""

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper

_LEVELS = 32000  # of the 16-bit copy of the signal
_RUN = 16384  # samples that one 16-bit counter can take
_LANES = 128  # runs are padded to a multiple of this, so no scalar tail is left


@helper
def _count(padded: np.ndarray, start: int, size: int, scale: int) -> int:
    """Count the maxima at one scale."""
    middle = padded[start : start + size]
    left = padded[start - scale : start - scale + size]
    right = padded[start + scale : start + scale + size]
    count = 0
    for i in range(size):
        count += (middle[i] > left[i]) & (middle[i] > right[i])
    return count


@helper
def _count_at_most(high: np.ndarray, low: np.ndarray, start: int, scale: int) -> int:
    """Bound the count from above, on 16-bit values that fill a vector four times."""
    total = 0
    for first in range(0, high.size, _RUN):
        # Unsigned indices spare the wrap-around test, which stops vectorising.
        here = np.uint64(first)
        left = np.uint64(start + first - scale)
        right = np.uint64(start + first + scale)
        count = np.int16(0)
        for i in range(np.uint64(min(_RUN, high.size - first))):
            count = np.int16(
                count + np.int16(high[here + i] > max(low[left + i], low[right + i]))
            )
        total += int(count)
    return total


@helper
def _quantise(y: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Round up and down to 16 bits, so that a > b implies high(a) > low(b)."""
    least, most = np.inf, -np.inf
    for value in y:
        least = value if value < least else least
        most = value if value > most else most
    gain = _LEVELS / (most - least)
    if not 0 < gain < np.inf:
        gain = 0.0
    size = (y.size + _LANES - 1) // _LANES * _LANES
    high = np.zeros(size, np.int16)
    low = np.zeros(size + 2 * reach, np.int16)
    inner = low[reach:]
    for i in range(y.size):
        level = (y[i] - least) * gain
        level = level if level > 0 else 0.0
        inner[i] = np.int16(np.int32(level))
        high[i] = np.int16(np.int32(level) + 1)
    return high, low


@helper
def _choose_scale(y: np.ndarray, padded: np.ndarray, reach: int) -> int:
    """Find the smallest scale with the best score, counting few scales exactly."""
    size, half = y.size, y.size // 2
    high, low = _quantise(y, reach)
    ceilings = np.empty(reach + 1, np.int64)
    best, chosen = -1, 1
    pending, last = 0, 0
    for scale in range(1, reach + 1):
        weight = half - scale + 1
        # Samples i and i + scale cannot both be maxima.
        if ((size + scale) // 2 + 1) * weight < best:
            break
        last = scale
        ceilings[scale] = _count_at_most(high, low, reach, scale) * weight
        if ceilings[scale] > (ceilings[pending] if pending else best):
            pending = scale
        elif pending:  # past a summit: its true score lets the search end early
            score = _count(padded, reach, size, pending) * (half - pending + 1)
            if score > best:
                best, chosen = score, pending
            ceilings[pending], pending = -2, 0
    for scale in range(1, last + 1):
        if ceilings[scale] >= best:
            score = _count(padded, reach, size, scale) * (half - scale + 1)
            if score > best or (score == best and scale < chosen):
                best, chosen = score, scale
    return chosen


@helper
def is_peak(y: np.ndarray, i: int, scale: int) -> bool:
    """Tell whether sample i beats every neighbour within `scale` that exists."""
    value, rivals = y[i], 0
    for j in range(np.uint64(max(i - scale, 0)), np.uint64(min(i + scale + 1, y.size))):
        rivals += y[j] >= value
    return rivals == 1 and bool(value > -np.inf)


@gufunc("(n),(),()->(n)", "void(f8[::1], i8, i8, b1[::1])")
def ampd(y: np.ndarray, edge: int, max_scale: int, peaks: np.ndarray) -> None:
    """Mark the peaks of y. NaN counts as a neighbour that does not exist."""
    peaks[:] = False
    size = y.size
    reach = min(size // 2, max_scale)
    if reach < 1:
        return
    padded = np.full(size + 2 * reach, -np.inf)
    inner = padded[reach : reach + size]
    for i in range(size):
        inner[i] = y[i] if y[i] > -np.inf else -np.inf
    scale = _choose_scale(y, padded, reach)
    # The nearest and furthest scales rule out nearly all samples, in one vector pass.
    left, right = padded[reach - 1 :], padded[reach + 1 :]
    far_left, far_right = padded[reach - scale :], padded[reach + scale :]
    for i in range(size):
        peaks[i] = inner[i] > max(
            max(left[i], right[i]), max(far_left[i], far_right[i])
        )
    for i in range(size):
        if peaks[i]:
            inside = size <= 2 * edge or edge <= i < size - edge
            peaks[i] = inside and is_peak(inner, i, scale)
