"""Temperature logs: EnvLogger, HOBO and iButton exports, and plain tables."""

import datetime
import re
from unicodedata import normalize

import numpy as np
import xarray as xr

from pulsexr.io.dates import UNREADABLE, is_date, parse_stamps
from pulsexr.io.files import Location, one_file
from pulsexr.io.table.reader import first_time, in_order, value_columns
from pulsexr.io.table.sheet import Column, Sheet, read_text, split_sheet
from pulsexr.io.table.times import Zone, as_zone, read_times, stated_zone, time_columns
from pulsexr.io.table.values import values_in
from pulsexr.io.text import decode
from pulsexr.model.arguments import NS, Instant, choice
from pulsexr.model.axis import time_coordinate
from pulsexr.model.channels import Names, find_channels, unique_names
from pulsexr.model.errors import listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.recordings import text_coordinate
from pulsexr.model.variables import describe

_TO_CELSIUS = {"C": (0.0, 1.0), "F": (32.0, 1.8), "K": (273.15, 1.0)}
_MAKERS = re.compile(r"envlogger\sversion|1-wire/ibutton|lgr\ss/n|date\stime\W+gmt")
# The degree sign comes out as any odd letters where the code page is not Western.
_UNIT = re.compile(
    r"(?:[°º˚*]|(?<![a-z])[^\0-\x7f]+|\bdeg(?:rees?)?[\s_.]*|(?<=_)deg_?)\s*([cfk])\b|[(\[]\s*([cfk])\s*[)\]]"
    r"|temp\w*?[\s_,.]+([cf])$|\b(celsius|fahrenheit|kelvin)\b",
    re.IGNORECASE,
)
# In a short export the title is longer than the table, and would be taken for it.
_HEADER = re.compile(r"\W*(?:date/time\W+unit|time\W+temp)", re.IGNORECASE)
_TEMPERATURE = re.compile(r"temp|^t\b", re.IGNORECASE)
_OTHER = re.compile(r"dew|humid|\brh\b|batt|volt|lux|light|intensity|%", re.IGNORECASE)
# Where the comma is the decimal mark, OneWireViewer writes it unquoted.
_SPLIT_VALUE = re.compile(r"(,[CF],-?\d+),(\d+)(?=\r|$)", re.MULTILINE)
_MISSION = re.compile(
    r"mission\sstart\W+[a-z]+\s+([a-z]+\s+\d+)\s+[\d:]+\s+(\S+)\s+(\d{4})",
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
_PLAUSIBLE = (-60, 70)  # °C


def read_temperature(
    path: Location,
    *,
    tz: Zone | None = None,
    dayfirst: bool | None = None,
    columns: Names | None = None,
    units: str | None = None,
    time: str | None = None,
    start: Instant | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    r"""Read a temperature log, in °C and UTC.

    Parameters
    ----------
    path : str or path-like
        An EnvLogger, HOBO or iButton export, or any table that `read_table` reads.
    tz : str or tzinfo, optional
        The zone of a log that states none, such as ``"Europe/Lisbon"`` or ``"+02:00"``.
        Without it such a log is taken as UTC, with a warning.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where nothing in the file settles it.
    columns : str or list of str, optional
        The columns to read. By default: those headed as temperatures, or else all
        that hold numbers and are not headed as something else.
    units : {"C", "F", "K"}, optional
        The unit of a log that states none. The default is °C.
    time, start, decimal, encoding
        See `read_table`.

    Returns
    -------
    xarray.Dataset
        ``temperature(channel, time)``, with a channel for each column. Rows that only
        mark an event, such as a button press, are left out.

    Examples
    --------
    >>> _ = (folder / "log.csv").write_text("time,temp (F)\n2024-06-01 12:00,68\n")
    >>> log = px.io.read_temperature(folder / "log.csv", tz="+02:00")
    >>> log["temperature"].item(), str(log["time"].values[0])[:16]
    (20.0, '2024-06-01T10:00')
    """
    units = units and choice(units, "units", _TO_CELSIUS)
    decimal = decimal and choice(decimal, "decimal", (".", ","))
    anchor, file = first_time(start, tz), one_file(path)
    text = _SPLIT_VALUE.sub(r"\1.\2", read_text(file, encoding))
    sheet = split_sheet(file, text, _HEADER)
    clock = time_columns(sheet, time)
    if not clock:
        raise file.error(
            "no column looks like time. Name it with time=.", sheet.lines[0]
        )
    mission = _MISSION.search("\n".join(sheet.title))
    times = read_times(
        sheet,
        clock,
        dayfirst=_day_order(clock, mission) if dayfirst is None else dayfirst,
        decimal=decimal,
        tz=tz,
        stated=_zone(sheet, mission, tz),
    )
    chosen = _chosen(sheet, clock, columns)
    values = np.stack([_celsius(sheet, c, times.rows, decimal, units) for c in chosen])
    read = np.array([any(c.cells[i] for c in chosen) for i in times.rows], bool)
    ticks, values = in_order(
        sheet, times.ticks[read], times.rows[read], values[:, read]
    )
    if anchor is not None:
        ticks = ticks - ticks[0] + anchor
    elif times.dated and not times.zoned:
        warn(
            f"{file} states no time zone, and is taken as UTC. To be sure, give tz= (--tz)."
        )
    options = {"tz": tz, "dayfirst": dayfirst, "units": units, "start": start}
    return xr.Dataset(
        {"temperature": (("channel", "time"), values, describe("temperature"))},
        {
            "channel": text_coordinate(unique_names([*map(_name, chosen)]), "channel"),
            "time": time_coordinate(ticks, times.dated or start is not None),
        },
        with_step({}, "io.read_temperature", **options),
    )


def is_temperature_log(head: bytes) -> bool:
    """Recognise a known maker's export."""
    return bool(_MAKERS.search(decode(head).lower()))


def _zone(
    sheet: Sheet, mission: re.Match[str] | None, tz: Zone | None
) -> datetime.tzinfo | None:
    if not mission:
        lines = (line for line in sheet.title if "zone" in line.lower())
        return next(filter(None, map(stated_zone, lines)), None)
    if mission[2].upper() in _ZONES:
        return datetime.timezone(datetime.timedelta(hours=_ZONES[mission[2].upper()]))
    if re.match(r"UTC|GMT|[-+]\d", mission[2].upper()):
        return as_zone(mission[2])
    if tz is None:
        raise sheet.file.error(
            f"its time zone, '{mission[2]}', is unknown or has several meanings. Give it "
            "as tz= (--tz), such as '-06:00' or 'Asia/Shanghai'."
        )
    return None


def _day_order(clock: list[Column], mission: re.Match[str] | None) -> bool | None:
    """Tell day from month by the mission's date, or by midnights that skip no month."""
    cells = [cell for cell in clock[0].cells if is_date(cell)]
    days = [parse_stamps(cells, order)[0] for order in (False, True)]
    if not cells or any((ticks == UNREADABLE).any() for ticks in days):
        return None
    if mission:
        days = [np.r_[parse_stamps([f"{mission[1]} {mission[3]}"])[0], t] for t in days]
    jumps = [abs(np.diff(ticks)).max(initial=0) / (86400 * NS) for ticks in days]
    # Daily and monthly readings look alike, so the log must have several a day.
    dense = mission or len(cells) > 2 * np.unique(days[0] // (86400 * NS)).size
    return bool(np.argmin(jumps)) if dense and min(jumps) < 7 < max(jumps) else None


def _chosen(sheet: Sheet, clock: list[Column], names: Names | None) -> list[Column]:
    numeric = [c for c in value_columns(sheet, clock) if c.kind == "number"]
    if names is not None:
        try:
            return [
                numeric[i] for i in find_channels([c.label for c in numeric], names)
            ]
        except ValueError:
            return [numeric[i] for i in find_channels(map(_name, numeric), names)]
    likely = [c for c in numeric if not _OTHER.search(c.label)]
    headed = [c for c in likely if _TEMPERATURE.search(c.label) or _unit_of(c)]
    if not likely:
        raise sheet.file.error(
            f"no column holds temperatures; it has {listing(c.label for c in numeric)}. "
            "Name one with columns=.",
            sheet.lines[0],
        )
    return headed or likely


def _name(column: Column) -> str:
    """Give a column's label without the unit, which no longer holds."""
    label = _UNIT.sub(
        lambda m: m[0][: -1 if m[3] else 0], normalize("NFKC", column.label)
    )
    return re.sub(r"\(\s*\)|\[\s*\]|\(LGR.*", "", label).strip(" ,_") or "temperature"


def _unit_in(text: str) -> str | None:
    match = _UNIT.search(normalize("NFKC", text))
    return match[match.lastindex or 0][0].upper() if match else None


def _unit_of(column: Column) -> str | None:
    return _unit_in(column.label) or _unit_in(f"({column.unit})")


def _celsius(
    sheet: Sheet,
    column: Column,
    rows: np.ndarray,
    decimal: str | None,
    given: str | None,
) -> np.ndarray:
    beside = next(
        (c for c in sheet.columns if c.label.lower() in ("unit", "units")), None
    )
    titled = (_unit_in(line) for line in sheet.title if line.lower().startswith("temp"))
    stated = _unit_of(column) or next(filter(None, titled), None)
    if given and stated not in (None, given):
        warn(f"{sheet.file} states its own unit, so units={given!r} is not used.")
    values = values_in(sheet, column, rows, decimal)
    units = [stated or given or "C"] * rows.size
    for k, row in enumerate(rows if beside else []):
        if beside and np.isfinite(values[k]):
            units[k] = _unit_in(f"({beside.cells[row]})") or ""
            if not units[k]:
                message = f"the unit '{beside.cells[row][:20]}' is none of C, F and K."
                raise sheet.file.error(message, sheet.lines[row])
    zero, scale = np.array([_TO_CELSIUS[unit] for unit in units]).T
    values = (values - zero) / scale
    if (odd := (values < _PLAUSIBLE[0]) | (values > _PLAUSIBLE[1])).any():
        warn(
            f"{sheet.file}, line {listing(sheet.lines[i] for i in rows[odd])}, {column}: "
            f"{values[odd][0]:g} °C is kept, but unlikely."
            + ("" if stated or beside else " If the unit is another, give units=.")
        )
    return values
