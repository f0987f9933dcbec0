"""Dates and times as people and spreadsheets write them."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.model.arguments import NS
from pulsexr.model.errors import Advice, FormatError, Kind, Option, warn

UNREADABLE = np.iinfo(np.int64).min
DAY = 86400 * NS

_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_ZONE = r"(?:z|utc|gmt)|(?:utc|gmt)?\s*[-+]\d\d?(?::?\d\d)?"
_CLOCK = re.compile(
    r"(?:^|[\s,]+(?:at\s+)?|(?<=\d)[t_])(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d{1,9})\d*)?)?"
    rf"\s*(?:([ap])\.?\s?m\.?)?\s*({_ZONE})?\s*$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[\s,.]+")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
# No date up to this day is taken for the future, because a device's clock may run late.
_KNOWN_PAST = datetime.date(2026, 12, 31).toordinal() - _EPOCH
_MAX_LENGTH = 64  # letters in a date with its time
_BLOCK = 1 << 16  # cells that are split at once
_EVEN_STEP = 3  # times the usual step, up to which time runs evenly over a midnight


class AmbiguousDateError(FormatError):
    """The parts of a date can be read in several orders. `row` holds an example."""

    kind: Kind = "ambiguous"
    row = 0
    year_first = False  # whether that is one of the orders


def _ambiguous(cell: str, row: int, year_first: bool) -> AmbiguousDateError:
    choices = Option("dayfirst", True), Option("dayfirst", False)
    if year_first:
        doubt, advice = (
            "the year could be first or last",
            "If it is last, give {} or {}.",
        )
    else:
        doubt, advice = "day and month could be either way round", "Give {} or {}."
    error = AmbiguousDateError(f"in '{cell}', {doubt}.", Advice(advice, *choices))
    error.row, error.year_first = row, year_first
    return error


def as_text(cell: object) -> str:
    """Give the text of a cell, which a quick parser may have left as bytes."""
    return cell.decode() if isinstance(cell, bytes) else str(cell)


def zone_offset(text: str) -> int | None:
    """Read 'Z', 'UTC+0100' or 'GMT -07:00' as ns ahead of UTC."""
    text = text.strip().lower()
    if not re.fullmatch(_ZONE, text):
        return None
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if not match:
        return 0
    minutes = int(match[2]) * 60 + int(match[3] or 0)
    return int(match[1] + "1") * minutes * 60 * NS if minutes < 24 * 60 else None


def has_clock(cell: str) -> bool:
    """Tell whether a cell ends in a time of day."""
    return len(cell) < _MAX_LENGTH and bool(_CLOCK.search(cell))


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a time of day with no date."""
    return len(cell) < _MAX_LENGTH and bool(_CLOCK.match(cell))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date, with or without a time."""
    date = _CLOCK.sub("", cell[:_MAX_LENGTH])
    return any(_day(date, order) != UNREADABLE for order in ("dmy", "mdy", "ymd"))


def parse_clocks(cells: Sequence[str] | np.ndarray) -> np.ndarray:
    """Read times of day as ns since midnight; UNREADABLE where they are not."""
    dates, clocks, _ = _split(cells)
    return np.where(dates == "", clocks, UNREADABLE)


def parse_stamps(
    cells: Sequence[str] | np.ndarray, dayfirst: bool | None = None, **options: Any
) -> tuple[np.ndarray, bool]:
    """Do as `parse_dates`, but bring stamps with a zone to UTC, and say if there were any."""
    wall, offsets = parse_dates(cells, dayfirst, **options)
    zoned = offsets != UNREADABLE
    return wall - np.where(zoned & (wall != UNREADABLE), offsets, 0), bool(zoned.any())


def parse_dates(
    cells: Sequence[str] | np.ndarray,
    dayfirst: bool | None = None,
    *,
    need_clock: bool = False,
    near: int | None = None,
    written: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Read dates with times as written, and their offsets; in ns, or else UNREADABLE.

    Of the orders of day, month and year that read the most dates, the one in which time
    runs evenly is taken. `near` is a time at which the cells are known to start, and
    `written` is when their file was last changed.
    """
    dates, clocks, offsets = _split(cells)
    timed = clocks != UNREADABLE
    within = np.where(timed, clocks, 0)
    codes, distinct = pd.factorize(dates)
    given = {None: ["dmy", "mdy"], True: ["dmy"], False: ["mdy"]}[dayfirst]
    readings = {
        order: np.array([_day(date, order) for date in distinct], np.int64)
        for order in (*given, "ymd")
    }
    order = _best_order(readings, codes, within, near, written)
    if len(order) > 1 and dayfirst is None:
        first = np.argmax(readings[order[0]][codes] != readings[order[1]][codes])
        raise _ambiguous(as_text(cells[int(first)]), int(first), "ymd" in order)
    if order == ["ymd"] and dayfirst is not None:
        if (readings[given[0]] == UNREADABLE).any():
            order = given  # the cells that do not fit the given order are named
        else:
            warn(
                "assumed",
                f"Dates such as '{as_text(cells[0])}' run evenly only with the year first.",
            )
    days = readings[order[0]][codes]
    known = (days != UNREADABLE) & (timed | (not need_clock))
    return np.where(known, days * DAY + within, UNREADABLE), offsets


