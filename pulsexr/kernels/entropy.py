"""Count matching templates, for approximate and sample entropy.

Samples are replaced by their ranks. Two lie within r exactly when the rank of one falls
in a range that belongs to the other, and ranks fill a vector four times as densely as
doubles. With templates in the order of their first sample, only a band can match.
"""

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper

_LANES = 128  # runs are padded to a multiple of this, so no scalar tail is left


@helper
def _ranges(y: np.ndarray, order: np.ndarray, r: float, kind: type) -> tuple:
    """For each rank, give the lowest rank within r, and how many more there are."""
    size = y.size
    ordered = np.empty(size)
    for k in range(size):
        ordered[k] = y[order[k]]
    low: np.ndarray = np.empty(size, kind)
    span = np.empty_like(low)
    first = last = 0
    for k in range(size):
        while ordered[k] - ordered[first] > r:
            first += 1
        while last + 1 < size and ordered[last + 1] - ordered[k] <= r:
            last += 1
        low[k], span[k] = first, last - first
    return low, span


@helper
def _count(
    y: np.ndarray, order: np.ndarray, m: int, r: float, kind: type, out: np.ndarray
) -> None:
    size = y.size
    low, span = _ranges(y, order, r, kind)
    none = kind(-1)  # the rank of a sample past the end, which is in no range
    rank = np.full(size + m, none)
    for k in range(size):
        rank[order[k]] = k
    # ranks[d, k] is that of sample d of the template whose first sample has rank k.
    ranks = np.full((m + 1, size + _LANES), none)
    for d in range(m + 1):
        for k in range(size):
            ranks[d, k] = rank[order[k] + d]
    alive: np.ndarray = np.ones(size + _LANES, kind)
    places = ranks[0]
    logs = np.zeros(2)
    short_product = long_product = 1.0
    short_pairs = long_pairs = np.int64(0)
    for k in range(size):
        if order[k] > size - m:
            continue
        start = np.uint64(low[k])
        length = np.uint64((np.int64(span[k]) + _LANES) // _LANES * _LANES)
        whole = order[k] < size - m
        for d in range(1, m - 1):  # the samples between a template's first and last
            a, width = low[ranks[d, k]], span[ranks[d, k]]
            row, fresh = np.uint64(d), kind(d == 1)
            for j in range(length):
                near = kind(kind(ranks[row, start + j] - a) <= width)
                alive[j] = (alive[j] | fresh) & near
        last, extra = np.uint64(m - 1), np.uint64(m if whole else 0)
        a, width = low[ranks[last, k]], span[ranks[last, k]]
        b, reach = low[ranks[extra, k]], span[ranks[extra, k]]
        short = long = kind(0)
        band = span[k]
        for j in range(length):
            match = (alive[j] != 0) & (kind(ranks[last, start + j] - a) <= width)
            match &= places[j] <= band
            short = kind(short + kind(match))
            long = kind(
                long + kind(match & (kind(ranks[extra, start + j] - b) <= reach))
            )
        # One logarithm for many templates: they would cost as much as the counting.
        short_product *= short
        long_product *= long if whole else 1
        if short_product > 1e290:
            logs[0] += np.log(short_product)
            logs[1] += np.log(long_product)
            short_product = long_product = 1.0
        # Sample entropy leaves out the last template, and so its matches with others.
        short_pairs += (np.int64(short) - 1) * (1 if whole else -1)
        long_pairs += np.int64(long) - 1 if whole else 0
    count = size - m
    short_mean = (logs[0] + np.log(short_product)) / (count + 1) - np.log(count + 1)
    long_mean = (logs[1] + np.log(long_product)) / count - np.log(count)
    out[0], out[1] = short_mean - long_mean, np.log(short_pairs / long_pairs)


@gufunc("(n),(n),(),()->(),()", "void(f8[::1], i8[::1], i8, f8, f8[:], f8[:])")
def entropies(
    y: np.ndarray,
    order: np.ndarray,
    m: int,
    r: float,
    apen: np.ndarray,
    sampen: np.ndarray,
) -> None:
    """Give both entropies of y, which `order` sorts. NaN if short or not all finite."""
    apen[0] = sampen[0] = np.nan
    if y.size < m + 2 or not (np.isfinite(y[order[0]] - y[order[-1]]) and r >= 0):
        return
    out = np.zeros(2)
    if y[order[-1]] - y[order[0]] <= r:
        pass  # everything matches
    elif y.size < 2**16:
        _count(y, order, m, r, np.uint16, out)
    else:
        _count(y, order, m, r, np.uint32, out)
    apen[0], sampen[0] = out[0], out[1]
