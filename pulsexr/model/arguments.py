"""Checks and conversions of the arguments that users give."""

import datetime
import math
import numbers
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

Duration = str | float | datetime.timedelta | np.timedelta64
Instant = Duration | datetime.date | np.datetime64

NS = 1_000_000_000  # per second


def number(
    value: Any,
    name: str,
    *,
    above: float | None = None,
    least: float = -math.inf,
    most: float = math.inf,
) -> float:
    """Return a finite number within its limits."""
    real = isinstance(value, numbers.Real) and not isinstance(
        value, bool | np.timedelta64
    )
    if (
        real
        and math.isfinite(value)
        and least <= value <= most
        and (above is None or value > above)
    ):
        return float(value)
    limits = [] if above is None else [f"above {above:g}"]
    limits += [f"at least {least:g}"] if least > -math.inf else []
    limits += [f"at most {most:g}"] if most < math.inf else []
    wanted = f"a number {' and '.join(limits)}".strip()
    raise ValueError(f"{name} must be {wanted}; got {value!r}.")


def whole(value: Any, name: str, **limits: float) -> int:
    """Return a whole number within its limits."""
    if number(value, name, **limits) != int(value):
        raise ValueError(f"{name} must be a whole number; got {value!r}.")
    return int(value)


def choice(value: Any, name: str, allowed: Collection[str]) -> str:
    """Return one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        words = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {words}; got {value!r}.")
    return value


def seconds(value: Any, name: str, *, zero: bool = False) -> float:
    """Return a positive duration in seconds; a bare number already is seconds."""
    try:
        # pandas would read '1,5h' as 15 hours.
        if isinstance(value, bool) or (
            isinstance(value, str) and re.search(r",|\d\s+\d", value)
        ):
            raise TypeError
        if isinstance(value, datetime.timedelta | np.timedelta64):
            result = pd.Timedelta(value).value / NS
        elif isinstance(value, str) and re.search(r"\d\s*[a-df-zA-DF-Z:µ]", value):
            # pandas wants days in upper case only, and hours in lower case only.
            text = re.sub(r"(?<=[\d ])d\b", "D", value.lower())
            result = pd.Timedelta(text).value / NS
        else:
            result = float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not (0 < result < 9e9 or (zero and result == 0)):
        raise ValueError(
            f"{name} must be a {'' if zero else 'positive '}duration such as '30s', "
            f"'1.5h' or a number of seconds; got {value!r}."
        )
    return result


def instant(value: Any, name: str, *, dated: bool = True) -> int:
    """Return a point on a time axis in ns: since 1970 (UTC), or since the start."""
    if hasattr(value, "dims"):
        value = np.asarray(value)[()]
    if not dated:
        return round(seconds(value, f"{name} (time is elapsed here)", zero=True) * NS)
    try:
        # Year first only: pandas would date '13:51' today, and guess at 01/02.
        if isinstance(value, numbers.Number) or (
            isinstance(value, str) and not re.match(r"\s*\d{4}", value)
        ):
            raise TypeError
        stamp = pd.Timestamp(value)
        if pd.isna(stamp):
            raise TypeError
        return int(stamp.as_unit("ns").value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} must be a date and time, year first, such as "
            f"'2024-06-01 10:00' (UTC unless it says otherwise); got {value!r}."
        ) from None
