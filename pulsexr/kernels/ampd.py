"""Automatic multiscale peak detection (Scholkmann, Boss and Wolf 2012)."""

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper, hot_helper
from pulsexr.kernels.vectors import (
    as_bits,
    full,
    highest_of,
    load,
    lowest_bit,
    lowest_of,
    sum_of,
    where,
)

_LEVELS = 32000  # of the 16-bit copy of the signal; the 8-bit one has a 128th of them
_LANES = 64
_RUN = 127 * _LANES  # samples that a vector of 8-bit counters can take
_PAST_SUMMIT = 1.25  # times its scale; a dip before that is mostly noise on the way up


@hot_helper
def _whole_vectors(samples: int) -> int:
    return -(-samples // _LANES) * _LANES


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


@hot_helper
def _count_at_most(copy: np.ndarray, reach: int, scale: int) -> int:
    """Bound the count from above, on a copy whose short numbers fill a vector densely."""
    total, end = 0, copy.shape[1] - _whole_vectors(reach)
    for first in range(_whole_vectors(reach), end, _RUN):
        counts = full(0, np.int8, _LANES)
        for i in range(first, min(first + _RUN, end), _LANES):
            left = load(copy, (0, i - scale), _LANES)
            right = load(copy, (0, i + scale), _LANES)
            above = load(copy, (1, i), _LANES) > max(left, right)
            counts += full(above, np.int8, _LANES)
        total += sum_of(full(counts, np.int16, _LANES))
    return total


@helper
def _quantise(
    padded: np.ndarray, size: int, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Copy the signal in 8 and in 16 bits, each rounded down and, in a second row, up.

    Where a > b, the rounded-up a is then above the rounded-down b.
    """
    y = padded[reach : reach + size]
    lowest, highest = full(np.inf, np.float64, 8), full(-np.inf, np.float64, 8)
    for i in range(reach, reach + size, 8):
        some = load(padded, i, 8)
        lowest = min(where(some > -np.inf, some, np.inf), lowest)
        highest = max(some, highest)
    least = lowest_of(lowest)
    gain = _LEVELS / (highest_of(highest) - least)
    if not 0 < gain < np.inf:
        gain = 0.0
    margin = _whole_vectors(reach)  # so that the samples start where a vector does
    shape = 2, _whole_vectors(size) + 2 * margin
    coarse, fine = np.full(shape, -128, np.int8), np.zeros(shape, np.int16)
    down, up = fine[0, margin:], fine[1, margin:]
    for i in range(size):
        level = (y[i] - least) * gain
        down[i] = np.int32(level if level > 0 else 0.0)
        up[i] = down[i] + 1
    coarse_down, coarse_up = coarse[0, margin:], coarse[1, margin:]
    for i in range(size):
        coarse_down[i] = (down[i] >> 7) - 128
        coarse_up[i] = (down[i] >> 7) - 127
    return coarse, fine


@helper
def _choose_scale(padded: np.ndarray, size: int, reach: int) -> int:
    """Find the smallest scale with the best score, counting few scales exactly."""
    half = size // 2
    coarse, fine = _quantise(padded, size, reach)
    ceilings = np.empty(reach + 1, np.int64)
    best, chosen = -1, 1
    pending, last = 0, 0
    for scale in range(1, reach + 1):
        weight = half - scale + 1
        # Samples i and i + scale cannot both be maxima.
        if ((size + scale) // 2 + 1) * weight < best:
            break
        last = scale
        ceilings[scale] = _count_at_most(coarse, reach, scale) * weight
        if ceilings[scale] > (ceilings[pending] if pending else best):
            pending = scale
        elif pending and scale > _PAST_SUMMIT * pending:
            # The summit's true score lets the search end early.
            score = _count(padded, reach, size, pending) * (half - pending + 1)
            if score > best:
                best, chosen = score, pending
            ceilings[pending], pending = -2, 0
    for scale in range(1, last + 1):
        weight = half - scale + 1
        if (
            ceilings[scale] >= best
            and _count_at_most(fine, reach, scale) * weight >= best
        ):
            score = _count(padded, reach, size, scale) * weight
            if score > best or (score == best and scale < chosen):
                best, chosen = score, scale
    return chosen


@helper
def _is_peak(padded: np.ndarray, i: int, scale: int) -> bool:
    """Tell whether sample i beats every neighbour within `scale`."""
    value, rivals = padded[i], 0
    for j in range(np.uint64(i - scale), np.uint64(i + scale + 1)):
        rivals += padded[j] >= value
    return rivals == 1


@gufunc("(n),(),()->(n)", "void(f8[::1], i8, i8, b1[::1])")
def ampd(y: np.ndarray, edge: int, max_scale: int, peaks: np.ndarray) -> None:
    """Mark the peaks of y. NaN counts as a neighbour that does not exist."""
    peaks[:] = False
    size = y.size
    reach = min(size // 2, max_scale)
    if reach < 1:
        return
    padded = np.full(size + 2 * reach + _LANES, -np.inf)
    inner = padded[reach : reach + size]
    for i in range(size):
        inner[i] = y[i] if y[i] > -np.inf else -np.inf
    scale = _choose_scale(padded, size, reach)
    margin = edge if size > 2 * edge else 0
    # The nearest and furthest scales rule out nearly all samples, eight at a time.
    for first in range(reach + margin, reach + size - margin, 8):
        near = max(load(padded, first - 1, 8), load(padded, first + 1, 8))
        far = max(load(padded, first - scale, 8), load(padded, first + scale, 8))
        left = as_bits(load(padded, first, 8) > max(near, far))
        while left:
            i = first + lowest_bit(left)
            if i < reach + size - margin:
                peaks[i - reach] = _is_peak(padded, i, scale)
            left &= left - 1
