"""The passes over every sample that finding beats takes."""

import numpy as np

from pulsexr.kernels.compiler import routine, summing_helper

_RUN = 1024  # samples filtered at a time, so that they stay in the fastest cache


@summing_helper
def _total(x: np.ndarray) -> float:
    """Add up the samples."""
    total = 0.0
    for i in range(x.size):
        total += x[i]
    return total


@routine("i8[:, ::1](f8[::1], i8)")
def find_gaps(x: np.ndarray, least: int) -> np.ndarray:
    """Give the start and stop of each run of NaN, and of each flat run of `least` samples."""
    found = []
    # With no gap, a probe in every half of `least` meets every flat run.
    stride = max(least // 2, 1) if np.isfinite(_total(x)) else 1
    i = 0
    while i < x.size:
        start, stop, gap = i, i + 1, not np.isfinite(x[i])
        while stop < x.size and (not np.isfinite(x[stop]) if gap else x[stop] == x[i]):
            stop += 1
        while start and x[start - 1] == x[i] and not gap:
            start -= 1
        if gap or stop - start >= least:
            found.append((start, stop))
        i = max(stop, i + stride)
    runs = np.empty((len(found), 2), np.int64)
    for k, (start, stop) in enumerate(found):
        runs[k, 0], runs[k, 1] = start, stop
    return runs


@routine("f4[::1](f8[::1], i8)")
def downsample(x: np.ndarray, step: int) -> np.ndarray:
    """Sum each `step` samples, less the first sample, which float32 could not carry."""
    out = np.empty(x.size // step, np.float32)
    at = np.uint64(0)
    for i in range(out.size):
        total = -step * x[0]
        for _ in range(step):
            total += x[at]
            at += np.uint64(1)
        out[i] = total
    return out


@routine("f4[::1](f4[::1], f4[::1])")
def apply_filter(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Apply a symmetric filter of odd length. The first and last value go on for ever."""
    half = taps.size // 2
    padded = np.empty(x.size + 2 * half, np.float32)
    padded[:half], padded[half + x.size :] = x[0], x[-1]
    inner = padded[half:]
    for i in range(x.size):
        inner[i] = x[i]
    out = np.empty(x.size, np.float32)
    for start in range(0, x.size, _RUN):
        part, middle = out[start : start + _RUN], inner[start:]
        for i in range(part.size):
            part[i] = taps[half] * middle[i]
        for k in range(half):
            left, right, tap = (
                padded[start + k :],
                padded[start + 2 * half - k :],
                taps[k],
            )
            for i in range(part.size):
                part[i] += tap * (left[i] + right[i])
    return out


@summing_helper
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    """Add up the products of two arrays."""
    total = np.float32(0)
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@routine("f8[::1](f4[::1], i8[::1], b1[::1], i8)")
def correlate_with_beats(
    x: np.ndarray, at: np.ndarray, beat: np.ndarray, reach: int
) -> np.ndarray:
    """Give each place's best correlation with the two beats before it and the two after.

    x is padded by `reach` at both ends.
    """
    beats, out = np.flatnonzero(beat), np.zeros(at.size)
    size, norms = 2 * reach + 1, np.empty(at.size)
    for i in range(at.size):
        own = x[at[i] : at[i] + size]
        norms[i] = np.sqrt(_dot(own, own)) + 1e-30
    before = 0
    for i in range(at.size):
        own = x[at[i] : at[i] + size]
        for j in beats[max(before - 2, 0) : before + 2 + beat[i]]:
            if j != i:
                shared = abs(_dot(own, x[at[j] : at[j] + size]))
                out[i] = max(out[i], shared / (norms[i] * norms[j]))
        before += beat[i]
    return out


@routine("Tuple((i8[:, ::1], f8[:, ::1]))(f8[::1], i8[::1], i8)")
def find_extremes(
    x: np.ndarray, at: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give the highest and lowest sample near each place, and how far each stands out."""
    places, sizes = np.empty((2, at.size), np.int64), np.empty((2, at.size))
    for i in range(at.size):
        start, stop = max(at[i] - reach, 0), min(at[i] + reach + 1, x.size)
        top, bottom, high, low = start, start, x[start], x[start]
        for j in range(start, stop):
            if x[j] > high:
                top, high = j, x[j]
            if x[j] < low:
                bottom, low = j, x[j]
        first, last = max(start - reach, 0), min(stop + reach, x.size) - 1
        level = (x[first] + x[start] + x[stop - 1] + x[last]) / 4
        places[0, i], places[1, i] = top, bottom
        sizes[0, i], sizes[1, i] = high - level, level - low
    return places, sizes


@routine("f8[::1](f8[::1], f8, i8)")
def subtract_tone(x: np.ndarray, frequency: float, reach: int) -> np.ndarray:
    """Subtract a tone whose size and phase are measured within `reach` of each sample.

    `frequency` is in cycles per sample.
    """
    turn, phase = np.exp(2j * np.pi * frequency), 1 + 0j
    # Differences are used, because a wandering baseline would leak into the sums.
    sums = np.zeros(x.size, np.complex128)
    for i in range(1, x.size):
        phase *= turn
        sums[i] = sums[i - 1] + (x[i] - x[i - 1]) * phase.conjugate()
    out, phase = np.empty(x.size), 2 / (1 - turn.conjugate())
    for i in range(x.size):
        first, last = max(i - reach, 0), min(i + reach, x.size - 1)
        out[i] = x[i] - ((sums[last] - sums[first]) * phase).real / (last - first)
        phase *= turn
    return out


@routine("f8[::1](f8[::1], i8[::1], i8, i8)")
def measure_oscillation(
    x: np.ndarray, at: np.ndarray, reach: int, step: int
) -> np.ndarray:
    """Tell how well the signal around each place cancels itself half a period later.

    A sine gives 1, and separate complexes give about 0. The period comes from the ratio of
    size to slope, as in the VF filter of Kuo and Dillman (1978). Every `step`th sample is read.
    """
    out = np.zeros(at.size)
    for k in range(at.size):
        part = x[max(at[k] - reach, 0) : at[k] + reach : step]
        mean = size = slope = 0.0
        for i in range(part.size):
            mean += part[i] / part.size
        for i in range(1, part.size):
            size += abs(part[i] - mean)
            slope += abs(part[i] - part[i - 1])
        half_period = int(np.pi * size / (slope + 1e-300) + 0.5)
        if 0 < half_period < part.size // 4:
            product = power = 0.0
            for i in range(half_period, part.size):
                now, before = part[i] - mean, part[i - half_period] - mean
                product += now * before
                power += now * now + before * before
            out[k] = -2 * product / (power + 1e-300)
    return out


@routine("i8[::1](f8[::1], i8, i8, f8)")
def find_narrow_peaks(x: np.ndarray, near: int, far: int, share: float) -> np.ndarray:
    """Find the peaks that lose, within `near` samples, that share of their height over `far`."""
    found, count = np.empty(x.size, np.int64), 0
    for i in range(far, x.size - far):
        left, right = x[i] - x[i - near], x[i] - x[i + near]
        if left * right <= 0:
            continue
        sign = 1 if left > 0 else -1
        top = sign * x[i] >= sign * x[i - 1] and sign * x[i] > sign * x[i + 1]
        height = max(abs(x[i] - x[i - far]), abs(x[i] - x[i + far]))
        if top and min(abs(left), abs(right)) > share * height:
            found[count], count = i, count + 1
    return found[:count].copy()


@routine("f4[:, ::1](f8[::1], i8[::1], i8, i8)")
def sum_in_steps(
    x: np.ndarray, starts: np.ndarray, step: int, count: int
) -> np.ndarray:
    """Sum `count` runs of `step` samples from each start, less the start's own value.

    A row that does not lie within x is NaN.
    """
    out = np.full((starts.size, count), np.nan, np.float32)
    for i in range(starts.size):
        if 0 <= starts[i] <= x.size - step * count:
            at = np.uint64(starts[i])
            for k in range(count):
                total = -step * x[starts[i]]
                for _ in range(step):
                    total += x[at]
                    at += np.uint64(1)
                out[i, k] = total
    return out
