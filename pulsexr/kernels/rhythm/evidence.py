"""Evidence that a signal repeats, for each frame of time and each period."""

from typing import Any

import numpy as np

from pulsexr.kernels.compiler import (
    SIGNAL,
    helper,
    hot_helper,
    routine,
    signal_routine,
    truncate,
)
from pulsexr.kernels.rhythm.filters import LAGS, LANES, aligned, work_rows
from pulsexr.kernels.rhythm.octaves import BLOCK, PAD, POOL, correlate_octaves
from pulsexr.kernels.rhythm.pairs import ALIASING_CONTRAST, MIN_SAMPLES_PER_WAVE
from pulsexr.kernels.vectors import borrow, full, load, store

# The grid of periods, in samples of an octave's own copy.
BINS = 16  # in an octave: steps of 4.4 %, which is less than hearts wander
SHORTEST = 7.5  # samples in an octave's first period; fewer blur a brief pulse
FIRST_OCTAVE = -2  # the two octaves below 0 are read from the same copy as octave 0
UNIT = 64  # evidence is stored in whole numbers, this many to one standard error
IMPOSSIBLE = -16000  # stored for a period that is not searched; sums still fit 16 bits

# The score. All were chosen on real and simulated hearts and noise together.
NOISE_CORRELATION = 0.12  # filtered noise correlates about this well at some period
SECOND_WEIGHT = 0.375  # of the correlation two beats apart, which noise lacks
MOST_FREEDOM = 4.0  # independent values in a beat, however spiky it is
MOST_BEATS = 16.0  # in a frame that add evidence, so that fast noise gains nothing
CEILING = 3.0  # standard errors; one clear frame must not outvote its neighbours
SILENCE = 0.1  # standard errors that a frame needs to count for a rhythm
CLEAR = 2.0  # standard errors in a frame, which noise does not reach

# The choice between a period and its parts. Penalties are in standard errors.
MIN_CONTRAST = 0.12  # in correlation, between the waves of one beat; beats differ less
PART_PENALTY = 4.0  # that a part loses for each unit of contrast over that
REPEAT_PENALTY = 7.0  # that the whole loses for each unit under it
MULTIPLE_PENALTY = 3.0  # for each standard error over CLEAR at a far shorter period

# The multiples of a period at which the correlation is read.
MULTIPLES = (1, 2, 1 / 2, 3 / 2, 1 / 3, 2 / 3)
_WHOLE, _TWICE, _HALF, _THIRD = 0, 1, 2, 4  # their places; a part's rest follows it
_TRIPLE = round(BINS * np.log2(3))  # bins from a period to three times that period
_ALMOST_FOUR = 2 * BINS - 2
_MOST_STORED = -IMPOSSIBLE // 2
_RATIOS = 2.0 ** (np.arange(BINS) / BINS)  # of each bin's period to its octave's first


def period_of(bins: np.ndarray, first_octave: int) -> np.ndarray:
    """Give the period of each bin, in samples of the recording."""
    return SHORTEST * 2.0 ** (first_octave + bins / BINS)


def _interpolation_weights() -> tuple[np.ndarray, np.ndarray]:
    """Give the first of six lags, and their Lanczos weights, as (octave, bin, multiple)."""
    periods = period_of(np.arange((1 - FIRST_OCTAVE) * BINS), FIRST_OCTAVE)
    wanted = periods.reshape(-1, BINS, 1, 1) * np.array(MULTIPLES)[:, None]
    first = np.maximum(wanted.astype(np.int64) - 2, 0)
    lags = first + np.arange(6)
    weights = np.zeros(lags.shape)
    for distance in (lags - wanted, np.where(lags > 0, lags + wanted, 3)):  # it is even
        weights += np.sinc(distance) * np.sinc(distance / 3) * (abs(distance) < 3)
    weights /= weights.sum(axis=-1, keepdims=True)
    return first[..., 0].copy(), weights.astype(np.float32)


_FIRST_LAGS, _WEIGHTS = _interpolation_weights()

# The steps below score LANES frames at once. Each vector has a lane for each frame.


@helper
def read_correlations(rho: np.ndarray, kind: int, out: np.ndarray) -> None:
    """Interpolate between six lags, at the MULTIPLES of each period of an octave."""
    for j in range(BINS):
        for multiple in range(len(MULTIPLES)):
            first, total = _FIRST_LAGS[kind, j, multiple], full(0, np.float32, LANES)
            for k in range(6):
                total += _WEIGHTS[kind, j, multiple, k] * load(
                    rho, (first + k, 0), LANES
                )
            store(out, (j, multiple, 0), total)


