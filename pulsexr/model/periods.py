"""The part of a recording that a user asks for."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from pulsexr.model.arguments import Instant, instant
from pulsexr.model.axis import Axis, show_time

Period = tuple[Instant | None, Instant | None]

EARLIEST, LATEST = -(2**62), 2**63 - 1  # the ends of an open period


def tick_of(value: Any, name: str, start: int, dated: bool) -> int:
    """Read a point in time. Among dates, a duration counts from `start`."""
    value = np.asarray(value)[()] if hasattr(value, "dims") else value
    # '13:51:00' is meant as a time of day, and must not pass for a duration.
    clock = isinstance(value, str) and ":" in value
    if dated and not clock and not re.match(r"\s*\d{4}[-/]\d", str(value)):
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
        raise ValueError(f"period must be a pair (from, to); got {period!r}.")
    first, end = (
        default if value is None else tick_of(value, "period", start, dated)
        for value, default in zip(period, (EARLIEST, LATEST), strict=True)
    )
    if end <= first:
        raise ValueError(f"period must end after it starts; got {period!r}.")
    return first, end


def within(axis: Axis, period: Period | None) -> tuple[int, int]:
    """Give the samples of an axis that lie in a period."""
    low, high = axis.at(np.array([0, axis.size])).tolist()
    ends = read_period(period, low, axis.dated)
    start, stop = (int(axis.index(min(max(end, low), high))) for end in ends)
    if start >= stop:
        raise ValueError(
            f"There is no data in the period {period!r}, only from "
            f"{show_time(low, axis.dated)} to {show_time(high, axis.dated)}."
        )
    return start, stop
