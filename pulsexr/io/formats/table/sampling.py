"""Give each row its time, from the table's own times and from a sampling rate.

Time is never invented: a rate must agree with the times that the table has.
"""

import numpy as np
import pandas as pd

from pulsexr.io.formats.traces import usual_step
from pulsexr.io.text.sheet import Sheet
from pulsexr.io.text.times import Times
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis, show_duration
from pulsexr.model.dates import UNREADABLE
from pulsexr.model.errors import Advice, FormatError, Option, warn

RATE_TOLERANCE = 0.015  # share by which two rates may differ; less is a clock's error

_MIN_SHARED = 0.25  # share of the rows that repeat a time, where times are rounded
_MIN_BURST_ROWS = 100  # that share a time; fewer are a logger's repeated readings
_MIN_SHORTFALL = 0.3  # share of a time step with no rows, from which it holds a hole
_MAX_LATE = NS // 4  # by which a busy computer may stamp a row too late
_MIN_TICKS = 20  # different times, from which a clock's tick can be told
_CATCH_UP = 10  # ticks within which late rows have all arrived
_MIN_LOSS = NS // 25  # a shorter delay that lasts is a computer's clock being set
_FOLLOWED = 10  # s between the times that are followed, where a rate drifts
_RESOLUTIONS = (60 * NS, *(10**k for k in range(9, -1, -1)))  # to which clocks round


def row_times(
    sheet: Sheet, rows: np.ndarray, times: Times, rate: float | None
) -> tuple[np.ndarray, float | None]:
    """Give the times of those rows, and the sampling rate if it was given or derived."""
    ticks = times.ticks[sheet.index(rows)]
    stamped = ticks != UNREADABLE
    known = ticks if stamped.all() else ticks[stamped]
    new = np.r_[True, known[1:] != known[:-1]]  # where a time first appears
    if np.count_nonzero(new) < (1 - _MIN_SHARED) * ticks.size:
        return _from_coarse_times(
            sheet, rows, ticks, np.flatnonzero(stamped)[new], rate
        )
    if rate is None:
        return ticks, None
    steps = np.diff(ticks)
    if (steps > 0).any():
        step = usual_step(steps)
        # Bare numbers may count samples, or be in any usual unit.
        scales = (1, 1 / rate, 1e-3, 1e-6, 60) if times.unitless else (1,)
        fits = [s for s in scales if abs(rate * step * s / NS - 1) <= RATE_TOLERANCE]
        if not fits:
            raise _disagreement(sheet, rows, rate, NS / step)
        if steps.min() < 0:
            line = sheet.lines[rows[steps.argmin() + 1]]
            warn(
                "assumed",
                f"{sheet.file}, line {line}: time goes back. Rows follow at {rate:g} Hz.",
                file=sheet.file,
            )
        elif abs((ticks[-1] - ticks[0]) / step - steps.size) >= 1:  # rows are missing
            return ticks if fits[0] == 1 else np.rint(ticks * fits[0]).astype(
                np.int64
            ), rate
    return Axis(
        int(ticks[0]) if times.dated else 0, rate, ticks.size, False
    ).ticks(), rate


def _disagreement(
    sheet: Sheet, rows: np.ndarray, rate: float, own: float
) -> FormatError:
    return sheet.error(
        f"its own times give {own:.4g} rows a second, not {rate:g}.",
        rows[0],
        advice=Advice("Leave out {} to use those times.", Option("rate")),
    )


def _from_coarse_times(
    sheet: Sheet,
    rows: np.ndarray,
    ticks: np.ndarray,
    marks: np.ndarray,
    rate: float | None,
) -> tuple[np.ndarray, float | None]:
    """Time the rows of a table in which many rows share a time, or have none."""
    stamps, counts = ticks[marks], np.diff(marks)
    steps, has_blanks = np.diff(stamps), (ticks == UNREADABLE).any()
    resolution = next(size for size in _RESOLUTIONS if not (stamps % size).any())
    if steps.size >= _MIN_TICKS and not has_blanks and steps.min() > 0:
        tick = np.median(steps)
        if 2 * resolution <= tick < _MAX_LATE:
            return _from_computer_clock(sheet, rows, ticks, marks, rate)
    both_ends = has_blanks and marks[-1] == ticks.size - 1 and (counts[1::2] == 1).all()
    own, doubt = _own_rate(counts, steps, min(resolution, NS), bool(both_ends))
    if rate and own and abs(rate / own - 1) > RATE_TOLERANCE + doubt:
        raise _disagreement(sheet, rows, rate, own)
    if not (rate or own):
        advice = Advice("Give the rows per second as {}.", Option("rate"))
        if has_blanks:
            raise sheet.error("most rows have no time.", rows[0], advice=advice)
        if ticks.size >= _MIN_BURST_ROWS * marks.size:
            warn(
                "doubtful",
                f"{sheet.file}: many rows share a time, as in bursts.",
                advice,
                file=sheet.file,
            )
        return ticks, None
    rate = rate or _derived(sheet, own or 0)
    spare = steps - counts * (NS / rate)
    allowed = (RATE_TOLERANCE + doubt) * steps + NS / rate
    allowed += resolution * ((steps > resolution) | bool(own))
    if (wrong := np.flatnonzero((steps < 0) | (-spare > allowed))).size:
        k = wrong[0]
        row = rows[marks[k + 1]]
        if steps[k] <= 0:
            raise sheet.error("time goes back. Split the file at this line.", row)
        raise sheet.error(
            f"at {rate:g} Hz, the {counts[k]:,} rows before this line take "
            f"{show_duration(counts[k] / rate)}, but the time moves on by only "
            f"{show_duration(steps[k] / NS)}.",
            row,
            advice=Advice("Check {}.", Option("rate")),
        )
    short = spare > np.maximum(
        _MIN_SHORTFALL * np.minimum(steps, resolution), 2 * NS / rate
    )
    # A stretch may begin late in its first second or minute, which is no hole.
    late_start = (steps == resolution) & ~np.r_[short[1:], not own] & (not has_blanks)
    holes = counts == 1 if both_ends else short & ~late_start
    return _timed(
        ticks.size, marks, stamps, holes, short & ~holes, rate, resolution
    ), rate


