"""Read a list of intervals as beats."""

import re
from functools import wraps

import numpy as np
import xarray as xr

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats.intervals import timing
from pulsexr.io.formats.intervals.columns import (
    SECONDS,
    interval_columns,
    rows_by_subject,
    stamp_columns,
    unit_of,
    usual_value,
)
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.unpacking import unpack_one
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.lines import plain_text
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.times import Times, read_times, timed_rows
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import Instant, choice
from pulsexr.model.channels import unique_names
from pulsexr.model.dates import UNREADABLE, parse_stamps
from pulsexr.model.errors import (
    Advice,
    Option,
    listing,
    warn,
)
from pulsexr.model.events import label_events
from pulsexr.model.provenance import with_step
from pulsexr.model.species import HEART_INTERVALS

_AS_SIGNAL = Advice(
    "If it is a signal, give its rows per second as {}.", Option("rate")
)
_SLOW_SECONDS = 4  # a longer interval with no unit could be in any unit


def read_intervals(
    path: Location,
    *,
    units: str | None = None,
    start: Instant | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    tz: Zone | None = None,
    time: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    channel_column: str | None = None,
) -> xr.Dataset:
    """Read intervals as beats. `units` is "s" or "ms"; by default the values show it.

    The other options are those of `read_table`. An empty `time` ignores the table's times.
    """
    options = TableOptions(
        start=start, tz=tz, decimal=decimal, dayfirst=dayfirst, date_format=date_format
    )
    units = units and choice(units, "units", SECONDS)
    file = unpack_one(one_file(path), sheet)
    data, begun = plain_text(file, encoding), None
    if data.lstrip().lower().startswith(b"[params]"):
        data, begun = _polar(file, data)
    table = Sheet(file, data, decimal=decimal)
    found = interval_columns(table) or table.columns * (len(table.columns) == 1)
    if not found:
        raise table.error(
            "no column is headed RR, NN or IBI. Give the intervals such a header."
        )
    times = None
    if clock := stamp_columns(table, found, time):
        times = read_times(table, clock, options)
        timed_rows(table, clock[0], times.ticks)  # which tells of rows with no time
    subjects = rows_by_subject(table, [*found, *clock], channel_column)
    names, hearts = [], []
    for column in found:
        seconds, unit = _in_seconds(table, column, units)
        for subject, rows in subjects.items():
            parts = subject, column.label * (len(found) > 1)
            names.append("_".join(filter(None, parts)))
            hearts.append(_beats(table, column, seconds, rows, times))
    ticks, intervals = map(np.concatenate, zip(*hearts, strict=True))
    first, zone = options.first_tick, options.start_clock
    if first is None and times and times.dated:
        first, zone = int(ticks.min()), times.clock
    elif first is None:
        first, zone = start_in_utc(file, begun, tz)
    known = {}
    if len(hearts) > 1:
        labels = np.repeat(unique_names(names), [own.size for own, _ in hearts])
        known = {"channel": ("beat", labels)}
    ticks = ticks if first is None else ticks - ticks.min() + first
    step = with_step({}, "io.read_intervals", units=unit, start=start)
    return zone.label(
        label_events(
            "beat", ticks, first is not None, {"interval": intervals}, known, step
        )
    )


@wraps(read_intervals)  # so that it takes the same options
def refuse_as_signal(path: Location, **_: object) -> None:
    """Tell an analysis of signals that it was given none."""
    raise one_file(path).error(
        "it is a list of intervals, and not a signal.", advice=_AS_SIGNAL
    )


def _in_seconds(
    sheet: Sheet, column: Column, given: str | None
) -> tuple[np.ndarray, str]:
    """Read a column of intervals, and name the unit that it had."""
    values, file = sheet.numbers(column), sheet.file
    unit, stated = unit_of(median := usual_value(values), column)
    seconds = values * SECONDS[unit := given or unit]
    usual = median * SECONDS[unit]
    if (
        usual < HEART_INTERVALS[0]
        or usual > HEART_INTERVALS[1]
        or np.nansum(seconds) > 1e9
    ):
        raise file.error(
            f"its median interval of {median:g} {unit} is not that of a heart. Check the unit."
        )
    if unit == "s" and median > _SLOW_SECONDS and not given and not stated:
        warn(
            "assumed",
            f"{file}: its intervals of about {median:g} are taken as seconds.",
            Advice("If they are not, convert them, or give {}.", Option("units")),
            file=file,
        )
    if not column.label:
        warn(
            "assumed",
            f"{file} is taken as a list of intervals in {unit}.",
            _AS_SIGNAL,
            file=file,
        )
    return seconds, unit


def _beats(
    sheet: Sheet,
    column: Column,
    seconds: np.ndarray,
    rows: np.ndarray,
    times: Times | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the times in ns and the intervals of one heart."""
    filled = rows[sheet.filled(column)[rows] | (len(sheet.columns) == 1)]
    bad = filled[~(seconds[filled] > 0)]
    if times and bad.size:
        warn(
            "dropped",
            f"{sheet.file}, line {listing(sheet.lines[bad])}: {column} holds no interval, so "
            "there is a gap.",
            file=sheet.file,
        )
    inner = rows[
        (filled.min(initial=rows.max(initial=0)) < rows)
        & (rows < filled.max(initial=0))
    ]
    if not times and (empty := np.setdiff1d(inner, filled)).size:
        warn(
            "assumed",
            f"{sheet.file}, line {listing(sheet.lines[empty])}: {column} is empty. The list has "
            "no times, so the beats are taken to go on with no gap.",
            file=sheet.file,
        )
    good = filled[seconds[filled] > 0]
    good = good[times.ticks[good] != UNREADABLE] if times else good
    if not good.size or (bad.size and not times):
        raise sheet.error(
            f"{column} holds no interval here, so the later beats have no time. Correct or "
            "delete that line.",
            [*bad, *rows, 0][0],
        )
    if times is None:
        return timing.end_to_end(seconds[good], 0)
    stamps = timing.with_right_unit(times.ticks[good], seconds[good], times.unitless)
    return timing.at_stamps(sheet, good, stamps, seconds[good])


def _polar(file: File, data: bytes) -> tuple[bytes, int | None]:
    """Give the intervals of a Polar .hrm file as a table on the same lines, and its start."""
    fields = dict(re.findall(r"(?m)^(\w+)=(\S*)", data.decode()))
    section = re.search(rb"(?i)\[HRData\][^\n]*\n([^\[]*)", data)
    if fields.get("Interval") != "238" or not section:  # Polar's code for beat to beat
        raise file.error(
            "it holds mean heart rates, and not the interval of each beat. Record in the R-R mode."
        )
    before = b"\n" * data.count(b"\n", 0, section.start())
    rows = re.sub(rb"\t.*", b"", section[1])
    begun = parse_stamps([f"{fields.get('Date')} {fields.get('StartTime')}"])[0][0]
    return before + b"RR (ms)\n" + rows + b"\n", None if begun == UNREADABLE else int(
        begun
    )
