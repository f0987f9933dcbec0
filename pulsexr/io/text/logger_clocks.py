"""What the title of a logger's export says of its clock: EnvLogger, iButton and Star-Oddi."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from pulsexr.io.clocks import Stated, clock_changes, to_utc
from pulsexr.io.storage.files import File
from pulsexr.io.zones import DefaultZone, Zone, as_zone, stated_zone
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_time
from pulsexr.model.clocks import Clock
from pulsexr.model.dates import DAY, UNREADABLE, parse_stamps
from pulsexr.model.errors import Advice, Option, warn

MIN_CLOCK_ERROR = 10  # s; reading a logger with a phone takes nearly as long
_MAX_DRIFT = 1e-3  # share of the time; ten times the worst drift of a quartz clock

_MISSION = re.compile(
    r"mission\sstart(?:\stime)?\W+[a-z]+\s+([a-z]+\s+\d+)\s+[\d:]+\s+(\S+)\s+(\d{4})",
    re.IGNORECASE,
)
# Hours ahead of UTC. CST, CDT, IST and AST each name several zones, and are left out.
_ZONES = {
    name: float(hours)
    for hours, *names in map(
        str.split,
        "-10 HST,-9 AKST,-8 PST AKDT,-7 MST PDT,-6 MDT,-5 EST,-4 EDT,-3 ADT BRT ART,"
        "0 WET,1 CET WEST BST,2 CEST EET SAST,3 EEST,7 ICT,8 HKT SGT AWST,9 JST KST,"
        "9.5 ACST,10 AEST,10.5 ACDT,11 AEDT,12 NZST,13 NZDT".split(","),
    )
    for name in names
}
_RARER_MEANINGS = {"PST": "Asia/Manila", "BST": "Asia/Dhaka"}
_SAME_SEASON = 7 * DAY  # from a mission's start to its first row, if none was lost


@dataclass(frozen=True)
class TitleClock:
    """The facts in a title. Most titles have none of them."""

    zone: datetime.tzinfo | None = None
    mission_zone: str = ""  # an iButton's, such as EST, when its mission began
    start: int | None = None  # that day
    dayfirst: bool | None = None
    error: float = 0  # s that the clock was ahead when the logger was read

    def to_utc(
        self, file: File, wall: np.ndarray, tz: Zone | None, stated: Stated
    ) -> tuple[np.ndarray, Clock]:
        """Do as `pulsexr.io.clocks.to_utc`, with what the title adds."""
        if stated is None and self.mission_zone:
            return self._from_mission(file, wall, tz)
        ticks, clock = to_utc(file, wall, tz, self.zone if stated is None else stated)
        if stated is None and not _has_summer_time(tz) and clock.zone != "UTC":
            _warn_of_changes(file, wall)
        return _without_error(file, ticks, self.error), clock

    def _from_mission(
        self, file: File, wall: np.ndarray, tz: Zone | None
    ) -> tuple[np.ndarray, Clock]:
        """Read an iButton's rows, which follow the summer time of the computer that saved them."""
        name, first = self.mission_zone.upper(), wall[(wall != UNREADABLE).argmax()]
        zone = as_zone(name) if re.match(r"UTC|GMT|[-+]\d", name) else None
        if name in _ZONES:
            zone = datetime.timezone(datetime.timedelta(hours=_ZONES[name]))
        advice = Advice("To be sure, give {}, such as 'Europe/Lisbon'.", Option("tz"))
        if tz is None and zone is None:
            raise file.error(
                f"its time zone, '{self.mission_zone}', is unknown or has several meanings.",
                advice=Advice(
                    "Give it as {}, such as '-06:00' or 'Asia/Shanghai'.", Option("tz")
                ),
            )
        if tz is None and name in _RARER_MEANINGS:
            warn(
                "assumed",
                f"{file}: {name} is taken as {zone}, and not as {_RARER_MEANINGS[name]}.",
                advice,
                file=file,
            )
        elif tz is None and self.start and first - self.start > _SAME_SEASON:
            warn(
                "assumed",
                f"{file}: its rows begin long after its mission. They are taken as {zone}, "
                "which is an hour off if summer time began or ended between.",
                advice,
                file=file,
            )
        if tz is not None and (name in _RARER_MEANINGS or _agree(zone, tz, self.start)):
            zone = None  # the name says less than the user does
        if not _has_summer_time(tz) or (zone and isinstance(tz, DefaultZone)):
            wall = wall - np.where(wall == UNREADABLE, 0, clock_changes(wall))
        return to_utc(file, wall, tz, zone)


