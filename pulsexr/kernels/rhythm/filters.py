"""Filters and small sums that the steps of the robust method share.

A signal is a row of single-precision numbers and a `size`. The row goes on for SLACK
values more, which a step may overwrite. `spare` holds rows for work in between: a step
takes the first ones, and hands the rest to the steps that it calls.
"""

import math
from typing import Any

import numpy as np

from pulsexr.kernels.compiler import helper, hot_helper, truncate
from pulsexr.kernels.vectors import (
    add_pairs,
    as_bits,
    first_lanes,
    full,
    load,
    lowest_bit,
    lowest_of,
    store,
    sum_of,
    where,
)

LANES = 16  # samples that a simple loop takes at once
WIDE = 64  # and a loop that keeps running totals; fewer leave the processor waiting
LAGS = 32  # that `lag_products` gives at once
SLACK = 256  # room for a template or a filter's margins, and for a WIDE vector
QUIET_POWER = 0.01  # share of the mean power below which gain is not raised further

_CACHE_LINE = 64  # bytes
_HALF_BAND = np.tile(np.array([[-1, 0], [9, 16], [9, 0], [-1, 0]], "f4") / 32, LANES)


def aligned(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Make an empty array that starts on a line of the cache, as vectors load best."""
    size = math.prod(shape)
    flat: np.ndarray = np.empty(size + _CACHE_LINE, dtype)
    first = -flat.ctypes.data % _CACHE_LINE // flat.itemsize
    return flat[first : first + size].reshape(shape)


def work_rows(count: int, size: int, dtype: type = np.float32) -> np.ndarray:
    """Make rows for signals of up to that size."""
    # An odd number of lines apart, so that the rows use different parts of the cache.
    return aligned((count, (size + SLACK) // WIDE * WIDE + WIDE + LANES), dtype)


@helper
def fill(out: np.ndarray, start: int, stop: int, value: float) -> None:
    """Write a value from start to stop, and up to a vector further."""
    for i in range(start, stop, LANES):
        store(out, i, full(value, np.float32, LANES))


@helper
def copy_padded(
    x: np.ndarray, first: int, size: int, margin: int, value: float, out: np.ndarray
) -> None:
    """Copy a signal from `first` on, with `margin` values before it and SLACK / 2 after."""
    fill(out, 0, margin, value)
    for i in range(0, size, LANES):
        store(out, margin + i, load(x, first + i, LANES))
    fill(out, margin + size, margin + size + SLACK // 2, value)


@hot_helper
def halve(x: np.ndarray, at: int, taps: np.ndarray) -> Any:
    """Filter with eight taps from `at` on, at every second sample. Give LANES results.

    Each row of `taps` repeats two of them.
    """
    total = full(0, np.float32, LAGS)
    for pair in range(4):
        total += load(taps, (pair, 0), LAGS) * load(x, at + 2 * pair, LAGS)
    return add_pairs(total)


@helper
def resample_to_period(
    x: np.ndarray, size: int, length: float, least: int, spare: np.ndarray
) -> tuple[int, float]:
    """Resample x in place, so that `length` samples become `least` to twice that.

    Give the new size, and the step in old samples.
    """
    step, p = 1.0, spare[0]
    while not least <= length / step < 2 * least:
        copy_padded(x, 0, size, 3, 0.0, p)
        for k in range(3):  # mirror the ends
            p[2 - k], p[3 + size + k] = x[min(k + 1, size - 1)], x[max(size - 2 - k, 0)]
        if length / step < least:
            between = spare[1]
            for i in range(0, size, LANES):  # by a six-point formula
                near = load(p, i + 3, LANES) + load(p, i + 4, LANES)
                middle = load(p, i + 2, LANES) + load(p, i + 5, LANES)
                far = load(p, i + 1, LANES) + load(p, i + 6, LANES)
                store(between, i, 0.615 * near - 0.15 * middle + 0.035 * far)
            for i in range(size):
                x[2 * i], x[2 * i + 1] = p[i + 3], between[i]
            size, step = 2 * size - 1, step / 2
        else:
            size, step = (size + 1) // 2, step * 2
            for i in range(0, size, LANES):
                store(x, i, halve(p, 2 * i, _HALF_BAND))
    return size, step


@helper
def moving_mean(
    x: np.ndarray, size: int, length: int, lead: int, out: np.ndarray, spare: np.ndarray
) -> None:
    """Average `length` samples, from `lead` before each. At the ends the run stays whole.

    Sums of four samples are shared between the runs.
    """
    length = min(length, size)
    lead, runs, fours = min(lead, length - 1), size - length + 1, spare[0]
    for i in range(0, size, LANES):
        pair = load(x, i, LANES) + load(x, i + 1, LANES)
        store(fours, i, pair + (load(x, i + 2, LANES) + load(x, i + 3, LANES)))
    whole = length // 4 * 4
    for i in range(0, runs, WIDE):
        total = full(0, np.float32, WIDE)
        for k in range(0, whole, 4):
            total += load(fours, i + k, WIDE)
        for k in range(whole, length):
            total += load(x, i + k, WIDE)
        store(out, lead + i, total * (1 / length))
    for i in range(lead):
        out[i] = out[lead]
    fill(out, lead + runs, size, float(out[lead + runs - 1]))


@helper
def trend(
    x: np.ndarray, size: int, length: int, out: np.ndarray, spare: np.ndarray
) -> None:
    """Average twice over `length` samples, which moves nothing in time. `out` may be x."""
    once, rest = spare[0], spare[1:]
    moving_mean(x, size, length, length // 2, once, rest)
    moving_mean(once, size, length, (length - 1) // 2, out, rest)


@helper
def remove_drift(
    x: np.ndarray, size: int, length: int, out: np.ndarray, spare: np.ndarray
) -> None:
    """Remove the drift over `length` samples."""
    trend(x, size, length, out, spare)
    for i in range(0, size, LANES):
        store(out, i, load(x, i, LANES) - load(out, i, LANES))


@helper
def local_power(
    x: np.ndarray, size: int, length: int, out: np.ndarray, spare: np.ndarray
) -> None:
    """Give the mean square around each sample."""
    for i in range(0, size, LANES):
        store(out, i, load(x, i, LANES) * load(x, i, LANES))
    trend(out, size, length, out, spare)


@helper
def level_gain(x: np.ndarray, size: int, power: np.ndarray, out: np.ndarray) -> None:
    """Even out the gain, given the local power.

    Power that is averaged over one period leaves a steady rhythm untouched, while a
    movement ten times its size comes to weigh no more than a beat.
    """
    floor = QUIET_POWER * dot(x, 0, x, 0, size) / size + 1e-12
    for i in range(0, size, LANES):
        store(out, i, load(x, i, LANES) / np.sqrt(abs(load(power, i, LANES)) + floor))


@hot_helper
def correlate(x: np.ndarray, at: int, taps: np.ndarray, count: int) -> Any:
    """Give the sum of ``taps[j] * x[i + j]`` for a WIDE run of i, from `at` on."""
    total = full(0, np.float32, WIDE)
    for j in range(count):
        total += taps[j] * load(x, at + j, WIDE)
    return total


@hot_helper
def lag_products(x: np.ndarray, start: int, size: int, first_lag: int) -> Any:
    """Sum ``x[i] * x[i + lag]`` over a multiple of eight samples, for LAGS lags."""
    a = b = full(0, np.float32, LAGS)
    whole = start + size // 32 * 32
    for first in range(start, whole, 32):
        for i in range(first, first + 8):  # samples eight apart share their reads
            j = i + first_lag
            a += x[np.uint64(i)] * load(x, j, LAGS)
            b += x[np.uint64(i + 8)] * load(x, j + 8, LAGS)
            a += x[np.uint64(i + 16)] * load(x, j + 16, LAGS)
            b += x[np.uint64(i + 24)] * load(x, j + 24, LAGS)
    for i in range(whole, start + size, 2):
        a += x[np.uint64(i)] * load(x, i + first_lag, LAGS)
        b += x[np.uint64(i + 1)] * load(x, i + 1 + first_lag, LAGS)
    return a + b


@helper
def dot(a: np.ndarray, a_first: int, b: np.ndarray, b_first: int, size: int) -> float:
    """Sum the products of so many samples of two signals."""
    total, i = full(0, np.float32, LAGS), 0
    while i + LAGS < size:
        total += load(a, a_first + i, LAGS) * load(b, b_first + i, LAGS)
        i += LAGS
    last = load(a, a_first + i, LAGS) * load(b, b_first + i, LAGS)
    return np.float64(sum_of(total + first_lanes(last, size - i, 0)))


@helper
def find_peaks(
    x: np.ndarray, size: int, scale: int, places: np.ndarray, spare: np.ndarray
) -> int:
    """List the samples that beat every neighbour within `scale`, except the two ends.

    This is AMPD's rule. Give their number. The scale must be 4 or more, because the
    highest of each four samples is shared between their neighbours.
    """
    fours, count = spare[0], 0
    copy_padded(x, 0, size, scale, -np.inf, fours)
    for i in range(0, size + 2 * scale, LANES):
        pair = max(load(fours, i, LANES), load(fours, i + 1, LANES))
        later = max(load(fours, i + 2, LANES), load(fours, i + 3, LANES))
        store(fours, i, max(pair, later))
    for i in range(1, size - 1, WIDE):
        at = scale + i
        rival = max(load(fours, i, WIDE), load(fours, at + scale - 3, WIDE))
        for far in range(4, scale, 4):
            before, after = load(fours, at - far, WIDE), load(fours, at + far - 3, WIDE)
            rival = max(rival, max(before, after))
        own = first_lanes(load(x, i, WIDE), size - 1 - i, -np.inf)
        bits = np.uint64(as_bits(own > rival))
        while bits:
            places[np.uint64(count)] = i + truncate(lowest_bit(bits))
            count, bits = count + 1, bits & (bits - np.uint64(1))
    return count


@helper
def interpolate_peak(y: np.ndarray, size: int, i: int) -> tuple[float, float]:
    """Give the place and height of the parabola through a maximum and its neighbours."""
    if 0 < i < size - 1 and y[i - 1] <= y[i] >= y[i + 1]:
        slope, bend = (y[i + 1] - y[i - 1]) / 2, y[i - 1] - 2 * y[i] + y[i + 1]
        if bend < 0:
            shift = slope / bend
            return i - shift, y[i] - slope * shift / 2
    return np.float64(i), np.float64(y[i])


@helper
def interpolate_peaks(
    y: np.ndarray,
    places: np.ndarray,
    count: int,
    heights: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Do as `interpolate_peak` for the places from `find_peaks`, and move them.

    The samples are collected first, so that one division serves many peaks.
    """
    for k in range(count):
        i = truncate(places[k])
        for j in range(3):
            spare[j, k] = y[np.uint64(i - 1 + j)]
    for k in range(0, count, LANES):
        before, top = load(spare, (0, k), LANES), load(spare, (1, k), LANES)
        after = load(spare, (2, k), LANES)
        slope = 0.5 * (after - before)
        shift = slope / ((before - top) + (after - top))
        store(places, k, load(places, k, LANES) - full(shift, np.float64, LANES))
        store(heights, k, top - 0.5 * slope * shift)


@helper
def pick(x: np.ndarray, places: np.ndarray, count: int, out: np.ndarray) -> None:
    """Collect the samples at so many whole places."""
    for k in range(count):
        out[k] = x[np.uint64(truncate(places[k]))]


@helper
def quantile(values: np.ndarray, size: int, share: float) -> float:
    """Give the value with that share of the others below it; for short rows of doubles."""
    rank = truncate(share * (size - 1) + 0.5)
    best = full(np.inf, np.float64, LANES)
    for first in range(0, size, LANES):
        some = first_lanes(load(values, first, LANES), size - first, np.inf)
        counts = full(0, np.float64, LANES)
        for i in range(size):
            counts = where(values[i] <= some, counts + 1, counts)
        best = min(where(counts > rank, some, np.inf), best)
    return lowest_of(best)


@helper
def rough_median(values: np.ndarray, size: int, some: np.ndarray) -> float:
    """Give the median of at most 16 evenly spaced values."""
    count = 0
    for k in range(0, size, size // 16 + 1):
        some[count] = values[k]
        count += 1
    return quantile(some, count, 0.5)


@helper
def weighted_mean(values: np.ndarray, weights: np.ndarray, count: int) -> float:
    """Give the mean of so many values, by their weights."""
    total = weight = 1e-12
    for k in range(count):
        total, weight = total + weights[k] * values[k], weight + weights[k]
    return total / weight


@helper
def weighted_median(values: np.ndarray, weights: np.ndarray, size: int) -> float:
    """Give the least value that has half the weight at or below it; for short rows."""
    total, best = 0.0, full(np.inf, np.float64, LANES)
    for i in range(size):
        total += weights[i]
    for first in range(0, size, LANES):
        some = first_lanes(load(values, first, LANES), size - first, np.inf)
        below = full(0, np.float64, LANES)
        for i in range(size):
            below = where(values[i] <= some, below + weights[i], below)
        best = min(where(below > total / 2, some, np.inf), best)
    return lowest_of(best)
