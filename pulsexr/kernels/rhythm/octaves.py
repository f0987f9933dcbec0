"""The correlation of a signal with itself, in each frame of time and each octave.

Each octave of periods has its own copy of the signal, at half the sampling rate of the
octave before. Every filter is finite and sees only differences between samples. So a
frame depends on no sample beyond `reach_of`, and not on the offset or on the chunk.
"""

from typing import Any

import numpy as np

from pulsexr.kernels.compiler import helper, hot_helper, inlined_helper
from pulsexr.kernels.rhythm.filters import (
    LAGS,
    LANES,
    WIDE,
    fill,
    halve,
    lag_products,
)
from pulsexr.kernels.vectors import full, load, store, sums_before

# Lengths are in samples of an octave's own copy.
BLOCK = 8  # least samples whose products are summed together
POOL = 32  # least samples in a frame, which is about three beats
DRIFT = 12  # samples over which the drift is averaged: about one beat
GAIN = 16  # samples over which the power is averaged: the longest beat
PAD = 64  # zeros around a copy, for the filters and the lags

POWER_SHARE = 1 - 2**-11  # of the squares that counts; the scores were tuned with it


def reach_of(octave: int, hop: int) -> int:
    """Give the samples from a frame's centre to the furthest one that it depends on."""
    step = 2 ** max(octave, 0)
    block = max(hop // step, BLOCK)
    pool = (max(POOL // block, 2) // 2 + 1) * block
    # The 4 are those of the filters that halve the sampling rate.
    return (pool + LAGS * 3 // 4 + DRIFT + GAIN + 4) * step - hop // 2


def _drift_taps(drift: int) -> np.ndarray:
    """Give the taps that take a triangular mean off a signal, given its differences.

    They count back from a sample. Those after it are the same, with the other sign.
    """
    weights = np.arange(1, drift) / drift**2
    return np.cumsum(weights)[::-1].astype(np.float32)


_TAPS = _drift_taps(DRIFT)
_SHORT_TAPS = _drift_taps(DRIFT // 2)
_HALVING = np.convolve([-1, 0, 9, 16, 9, 0, -1], [1, 1]) / 32
_HALVING_PAIRS = np.tile(_HALVING.reshape(4, 2).astype(np.float32), LANES)


@helper
def differences(y: np.ndarray, lead_in: int, out: np.ndarray) -> None:
    """Give the step up to each sample, after `lead_in` zeros, padded.

    A missing sample makes no step.
    """
    fill(out, 0, PAD + lead_in + 1, 0.0)
    steps, later = out[PAD + lead_in + 1 :], y[1:]
    for i in range(later.size):
        step = np.float32(later[i] - y[i])
        steps[i] = step if abs(step) < np.inf else np.float32(0)
    fill(steps, later.size, later.size + PAD, 0.0)


@helper
def halve_differences(steps: np.ndarray, size: int, out: np.ndarray) -> int:
    """Give the differences of the signal after low-passing it and keeping every other."""
    size = (size + 1) // 2
    fill(out, 0, PAD, 0.0)
    for i in range(0, size, LANES):
        store(out, PAD + i, halve(steps, PAD - 4 + 2 * i, _HALVING_PAIRS))
    fill(out, PAD + size, 2 * PAD + size, 0.0)
    return size


@hot_helper
def triangle_sum(x: np.ndarray, at: int, length: int, apart: int) -> Any:
    """Add samples that lie `apart`, with weights from 1 up to `length` and down again.

    Give a WIDE run of such sums. The first starts at `at`.
    """
    total = full(0, np.float32, WIDE)
    for j in range(2 * length - 1):
        total += min(j + 1, 2 * length - 1 - j) * load(x, at + j * apart, WIDE)
    return total


@helper
def level_differences(
    steps: np.ndarray,
    size: int,
    taps: np.ndarray,
    gain: int,
    out: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Give the signal without its drift and with an even gain, padded.

    A movement ten times the size of a beat then weighs no more than a beat. The power is
    a triangular mean over `gain` samples, which must be a multiple of 4.
    """
    stop = PAD + size
    fill(out, 0, PAD, 0.0)
    fill(squares, 0, PAD, 0.0)
    for i in range(PAD, stop, WIDE):
        wave = full(0, np.float32, WIDE)
        for j in range(taps.size):
            wave += taps[j] * (load(steps, i - j, WIDE) - load(steps, i + 1 + j, WIDE))
        store(out, i, wave)
        store(squares, i, wave * wave)
    fill(squares, stop, stop + PAD, 0.0)
    # A narrow triangle and then a sparse one make the wide one, with half the reads.
    for i in range(0, stop + gain, WIDE):
        store(squares, i, triangle_sum(squares, i, 4, 1))
    for i in range(PAD, stop, WIDE):
        power = triangle_sum(squares, i - gain + 1, gain // 4, 4) * (1 / gain**2)
        store(out, i, load(out, i, WIDE) / np.sqrt(power + 1e-36))


@helper
def frame_correlations(
    x: np.ndarray, size: int, block: int, sums: np.ndarray, rho: np.ndarray
) -> None:
    """Give the correlation at each lag, around each block of a padded signal.

    It is twice the sum of products over the sum of squares (McLeod and Wyvill 2005).
    Each block is pooled with those on either side of it, the outermost at half weight.
    """
    count, side = (size + block - 1) // block, max(POOL // block, 2) // 2
    fill(x, PAD + size, PAD + count * block + LAGS, 0.0)
    # The first sample of a pair lies this far back, which centres the usual lags.
    start = PAD - LAGS // 4
    edge = sums_before(load(x, start, LAGS) * load(x, start, LAGS))
    for k in range(count + 2 * side):
        products = squares = full(0, np.float32, LAGS)
        if side <= k < side + count:
            products = lag_products(x, start, block, 0)
            store(sums, (k, 0), products)
            start += block
            # A later block has the same squares, but for those at its two edges.
            before, some = edge, load(x, start, LAGS)
            edge = sums_before(some * some)
            squares = sums[k, 0] + 0.5 * (edge - before)
        store(sums, (k, 0), products)
        store(sums, (k, LAGS), squares)
    for k in range(count):
        last = k + 2 * side
        products = 0.5 * (load(sums, (k, 0), LAGS) + load(sums, (last, 0), LAGS))
        squares = 0.5 * (load(sums, (k, LAGS), LAGS) + load(sums, (last, LAGS), LAGS))
        for other in range(k + 1, last):
            products += load(sums, (other, 0), LAGS)
            squares += load(sums, (other, LAGS), LAGS)
        store(rho, (k, 0), products / (POWER_SHARE * squares + 1))


@inlined_helper
def correlate_octaves(
    y: np.ndarray,
    lead_in: int,
    first_octave: int,
    hop: int,
    rho: np.ndarray,
    sums: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill `rho`, as (octave, block, lag). The octaves below 0 share the first entry."""
    steps, other, level, size, step = spare[0], spare[1], spare[2], lead_in + y.size, 1
    differences(y, lead_in, steps)
    for k in range(len(rho)):
        octave = first_octave + k
        while step < 1 << max(octave, 0):
            size, step = halve_differences(steps, size, other), 2 * step
            steps, other = other, steps
        if octave >= 0 or k == 0:
            taps, gain = (_TAPS, GAIN) if octave >= 0 else (_SHORT_TAPS, GAIN // 2)
            level_differences(steps, size, taps, gain, level, other)
            frame_correlations(level, size, max(hop // step, BLOCK), sums, rho[k])