@hot_helper
def fisher_z(r: Any) -> Any:
    """Give arctanh within 8 %, in a form that vectorises."""
    r = min(max(r, -0.975), 0.975)
    return r / np.sqrt(np.sqrt(1 - r * r))


@hot_helper
def bartlett_width(rho: np.ndarray, lags: int) -> Any:
    """Give the samples that make one independent value."""
    width = full(1, np.float32, LANES)
    for lag in range(1, lags):
        width += 2 * load(rho, (lag, 0), LANES) * load(rho, (lag, 0), LANES)
    return width


@hot_helper
def combined_z(r: np.ndarray, j: int) -> Any:
    """Combine the correlations at a period, at twice it, and at its half and third."""
    z = (1 - SECOND_WEIGHT) * fisher_z(load(r, (j, _WHOLE, 0), LANES))
    z += SECOND_WEIGHT * fisher_z(load(r, (j, _TWICE, 0), LANES)) - NOISE_CORRELATION
    # A signal that is merely smooth correlates at every short lag, with no dip.
    inside = min(load(r, (j, _HALF, 0), LANES), load(r, (j, _THIRD, 0), LANES))
    return z - fisher_z(max(inside, 0))


@hot_helper
def weigh_parts(
    r: np.ndarray,
    j: int,
    multiple: int,
    samples: float,
    at: int,
    part: int,
    scores: np.ndarray,
) -> None:
    """Decide between the period in bin `at` and its half, or its third, in bin `part`.

    If the waves within the period differ, they are the parts of one beat: the period
    takes over their evidence, and they lose some. If not, it is the period that loses.
    Each wave has so many `samples` of the recording.
    """
    coarse = samples < MIN_SAMPLES_PER_WAVE
    least = MIN_CONTRAST + (ALIASING_CONTRAST if coarse else 0.0)
    # Lags on both sides of the period, so that uneven beats lower both alike.
    inner, outer = (
        load(r, (j, multiple, 0), LANES),
        load(r, (j, multiple + 1, 0), LANES),
    )
    contrast = load(r, (j, _WHOLE, 0), LANES) - 0.5 * (inner + outer) - least
    own, share = load(scores, (0, at, 0), LANES), min(max(2 * inner, 0), 1)
    gain = share * max(load(scores, (0, part, 0), LANES) - own, 0)
    gain += REPEAT_PENALTY * min(contrast, 0)
    loss = PART_PENALTY * max(min(contrast, own), 0)
    store(scores, (1, at, 0), load(scores, (1, at, 0), LANES) + gain)
    store(scores, (1, part, 0), load(scores, (1, part, 0), LANES) - loss)


