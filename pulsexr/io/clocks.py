"""The one rule by which every reader brings the times of a file to UTC.

A file states a zone, or it does not. `tz` is used where it does not, and overrules it where
it does. Without either, the times are taken as UTC, and their `Clock` says so.
"""

import datetime

import numpy as np
import pandas as pd

from pulsexr.io.storage.files import File
from pulsexr.io.zones import DefaultZone, Zone, as_zone, in_zone, own_zone
from pulsexr.model.arguments import NS, Instant
from pulsexr.model.axis import as_times, show_time
from pulsexr.model.clocks import GIVEN, NO_ZONE, STATED, Clock
from pulsexr.model.dates import DAY, UNREADABLE, parse_stamps
from pulsexr.model.errors import Advice, ArgumentError, Option, Sentence, warn
from pulsexr.model.periods import instant

# What a file states: nothing, one zone, or for each time its ns ahead of UTC.
Stated = datetime.tzinfo | np.ndarray | None

_HOUR = 3600 * NS
_NIGHT = (23, 0, 1, 2, 3, 4)  # the hours at which countries change their clocks


def to_utc(
    file: File, wall: np.ndarray, tz: Zone | None, stated: Stated = None
) -> tuple[np.ndarray, Clock]:
    """Bring what a clock showed, in ns, to UTC. UNREADABLE stays so."""
    given = None if tz is None else as_zone(tz)
    if stated is None:
        if given is None:
            return wall, Clock(NO_ZONE)
        return _from_zone(file, wall, given), Clock(GIVEN, str(given))
    if isinstance(stated, np.ndarray):
        own = np.where(wall == UNREADABLE, wall, wall - stated)
        offsets = pd.unique(stated[wall != UNREADABLE])[:3].tolist()
        name = " and ".join(str(_fixed(offset)) for offset in offsets)
    else:
        own, name = _from_zone(file, wall, stated), str(stated)
    clock = Clock() if name == "UTC" else Clock(STATED, name)
    if given is None:
        return own, clock
    if isinstance(tz, DefaultZone):
        known = wall != UNREADABLE
        shown = in_zone(as_times(own[known], True), given).view(np.int64)
        if tz != "UTC" and not np.array_equal(shown, wall[known]):
            unused = Sentence("so {} is not used for it.", Option("tz", str(tz)))
            warn("unused", f"{file} states its own time zone,", unused, file=file)
        return own, clock
    ticks = _from_zone(file, wall, given)
    if not np.array_equal(ticks, own):
        warn(
            "repaired",
            f"{file} gives its times in {name},",
            Sentence("but {} overrules that.", Option("tz", str(tz))),
            file=file,
        )
    return ticks, Clock(GIVEN, str(given))


def start_in_utc(
    file: File, start: int | None, tz: Zone | None, stated: Stated = None
) -> tuple[int | None, Clock]:
    """Do as `to_utc` for the first time of a recording, if that is known."""
    if start is None:
        require_dates(file, tz)
        return None, Clock()
    ticks, clock = to_utc(file, np.array([start], np.int64), tz, stated)
    return int(ticks[0]), clock


def require_dates(file: File, tz: Zone | None) -> None:
    """Say that a zone is of no use for a file that has no dates."""
    if tz is not None and as_zone(tz) and own_zone(tz):
        unused = Sentence("so {} is not used.", Option("tz", str(tz)))
        warn("unused", f"{file} has no dates,", unused, file=file)


def typed_start(start: Instant | None, tz: Zone | None) -> int | None:
    """Read a start that the user gave in place of the file's own. It has its own zone."""
    if start is None:
        return None
    if own_zone(tz) is not None:
        raise ArgumentError(
            Sentence(
                "Give the start its zone, as in '2024-06-01 12:00+02:00', and leave out {}.",
                Option("tz"),
            )
        )
    tick = instant(start, "start")
    if tz is not None and not parse_stamps([str(start).strip()])[1]:
        warn(
            "assumed",
            f"The start '{start}' is taken as UTC, and not as a time in {tz}. To change that, "
            "give it a zone, as in '2024-06-01 12:00+02:00'.",
        )
    return tick


def clock_changes(wall: np.ndarray) -> np.ndarray:
    """Give for each of some evenly spaced times the hours, in ns, that its clock has jumped."""
    known, jumped = np.flatnonzero(wall != UNREADABLE), np.zeros(wall.size, np.int64)
    if known.size < 4:
        return jumped
    steps = np.diff(wall[known])
    usual = int(np.median(steps[:: steps.size // 999 + 1]))
    extra = steps - usual
    at = np.flatnonzero(abs(abs(extra) - _HOUR) <= min(abs(usual) // 4, 60 * NS))
    at = at[np.isin(wall[known[at + 1]] % DAY // _HOUR, _NIGHT) | (abs(usual) > _HOUR)]
    # More than two a year are a logger's own pauses.
    if usual and at.size <= 2 + np.ptp(wall[known]) // (180 * DAY):
        jumped[known[at + 1]] = np.sign(extra[at]) * _HOUR
    return np.cumsum(jumped)


def _fixed(offset: int) -> datetime.tzinfo:
    return datetime.timezone(datetime.timedelta(seconds=offset // NS))


def _from_zone(file: File, wall: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    known, result = wall != UNREADABLE, wall.copy()
    local = pd.DatetimeIndex(as_times(wall[known], True))
    # When summer time ends, the clock shows one hour twice.
    early, late = (
        local.tz_localize(zone, ambiguous=np.full(local.size, flag), nonexistent="NaT")
        for flag in (True, False)
    )
    if early.hasnans:
        raise _keeps_one_offset(file, zone, wall[known][early.isna()][0])
    first, second = np.sort([early.asi8, late.asi8], axis=0)
    if first.size > 1 and first[0] > first[-1]:  # the newest row comes first
        _choose_hours(file, zone, first[::-1], second[::-1], wall[known][::-1])
    else:
        _choose_hours(file, zone, first, second, wall[known])
    result[known] = first
    return result


def _choose_hours(
    file: File,
    zone: datetime.tzinfo,
    first: np.ndarray,
    second: np.ndarray,
    wall: np.ndarray,
) -> None:
    """Move in `first` the times that belong to the second of two like hours."""
    edges = np.flatnonzero(np.diff(first != second, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        steps, change = np.diff(wall[start:stop]), second[start] - first[start]
        before = first[start] - first[start - 1] if start else None
        after = first[stop] - second[stop - 1] if stop < first.size else None
        if steps.size and steps.min() < -change / 4:
            turn = start + steps.argmin() + 1
        elif before is None or after is None:  # the side that is there decides
            turn = start if after is not None else stop
            if before is None and after is None:
                warn(
                    "assumed",
                    f"{file}: in {zone} the clock showed {show_time(wall[start])} twice, "
                    "because summer time ended. The first time is taken.",
                    Advice(
                        "To be sure, give {} as an offset, such as '+01:00'.",
                        Option("tz"),
                    ),
                    file=file,
                )
        elif not steps.any() and steps.size % 2:  # an hourly log
            turn = (start + stop) // 2
        elif not steps.size and abs(before - after) == change:  # a slower one
            turn = stop if before > after else start
        else:
            raise _keeps_one_offset(file, zone, wall[start])
        first[turn:stop] = second[turn:stop]


def _keeps_one_offset(file: File, zone: datetime.tzinfo, tick: int) -> Exception:
    return file.error(
        f"near {show_time(tick)}, its times do not follow the clock changes of {zone}. Most "
        "loggers keep one offset, such as '+01:00'.",
        advice=Advice("Give that as {}.", Option("tz")),
    )
