"""Give each beat its time, from the intervals and from the time stamps beside them.

The intervals are exact, and the stamps often are not: a phone notes when a few beats
arrived. So the stamps only say where each stretch starts, and where beats are missing.
"""

import numpy as np
import pandas as pd

from pulsexr.io.text.sheet import Sheet
from pulsexr.model.arguments import NS
from pulsexr.model.errors import Advice, Option, warn

_AHEAD = 10  # rows, of which at least one is stamped with little delay
_MAX_DELAY = 6.0  # s by which a stamp may be late, or rounded
_MARGIN = 1.25  # times the usual error of the stamps, from which a jump is a gap
_MAX_MISMATCH = (
    0.05  # share by which the stamps may run faster or slower than the beats
)
_MAX_DRIFT = 1e-3  # share by which two real clocks differ, at most


def with_right_unit(
    stamps: np.ndarray, intervals: np.ndarray, unitless: bool
) -> np.ndarray:
    """Give stamps in ns, where bare numbers turn out to have been ms, and not seconds."""
    in_ms = unitless and not fit(stamps, intervals) and fit(stamps // 1000, intervals)
    return stamps // 1000 if in_ms else stamps


def are_exact(stamps: np.ndarray, intervals: np.ndarray) -> bool:
    """Tell whether most steps of the stamps are their intervals, to a hundredth."""
    off = min(_step_errors(np.diff(stamps) / NS, intervals))
    return bool(off < 0.01 * np.median(intervals))


def fit(stamps: np.ndarray, intervals: np.ndarray) -> bool:
    """Tell whether the stamps advance as the intervals add up, apart from gaps."""
    if stamps.size < 2 or are_exact(stamps, intervals):
        return True
    steps, own, usual = np.diff(stamps) / NS, intervals[1:], np.median(intervals)
    joined = abs(steps - own) < _MAX_DELAY
    off = abs((steps - own)[joined].sum())
    allowed = _MAX_MISMATCH * own[joined].sum() + usual
    return bool(joined.mean() > 0.5 and off < allowed)


def _mark_starts(steps: np.ndarray, intervals: np.ndarray) -> bool:
    """Tell stamps at the start of their intervals from the usual ones, at the end."""
    to_start, to_end = _step_errors(steps, intervals)
    return to_start < to_end / 2


def _step_errors(steps: np.ndarray, intervals: np.ndarray) -> list[float]:
    """Give the usual error of the stamps, if they mark their intervals' starts, or ends."""
    return [float(np.median(abs(steps - x))) for x in (intervals[:-1], intervals[1:])]


def end_to_end(intervals: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the beats' times in ns and their intervals, of which the first beat has none."""
    ticks = np.r_[0, np.cumsum(np.rint(intervals * NS).astype(np.int64))]
    return start + ticks, np.r_[np.nan, intervals]


def at_stamps(
    sheet: Sheet, rows: np.ndarray, stamps: np.ndarray, intervals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Do as `end_to_end` for each stretch between gaps."""
    steps = np.diff(stamps) / NS
    if (back := np.flatnonzero(steps < -_MAX_DELAY)).size:
        raise sheet.error(
            "the time goes back. Put the rows in order, and take out repeated ones.",
            rows[back[0] + 1],
            advice=Advice(
                "If another subject starts here, name its column with {}.",
                Option("channel_column"),
            ),
        )
    if not fit(stamps, intervals):
        raise sheet.file.error(
            "its times do not advance as its intervals add up, so a row is not a beat.",
            advice=Advice("To use the intervals alone, give {}.", Option("time", "")),
        )
    ends = np.cumsum(intervals)
    begins = ends - intervals
    marked = begins if steps.size and _mark_starts(steps, intervals) else ends
    # When the first interval would have begun. It moves on by the length of each gap.
    zero = (stamps - stamps[0]) / NS - marked
    earliest = pd.Series(zero[::-1]).rolling(_AHEAD, 1).min().to_numpy()[::-1]
    jitter = np.quantile(-np.diff(zero, prepend=zero[0]), 0.99).clip(0, _MAX_DELAY)
    rounding = 0 if (stamps % NS).any() else 1
    least = max(np.median(intervals) / 2, _MARGIN * max(jitter, rounding))
    parts = np.split(
        np.arange(rows.size), np.flatnonzero(np.diff(earliest) > least) + 1
    )
    found, shift, worst = [], -np.inf, 0.0
    for own in parts:
        shift = max(earliest[own[0]], shift + least)
        start = shift + begins[own[0]]
        found.append(end_to_end(intervals[own], int(stamps[0]) + round(start * NS)))
        off = abs(earliest[own] - shift)
        worst = max(
            worst, off[off > _MAX_DELAY + _MAX_DRIFT * ends[own]].max(initial=0)
        )
    if worst:
        warn(
            "doubtful",
            f"{sheet.file}: its times and the sum of its intervals are up to {worst:.0f} s "
            "apart. Single beats may be missing or repeated.",
            file=sheet.file,
        )
    ticks, values = map(np.concatenate, zip(*found, strict=True))
    return ticks, values
