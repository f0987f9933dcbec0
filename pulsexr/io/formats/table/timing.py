"""Put the rows of a table on their times, each sensor on those of its own rows."""

from dataclasses import replace

import numpy as np

from pulsexr.io.formats.table.sampling import row_times
from pulsexr.io.formats.traces import TRACE_STEP, Trace, in_order, on_grid, side_by_side
from pulsexr.io.text.sheet import Sheet
from pulsexr.io.text.times import Times
from pulsexr.model.axis import Axis
from pulsexr.model.dates import UNREADABLE

_MIN_TURNS = 10  # times that a sensor leaves rows to another; fewer may be lost samples


def at_rate(trace: Trace, rate: float | None) -> Trace:
    """Count the times from 0."""
    assert rate
    ticks = Axis(0, rate, trace.values.shape[1], False).ticks()
    return replace(trace, ticks=ticks, rate=rate)


def by_sensor(
    sheet: Sheet,
    whole: Trace,
    rows: np.ndarray,
    times: Times,
    rate: float | None,
    even: bool,
) -> Trace:
    """Give each channel the times of its own rows, where sensors fill the rows by turns."""
    if not (even and np.isnan(whole.values).any()):
        return timed_trace(sheet, whole, rows, times, rate, even)
    ticks = times.ticks[rows]
    timed = (ticks != UNREADABLE).all()
    groups = _own_rows(whole.values[:, rows], ticks) if timed else []
    groups.sort(key=lambda group: -group[1].sum())
    fast = [g for g in groups if 0 < np.ptp(ticks) < TRACE_STEP * g[1].sum()]
    if all(own.all() for _, own in fast):
        return timed_trace(sheet, whole, rows, times, rate, even)
    parts = [
        timed_trace(
            sheet, whole.channels(places), rows[own], times, None if i else rate, even
        )
        for i, (places, own) in enumerate(fast)
    ]
    joined = side_by_side(parts, [name for part in parts for name in part.names])
    values = np.full((len(whole.names), joined.ticks.size), np.nan)
    values[[k for places, _ in fast for k in places]] = joined.values
    # A slow sensor, such as a thermometer, keeps its readings, each at the next sample.
    for places, own in groups[len(fast) :]:
        at = np.minimum(joined.ticks.searchsorted(ticks[own]), joined.ticks.size - 1)
        values[np.ix_(places, at)] = whole.values[np.ix_(places, rows[own])]
    return replace(joined, names=whole.names, units=whole.units, values=values)


def timed_trace(
    sheet: Sheet,
    whole: Trace,
    rows: np.ndarray,
    times: Times,
    rate: float | None,
    even: bool,
) -> Trace:
    """Give some rows their times."""
    part = sheet.index(rows)
    ticks = times.ticks[part]
    if (untimed := ticks == UNREADABLE).all():
        raise sheet.error("this row's channel has no time in any row.", rows[0])
    if even or rate or untimed.any():
        ticks, rate = row_times(sheet, rows, times, rate)
    trace = replace(whole, ticks=ticks, values=whole.values[:, part], rate=rate)
    trace = in_order(trace, sheet.lines[part], mend=even)
    return on_grid(trace) if even else trace


def _own_rows(
    values: np.ndarray, ticks: np.ndarray
) -> list[tuple[list[int], np.ndarray]]:
    """Group the channels by the rows that are theirs, where sensors fill rows by turns.

    A sensor that is empty in another's row has lost nothing: its own times have no hole there.
    """
    groups: dict[bytes, tuple[list[int], np.ndarray]] = {}
    for k, row in enumerate(values):
        own = np.ones(row.size, bool)
        known = np.flatnonzero(~np.isnan(row))
        if (skips := np.diff(known) > 1).sum() >= _MIN_TURNS:
            steps = np.diff(ticks[known])
            if (steps[skips] <= 1.5 * np.median(steps)).mean() > 0.9:
                own = ~np.isnan(row)
        groups.setdefault(np.packbits(own).tobytes(), ([], own))[0].append(k)
    return [*groups.values()]
