"""Time zones, as users and file headers name them."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from pulsexr.model.arguments import NS
from pulsexr.model.dates import zone_offset
from pulsexr.model.errors import refusal

Zone = str | datetime.tzinfo

_ZONE_IN_TEXT = re.compile(
    r"\b(?:UTC|GMT)(?:\s*[-+]\s*\d\d?(?::?\d\d)?|(?!\W*\d))", re.IGNORECASE
)


class DefaultZone(str):
    """A zone that was given for several files at once. It overrules none of them."""


def own_zone(tz: Zone | None) -> Zone | None:
    """Give a zone only if it was meant for this one file."""
    return None if isinstance(tz, DefaultZone) else tz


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
        raise refusal(
            "tz", "a zone such as 'Europe/Lisbon' or '+02:00'", zone
        ) from None


def in_zone(times: np.ndarray, zone: Zone) -> np.ndarray:
    """Give what a clock in that zone showed at these UTC times."""
    utc = pd.DatetimeIndex(times).tz_localize("UTC")
    return utc.tz_convert(as_zone(zone)).tz_localize(None).to_numpy()
