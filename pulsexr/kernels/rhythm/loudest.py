"""How large the signal of a window is where it is loudest, and at which time scale."""

import numpy as np

from pulsexr.kernels.compiler import (
    SIGNAL,
    helper,
    inlined_helper,
    signal_routine,
    truncate,
)
from pulsexr.kernels.rhythm.filters import (
    LANES,
    dot,
    local_power,
    remove_drift,
    resample_to_period,
    work_rows,
)
from pulsexr.kernels.rhythm.stretch import standardise, trim_missing_ends
from pulsexr.kernels.vectors import borrow, load, store

SAMPLES_PER_SECOND = 20  # are kept if there are so many, for hearts up to 10 Hz
DRIFT = 4.0  # s; slower changes do not hide a beat
LOUDEST = 1.0  # s over which the power is averaged, so that a single beat still shows
BEND_PERIOD = 2.75  # samples; waves of this length give the largest second differences
LONGEST_WAVE = 10.0  # s, of a resting mussel's beat


@inlined_helper
def loudest_size(x: np.ndarray, size: int, rate: float, spare: np.ndarray) -> float:
    """Give the root mean square where it is largest, without drift."""
    wave, rest = spare[0], spare[1:]
    remove_drift(x, size, truncate(DRIFT * rate) + 1, wave, rest)
    local_power(wave, size, truncate(LOUDEST * rate) + 1, wave, rest)
    loudest = np.float32(0)
    for i in range(size):
        loudest = max(loudest, wave[i])
    return np.sqrt(np.float64(loudest))


@helper
def bend_power(x: np.ndarray, size: int, spare: np.ndarray) -> float:
    """Give the mean square of the second differences."""
    bends = spare[0]
    for i in range(0, size - 2, LANES):
        ends = load(x, i, LANES) + load(x, i + 2, LANES)
        store(bends, i, ends - 2 * load(x, i + 1, LANES))
    return dot(bends, 0, bends, 0, size - 2) / (size - 2)


@signal_routine(
    f"void({SIGNAL}, i8[::1], b1[:, ::1], i8, f8, f4[:, ::1], f8[:, :, ::1])"
)
def _find_loudest(
    signal: np.ndarray,
    starts: np.ndarray,
    wanted: np.ndarray,
    size: int,
    rate: float,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    signal, spare = borrow(signal), borrow(spare)
    x, rest = spare[0], spare[1:]
    for row in range(len(signal)):
        for w in range(starts.size):
            if not wanted[row, w]:
                continue
            first, stop = trim_missing_ends(signal[row], starts[w], starts[w] + size)
            sd, _ = standardise(signal[row, first:stop], x)
            count, step, most = stop - first, 1, 0.0
            while count > 6 and BEND_PERIOD * step < LONGEST_WAVE * rate:
                if step == 1 or rate / step >= SAMPLES_PER_SECOND:
                    out[0, row, w] = sd * loudest_size(x, count, rate / step, rest)
                power = bend_power(x, count, rest)
                if power > most:
                    most, out[1, row, w] = power, BEND_PERIOD * step
                count, step = resample_to_period(x, count, 2.0, 1, rest)[0], 2 * step


def find_loudest(
    signal: np.ndarray, starts: np.ndarray, wanted: np.ndarray, size: int, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the `loudest_size` of each wanted window, and the samples in its main waves.

    Those are the waves of the octave that has the most power.
    """
    out = np.full((2, *wanted.shape), np.nan)
    _find_loudest(signal, starts, wanted, size, rate, work_rows(5, size), out)
    return out[0], out[1]
