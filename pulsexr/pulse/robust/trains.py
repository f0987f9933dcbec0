"""A train of beats for each window, and how to measure one."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pulsexr.kernels.rhythm.facts import Facts
from pulsexr.kernels.rhythm.loudest import find_loudest
from pulsexr.kernels.rhythm.measure import measure_windows
from pulsexr.kernels.rhythm.spacing import MAX_WIDENING
from pulsexr.pulse.result import Beats
from pulsexr.pulse.spans import Span

SURE = 3.0  # the strength that gives a quality of 0.5; noise seldom reaches it
STRONG = 5.0  # the strength that beats need to overrule a rhythm
MIN_INTERVALS = 3  # between the beats of a window that gets a rate
MIN_COVERAGE = 0.5  # share of a window that its beats must fill
OTHER_PERIOD = 1.3  # ratio from which two periods are different rhythms
LENGTHS_AROUND = 32.0  # of a beat, on each side of a window, that are searched
LENGTHS_NEARBY = 10.0  # likewise, in a brief search
LIKENESS_SECONDS = 120.0  # at most; a beat's shape seldom lasts longer

# The waves of a faster train are the beats if nothing tells one of them from the next.
SAME_HEIGHT = 0.8  # of the slower train's amplitude
MOST_ALTERNATION = 0.025  # in size; the two peaks of one beat differ by more
MOST_UNEVENNESS = 0.2  # and so do their intervals
MANY = 3.5  # waves in one of the slower train's; no beat has so many peaks


class Train(NamedTuple):
    """The beats that one search found in each window. Arrays are (channel, window)."""

    facts: Facts
    length: np.ndarray  # of the beats that were looked for, in samples
    by_likeness: np.ndarray  # whether they were found so, and not by their rhythm
    strength: np.ndarray  # evidence that they are beats; see SURE

    @property
    def sure(self) -> np.ndarray:
        """Where the events are beats, even if they are too few for a rate."""
        return self.strength >= SURE

    @property
    def gives_rate(self) -> np.ndarray:
        """Where the beats are good enough to be kept by default."""
        enough = self.facts.intervals >= MIN_INTERVALS
        return self.sure & enough & (self.facts.coverage >= MIN_COVERAGE)

    @property
    def variation(self) -> np.ndarray:
        """The sd of the intervals over their mean."""
        return self.facts.sd / np.maximum(self.facts.mean, 1)

    def replaced(self, where: np.ndarray, other: "Train") -> "Train":
        """Give this train, with the other one in its place in some windows."""
        if not where.any():
            return self
        facts = Facts._make(map(partial(np.where, where), other.facts, self.facts))
        rest = zip(other[1:], self[1:], strict=True)
        return Train(facts, *(np.where(where, new, old) for new, old in rest))


def are_other_rhythms(periods: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell where two periods are those of different rhythms."""
    return (periods > OTHER_PERIOD * others) | (others > OTHER_PERIOD * periods)


def is_faster(train: Train, other: Train, ratio: float = OTHER_PERIOD) -> np.ndarray:
    """Tell where both are beats, and the first has clearly shorter intervals."""
    return train.sure & other.sure & (ratio * train.facts.mean < other.facts.mean)


def are_the_beats(fast: Train, slow: Train) -> np.ndarray:
    """Tell where a slower train is only groups of the beats that likeness found."""
    facts = fast.facts
    tall = facts.amplitude >= SAME_HEIGHT * slow.facts.amplitude
    alike = (facts.alternation < MOST_ALTERNATION) & (
        facts.unevenness < MOST_UNEVENNESS
    )
    alike &= fast.strength >= STRONG
    return tall & ((is_faster(fast, slow) & alike) | is_faster(fast, slow, MANY))


@dataclass(frozen=True)
class Windows:
    """Some channels' signal, and the windows to measure in it."""

    y: np.ndarray
    span: Span

    def measure(
        self,
        lengths: np.ndarray,
        *,
        by_likeness: bool,
        brief: bool = False,
        most_beats: int = 0,
    ) -> tuple[Facts, np.ndarray]:
        """Give the facts and the beats of each window whose length is not 0.

        A `brief` search by likeness looks only nearby, and gives only `likeness`.
        """
        span, context, reach = self.span, self.span.context, MAX_WIDENING
        if by_likeness:
            reach = LENGTHS_NEARBY if brief else LENGTHS_AROUND
            context = min(context, int(LIKENESS_SECONDS * span.rate))
        return measure_windows(
            self.y,
            span.starts,
            lengths,
            span.size,
            context,
            by_likeness=by_likeness,
            brief=brief,
            reach=reach,
            most_beats=most_beats,
        )

    def loudest(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the largest size of each wanted window, and the samples in its main waves."""
        span = self.span
        return find_loudest(self.y, span.starts, wanted, span.size, span.rate)

    def moved(self, windows: int) -> "Windows":
        """Give the windows that lie so many widths later."""
        shift = windows * self.span.size
        context = self.span.context - abs(shift)
        span = replace(self.span, starts=self.span.starts + shift, context=context)
        return Windows(self.y, span)

    def list_beats(self, train: Train, row: int) -> list[Beats]:
        """Give the beats of one channel's train, in and around each window."""
        one, lengths = Windows(self.y[[row]], self.span), train.length[[row]]
        reach = train.facts.support[row] + self.span.size
        most = int(2 * (reach / np.where(lengths > 0, lengths, np.inf)).max()) + 24
        by_rhythm, by_likeness = (
            one.measure(
                np.where(train.by_likeness[row] == kind, lengths, 0.0),
                by_likeness=kind,
                most_beats=most,
            )[1][0]
            for kind in (False, True)
        )
        found = np.fmax(by_rhythm, by_likeness) / [self.span.rate, self.span.rate, 1]
        return [Beats(*beats[~np.isnan(beats[:, 0])].T) for beats in found]