@helper
def score_octave(
    rho: np.ndarray,
    octave: int,
    usual_hop: float,
    first: int,
    r: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Score one octave's periods, from bin `first` on. `rho` is (lag, frame).

    `scores` has two layers: the evidence, and what `weigh_parts` adds to it. Each step
    has a short loop of its own, so that the processor can overlap its square roots.
    """
    shortest = SHORTEST * (1 << (octave - FIRST_OCTAVE)) / (1 << -FIRST_OCTAVE)
    in_copy = min(shortest, SHORTEST)
    values = 1 / bartlett_width(rho, truncate(in_copy * 0.7 + 0.5))  # in a sample
    read_correlations(rho, min(octave, 0) - FIRST_OCTAVE, r)
    for j in range(BINS):
        store(scores, (0, first + j, 0), combined_z(r, j))
    for j in range(BINS):
        beats = min(usual_hop / (shortest * _RATIOS[j]), MOST_BEATS)
        freedom = min(in_copy * _RATIOS[j] * values, MOST_FREEDOM) * beats
        z = load(scores, (0, first + j, 0), LANES)
        errors = z * np.sqrt(freedom / (1 + z * z * freedom * CEILING**-2))
        store(scores, (0, first + j, 0), errors)
        store(scores, (1, first + j, 0), full(0, np.float32, LANES))
    for j in range(BINS):
        period, at = shortest * _RATIOS[j], first + j
        weigh_parts(r, j, _HALF, period / 2, at, at - BINS, scores)
        weigh_parts(r, j, _THIRD, period / 3, at, at - _TRIPLE, scores)


@helper
def total_scores(scores: np.ndarray, scale: float, out: np.ndarray) -> None:
    """Add the two layers, and lower every period that is four or more times a clear one.

    A clean, fast heart leaks into the slow copies, and seems to repeat there too.
    """
    clearest = full(CLEAR, np.float32, LANES)
    for j in range(_TRIPLE, scores.shape[1]):
        evidence, changes = (
            load(scores, (0, j, 0), LANES),
            load(scores, (1, j, 0), LANES),
        )
        if j >= _ALMOST_FOUR:
            clearest = max(clearest, load(scores, (0, j - _ALMOST_FOUR, 0), LANES))
            changes = min(changes, CEILING - evidence)
            changes -= MULTIPLE_PENALTY * (clearest - CLEAR)
        total = (evidence + changes - SILENCE) * scale
        store(out, (j - _TRIPLE, 0), min(max(total, -_MOST_STORED), _MOST_STORED))


@helper
def take_frames(
    rho: np.ndarray, octave: int, hop: int, first: int, frames: int, out: np.ndarray
) -> None:
    """Give each frame the correlations of the block that it lies in, as (lag, frame)."""
    each = max((BLOCK << max(octave, 0)) // hop, 1)  # frames in a block
    for k in range(LANES):
        row = np.uint64(min(first + k, frames - 1) // each)
        for lag in range(LAGS):
            out[lag, k] = rho[row, lag]


@signal_routine(
    f"void({SIGNAL}, i8, i8, i8, f8, i8, i8, f4[:, :, ::1], f4[:, ::1], f4[:, ::1], "
    "f4[:, ::1], f4[:, :, ::1], f4[:, :, ::1], i2[:, ::1], i2[:, :, ::1])"
)
def _evidence_map(
    signal: np.ndarray,
    lead_in: int,
    first_octave: int,
    hop: int,
    usual_hop: float,
    first_bin: int,
    bins: int,
    rho: np.ndarray,
    sums: np.ndarray,
    spare: np.ndarray,
    some_rho: np.ndarray,
    r: np.ndarray,
    scores: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    frames, rho, out = out.shape[1], borrow(rho), borrow(out)
    some_rho, r, scores = borrow(some_rho), borrow(r), borrow(scores)
    for row in range(len(signal)):
        correlate_octaves(signal[row], lead_in, first_octave, hop, rho, sums, spare)
        for first in range(0, frames, LANES):
            for k in range(len(rho)):
                octave = first_octave + k
                if octave >= 0 or k == 0:
                    take_frames(rho[k], octave, hop, first, frames, some_rho)
                score_octave(some_rho, octave, usual_hop, _TRIPLE + k * BINS, r, scores)
            total_scores(scores, UNIT * hop / usual_hop, totals)
            for k in range(min(LANES, frames - first)):
                frame = out[row, first + k]
                for j in range(bins):
                    frame[j] = totals[np.uint64(first_bin + j), k]


def evidence_map(
    signal: np.ndarray,
    lead_in: int,
    first_octave: int,
    bins: range,
    hop: int,
    usual_hop: float,
) -> np.ndarray:
    """Give the evidence as (channel, frame, bin), with IMPOSSIBLE up to a whole octave.

    Frames have `hop` samples, a power of two, and the first starts `lead_in` samples
    before the signal. The evidence is scaled as if frames were `usual_hop` samples
    apart, so that it does not depend on the sampling rate.
    """
    size, octaves = lead_in + signal.shape[1], bins[-1] // BINS + 1
    frames = -(-size // hop)
    shape = len(signal), frames, -(-len(bins) // BINS) * BINS
    out = np.full(shape, IMPOSSIBLE, np.int16)
    # The first rows make room for the halves and thirds of the shortest periods.
    scores = aligned((2, _TRIPLE + octaves * BINS, LANES))
    scores[:] = 0
    _evidence_map(
        signal,
        lead_in,
        first_octave,
        hop,
        usual_hop,
        bins.start,
        len(bins),
        aligned((octaves, frames, LAGS)),
        aligned((frames + POOL // BLOCK, 2 * LAGS)),
        work_rows(3, size + hop + 2 * PAD),
        aligned((LAGS, LANES)),
        aligned((BINS, len(MULTIPLES), LANES)),
        scores,
        aligned((octaves * BINS, LANES), np.int16),
        out,
    )
    return out


@routine("void(i2[:, :, ::1], i8[::1], i8, i8, f4[:, :, ::1])")
def sum_over_windows(
    evidence: np.ndarray, starts: np.ndarray, size: int, hop: int, out: np.ndarray
) -> None:
    """Add up the evidence of each window's frames, times its samples in each of them."""
    for row in range(len(evidence)):
        for w in range(starts.size):
            start, stop = starts[w], starts[w] + size
            for j in range(0, evidence.shape[2], BINS):
                total = full(0, np.float32, BINS)
                for k in range(start // hop, (stop - 1) // hop + 1):
                    samples = min((k + 1) * hop, stop) - max(k * hop, start)
                    some = load(evidence, (row, k, j), BINS)
                    total += samples * full(some, np.float32, BINS)
                store(out, (row, w, j), total)
