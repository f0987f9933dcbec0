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
from pulsexr.model.clocks import GIVEN, NO_ZONE, STATED, TYPED, Clock
from pulsexr.model.dates import DAY, UNREADABLE, parse_stamps
from pulsexr.model.errors import Advice, ArgumentError, Option, Sentence, warn
from pulsexr.model.periods import instant

# What a file states: nothing, one zone, or for each time its ns ahead of UTC.
Stated = datetime.tzinfo | np.ndarray | None

_HOUR = 3600 * NS
_NIGHT = (23, 0, 1, 2, 3, 4)  # the hours at which countries change their clocks


def to_utc(
    file: File,
    wall: np.ndarray,
    tz: Zone | None,
    stated: Stated = None,
    *,
    starts: bool = False,
) -> tuple[np.ndarray, Clock]:
    """Bring what a clock showed, in ns, to UTC. UNREADABLE stays so.

    `starts` says that these are the first times of blocks or files, and not a table's rows.
    """
    given = None if tz is None else as_zone(tz)
    if stated is None:
        if given is None:
            return wall, Clock(NO_ZONE)
        return _from_zone(file, wall, given, starts), Clock(GIVEN, str(given))
    if isinstance(stated, np.ndarray):
        own = np.where(wall == UNREADABLE, wall, wall - stated)
        offsets = pd.unique(stated[wall != UNREADABLE])[:3].tolist()
        name = " and ".join(str(_fixed(offset)) for offset in offsets)
    else:
        own, name = _from_zone(file, wall, stated, starts), str(stated)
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
    ticks = _from_zone(file, wall, given, starts)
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
    if tz is not None:
        as_zone(tz)  # a zone that is not known is refused all the same
    if own_zone(tz) is not None:
        unused = Sentence("so {} is not used.", Option("tz", str(tz)))
        warn("unused", f"{file} has no dates,", unused, file=file)


def typed_start(start: Instant | None, tz: Zone | None) -> tuple[int | None, Clock]:
    """Read a start that the user gave in place of the file's own. It has its own zone."""
    if start is None:
        return None, Clock()
    if own_zone(tz) is not None:
        raise ArgumentError(
            Sentence(
                "Give the start its zone, as in '2024-06-01 12:00+02:00', and leave out {}.",
                Option("tz"),
            )
        )
    tick = instant(start, "start")
    return tick, Clock() if parse_stamps([str(start).strip()])[1] else Clock(TYPED)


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


def _from_zone(
    file: File, wall: np.ndarray, zone: datetime.tzinfo, starts: bool
) -> np.ndarray:
    if (offset := zone.utcoffset(None)) is not None:  # it has no summer time
        ahead = pd.Timedelta(offset).value
        return np.where(wall == UNREADABLE, wall, wall - ahead) if ahead else wall
    known, result = wall != UNREADABLE, wall.copy()
    local = pd.DatetimeIndex(as_times(wall[known], True))
    # When summer time ends, the clock shows one hour twice.
    early, late = (
        local.tz_localize(zone, ambiguous=np.full(local.size, flag), nonexistent="NaT")
        for flag in (True, False)
    )
    if early.hasnans:
        raise _keeps_one_offset(file, zone, wall[known][early.isna()][0])
    first, second = np.minimum(early.asi8, late.asi8), np.maximum(early.asi8, late.asi8)
    steps = np.diff(wall[known])
    newest_first = not starts and (steps < 0).sum() > (steps > 0).sum()
    order = -1 if newest_first else 1
    shown, first, second = wall[known][::order], first[::order], second[::order]
    edges = np.flatnonzero(np.diff(first != second, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        turn = _turn(shown, first, second, start, stop, starts)
        if turn is None and not starts and stop - start < shown.size:
            raise _keeps_one_offset(file, zone, shown[start])
        if turn is None:
            warn(
                "assumed",
                f"{file}: in {zone} the clock showed {show_time(shown[start])} twice, because "
                "summer time ended. Times in that hour are taken as the first of the two, so "
                "some may be an hour early.",
                file=file,
            )
        else:
            first[turn:stop] = second[turn:stop]
    result[known] = first[::order]
    return result


def _turn(
    wall: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    start: int,
    stop: int,
    starts: bool,
) -> int | None:
    """Find where the clock went back, among the times that it showed twice."""
    steps, change = np.diff(wall[start:stop]), second[start] - first[start]
    if steps.size and steps.min() < -change / 4:
        return start + int(steps.argmin()) + 1
    if starts or stop - start == wall.size:
        return None
    if not start or stop == wall.size:  # the side that is there decides
        return stop if start else start
    if not steps.any() and steps.size % 2:  # an hourly log
        return (start + stop) // 2
    before, after = first[start] - first[start - 1], first[stop] - second[stop - 1]
    if not steps.size and abs(before - after) == change:  # a slower one
        return stop if before > after else start
    return None


def _keeps_one_offset(file: File, zone: datetime.tzinfo, tick: int) -> Exception:
    return file.error(
        f"near {show_time(tick)}, its times do not follow the clock changes of {zone}. Most "
        "loggers keep one offset, such as '+01:00'.",
        advice=Advice("Give that as {}.", Option("tz")),
    )
