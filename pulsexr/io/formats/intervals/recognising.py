"""Tell a list of intervals from a table of signals."""

import re

import numpy as np

from pulsexr.io.formats import Head, is_binary
from pulsexr.io.formats.intervals import timing
from pulsexr.io.formats.intervals.columns import (
    SECONDS,
    interval_columns,
    rows_by_subject,
    stamp_columns,
    unit_of,
    usual_value,
)
from pulsexr.io.text.layout import find_layout
from pulsexr.io.text.lines import split_lines
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Sheet
from pulsexr.io.text.times import read_times
from pulsexr.io.text.title import stated_rate
from pulsexr.model.dates import UNREADABLE
from pulsexr.model.errors import (
    FormatError,
    hold_warnings,
)

_HEADED = re.compile(r"(?i)rr|r.r|nn|ibi|ppi|interval")  # somewhere in a list's header
_BARE_RANGE = (0.06, 2.5)  # s; a bare list with another median is more likely a trace
_BREATHS = (4, 120)  # a minute; with no unit, such values may be a rate of breathing
_EVEN = 0.002  # share by which the steps of an even clock differ, from rounding
_MIN_BARE = 20  # intervals; fewer cannot be told from a trace
_MAX_CORRELATION = 0.97  # of neighbouring intervals; samples of a trace are more alike


def holds_intervals(head: Head) -> bool:
    """Recognise intervals by their header, or a bare column of them by its values."""
    if is_binary(head):
        return False
    if re.search(r"(?i)\[Params\]", head.text[:20]):
        return True
    file, lines = head.file, split_lines(head.text)
    whole = lines[:-1] if file.size > len(head.data) else lines
    data = "\n".join([*whole, ""]).encode()
    try:
        layout = find_layout(file, data, None)
        several = all(len(row) > 1 for row in layout.sample[-10:])
        if several and not _HEADED.search(layout.header or ""):  # no need to parse it
            return False
        with hold_warnings():  # the reader gives them
            sheet = Sheet(file, data)
            if stated_rate(sheet.title, sheet.decimal):
                return False
            if len(sheet.columns) != 1 or sheet.columns[0].label:
                return _is_headed_list(sheet)
            return _is_bare_list(sheet)
    except FormatError:
        return False


def _is_headed_list(sheet: Sheet) -> bool:
    """Tell intervals from a column RR that is the rate of breathing, or is evenly sampled."""
    if not (found := interval_columns(sheet)):
        return False
    values = sheet.numbers(found[0])
    unit, stated = unit_of(median := usual_value(values), found[0])
    clear = stated or not _BREATHS[0] < median < _BREATHS[1]
    clock = stamp_columns(sheet, found, None)
    alone = all(c in (*found, *clock) or c.kind != "number" for c in sheet.columns)
    if not alone and found[0].words[0].startswith("interval"):
        return False  # a logger may note the time since its last sample
    if not clock:
        return clear or alone
    times = read_times(sheet, clock, TableOptions(dayfirst=True))
    rows = next(iter(rows_by_subject(sheet, [*found, *clock], None).values()))
    rows = rows[(values[rows] > 0) & (times.ticks[rows] != UNREADABLE)]
    if rows.size < 3:
        return False
    seconds = values[rows] * SECONDS[unit]
    stamps = timing.with_right_unit(times.ticks[rows], seconds, times.unitless)
    steps = np.diff(stamps)
    if (abs(steps - np.median(steps)) <= _EVEN * np.median(steps)).all():
        # Only stamps in whole seconds, at 60 beats a minute, are even and yet of beats.
        return clear and unit == "ms" and timing.fit(stamps, seconds)
    if stated or median >= _BREATHS[1]:
        return True  # if the times do not fit, the reader says so
    return timing.fit(stamps, seconds) if clear else timing.are_exact(stamps, seconds)


def _is_bare_list(sheet: Sheet) -> bool:
    values = sheet.numbers(column := sheet.columns[0])
    values = values[~np.isnan(values)]
    if values.size < _MIN_BARE or values.min() <= 0 or not np.ptp(values):
        return False
    median = usual_value(values)
    steady = (abs(np.log2(values / median)) < 1).mean() > 0.9
    alike = 1 - np.diff(values).var() / (2 * values.var())
    usual = median * SECONDS[unit_of(median, column)[0]]
    return bool(
        steady and alike < _MAX_CORRELATION and _BARE_RANGE[0] < usual < _BARE_RANGE[1]
    )