def _from_computer_clock(
    sheet: Sheet,
    rows: np.ndarray,
    ticks: np.ndarray,
    marks: np.ndarray,
    rate: float | None,
) -> tuple[np.ndarray, float]:
    """Time rows that a computer stamped as they came, with a clock that ticks every few ms."""
    firsts = marks[np.r_[True, _lost_before(marks, ticks[marks])]]
    lasts = np.r_[firsts[1:], ticks.size] - 1
    # From the first row of one time to that of another, since rows may come in packets.
    ends = marks[marks.searchsorted(lasts, "right") - 1]
    span = max((ticks[ends] - ticks[firsts]).sum(), 1)
    own = (ends - firsts).sum() / span * NS
    if rate and abs(rate / own - 1) > RATE_TOLERANCE + firsts.size * _MAX_LATE / span:
        raise _disagreement(sheet, rows, rate, own)
    rate = rate or _derived(sheet, own)
    result = np.empty_like(ticks)
    for first, last in zip(firsts, lasts, strict=True):
        count, since = (
            np.arange(last + 1 - first),
            ticks[first : last + 1] - ticks[first],
        )
        even = count * (NS / rate)
        if abs(even - since).max() > _MAX_LATE:  # follow the clock, but not its jitter
            some = np.r_[count[: -1 : max(round(_FOLLOWED * rate), 1)], count[-1]]
            even = np.interp(count, some, since[some])
        result[first : last + 1] = ticks[first] + np.rint(even).astype(np.int64)
    return result, rate


def _lost_before(marks: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Mark the steps in which rows were lost. Rows that only came late soon catch up."""
    steps, counts = np.diff(stamps), np.diff(marks)
    tick = np.median(steps)
    usual = steps <= 1.5 * tick
    behind = stamps - stamps[0] - marks * (steps[usual].sum() / counts[usual].sum())
    # How far behind their count the rows are at best, before each step and after it.
    before = pd.Series(behind).rolling(_CATCH_UP, 1).min().to_numpy()[:-1]
    after = pd.Series(behind[::-1]).rolling(_CATCH_UP, 1).min().to_numpy()[::-1][1:]
    return ~usual & (after - before > np.maximum(0.75 * tick, _MIN_LOSS))


def _derived(sheet: Sheet, own: float) -> float:
    rate = float(f"{own:.4g}")
    warn(
        "assumed",
        f"{sheet.file}: only some rows have a time of their own. From those, there are "
        f"{rate:g} rows a second.",
        Advice("If you know better, give {}.", Option("rate")),
        file=sheet.file,
    )
    return rate


def _own_rate(
    counts: np.ndarray, steps: np.ndarray, resolution: int, both_ends: bool
) -> tuple[float | None, float]:
    """Give the rate that coarse times imply, if any, and the share that it may be off."""
    if not steps.size or steps.min() < 0:
        return None, 0
    if both_ends:
        used = counts > 1
        return counts[used].sum() / steps[used].sum() * NS, resolution / steps[
            used
        ].mean()
    inside = steps <= min(1.5 * np.median(steps), NS)
    used = inside & np.r_[False, inside[:-1]]  # the first of a stretch may be partial
    if used.sum() < steps.size / 3 or counts[used].sum() <= 2 * steps[used].sum() / NS:
        return None, 0
    stretches = (inside & ~used).sum()
    return counts[used].sum() / steps[used].sum() * NS, stretches / counts[used].sum()


def _timed(
    size: int,
    marks: np.ndarray,
    stamps: np.ndarray,
    holes: np.ndarray,
    late: np.ndarray,
    rate: float,
    resolution: int,
) -> np.ndarray:
    """Count rows from the start of each stretch; follow every time if that drifts."""
    step, counts = NS / rate, np.diff(marks, append=size)
    starts = stamps.copy()
    late = late & np.r_[True, holes[:-1]] if late.size else late
    starts[:-1][late] = (stamps[1:] - np.rint(counts[:-1] * step).astype(np.int64))[
        late
    ]
    opening = np.maximum.accumulate(np.arange(marks.size) * np.r_[True, holes])
    even = starts[opening] + np.rint((marks - marks[opening]) * step).astype(np.int64)
    paces = np.full(marks.size, step)
    if abs(even - starts).max() > 1.5 * resolution + 2 * step:
        even, paces[:-1] = starts, np.where(holes, step, np.diff(starts) / counts[:-1])
    own = np.maximum(np.searchsorted(marks, np.arange(size), "right") - 1, 0)
    return even[own] + np.rint((np.arange(size) - marks[own]) * paces[own]).astype(
        np.int64
    )
