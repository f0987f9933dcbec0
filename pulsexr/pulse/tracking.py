"""Choose the period to look for in each window, from the signal around it."""

from dataclasses import dataclass

import numpy as np

from pulsexr.kernels.rhythm import evidence
from pulsexr.kernels.rhythm.evidence import BINS, FIRST_OCTAVE, SHORTEST
from pulsexr.kernels.rhythm.octaves import BLOCK, reach_of
from pulsexr.kernels.rhythm.path import SWITCH_COST, find_best_paths
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

FRAME_SECONDS = 12.8  # between frames, roughly; a window of 30 s then has two or three
MIN_PERIOD = 2.3  # samples; a shorter one cannot be told from its alias
SLOW_MARGIN = 1.05  # times the longest period, so that a heart at the limit is found

# How the context weighs on a window's own evidence. All are in standard errors.
MOST_BOOST = 2.0  # that it adds; the window must still give a third of what is needed
MOST_PENALTY = 1.0  # that silence around a window takes, which stops lone false rates
FULL_LEAD = 2.0  # of the path over silence, or the reverse, that earns all of either
FAINT = 0.8  # in each frame, up to which a heart gets the whole boost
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


@dataclass(frozen=True)
class Track:
    """What the evidence in and around each window says. Periods are in samples."""

    period: np.ndarray  # of the best path through the window
    beating: np.ndarray  # whether that path is better than silence
    supported: np.ndarray  # whether it is so without the window's own evidence
    boost: np.ndarray  # standard errors that the context adds to that period
    penalty: np.ndarray  # and that it takes from any period, if it is silent
    own_period: np.ndarray  # the best in the window alone
    own_evidence: np.ndarray


def track(
    signal: np.ndarray, span: Span, grid: Grid, side: int, lead_in: int = 0
) -> Track:
    """Follow each heart through each window, over `side` frames on either side of it."""
    scores, starts = grid.evidence(signal, lead_in), span.starts + lead_in
    bins, leads, totals = find_best_paths(
        scores, (starts + span.size // 2) // grid.hop, side
    )
    own = window_evidence(grid, scores, starts, span.size)
    own_bins = own.argmax(axis=-1)
    own_evidence = np.take_along_axis(own, own_bins[..., None], -1)[..., 0].astype(
        float
    )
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
        np.interp(others, (-SWITCH_COST - FULL_LEAD, -SWITCH_COST), (MOST_PENALTY, 0)),
        grid.periods[own_bins],
        own_evidence,
    )
