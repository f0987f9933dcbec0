"""Measure each window's rhythm at the period that the heart was followed at."""

import numpy as np

from pulsexr.pulse.robust.likeness import MOST_SHARPNESS
from pulsexr.pulse.robust.tracking import Track
from pulsexr.pulse.robust.trains import STRONG, Train, Windows

PART_CORRELATION = 0.3  # at a half or a third of the period, which may then be the beat
PART_CONTRAST = 0.03  # by which correlations must differ to count as different
MIN_CORRELATION = -0.2  # one period later; a brief, uneven pulse may give about 0
PAIRED = 1.6  # the `pairing` from which two waves are one beat
SOME_PAIRING = 0.4  # from which a window nearby shows pairs too
PAIR_CHECKS = (-4, -3, -2, -1, 1, 2, 3, 4)  # windows away, where pairs must show too
PAIR_SHARE = 0.75  # of those; strong and weak beats take turns for a minute or two only
BESIDE = 8  # windows on each side, in which a period is looked for


def find_by_rhythm(windows: Windows, wanted: np.ndarray, found: Track) -> Train:
    """Measure each window at the followed period, and join waves that come in pairs."""
    train = measure_rhythm(windows, found.period, wanted & found.beating, found.boost)
    part = np.maximum(train.facts.at_half, train.facts.at_third)
    # A rate that doubles for a minute is too brief for the path, and still fits it.
    beaten = part > np.maximum(train.facts.at_period + PART_CONTRAST, PART_CORRELATION)
    train = train._replace(strength=np.where(beaten, 0.0, train.strength))
    return _try_pairs(windows, train)


def measure_rhythm(
    windows: Windows,
    periods: np.ndarray,
    wanted: np.ndarray,
    extra: np.ndarray | float = 0.0,
) -> Train:
    """Measure the wanted windows; `extra` is what the context adds to the evidence."""
    periods = np.where(wanted, periods, 0.0)
    facts, _ = windows.measure(periods, by_likeness=False)
    repeats = wanted & (facts.at_period > MIN_CORRELATION)
    strength = np.where(repeats, facts.repetition * facts.likeness + extra, 0.0)
    return Train(facts, periods, np.zeros(periods.shape, bool), strength)


def beats_beside(
    windows: Windows, periods: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Tell where the heart clearly has that period both before and after a window.

    A side that has no data does not count.
    """
    for side in (-1, 1):
        shown, measured = np.zeros((2, *wanted.shape), bool)
        for distance in range(1, BESIDE + 1) if wanted.any() else ():
            if (moved := windows.moved(side * distance)).span.context >= 0:
                other = measure_rhythm(moved, periods, wanted & ~shown)
                single = other.facts.pairing < SOME_PAIRING
                shown |= other.gives_rate & (other.strength >= STRONG) & single
                measured |= other.facts.intervals > 0
        wanted = wanted & (shown | ~measured)
    return wanted


def _try_pairs(windows: Windows, train: Train) -> Train:
    """Where waves come in pairs for minutes on end, make one beat of each pair."""
    paired = train.facts.pairing >= PAIRED
    if not paired.any():
        return train
    # The samples catch the top of a narrow wave only now and then, which looks like pairs.
    waves, _ = windows.measure(paired * train.length, by_likeness=True)
    paired &= waves.sharpness < MOST_SHARPNESS
    votes, voters = np.zeros((2, *paired.shape))
    for distance in PAIR_CHECKS:
        if (moved := windows.moved(distance)).span.context >= 0:
            other = measure_rhythm(moved, train.length, paired).facts
            votes += other.pairing >= SOME_PAIRING
            voters += other.intervals > 0
    paired &= votes >= PAIR_SHARE * voters
    return train.replaced(paired, measure_rhythm(windows, 2 * train.length, paired))
