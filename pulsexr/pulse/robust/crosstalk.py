"""Reject rhythms that an empty socket picks up from the logger or its other channels.

A leak is a small copy of something that other channels record too. So the part of the
signal that they explain is taken away, and the rhythm must still be there.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulsexr.pulse.robust.candidates import find_by_rhythm
from pulsexr.pulse.robust.likeness import HINT, measure_likeness
from pulsexr.pulse.robust.tracking import follow_separately
from pulsexr.pulse.robust.trains import Train, Windows, are_other_rhythms
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

MIN_RATIO = 20.0  # of a source's sd to the leak's; real leaks are about a hundredth
MOST_SOURCES = 9  # the other channels of a PULSE logger
FIT_SECONDS = 90.0  # on each side of a window, over which the leak is fitted
MIN_EXPLAINED = 0.01  # share of the variance; a smaller leak cannot make a rhythm
SHARED_NOISE = 0.6  # correlation; two empty sockets reach 0.75 to 0.9
BEYOND_RHYTHM = 0.15  # by which that must exceed what a common rhythm could explain
EMPTY_RATIO = 50.0  # of a neighbour's sd; faint animals are seldom smaller than that
LOGGER_PERIOD = (9.8, 10.5)  # s; a PULSE logger's own cycle takes a little over 10
_AT_ONCE = 256  # windows that are looked into together, which bounds the memory


def find_crosstalk(
    span: Span, train: Train, spreads: np.ndarray, settings: Settings
) -> np.ndarray:
    """Mark the windows of the chosen channels whose rhythm is not their own.

    `spreads` holds the sd of every channel in every window.
    """
    facts, rhythmic, own = train.facts, train.sure, spreads[span.rows]
    largest = np.fmax.reduce(spreads, axis=0)
    period = facts.mean / span.rate
    crosstalk = rhythmic & (largest >= EMPTY_RATIO * own)
    crosstalk &= (LOGGER_PERIOD[0] <= period) & (period <= LOGGER_PERIOD[1])
    # A heart that is clear by itself is no leak of noise.
    doubtful = rhythmic & (facts.at_period < SHARED_NOISE)
    chosen, windows = np.nonzero(
        (doubtful | (rhythmic & (largest >= MIN_RATIO * own))) & ~crosstalk
    )
    for first in range(0, chosen.size, _AT_ONCE):
        some = chosen[first : first + _AT_ONCE], windows[first : first + _AT_ONCE]
        rows, whole = span.rows[some[0]], facts.at_period[some]
        sources = MIN_RATIO * own[some][:, None] <= spreads[:, some[1]].T
        sources |= _find_shared_noise(span, rows, some[1], whole, spreads)
        crosstalk[some] = _lose_their_rhythm(
            span, train, some, sources, spreads, settings
        )
    return crosstalk


def _find_shared_noise(
    span: Span,
    rows: np.ndarray,
    windows: np.ndarray,
    whole: np.ndarray,
    spreads: np.ndarray,
) -> np.ndarray:
    """Mark, for each of some windows, the channels that share more with it than a rhythm.

    Two animals that beat alike share their rhythm only. Empty sockets share their noise.
    `whole` is each window's correlation with itself one beat later.
    """
    own, others = spreads[rows, windows][:, None], spreads[:, windows].T
    shared = (others < 2 * own) & (own < 2 * others) & (whole < SHARED_NOISE)[:, None]
    shared[np.arange(rows.size), rows] = False
    case, other = np.nonzero(shared)
    cut = sliding_window_view(span.signal, span.size, axis=1)
    starts = span.starts[windows[case]]
    a, b = (_subtract_means(cut[which, starts]) for which in (rows[case], other))
    sizes = np.sqrt(np.vecdot(a, a) * np.vecdot(b, b))
    least = np.maximum(whole + BEYOND_RHYTHM, SHARED_NOISE)
    shared[case, other] = np.vecdot(a, b) >= least[case] * sizes
    return shared


def _lose_their_rhythm(
    span: Span,
    train: Train,
    some: tuple[np.ndarray, np.ndarray],
    sources: np.ndarray,
    spreads: np.ndarray,
    settings: Settings,
) -> np.ndarray:
    """Tell which of some windows have no such rhythm once their sources are taken away."""
    margin = min(int(FIT_SECONDS * span.rate), span.context)
    rows, windows = span.rows[some[0]], some[1]
    suspects, residuals = [], []
    for case in np.flatnonzero(sources.any(axis=1)):
        others, window = np.flatnonzero(sources[case]), windows[case]
        others = others[np.argsort(spreads[others, window], kind="stable")]
        if others.size > MOST_SOURCES:  # the one most like it, and the largest
            others = np.delete(others, slice(1, 1 - MOST_SOURCES))
        start = span.starts[window] - margin
        around = slice(start, start + span.size + 2 * margin)
        stretch = span.signal[[rows[case], *others], around]
        if (residual := _remove_other_channels(stretch)) is not None:
            suspects.append(case)
            residuals.append(residual)
    lost = np.zeros(rows.size, bool)
    if suspects:
        alone = replace(span, starts=np.array([margin]), context=margin)
        rest = Windows(np.array(residuals, span.signal.dtype), alone)
        at = some[0][suspects, None], some[1][suspects, None]
        alike = train.by_likeness[at]
        left = find_by_rhythm(rest, ~alike, follow_separately(rest.y, alone, settings))
        left = left.replaced(alike, measure_likeness(rest, alike * train.length[at]))
        other = are_other_rhythms(left.facts.mean, train.facts.mean[at])
        # Beats by likeness may have needed their context, which is not weighed here.
        as_good = np.where(train.gives_rate[at], left.gives_rate, left.sure)
        remains = np.where(alike, left.strength >= HINT, as_good)
        lost[suspects] = (other | ~remains)[:, 0]
    return lost


def _subtract_means(x: np.ndarray) -> np.ndarray:
    """Take the mean off each row, and make missing samples 0."""
    x = x.astype(float)
    known = np.isfinite(x)
    if known.all():
        return x - x.mean(axis=1, keepdims=True)
    means = np.mean(x, axis=1, keepdims=True, where=known)
    return np.where(known, x - means, 0)


def _remove_other_channels(stretch: np.ndarray) -> np.ndarray | None:
    """Give the first row less its best fit by the others; None if they explain nothing."""
    x = _subtract_means(stretch)
    # With the slopes, the fit can follow a leak that comes a little early or late.
    x = np.concatenate([x, np.gradient(x[1:], axis=1)])
    # Not `x @ x.T`: that wakes the threads of BLAS, which then spin on Dask's cores.
    products = np.vecdot(x[:, None], x)
    weights = np.linalg.lstsq(products[1:, 1:], products[1:, 0])[0]
    if weights @ products[1:, 0] < MIN_EXPLAINED * products[0, 0]:
        return None
    return np.where(np.isfinite(stretch[0]), x[0] - weights @ x[1:], np.nan)
