"""Read the times of a table's rows."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pulsexr.io.clocks import Stated
from pulsexr.io.text.logger_clocks import read_title_clock
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.time_columns import MIDNIGHT, PARTS, UNIX_SECONDS, steps_of
from pulsexr.io.zones import stated_zone
from pulsexr.model.arguments import NS
from pulsexr.model.clocks import Clock
from pulsexr.model.dates import (
    DAY,
    UNREADABLE,
    AmbiguousDateError,
    parse_clocks,
    parse_dates,
)
from pulsexr.model.errors import Advice, Option, listing, refusal, warn

TIME_UNITS = {
    unit: size
    for units, size in (
        ("ns", 1),
        ("us µs μs micros microseconds", 10**3),
        ("ms msec millis milliseconds", 10**6),
        ("s sec secs second seconds", NS),
        ("min mins minute minutes", 60 * NS),
        ("h hr hrs hour hours", 3600 * NS),
        ("d day days", DAY),
    )
    for unit in units.split()
}
# Of an hour, a minute and so on: its seconds, and the first value that is too high.
_PART_SIZES = ((3600, 24), (60, 60), (1, 61), (1e-3, 1000))
_SERIAL = (29_000, 74_000)  # a spreadsheet's days for the same years
_SERIAL_EPOCH = 25569  # a spreadsheet's day for 1970
_ROWS_AT_ONCE = 32_768  # so that the steps of a sum stay in the processor's cache


@dataclass(frozen=True)
class Times:
    """The time of each row in ns; UNREADABLE where it has none."""

    ticks: np.ndarray
    dated: bool
    stated: Stated = None  # the zone that the cells state, before they are in UTC
    unitless: bool = False  # whether they were only assumed to be seconds
    clock: Clock = Clock()


def read_times(sheet: Sheet, columns: list[Column], options: TableOptions) -> Times:
    """Read the times. Dates come out in UTC."""
    column, title = columns[0], read_title_clock(sheet.title)
    if options.date_format is not None:
        times = _by_format(_joined(sheet, columns), options.date_format)
    elif any(part.kind == "number" for part in columns[1:]):
        times = _from_parts(sheet, columns, options.dayfirst)
    elif column.kind == "number" and len(columns) == 1:
        times = _from_numbers(sheet, column)
    elif column.kind == "clock":
        times = Times(_past_midnights(parse_clocks(sheet.stamps(column))), False)
    else:
        dayfirst = title.dayfirst if options.dayfirst is None else options.dayfirst
        cells = _joined(sheet, columns) if columns[1:] else sheet.stamps(column)
        times = _from_dates(sheet, cells, dayfirst, title.start)
    if not times.dated:
        return times
    stated = times.stated
    if stated is None:
        stated = stated_zone(" ".join(f"{c.label} {c.unit}" for c in columns))
    ticks, clock = title.to_utc(sheet.file, times.ticks, options.tz, stated)
    return Times(ticks, True, clock=clock)


def timed_rows(
    sheet: Sheet, column: Column, ticks: np.ndarray, *, blanks: bool = False
) -> np.ndarray:
    """List the rows that have a time, and name the others. `blanks` allows empty times."""
    usable = ticks != UNREADABLE
    usable |= ~sheet.filled(column) if blanks else False
    if (bad := np.flatnonzero(~usable)).size:
        cell = sheet.text(column)[bad[0]]
        problem = f"'{cell[:40]}' in {column} is no time" if cell else "it has no time"
        if bad.size > min(3 + ticks.size / 10, ticks.size - 1):
            raise sheet.error(
                f"{problem}, and {bad.size - 1} more rows have none.",
                bad[0],
                advice=Advice(
                    "If they are dates, describe them with {}, such as '%d.%m.%Y %H:%M'.",
                    Option("date_format"),
                ),
            )
        warn(
            "dropped",
            f"{sheet.file}: dropped line {listing(sheet.lines[bad])}: {problem}.",
            file=sheet.file,
        )
    return np.flatnonzero(usable)


def warn_of_unit(sheet: Sheet, column: Column, times: Times) -> None:
    """Say that bare numbers are read as seconds, where they might well be milliseconds."""
    if times.unitless and np.median(steps_of(sheet, column)) >= 1:
        warn(
            "assumed",
            f"{sheet.file}: {column} states no unit, and is read as seconds. "
            "If it is not, head it like 'time (ms)'.",
            file=sheet.file,
        )


def _joined(sheet: Sheet, columns: list[Column]) -> np.ndarray:
    first, *others = (sheet.text(column) for column in columns)
    if not others:
        return first
    codes, days = pd.factorize(first)
    return (
        np.array([MIDNIGHT.sub("", day) for day in days], object)[codes]
        + " "
        + others[0]
    )


def _by_format(cells: np.ndarray, pattern: str) -> Times:
    try:
        if "%" not in pattern:
            raise ValueError
        stamps = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True)
    except (ValueError, TypeError, re.error):
        raise refusal("date_format", "like '%d.%m.%Y %H:%M'", pattern) from None
    ticks = (
        stamps.where((stamps.year >= 1900) & (stamps.year <= 2200)).as_unit("ns").asi8
    )
    if re.search("%[yYcx]", pattern):
        if "%z" not in pattern.lower():
            return Times(ticks, True)
        bare = re.sub("%[zZ]", "", pattern).strip()
        shown = pd.to_datetime(cells, format=bare, errors="coerce", exact=False)
        wall = shown.where(ticks != UNREADABLE).as_unit("ns").asi8
        wall = np.where(wall == UNREADABLE, ticks, wall)
        return Times(wall, True, wall - ticks)
    since = np.where(ticks == UNREADABLE, ticks, ticks - pd.Timestamp("1900").value)
    return Times(_past_midnights(since), False)


def _from_dates(
    sheet: Sheet, cells: np.ndarray, dayfirst: bool | None, near: int | None
) -> Times:
    try:
        wall, offsets = parse_dates(
            cells, dayfirst, near=near, written=sheet.file.changed
        )
    except AmbiguousDateError as error:
        form = Advice(
            "If it is first, give {}, such as '%y/%m/%d %H:%M:%S'.",
            Option("date_format"),
        )
        raise sheet.error(
            error, error.row, advice=form if error.year_first else ""
        ) from None
    bare = (offsets == UNREADABLE) & (wall != UNREADABLE)
    if (offsets == UNREADABLE).all():
        return Times(wall, True)
    if bare.any():
        warn(
            "assumed",
            f"{sheet.file}, line {listing(sheet.lines[bare])}: the time states no zone, so it "
            "gets that of the row before.",
            file=sheet.file,
        )
    stated = np.flatnonzero(offsets != UNREADABLE)
    nearest = np.maximum(stated.searchsorted(np.arange(wall.size), "right") - 1, 0)
    return Times(wall, True, offsets[stated[nearest]])


def _from_parts(sheet: Sheet, columns: list[Column], dayfirst: bool | None) -> Times:
    """Read a time that has a column each for the hour, the minute and so on."""
    first = next(k for k, c in enumerate(columns) if PARTS["hour"].fullmatch(c.label))
    seconds = np.zeros(sheet.lines.size)
    for column, (size, limit) in zip(columns[first:], _PART_SIZES, strict=False):
        values = sheet.numbers(column)
        elapsed = not first and size == 3600  # such hours go on past 24
        seconds += size * np.where(
            (values >= 0) & ((values < limit) | elapsed), values, np.nan
        )
    ticks = _as_ticks(seconds, NS, -3)
    if not first:
        return Times(_past_midnights(ticks), False)
    if first == 1:
        days = _from_dates(sheet, sheet.text(columns[0]), dayfirst, None).ticks
    else:
        year, *rest = (sheet.numbers(column) for column in columns[:first])
        year = np.where(year < 100, year + 2000, year)
        form = "%Y %m %d" if first == 3 else "%Y %j"
        codes, dates = pd.MultiIndex.from_arrays([year, *rest]).factorize()
        cells = [" ".join(f"{part:g}" for part in date) for date in dates]
        days = _by_format(np.array(cells, object), form).ticks[codes]
    known = (days != UNREADABLE) & (ticks != UNREADABLE)
    return Times(np.where(known, days + ticks, UNREADABLE), True)


def _from_numbers(sheet: Sheet, column: Column) -> Times:
    """Read numbers as elapsed time, Unix time, or a spreadsheet's days."""
    values, words = sheet.numbers(column), column.words
    unit = column.unit.lower() or next((w for w in words[::-1] if w in TIME_UNITS), "")
    if unit and unit not in TIME_UNITS and not stated_zone(unit):
        raise sheet.file.error(
            f"{column} is in '{unit}', which is no unit of time.",
            advice=Advice("Name the time column with {}.", Option("time")),
        )
    size, empty = TIME_UNITS.get(unit), np.isnan(values)
    some = values[~empty] if empty.any() else values
    usual = np.median(some[:: some.size // 99 + 1]) if some.size else 0
    sizes = [size] if size else [NS, 10**6, 10**3, 1]
    unix = [s for s in sizes if UNIX_SECONDS[0] < usual * s / NS < UNIX_SECONDS[1]]
    like_days = not size and some.size and _SERIAL[0] < some.min() < _SERIAL[1]
    serial = like_days and any("date" in word for word in words)
    if serial:
        values, size = np.rint((values - _SERIAL_EPOCH) * 86400e3), 10**6
    elif unix:
        size = unix[0]
    elif like_days:
        raise sheet.file.error(
            f"{column} could hold seconds or a spreadsheet's days. Head it 'time (s)' "
            "or 'date'."
        )
    ticks = np.empty(values.size, np.int64)
    for start in range(0, values.size, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        # A double holds a Unix time to about a microsecond.
        ticks[part] = _as_ticks(values[part], size or NS, -3 if unix else 0)
    return Times(ticks, bool(unix or serial), datetime.UTC if unix else None, not size)


def _as_ticks(values: np.ndarray, size: int, decimals: int) -> np.ndarray:
    known = abs(values) < 4.6e18 / size
    values = np.where(known, values, 0)
    whole = np.floor(values)
    fraction = np.round((values - whole) * size, decimals)
    ticks = whole.astype(np.int64) * size + fraction.astype(np.int64)
    return np.where(known, ticks, UNREADABLE)


def _past_midnights(ticks: np.ndarray) -> np.ndarray:
    """Turn times of day into time since the first midnight."""
    known = ticks != UNREADABLE
    ticks[known] += np.cumsum(np.diff(ticks[known], prepend=0) < -DAY // 2) * DAY
    return ticks
