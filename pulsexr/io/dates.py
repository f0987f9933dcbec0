"""Dates and times as people and spreadsheets write them."""

import datetime
import functools
import re
from collections.abc import Sequence

import numpy as np

from pulsexr.model.arguments import NS

UNREADABLE = np.iinfo(np.int64).min

_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_ZONE = r"(?:z|utc|gmt)|(?:utc|gmt)?\s*[-+]\d\d?(?::?\d\d)?"
_CLOCK = re.compile(
    r"(?:^|[\s,]+(?:at\s+)?|(?<=\d)t)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9})\d*)?)?"
    rf"\s*(?:([ap])\.?m\.?)?\s*({_ZONE})?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[\s,.]+")
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class AmbiguousDateError(ValueError):
    """Day and month can be read either way round. The message is an example."""

    @property
    def advice(self) -> str:
        """What to tell the user."""
        return (
            f"in '{self}', day and month could be either way round. Pass dayfirst=True "
            "or False (--dayfirst or --monthfirst)."
        )


def zone_offset(text: str) -> int | None:
    """Read 'Z', 'UTC+0100' or 'GMT -07:00' as ns ahead of UTC."""
    text = text.strip().lower()
    if not re.fullmatch(_ZONE, text):
        return None
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if not match:
        return 0
    return int(match[1] + "1") * (int(match[2]) * 60 + int(match[3] or 0)) * 60 * NS


def split_stamp(cell: str) -> tuple[str, int | None, int | None]:
    """Split a cell into its date, its time of day in ns, and its zone's offset."""
    text = cell.lower().replace("\u202f", " ").replace("\u00a0", " ")
    match = _CLOCK.search(text) if len(text) < 80 else None
    if not match:
        return text, None, None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if hour > (12 if match[5] else 23) or minute > 59 or second > 59:
        return text, None, None
    if match[5]:
        hour = hour % 12 + 12 * (match[5] == "p")
    fraction = int((match[4] or "").ljust(9, "0"))
    clock = ((hour * 60 + minute) * 60 + second) * NS + fraction
    return text[: match.start()], clock, zone_offset(match[6]) if match[6] else None


@functools.lru_cache(maxsize=4096)
def _day(text: str, dayfirst: bool) -> int | None:
    """Read a date as days since 1970. Two-digit years run from 1970 to 2069."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.strip()))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text, re.ASCII):
        parts = list(compact.groups())
    else:
        parts = re.split(r"[-/.,\s]+", text.rstrip("."))
    if len(parts) != 3:
        return None
    named = [
        (place, number + 1)
        for place, part in enumerate(parts)
        for number, month in enumerate(_MONTHS)
        if len(part) >= 3 and month.startswith(part)
    ]
    if named:
        parts[named[0][0]] = str(named[0][1])
        dayfirst = named[0][0] == 1
    if not all(part.isascii() and part.isdigit() and len(part) < 5 for part in parts):
        return None
    if len(parts[0]) != 4:
        parts = parts[::-1] if dayfirst else [parts[2], *parts[:2]]
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        days = datetime.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None
    return days if 1900 <= year <= 2200 else None


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date, with or without a time."""
    date = split_stamp(cell)[0]
    return _day(date, True) is not None or _day(date, False) is not None


def parse_stamps(
    cells: Sequence[str], dayfirst: bool | None = None, *, need_clock: bool = False
) -> tuple[np.ndarray, bool]:
    """Read dates with times as ns (UNREADABLE if not), and say if they had zones.

    A stamp with a zone is brought to UTC. The order of day and month is the one that
    reads the most dates; if both do and they differ, it must be given.
    """
    parts = [split_stamp(cell) for cell in cells]
    dates = {date for date, _, _ in parts}
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [{date: _day(date, order) for date in dates} for order in orders]
    misses = [list(reading.values()).count(None) for reading in readings]
    if len(readings) == 2 and misses[0] == misses[1] and readings[0] != readings[1]:
        raise AmbiguousDateError(
            next(
                cell
                for cell, (date, _, _) in zip(cells, parts, strict=True)
                if readings[0][date] != readings[1][date]
            )
        )
    days = readings[int(np.argmin(misses))]
    ticks = [
        UNREADABLE
        if (day := days[date]) is None or (need_clock and clock is None)
        else day * 86400 * NS + (clock or 0) - (offset or 0)
        for date, clock, offset in parts
    ]
    return np.array(ticks, np.int64), any(offset is not None for _, _, offset in parts)
