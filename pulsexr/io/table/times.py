"""Find and read a table's time column."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pulsexr.io.dates import (
    UNREADABLE,
    AmbiguousDateError,
    parse_stamps,
    split_stamp,
    zone_offset,
)
from pulsexr.io.table.sheet import Column, Sheet, split_unit
from pulsexr.io.table.values import numbers_in
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times
from pulsexr.model.channels import find_channels
from pulsexr.model.errors import listing, warn

Zone = str | datetime.tzinfo

_DAY = 86400 * NS
_UNITS = {
    unit: size
    for units, size in (
        ("ns", 1),
        ("us µs μs micros microseconds", 10**3),
        ("ms msec millis milliseconds", 10**6),
        ("s sec secs second seconds", NS),
        ("min mins minute minutes", 60 * NS),
        ("h hour hours", 3600 * NS),
        ("d day days", _DAY),
    )
    for unit in units.split()
}
_TIME_WORDS = re.compile(
    r"t|time|times|timestamp|datetime|date|elapsed|epoch|unix|zeit|temps|tiempo|tempo"
    r"|sec|secs|seconds|ms|millis|milliseconds|micros|minutes|hours|days"
)
_ZONE_IN_TEXT = re.compile(
    r"\b(?:UTC|GMT)(?:\s*[-+]\s*\d\d?(?::?\d\d)?|(?!\W*\d))", re.IGNORECASE
)
_UNIX = (3e8, 4.2e9)  # seconds from 1979 to 2103
_SERIAL, _SERIAL_EPOCH = (29_000, 74_000), 25569  # a spreadsheet's days for the same


@dataclass(frozen=True)
class Times:
    """The times of the rows that have one, in ns."""

    ticks: np.ndarray
    rows: np.ndarray
    dated: bool
    zoned: bool  # whether they are known to be UTC


def _words(column: Column) -> list[str]:
    return re.findall(r"[^\W\d_]+", split_unit(column.label)[0].lower())


def time_columns(sheet: Sheet, name: str | None) -> list[Column]:
    """Give the column of times, or those of date and time; none if there is none."""
    columns = sheet.columns
    clocks = [column for column in columns if column.kind == "clock"]
    if name is not None:
        try:
            found = [columns[find_channels([c.label for c in columns], name)[0]]]
        except ValueError:
            labels = listing((c.label for c in columns), 30)
            raise sheet.file.error(
                f"no column is named {name!r}; it has {labels}."
            ) from None
    else:
        numeric = [c for c in columns if c.kind == "number" and _words(c)]
        named = [c for c in numeric if _TIME_WORDS.fullmatch(_words(c)[0])]
        # 'T' is a temperature unless it comes first.
        named = [c for c in named if _words(c)[0] != "t" or c.place == 0]
        found = [c for c in columns if c.kind == "date"] or clocks or named
    if found and found[0].kind != "clock" and clocks:
        first = next(cell for cell in found[0].cells if cell)
        if split_stamp(first)[1] is None and (
            found[0].kind == "date" or _words(found[0]) == ["date"]
        ):
            return [found[0], clocks[0]]
    return found[:1]


def stated_zone(text: str) -> datetime.tzinfo | None:
    """Find a zone such as 'GMT-07:00' in a header."""
    match = _ZONE_IN_TEXT.search(re.sub("[\u2010-\u2015\u2212]", "-", text))
    return as_zone("".join(match[0].split())) if match else None


def as_zone(zone: Zone) -> datetime.tzinfo:
    """Read 'Europe/Lisbon', '+02:00' or 'UTC-7'."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    try:
        if (offset := zone_offset(zone)) is None:
            return zoneinfo.ZoneInfo(zone)
        return datetime.timezone(datetime.timedelta(seconds=offset // NS))
    except (KeyError, ValueError, OSError, AttributeError):
        raise ValueError(
            f"tz must be a zone such as 'Europe/Lisbon' or '+02:00'; got {zone!r}."
        ) from None


def read_times(
    sheet: Sheet,
    columns: list[Column],
    *,
    dayfirst: bool | None,
    decimal: str | None,
    tz: Zone | None,
    stated: datetime.tzinfo | None = None,
) -> Times:
    """Read the times. Dates come out in UTC: by their own zone, the header's, or `tz`."""
    column, zoned = columns[0], False
    if column.kind == "number" and len(columns) == 1:
        ticks, dated, zoned = _counted(sheet, column, decimal)
    elif column.kind == "clock":
        ticks, dated = _clock_only(column), False
    else:
        cells = [
            " ".join(parts) for parts in zip(*(c.cells for c in columns), strict=True)
        ]
        try:
            (ticks, zoned), dated = parse_stamps(cells, dayfirst), True
        except AmbiguousDateError as error:
            raise sheet.file.error(
                error.advice, sheet.lines[cells.index(str(error))]
            ) from None
    rows = _readable(sheet, column, ticks)
    ticks = ticks[rows]
    given = None if tz is None else as_zone(tz)
    zone = stated or stated_zone(" ".join(c.label for c in columns))
    if given and (zoned or zone):
        warn(f"{sheet.file} states its own time zone, so tz={tz!r} is not used.")
    if dated and not zoned and (zone := zone or given):
        ticks, zoned = _to_utc(sheet, ticks, zone), True
    return Times(ticks, rows, dated, zoned)


def _counted(
    sheet: Sheet, column: Column, decimal: str | None
) -> tuple[np.ndarray, bool, bool]:
    """Read numbers as elapsed time, Unix time, or a spreadsheet's days."""
    values = numbers_in(sheet, column, decimal)
    words = _words(column)
    unit = column.unit.lower() or next((w for w in reversed(words) if w in _UNITS), "")
    if unit and unit not in _UNITS and not stated_zone(unit):
        raise sheet.file.error(
            f"{column} is in '{unit}', which is no unit of time. Use time= or rate=."
        )
    size, least = _UNITS.get(unit), np.nanmin(values)
    unix = [
        s
        for s in ([size] if size else [NS, 10**6, 10**3, 1])
        if _UNIX[0] < least * s / NS < _UNIX[1]
    ]
    like_days = not size and _SERIAL[0] < least < _SERIAL[1]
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
    elif (
        not size
        and np.nanmedian(np.diff(values, prepend=np.nan) if values.size > 1 else 0) >= 1
    ):
        warn(
            f"{sheet.file}: {column} states no unit, and is read as seconds. "
            "If it is not, head it like 'time (ms)'."
        )
    size = size or NS
    known = abs(values) * size < 9e18
    whole, fraction = np.divmod(np.where(known, values, 0), 1)
    # A double holds a Unix time to about a microsecond.
    fraction = np.round(fraction * size, -3 if unix else 0).astype(np.int64)
    ticks = np.where(known, whole.astype(np.int64) * size + fraction, UNREADABLE)
    return ticks, bool(unix or serial), bool(unix)


def _clock_only(column: Column) -> np.ndarray:
    """Read times of day as time since the first midnight."""
    parts = [split_stamp(cell) for cell in column.cells]
    ticks = np.array([UNREADABLE if date or t is None else t for date, t, _ in parts])
    known = ticks != UNREADABLE
    ticks[known] += np.cumsum(np.diff(ticks[known], prepend=0) < -_DAY // 2) * _DAY
    return ticks


def _readable(sheet: Sheet, column: Column, ticks: np.ndarray) -> np.ndarray:
    bad = np.flatnonzero(ticks == UNREADABLE)
    if bad.size:
        problem = f"'{column.cells[bad[0]][:40]}' in {column} is no time"
        if bad.size > min(3 + ticks.size / 10, ticks.size - 1):
            raise sheet.file.error(
                f"{problem}, nor are {bad.size - 1} more. Write dates like 2024-06-01 10:00:00, "
                "or check dayfirst=.",
                sheet.lines[bad[0]],
            )
        warn(
            f"{sheet.file}: dropped line {listing(sheet.lines[i] for i in bad)}: {problem}."
        )
    return np.flatnonzero(ticks != UNREADABLE)


def _to_utc(sheet: Sheet, ticks: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    try:
        return (
            pd.DatetimeIndex(as_times(ticks, True))
            .tz_localize(zone, ambiguous="infer")
            .asi8
        )
    except Exception as error:  # pandas raises other types from version to version
        raise sheet.file.error(
            f"its times do not follow the clock changes of {zone} ({error}). Most loggers "
            "keep one offset: give that, as in tz='+01:00'."
        ) from None
