"""Choose the period to look for in each window, from the signal around it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pulsexr.kernels.rhythm import evidence
from pulsexr.kernels.rhythm.context import find_best_bins, share_between
from pulsexr.kernels.rhythm.evidence import BINS, FIRST_OCTAVE, SHORTEST
from pulsexr.kernels.rhythm.octaves import BLOCK, reach_of
from pulsexr.kernels.rhythm.path import find_best_paths
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

FRAME_SECONDS = 12.8  # between frames, roughly; a window of 30 s then has two or three
MIN_PERIOD = 2.3  # samples; a shorter one cannot be told from its alias
SLOW_MARGIN = 1.05  # times the longest period, so that a heart at the limit is found

# How the context weighs on a window's own evidence. All are in standard errors.
MOST_BOOST = 2.0  # that it adds; the window must still give a third of what is needed
FULL_LEAD = 2.0  # of the path over silence, that earns all of it
FAINT = 0.8  # in each frame, up to which a heart gets the whole boost
SHOWN = 0.8  # in one frame, from which its best period is that of a rhythm
SAME_RATE = 1.2  # ratio within which two periods are those of one rhythm
CLEAR = 2.4  # and from which it gets none; a frame gives at most 3


@dataclass(frozen=True)
class Grid:
    """The frames and periods at which evidence is gathered. Lengths are in samples."""

    rate: float
    hop: int
    first_octave: int
    bins: range  # those that are searched, counted from the first octave

    @classmethod
    def between(cls, shortest: float, longest: float, rate: float) -> "Grid":
        """Make the grid for a range of periods."""
        low, high = (
            BINS * np.log2(max(period, MIN_PERIOD) / SHORTEST)
            for period in (shortest, longest)
        )
        octave = max(int(low // BINS), FIRST_OCTAVE)
        first = int(np.ceil(low)) - octave * BINS
        bins = range(first, max(int(high) - octave * BINS, first) + 1)
        hop = 2 ** max(round(np.log2(FRAME_SECONDS * rate)), 0)
        return cls(rate, hop, octave, bins)

    @classmethod
    def of(cls, settings: Settings, rate: float, length: int) -> "Grid":
        """Make the grid for an analysis that may read `length` samples for a window."""
        # Look beyond the plausible rates, or a faster heart would pass at half its rate.
        fastest = 2 * max(settings.max_hz, Settings.max_hz)
        longest = min(SLOW_MARGIN * rate / settings.min_hz, length / 2)
        return cls.between(rate / fastest, longest, rate)

    @property
    def periods(self) -> np.ndarray:
        """The period of each bin."""
        return evidence.period_of(np.array(self.bins), self.first_octave)

    @property
    def top_octave(self) -> int:
        """The octave of the longest period."""
        return self.first_octave + self.bins[-1] // BINS

    @property
    def reach(self) -> int:
        """How far from a frame's centre its evidence reads."""
        return reach_of(self.top_octave, self.hop)

    def lead_in(self, span: Span) -> int:
        """Count the samples from the last edge of the largest blocks to a span's start."""
        return span.number % max(self.hop, BLOCK * 2 ** max(self.top_octave, 0))

    def evidence(self, signal: np.ndarray, lead_in: int) -> np.ndarray:
        """Give the evidence as (channel, frame, bin), from `lead_in` samples before."""
        usual_hop = FRAME_SECONDS * self.rate
        return evidence.evidence_map(
            signal, lead_in, self.first_octave, self.bins, self.hop, usual_hop
        )


def window_evidence(
    grid: Grid, scores: np.ndarray, starts: np.ndarray, size: int
) -> np.ndarray:
    """Average the evidence over each window, in standard errors for each frame."""
    total = np.empty((len(scores), starts.size, scores.shape[-1]), np.float32)
    evidence.sum_over_windows(scores, starts, size, grid.hop, total)
    total *= FRAME_SECONDS * grid.rate / grid.hop / evidence.UNIT / size
    return total[..., : len(grid.bins)]


