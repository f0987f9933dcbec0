"""The zone of a PULSE logger's times."""

import re

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats.pulse.header import Header
from pulsexr.io.formats.pulse.runs import find_runs
from pulsexr.io.formats.pulse.scan import Piece
from pulsexr.io.zones import Zone, stated_zone
from pulsexr.model.clocks import ASSUMED, Clock, common_clock


def stated_offset(header: Header) -> str:
    """Give the local time's offset from UTC, such as 'UTC+02:00'; nothing if in doubt."""
    hours = _hours(header)
    # The header does not say whether its offset includes the hour of summer time.
    if hours is None or _in_summer_time(header):
        return ""
    minutes = round(60 * hours)
    return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"


def logger_clock(header: Header) -> Clock:
    """Say how sure it is that a multi-channel logger wrote UTC."""
    says_so = any("stored in utc" in value.lower() for value in header.fields.values())
    local = _hours(header) or _in_summer_time(header)
    return Clock(ASSUMED, stated_offset(header)) if local and not says_so else Clock()


def in_utc(pieces: list[Piece], tz: Zone | None) -> tuple[list[Piece], Clock]:
    """Bring sorted pieces to UTC. Each run keeps the offset with which it began."""
    clips = pieces[0].header.one_channel
    moved, clocks = [], {}
    for run in [[piece] for piece in pieces] if clips else find_runs(pieces):
        first = run[0]
        # The phone app states the zone of its rows.
        stated = stated_zone(first.header.get("timezone") or "") if clips else None
        if tz is None and stated is None:
            start, clock = None, logger_clock(first.header)
        else:
            start, clock = start_in_utc(first.reader.file, first.first, tz, stated)
        shift = 0 if start is None else start - first.first
        moved += [piece.moved(shift) for piece in run] if shift else run
        clocks[str(first)] = clock
    return moved, common_clock(clocks)


def _hours(header: Header) -> float | None:
    text = (header.get("timezoneh", "utc") or "").replace(", ", ".").replace(",", ".")
    known = re.fullmatch(r"[-+]?\d\d?(\.\d*)?", text) and abs(float(text)) <= 14
    return float(text) if known else None


def _in_summer_time(header: Header) -> bool:
    said = (header.get("daylightsavingtime") or "no").lower()
    return said not in ("no", "false", "0")
