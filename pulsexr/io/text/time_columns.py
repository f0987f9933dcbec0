"""Find the columns of a table that hold its time, or that count its rows."""

import re

import numpy as np

from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.model.dates import (
    has_clock,
)

_TIME_WORDS = re.compile(
    r"t|time|times|timestamp|datetime|date|elapsed|epoch|unix|unixtime|posix(?:c?t)?|zeit"
    r"|temps|tiempo|tempo|sec|secs|seconds|ms|millis|milliseconds|micros|minutes|hours|days"
)
PARTS = {
    name: re.compile(form, re.IGNORECASE)
    for name, form in {
        "year": "year|yr|yy|yyyy|jahr|ano|año|année",
        "month": "month|mon|mo|mm|monat|mes|mês|mois",
        "day": "day|dd|tag|dia|día|jour",
        "day of year": "doy|yday|day.?of.?year|julian.?day",
        "hour": "hours?|hr|hh|stunde|hora|heure",
        "minute": "minutes?|min|mm|minuto",
        "second": "seconds?|sec|ss|sekunde|segundo|seconde",
        "millisecond": "milliseconds?|millis|msec|ms",
    }.items()
}
MIDNIGHT = re.compile(r"[ T]00:00(?::00(?:\.0+)?)?$")
_COUNTER_WORDS = re.compile(r"n?seq|index|idx|counter|sample|frame|row|record|id|no")
UNIX_SECONDS = (3e8, 4.2e9)  # seconds from 1979 to 2103
_MIN_COUNTED = 20  # rows; fewer may rise steadily by chance


def time_columns(sheet: Sheet, name: str | None) -> list[Column]:
    """Give the column of times, or those of date and time; none if there is none."""
    columns = sheet.columns
    clocks = [column for column in columns if column.kind == "clock"]
    numeric = [c for c in columns if c.kind == "number" and c.words]
    named = [c for c in numeric if _TIME_WORDS.fullmatch(c.words[0])]
    # 'T' is a temperature unless it comes first.
    named = [c for c in named if c.words[0] != "t" or c.place == 0]
    found = [c for c in columns if c.kind == "date"] or clocks or named
    found = found or [c for c in numeric if _is_timer(sheet, c)]
    found = found or [c for c in columns[:1] if _is_unnamed_time(sheet, c)]
    found = found or [c for c in columns if _has_unknown_dates(sheet, c)]
    found = found if name is None else [sheet.named(name)]
    dated = found and (found[0].kind == "date" or found[0].words == ["date"])
    parts = _date_parts(sheet)
    only_days = dated and (clocks or parts) and _holds_days(sheet, found[0])
    if only_days and clocks:
        return [found[0], clocks[0]]
    if parts and name is None:
        # Hours and minutes may have been worked out from another column, which is finer.
        others = [
            c
            for c in (*found, *clocks, *named)
            if c not in parts and c.words != ["date"]
        ]
        written = clocks or (found and found[0].kind == "date" and not only_days)
        return found[:1] if written or (others and len(parts) < 6) else parts
    return parts if parts and found[:1] == parts[:1] else found[:1]


def _holds_days(sheet: Sheet, column: Column) -> bool:
    """Tell dates with no time of day. A workbook gives those the time 00:00."""
    cells = sheet.text(column)[sheet.filled(column)]
    some = (
        MIDNIGHT.sub("", cell) for cell in (*cells[:2], *cells[:: cells.size // 97 + 1])
    )
    return not any(map(has_clock, some))


def counts_rows(sheet: Sheet, column: Column) -> bool:
    """Tell a counter or a second clock from a signal, by its name and its steady rise."""
    if column.kind != "number" or sheet.lines.size < _MIN_COUNTED:
        return False
    if not column.label:
        first = not column.place and len(sheet.columns) > 1
        return first and bool((steps_of(sheet, column) == 1).mean() > 0.999)
    named = any(map(_COUNTER_WORDS.fullmatch, column.words))
    counts = named and (steps_of(sheet, column) == 1).mean() > 0.9
    return bool(counts) or _is_timer(sheet, column)


def steps_of(sheet: Sheet, column: Column) -> np.ndarray:
    """Give the steps between the numbers of a column."""
    values = sheet.numbers(column)
    known = values[~np.isnan(values)] if np.isnan(values.sum()) else values
    return np.diff(known) if known.size > 1 else np.zeros(1)


def _is_timer(sheet: Sheet, column: Column) -> bool:
    if not any(_TIME_WORDS.fullmatch(word) for word in column.words if word != "t"):
        return False
    steps = steps_of(sheet, column)
    return bool((steps > 0).sum() > max(20 * (steps < 0).sum(), 1))


def _has_unknown_dates(sheet: Sheet, column: Column) -> bool:
    """Recognise times in a form that only `date_format` can describe."""
    named = column.kind == "text" and any(map(_TIME_WORDS.fullmatch, column.words[:1]))
    return named and bool(re.search(r"\d\d", "".join(sheet.text(column)[:9])))


def _is_unnamed_time(sheet: Sheet, first: Column) -> bool:
    """Take a first column with no name for time, if it rises and is no row count."""
    if first.label or first.kind != "number" or len(sheet.columns) < 2:
        return False
    steps = steps_of(sheet, first)
    if UNIX_SECONDS[0] < np.nanmin(sheet.numbers(first), initial=np.inf) < np.inf:
        return bool((steps >= 0).mean() > 0.95)
    return bool((steps != 1).any() and (steps > 0).mean() > 0.95)


def _date_parts(sheet: Sheet) -> list[Column]:
    """Find a time that is spread over columns, from the year or the hour to the minute."""
    found: dict[str, Column] = {}
    for column in sheet.columns:
        names = [n for n, form in PARTS.items() if form.fullmatch(column.label)]
        # MM is the month before the hour, and the minute after it.
        name = next((n for n in names[:: -1 if "hour" in found else 1]), None)
        if name and column.kind == "number":
            found.setdefault(name, column)
    if not {"hour", "minute"} <= {*found}:
        return []
    if "millisecond" in found and (sheet.numbers(found["millisecond"]) >= 1000).any():
        del found["millisecond"]  # it counts from the logger's start
    date = [column for column in sheet.columns if column.kind == "date"][:1]
    for names in (["year", "day of year"], ["year", "month", "day"]):
        date = [found[name] for name in names] if {*names} <= {*found} else date
    # 'HR' beside 'min' is a heart rate, with its minimum.
    if not date and found["hour"].label.lower() == "hr":
        return []
    return [*date, *(found[name] for name in [*PARTS][-4:] if name in found)]