class Track(NamedTuple):
    """What the evidence in and around each window says. Periods are in samples."""

    period: np.ndarray  # of the best path through the window
    beating: np.ndarray  # whether that path is better than silence
    supported: np.ndarray  # whether it is so without the window's own evidence
    boost: np.ndarray  # standard errors that the context adds to that period
    around: np.ndarray  # along one more axis, the period of each frame of the context
    evidence: np.ndarray  # along one more axis, the window's own for each period

    def share_at(self, periods: np.ndarray) -> np.ndarray:
        """Give the share of each window's context that has about that period."""
        periods = periods.astype(np.float32)
        return share_between(self.around, periods / SAME_RATE, periods * SAME_RATE)


def same_rate(periods: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell where two periods are those of one rhythm."""
    return (others / SAME_RATE < periods) & (periods < others * SAME_RATE)


def follow(signal: np.ndarray, span: Span, settings: Settings) -> Track:
    """Follow each heart through each window, reading no further than its context."""
    grid = Grid.of(settings, span.rate, span.size + 2 * span.context)
    if grid.reach + grid.hop <= span.context:  # the windows can share one map
        room = span.context + span.size // 2 - grid.reach - grid.hop // 2 - 1
        return _track(signal, span, grid, room // grid.hop, grid.lead_in(span))
    parts = [
        follow_separately(stretches, span, settings)
        for y in signal
        for _, stretches in span.cut(y, span.context)
    ]
    shape = len(signal), span.starts.size
    joined = map(np.concatenate, zip(*parts, strict=True))
    return Track._make(x.reshape(*shape, *x.shape[2:]) for x in joined)


def follow_separately(stretches: np.ndarray, span: Span, settings: Settings) -> Track:
    """Do so for windows that were cut out with their context, each with its own map."""
    y = np.ascontiguousarray(stretches, span.signal.dtype)
    grid = Grid.of(settings, span.rate, y.shape[-1])
    span = replace(span, starts=np.array([span.context]))
    return _track(y, span, grid, y.shape[-1] // 2 // grid.hop + 1)


def _track(
    signal: np.ndarray, span: Span, grid: Grid, side: int, lead_in: int = 0
) -> Track:
    """Follow each heart through each window, over `side` frames on either side of it."""
    scores, starts = grid.evidence(signal, lead_in), span.starts + lead_in
    bins, leads, totals = find_best_paths(
        scores, (starts + span.size // 2) // grid.hop, side
    )
    own = window_evidence(grid, scores, starts, span.size)
    own_evidence = own.max(axis=-1).astype(float)
    # The window's own frames are part of the path, and must not count twice.
    frames = span.size / span.rate / FRAME_SECONDS
    others = leads - np.maximum(own_evidence, 0) * frames
    # A weak window is to be expected of a faint heart. Between clear beats, it is a pause.
    usual = totals * FRAME_SECONDS * grid.rate / ((2 * side + 1) * grid.hop)
    boost = np.interp(usual, (FAINT, CLEAR), (MOST_BOOST, 0))
    return Track(
        grid.periods[bins],
        leads > 0,
        others > 0,
        boost * np.interp(others, (0, FULL_LEAD), (0, 1)),
        _periods_around(grid, scores, (starts + span.size // 2) // grid.hop, side),
        own,
    )


def _periods_around(
    grid: Grid, scores: np.ndarray, frames: np.ndarray, side: int
) -> np.ndarray:
    """Give the best period of the frames around each of some frames; 0 where it is faint."""
    best, height = find_best_bins(scores)
    clear = height / evidence.UNIT * FRAME_SECONDS * grid.rate / grid.hop >= SHOWN
    periods = np.where(clear, grid.periods[best], 0).astype(np.float32)
    padded = np.pad(periods, ((0, 0), (side, side + 1)))
    return padded.take(frames[:, None] + np.arange(2 * side + 1), axis=1)
