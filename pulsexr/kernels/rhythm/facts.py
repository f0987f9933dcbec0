"""What the kernels find out about the beats of each window."""

from typing import Any, NamedTuple

import numpy as np


class Facts(NamedTuple):
    """Arrays over (channel, window). Times are in samples, and sizes in the signal's units.

    A fact is 0 where the window was not measured, or where its kind of search gives none.
    """

    # Of the beats, however they were found.
    likeness: np.ndarray  # their mean correlation with the average beat
    second_peak: np.ndarray  # its height over that of the first
    amplitude: np.ndarray  # from their lowest to their highest point
    noise: np.ndarray  # root mean square of what they leave unexplained
    support: np.ndarray  # length of the window after widening
    beats: np.ndarray  # within that length
    own_beats: np.ndarray  # within the window itself
    intervals: np.ndarray  # how many were used
    mean: np.ndarray  # of those
    sd: np.ndarray
    coverage: np.ndarray  # share of the window that they span
    longest: np.ndarray  # interval, or quiet stretch without a beat

    # Of beats that were found by their rhythm.
    repetition: np.ndarray  # evidence that the signal repeats, in standard errors
    at_period: np.ndarray  # correlation of the signal with itself one period later
    at_half: np.ndarray  # and half a period later
    at_third: np.ndarray  # and a third of a period later
    pairing: np.ndarray  # how clearly they come in pairs, and so are half beats

    # Of beats that were found by their likeness, in and around the window.
    compared: np.ndarray  # how many
    unevenness: np.ndarray  # of neighbouring intervals: 0 if equal, and 0.5 by chance
    purity: np.ndarray  # share of the large events that are such beats
    alternation: np.ndarray  # how much more neighbours differ in size than every second
    sharpness: np.ndarray  # 2 for a spike of one sample, and near 0 for a smooth wave


# The place of each fact in the row that a kernel fills.
AT: Any = Facts._make(range(len(Facts._fields)))  # type: ignore[arg-type]
