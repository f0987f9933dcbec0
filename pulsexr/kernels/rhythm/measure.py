"""Measure the beats of each window, given the length of a beat to look for."""

import numpy as np

from pulsexr.kernels.compiler import SIGNAL, signal_routine, truncate
from pulsexr.kernels.rhythm.beats import SAMPLES_PER_BEAT
from pulsexr.kernels.rhythm.by_likeness import measure_by_likeness
from pulsexr.kernels.rhythm.by_rhythm import measure_by_rhythm
from pulsexr.kernels.rhythm.facts import AT, Facts
from pulsexr.kernels.rhythm.filters import work_rows
from pulsexr.kernels.rhythm.pairs import POINTS
from pulsexr.kernels.rhythm.spacing import MAX_WIDENING
from pulsexr.kernels.rhythm.stretch import trim_missing_ends
from pulsexr.kernels.vectors import borrow

MARGIN = 1.5  # lengths beyond the widest window, so that its end beats are seen whole


@signal_routine(
    f"void({SIGNAL}, i8[::1], f8[:, ::1], b1, b1, f8, i8, i8, f8[:, ::1], "
    "f4[:, ::1], f8[:, :, ::1], f8[:, :, :, ::1])"
)
def _measure_windows(
    signal: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    by_likeness: bool,
    brief: bool,
    reach: float,
    size: int,
    context: int,
    lists: np.ndarray,
    spare: np.ndarray,
    facts: np.ndarray,
    beats: np.ndarray,
) -> None:
    signal, facts = borrow(signal), borrow(facts)
    lists, spare = borrow(lists), borrow(spare)
    tops, intervals, heights, half = lists[0], lists[1], lists[2], size / 2
    for row in range(len(signal)):
        y = signal[row]
        for w in range(starts.size):
            length, start = lengths[row, w], starts[w]
            if not length > 0:
                continue
            wanted = max(reach * length - half, 0.0) + MARGIN * length
            extra = min(truncate(wanted), context)
            first, stop = trim_missing_ends(y, start - extra, start + size + extra)
            if length >= stop - first - 2:
                continue
            centre, count = start - first + half - 0.5, 0
            x, own = y[first:stop], facts[row, w]
            if by_likeness:
                found = measure_by_likeness(
                    x, centre, half, length, brief, own, lists, spare
                )
            else:
                found = measure_by_rhythm(x, centre, half, length, own, lists, spare)
            for k in range(found if beats.shape[2] else 0):
                top = tops[k] + (first - start)
                near = abs(top - half) <= facts[row, w, AT.support] / 2 + half
                if near and count < beats.shape[2] and 0 <= tops[k] <= stop - first - 1:
                    beats[row, w, count, 0] = top
                    if count or first < start:
                        beats[row, w, count, 1] = intervals[k]
                    beats[row, w, count, 2] = heights[k]
                    count += 1


def measure_windows(
    signal: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    size: int,
    context: int,
    *,
    by_likeness: bool = False,
    brief: bool = False,
    reach: float = MAX_WIDENING,
    most_beats: int = 0,
) -> tuple[Facts, np.ndarray]:
    """Give the facts of each (channel, window) that has a length, and its beats.

    For a rhythm, the length is its period. At least `reach` lengths are read on each side
    of a window's centre, if the context allows. A beat is its place from the window's first
    sample, the interval up to it, and its amplitude. The beats are padded with NaN.
    A `brief` search by likeness gives only the fact `likeness`.
    """
    facts = np.zeros((*lengths.shape, len(Facts._fields)))
    beats = np.full((*lengths.shape, most_beats, 3), np.nan)
    if (given := lengths[lengths > 0]).size:
        stretches = size + 2 * np.minimum((reach + MARGIN) * given, context)
        samples = int((stretches * np.maximum(2 * SAMPLES_PER_BEAT / given, 1)).max())
        # Matches lie over half a beat apart, and each gives a wave of POINTS values.
        room = samples * POINTS // (SAMPLES_PER_BEAT // 2)
        work = work_rows(6, samples, float), work_rows(11, room)
        _measure_windows(
            signal,
            starts,
            lengths,
            by_likeness,
            brief,
            reach,
            size,
            context,
            *work,
            facts,
            beats,
        )
    return Facts._make(facts.transpose(2, 0, 1).copy()), beats