def read_title_clock(title: list[str]) -> TitleClock:
    """Gather what the lines above a table say of its times."""
    text = "\n".join(title).replace('"', "")
    if mission := _MISSION.search(text):
        start = parse_stamps([f"{mission[1]} {mission[3]}"])[0][0]
        known = None if start == UNREADABLE else int(start)
        return TitleClock(mission_zone=mission[2], start=known)
    lines = (line for line in title if "zone" in line.lower())
    # Older Star-Oddi programs write 0 for the day first, and newer ones write dd.mm.yyyy.
    order = re.search(r"(?i)Date def\.:[\s,;]+([01]\b|dd|mm)", text)
    return TitleClock(
        zone=next(filter(None, map(stated_zone, lines)), None),
        dayfirst=order[1].lower() in ("0", "dd") if order else None,
        error=_stated_error(text),
    )


def _stated_error(text: str) -> float:
    """Give the seconds by which an EnvLogger was ahead of the phone that read it."""

    def field(name: str, value: str = r"\d+\.?\d*") -> str:
        found = re.search(rf"(?im)^{name}[^,;\t\n]*[\s,;]+({value})", text)
        return found[1].lower() if found else ""

    error = float(field("time diff", r"[-+]?\d{1,12}") or 0)
    model = re.fullmatch(
        r"([a-z]*)([\d.]+)", field("envlogger version", r"[a-z]*\d+\.?\d*")
    )
    # The Android app wrote the wrong sign up to its version 6.2, except for the first
    # loggers. This follows the maker's R package, envlogger.
    old_app = float(field("envlogger viewer version") or 0) <= 6.2
    first_model = bool(model and model[1] == "t" and float(model[2]) <= 2.4)
    android = field("downloading device type", r"\w+") == "android"
    return -error if android and old_app and not first_model else error


def _without_error(file: File, ticks: np.ndarray, error: float) -> np.ndarray:
    """Take out an error that grew evenly from the first row to the last."""
    known = ticks != UNREADABLE
    if abs(error) < MIN_CLOCK_ERROR or not known.any():
        return ticks
    first, span = ticks[known].min(), int(np.ptp(ticks[known]))
    said = (
        f"{file}: its clock was {abs(error):,.0f} s {'fast' if error > 0 else 'slow'}"
    )
    if abs(error) * NS >= span:
        warn(
            "doubtful",
            f"{said} when it was read, which is longer than the log. Its times are not "
            "corrected, and may all be wrong.",
            Advice("Give the true first time as {}.", Option("start")),
            file=file,
        )
        return ticks
    result = ticks.copy()
    milliseconds = np.rint((ticks[known] - first) / span * error * 1e3)
    result[known] -= milliseconds.astype(np.int64) * 10**6
    warn(
        "repaired",
        f"{said} when it was read. Its times are corrected, from nothing in the first row "
        f"to all of that in the last, which is now at {show_time(result.max())}.",
        "That is far more than a clock drifts. If it was set wrongly, correct the times in a "
        "copy of the file, and delete its line 'time diff'."
        * (abs(error) * NS > _MAX_DRIFT * span),
        file=file,
    )
    return result


def _has_summer_time(tz: Zone | None) -> bool:
    return tz is not None and as_zone(tz).utcoffset(None) is None


def _agree(zone: datetime.tzinfo | None, tz: Zone, day: int | None) -> bool:
    """Tell whether `tz` had that fixed offset at the start or the end of a day."""
    if zone is None or day is None:
        return True
    start = datetime.datetime(1970, 1, 1) + datetime.timedelta(days=day // DAY)
    ends = start, start + datetime.timedelta(days=1)
    return zone.utcoffset(None) in map(as_zone(tz).utcoffset, ends)


def _warn_of_changes(file: File, wall: np.ndarray) -> None:
    """Point out a jump of an hour in times that are read with one offset."""
    jumps = np.flatnonzero(np.diff(clock_changes(wall))) + 1
    days = wall[jumps].view("M8[ns]")
    # Nearly all countries change on a Sunday of spring or autumn.
    weekend = (wall[jumps] // DAY + 3) % 7 >= 5
    season = np.isin(days.astype("M8[M]").astype(int) % 12 + 1, (3, 4, 9, 10, 11))
    if (jumps := jumps[weekend & season]).size:
        warn(
            "doubtful",
            f"{file}: its times jump by an hour at {show_time(wall[jumps[0]])}. If its clock "
            "followed summer time, the later times are an hour off.",
            Advice("Then give {} as a place, such as 'Europe/Lisbon'.", Option("tz")),
            file=file,
        )
