"""Lists of the intervals between beats, as heart rate monitors and HRV programs save them."""

import re
from functools import wraps

import numpy as np
import xarray as xr

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats import Head, is_binary
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.unpacking import unpack_one
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.layout import find_layout
from pulsexr.io.text.lines import plain_text, split_lines
from pulsexr.io.text.numbers import is_number
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.title import stated_rate
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import NS, Instant, choice
from pulsexr.model.dates import UNREADABLE, parse_stamps
from pulsexr.model.errors import Advice, FormatError, Option, warn
from pulsexr.model.events import label_events
from pulsexr.model.provenance import with_step
from pulsexr.model.species import HEART_INTERVALS

_NAME = re.compile(
    r"(?:rri?s?|r r|nni?s?|ibis?|(?:inter ?beat|beat) intervals?)\b|intervals?$"
)
_AS_SIGNAL = Advice(
    "If it is a signal, give its rows per second as {}.", Option("rate")
)
_SECONDS = {"s": 1.0, "ms": 1e-3}
_BARE_RANGE = (0.06, 2.5)  # s; a bare list with another median is more likely a trace
_SLOW_SECONDS = 4  # a longer interval with no unit could be in any unit
_MIN_BARE = 20  # intervals; fewer cannot be told from a trace
_MAX_CORRELATION = 0.97  # of neighbouring intervals; samples of a trace are more alike


def holds_intervals(head: Head) -> bool:
    """Recognise one column of intervals, by its header or else by its values."""
    if is_binary(head):
        return False
    if re.search(r"(?i)\[Params\]", head.text[:20]):
        return True
    file, lines = head.file, split_lines(head.text)
    whole = lines[:-1] if file.size > len(head.data) else lines
    data = "\n".join([*whole, ""]).encode()
    try:
        rows = find_layout(file, data, None).sample[-10:]
        if all(sum(map(is_number, row)) > 1 for row in rows):  # no need to parse it
            return False
        sheet = Sheet(file, data)
        if sum(c.kind != "text" for c in sheet.columns) != 1 or stated_rate(
            sheet.title, sheet.decimal
        ):
            return False
        if sheet.columns[0].label or len(sheet.columns) > 1:
            return bool(_named(sheet))
        values = sheet.numbers(sheet.columns[0])
    except FormatError:
        return False
    values = values[~np.isnan(values)]
    if values.size < _MIN_BARE or values.min() <= 0 or not np.ptp(values):
        return False
    median = np.median(values)
    steady = (abs(np.log2(values / median)) < 1).mean() > 0.9
    alike = 1 - np.diff(values).var() / (2 * values.var())
    usual = median * _SECONDS[_unit_of(median)]
    return bool(
        steady and alike < _MAX_CORRELATION and _BARE_RANGE[0] < usual < _BARE_RANGE[1]
    )


def read_intervals(
    path: Location,
    *,
    units: str | None = None,
    start: Instant | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    tz: Zone | None = None,
) -> xr.Dataset:
    """Read intervals as beats. `units` is "s" or "ms"; by default the values show it."""
    options = TableOptions(start=start, tz=tz, decimal=decimal, encoding=encoding)
    units = units and choice(units, "units", _SECONDS)
    file = unpack_one(one_file(path), sheet)
    data, first = plain_text(file, encoding), options.first_tick
    begun, clock = None, options.start_clock
    if data.lstrip().lower().startswith(b"[params]"):
        data, begun = _polar(file, data)
    if first is None:
        first, clock = start_in_utc(file, begun, tz)
    table = Sheet(file, data, decimal=decimal)
    if not (
        found := _named(table) or (table.columns if len(table.columns) == 1 else [])
    ):
        raise table.error(
            "no column is headed RR, NN or IBI. Give the intervals such a header."
        )
    column = found[0]
    values = table.numbers(column)
    rows = np.flatnonzero(table.filled(column) | (len(table.columns) == 1))
    if (bad := rows[~(values[rows] > 0)]).size or not rows.size:
        raise table.error(
            f"{column} holds no interval here, so the later beats have no time. Correct or "
            "delete that line.",
            bad[0] if bad.size else 0,
        )
    values, median = values[rows], float(np.median(values[rows]))
    written = [
        word for word in (column.unit.lower(), *column.words) if word in _SECONDS
    ]
    unit = units or (written[0] if written else _unit_of(median))
    if (
        not HEART_INTERVALS[0] <= median * _SECONDS[unit] <= HEART_INTERVALS[1]
        or values.sum() > 1e12
    ):
        raise file.error(
            f"its median interval of {median:g} {unit} is not that of a heart. Check the unit."
        )
    if unit == "s" and median > _SLOW_SECONDS and not units and not written:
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
    seconds = values * _SECONDS[unit]
    ticks = (first or 0) + np.r_[0, np.cumsum(np.rint(seconds * NS).astype(np.int64))]
    step = with_step({}, "io.read_intervals", units=unit, start=start)
    variables = {"interval": np.r_[np.nan, seconds]}
    return clock.label(
        label_events("beat", ticks, first is not None, variables, attrs=step)
    )


@wraps(read_intervals)  # so that it takes the same options
def refuse_as_signal(path: Location, **_: object) -> None:
    """Tell an analysis of signals that it was given none."""
    raise one_file(path).error(
        "it is a list of intervals, and not a signal.", advice=_AS_SIGNAL
    )


def _named(sheet: Sheet) -> list[Column]:
    numeric = (column for column in sheet.columns if column.kind == "number")
    return [column for column in numeric if _NAME.match(" ".join(column.words))]


def _unit_of(median: float) -> str:
    return "s" if median < HEART_INTERVALS[1] else "ms"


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