def _best_order(
    readings: dict[str, np.ndarray],
    codes: np.ndarray,
    within: np.ndarray,
    near: int | None,
    written: int | None,
) -> list[str]:
    """List the orders that read the dates equally well, and differently."""
    distinct = {days.tobytes(): order for order, days in reversed(readings.items())}
    orders = [order for order in readings if order in distinct.values()]
    if len(orders) == 1:
        return orders
    # A file holds no date from long after it was written. But its own date says nothing
    # if it comes before every reading, as that from a clock which was never set does.
    earliest = min(days.max() for days in readings.values() if days.max() != UNREADABLE)
    believed = written is not None and written // DAY + 366 >= earliest
    latest = max((written or 0) // DAY, _KNOWN_PAST) + 366 if believed else np.inf
    scores = {}
    for order in orders:
        days = readings[order][codes]
        known = days != UNREADABLE
        steps = abs(np.diff(days[known] * DAY + within[known]))
        midnights = steps[np.diff(days[known]) != 0]
        usual = np.median(steps[steps > 0]) if steps.any() else 0
        scores[order] = (
            known.sum(),
            near is not None and known.any() and abs(days[known][0] - near // DAY) < 7,
            (midnights < 360 * DAY).sum() > midnights.size / 2,  # no log is yearly
            (midnights <= _EVEN_STEP * usual).sum() > midnights.size / 2,
            days.max() <= latest
            or "ymd" not in orders
            or (readings["ymd"] == UNREADABLE).all(),
        )
    return [order for order in orders if scores[order] == max(scores.values())]


def _split(cells: Sequence[str] | np.ndarray) -> tuple[np.ndarray, ...]:
    """Split cells into their dates as text, their times of day, and their offsets."""
    dates = np.empty(len(cells), object)
    clocks, offsets = np.full((2, len(cells)), UNREADABLE)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        letters = _letters(block)
        # Cells that differ only in their digits have their parts in the same places.
        digits = letters - 48
        shapes = letters - digits * (digits < 10)
        firsts = _run_starts(shapes)
        keys = shapes[firsts] @ np.cumprod(
            np.full(shapes.shape[1], 1_000_003, np.uint64)
        )
        keys = np.repeat(keys, np.diff(firsts, append=len(shapes)))
        for rows in pd.Series(keys).groupby(keys).indices.values():
            same, at = letters[rows], start + rows
            match = _CLOCK.search(as_text(block[rows[0]])[:_MAX_LENGTH])
            dates[at] = _each(same[:, : match.start() if match else None], str)
            if match:
                clocks[at] = _clock_of(same, match)
                dates[at[clocks[at] == UNREADABLE]] = "?"
            if match and match[6]:
                zones = _each(same[:, slice(*match.span(6))], zone_offset)
                offsets[at] = [UNREADABLE if z is None else z for z in zones]
    return dates, clocks, offsets


def _letters(cells: Sequence[str] | np.ndarray) -> np.ndarray:
    """Give the codes of the letters, with a row for each cell."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "S":
        return np.ascontiguousarray(cells).view(np.uint8).reshape(cells.size, -1)
    width = min(max(map(len, cells)), _MAX_LENGTH) + 1
    return np.array(cells, f"U{width}").view(np.uint32).reshape(-1, width)


def _run_starts(letters: np.ndarray) -> np.ndarray:
    """List the rows that differ from the row before."""
    changed = (
        np.flatnonzero(letters[1:] != letters[:-1]) // max(letters.shape[1], 1) + 1
    )
    return np.r_[0, changed[np.diff(changed, prepend=0) > 0]]


def _each(letters: np.ndarray, function: Callable[[str], object]) -> np.ndarray:
    """Apply a function to the text of each row, once for each run of equal rows."""
    firsts = _run_starts(letters)
    codes = np.pad(letters[firsts].astype(np.uint32), ((0, 0), (0, 1)))
    texts = codes.view(f"U{codes.shape[1]}")[:, 0].tolist()
    results = np.array([function(text) for text in texts], object)
    return np.repeat(results, np.diff(firsts, append=len(letters)))


def _clock_of(letters: np.ndarray, match: re.Match[str]) -> np.ndarray:
    def digits(group: int) -> np.ndarray:
        found = letters[:, slice(*match.span(group))].astype(np.int64) - 48
        return found @ 10 ** np.arange(found.shape[1])[::-1]

    hour, minute, second = digits(1), digits(2), digits(3)
    valid = (hour <= (12 if match[5] else 23)) & (minute < 60) & (second < 60)
    if match[5]:
        hour = hour % 12 + (12 if match[5] in "pP" else 0)
    fraction = digits(4) * 10 ** (9 - len(match[4] or ""))
    clock = ((hour * 60 + minute) * 60 + second) * NS + fraction
    return np.where(valid, clock, UNREADABLE)


@functools.lru_cache(maxsize=4096)
def _day(text: str, order: str) -> int:
    """Read a date as days since 1970. Two-digit years run from 1970 to 2069."""
    text = _WEEKDAY.sub("", text.strip().lower())
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text, re.ASCII):
        parts = list(compact.groups())
    else:
        parts = re.split(r"[-/.,\s]+", text.rstrip("."))
    if len(parts) != 3:
        return UNREADABLE
    for place, part in enumerate(parts):
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(part)]
        if len(part) >= 3 and months:
            parts[place], order = str(months[0]), "dmy" if place == 1 else "mdy"
            break
    if not all(part.isascii() and part.isdigit() and len(part) < 5 for part in parts):
        return UNREADABLE
    if len(parts[0]) == 4:
        order = "ymd"
    elif order == "ymd" and {*map(len, parts)} != {2}:
        return UNREADABLE
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    if len(parts[order.index("y")]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        days = datetime.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return UNREADABLE
    return days if 1900 <= year <= 2200 else UNREADABLE
