"""The times that people type, and the part of a recording that they ask for."""

import datetime
import numbers
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.model.arguments import NS, Instant, seconds
from pulsexr.model.axis import Axis, show_time
from pulsexr.model.dates import UNREADABLE, is_date, parse_stamps
from pulsexr.model.errors import ArgumentError, Option, Sentence, refusal

Period = tuple[Instant | None, Instant | None]

EARLIEST, LATEST = -(2**62), 2**63 - 1  # the ends of an open period


def means_date(value: Any) -> bool:
    """Tell whether a typed time is meant as a date, and not as the time since the start."""
    if not isinstance(value, str):
        return isinstance(value, datetime.date | np.datetime64)
    # '13:51:00' is meant as a time of day. pandas writes a duration as '0 days 00:10:15'.
    clock = ":" in value and "day" not in value
    return clock or is_date(value.strip()) or bool(re.match(r"\s*\d{4}[-/]\d", value))


def instant(
    value: Any, name: str, *, dated: bool = True, written: int | None = None
) -> int:
    """Return a point on a time axis in ns: since 1970 (UTC), or since the start.

    `written` is when the file that holds it was last changed; see `parse_stamps`.
    """
    if hasattr(value, "dims"):
        value = np.asarray(value)[()]
    if not dated:
        try:
            return round(seconds(value, name, zero=True) * NS)
        except ValueError:
            wanted = "a duration such as '30s' or '1.5h', because time is elapsed here"
            raise refusal(name, wanted, value) from None
    try:
        if isinstance(value, str):
            [tick], _ = parse_stamps([value.strip()], written=written)
            if tick != UNREADABLE:
                return int(tick)
            # pandas also reads '2024-06'. But it would date '13:51' today.
            if not re.match(r"\s*\d{4}", value):
                raise TypeError
        if isinstance(value, numbers.Number) or pd.isna(stamp := pd.Timestamp(value)):
            raise TypeError
        return int(stamp.as_unit("ns").value)
    except (TypeError, ValueError, OverflowError):
        raise refusal(
            name,
            "a clear date and time, best with the year first, such as '2024-06-01 10:00' "
            "(UTC unless it says otherwise)",
            value,
        ) from None


def tick_of(value: Any, name: str, start: int, dated: bool) -> int:
    """Read a point in time. Among dates, a duration counts from `start`."""
    value = np.asarray(value)[()] if hasattr(value, "dims") else value
    if dated and not means_date(value):
        return start + instant(value, name, dated=False)
    return instant(value, name, dated=dated)


def read_period(period: Period | None, start: int, dated: bool) -> tuple[int, int]:
    """Give [from, to) in ns."""
    if period is None:
        return EARLIEST, LATEST
    if (
        isinstance(period, str)
        or not isinstance(period, Collection)
        or len(period) != 2
    ):
        raise refusal("period", "a pair (from, to)", period)
    first, end = (
        default if value is None else tick_of(value, "period", start, dated)
        for value, default in zip(period, (EARLIEST, LATEST), strict=True)
    )
    if end <= first:
        option = Option("period", bare=True)
        raise ArgumentError(
            Sentence("{} must end after it starts; got {}.", option, repr(period))
        )
    return first, end


def within(axis: Axis, period: Period | None) -> tuple[int, int]:
    """Give the samples of an axis that lie in a period."""
    low, high = axis.start, axis.end
    ends = read_period(period, low, axis.dated)
    start, stop = (int(axis.index(min(max(end, low), high))) for end in ends)
    if start >= stop:
        raise ArgumentError(
            f"There is no data in the period {period!r}, only from "
            f"{show_time(low, axis.dated)} to {show_time(high, axis.dated)}.",
            option="period",
        )
    return start, stop
