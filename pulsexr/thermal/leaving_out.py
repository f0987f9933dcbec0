"""The kept windows that do not show how a heart answers to temperature.

Rates are ln(hz), so each size here is a share of the rate.
"""

import numpy as np
import pandas as pd

HOLD_BAND = 1.0  # °C; a bath that stays within this is held, not warmed
MIN_HOLD = 3  # times the usual stay in a band; ramps in real baths slow down by less
MIN_HOLD_WINDOWS = 10  # a shorter stay has too little weight to matter
MIN_STEPS = 4  # separate holds; so many are the steps of a stepped ramp

CLEAR_CHANGE = 0.2  # the slow noise of a resting heart is about half of this
SETTLING_WINDOWS = 9  # in the running median that shows the fall
STRAY = 4.0  # times the scatter; normal noise gets so far once in 16,000 windows
COLLAPSE = np.log(2.5)  # a fall; it is more than a rate that was halved by mistake
LAST_PART = 0.25  # of the windows; a heart that goes on for longer has recovered


def few(windows: int) -> int:
    """Give how many of so many windows may be false together, and so prove nothing.

    That is none of under 20, as in a table of counts, and four of 80 to 499.
    """
    return min(windows // 20, max(4, windows // 100))


def holds(temperature: np.ndarray, part: np.ndarray, phase: str) -> np.ndarray:
    """Mark the windows of a phase that only prolong the stay at one temperature."""
    held = np.zeros(part.size, bool)
    if phase == "all" or not (at := np.flatnonzero(part)).size:
        return held
    reached = np.maximum.accumulate(temperature[at] * (1 if phase == "warming" else -1))
    bands, firsts, counts = np.unique(
        (reached - reached[0]) // HOLD_BAND, return_index=True, return_counts=True
    )
    usual = float(np.median(counts))
    long = counts > max(MIN_HOLD * usual, MIN_HOLD_WINDOWS)
    if (np.diff(bands[long], prepend=-np.inf) > 1).sum() >= MIN_STEPS:
        usual = float(np.median(counts[long]))
        long = counts > MIN_HOLD * usual
    for first, count in zip(firsts[long], counts[long], strict=True):
        stay = at[first : first + count]
        # Keep what is next to the ramp: the end of the first stay, the start of the others.
        held[stay[: -round(usual)] if first == 0 else stay[round(usual) :]] = True
    return held


def settling(log_hz: np.ndarray) -> np.ndarray:
    """Mark the first windows, in which the rate falls after handling before it rises.

    At its lowest the rate is still raised, since there the settling only equals the
    warming. So it lasts until the rate has clearly risen, or for as long again at most.
    """
    smooth = pd.Series(log_hz).rolling(SETTLING_WINDOWS, center=True, min_periods=1)
    level = smooth.median().to_numpy()
    lowest = int(level[: level.size // 2 + 1].argmin())
    fall, rise = (np.max(side) - level[lowest] for side in (level[:1], level[lowest:]))
    # A dip that follows a rise is no settling.
    rose_first = level[: lowest + 1].max() - level[0] > CLEAR_CHANGE
    if min(fall, rise) <= CLEAR_CHANGE or rose_first:
        return np.zeros(level.size, bool)
    rising = int(np.argmax(level[lowest:] > level[lowest] + CLEAR_CHANGE))
    return np.arange(level.size) < lowest + min(rising, lowest)


def running_median(log_hz: np.ndarray) -> np.ndarray:
    """Give the median of the rates around each, which a few false ones cannot move."""
    medians = pd.Series(log_hz).rolling(2 * few(log_hz.size) + 1, center=True).median()
    return medians.bfill().ffill().to_numpy()


def scatter(log_hz: np.ndarray) -> float:
    """Give the standard deviation of the noise from one window to the next, robustly."""
    return float(np.median(abs(np.diff(log_hz))) / 0.954) if log_hz.size > 1 else 0


def strays(log_hz: np.ndarray) -> np.ndarray:
    """Mark the rates that are far from those around them (a Hampel filter)."""
    off = log_hz - running_median(log_hz)
    # The last ones may begin the fall. Each limit judges for itself if they are enough.
    last = slice(log_hz.size - few(log_hz.size), None)
    off[last] = np.maximum(off[last], 0)
    return abs(off) > max(STRAY * scatter(log_hz), CLEAR_CHANGE)


def after_collapse(log_hz: np.ndarray) -> np.ndarray:
    """Mark the fast rates that follow a final collapse. They are twitches, or noise."""
    level = running_median(log_hz)
    fall = np.maximum.accumulate(level) - level
    late = np.arange(level.size) >= (1 - LAST_PART) * level.size
    lowest = int(np.argmax(fall * late))
    if not few(level.size) or fall[lowest] < COLLAPSE:
        return np.zeros(level.size, bool)
    return (np.arange(level.size) > lowest) & (log_hz > level[lowest] + COLLAPSE)
