"""Logs of temperature and other sensors: EnvLogger, HOBO and iButton exports, and plain tables."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.clocks import require_dates
from pulsexr.io.formats.table.channels import label_column, rows_by_label, value_columns
from pulsexr.io.formats.traces import Trace, in_order, side_by_side
from pulsexr.io.storage.files import one_file
from pulsexr.io.storage.unpacking import unpack_one
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.columns import is_spread
from pulsexr.io.text.lines import plain_text
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.time_columns import counts_rows, time_columns
from pulsexr.io.text.times import (
    Times,
    read_times,
    timed_rows,
    warn_of_unit,
)
from pulsexr.io.text.title import stated_rate
from pulsexr.io.text.units import (
    TEMPERATURE_UNITS,
    in_celsius,
    temperature_unit,
    without_temperature_unit,
)
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import Instant, choice
from pulsexr.model.axis import Axis, time_coordinate
from pulsexr.model.channels import Names, as_names, find_channels, unique_names
from pulsexr.model.errors import Advice, Option, Sentence, listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.recordings import text_coordinate
from pulsexr.model.variables import describe

# In a short export the title is longer than the table, and would be taken for it.
_HEADER = re.compile(r"\W*(?:date/time\W+unit|time\W+temp)", re.IGNORECASE)
_TEMPERATURE = re.compile(r"temp|^t\b", re.IGNORECASE)
_OTHER = re.compile(r"dew|humid|\brh\b|batt|volt|lux|light|intensity|%", re.IGNORECASE)
# Where the comma is the decimal mark, OneWireViewer writes it unquoted.
_SPLIT_VALUE = re.compile(rb"(,[CF],-?\d+),(\d+)$", re.MULTILINE)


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
    date_format: str | None = None,
    channel_column: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    r"""Read a temperature log, in °C and UTC.

    Parameters
    ----------
    path : str or path-like
        An EnvLogger, HOBO or iButton export, or any table that `read_table` reads.
    tz : str or tzinfo, optional
        The zone of the log's clock, such as ``"Europe/Lisbon"`` or ``"+02:00"``. It
        overrules the zone that a log states. Without either, the log is taken as UTC,
        with a warning.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where nothing in the file settles it.
    columns : str or list of str, optional
        The columns to read. By default: those headed as temperatures, or else all
        that hold numbers and are not headed as something else.
    units : {"C", "F", "K"}, optional
        The unit of a log that states none. The default is °C.
    time, start, decimal, encoding, date_format, channel_column, sheet
        See `read_table`.

    Returns
    -------
    xarray.Dataset
        ``temperature(channel, time)``, with a channel for each column, or for each
        probe of a long table. Rows that only mark an event, such as a button press, are left out.

    See Also
    --------
    pulsexr.thermal.attach

    Examples
    --------
    >>> _ = (folder / "log.csv").write_text("time,temp (F)\n2024-06-01 12:00,68\n")
    >>> log = px.io.read_temperature(folder / "log.csv", tz="+02:00")
    >>> log["temperature"].item(), str(log["time"].values[0])[:16]
    (20.0, '2024-06-01T10:00')
    """
    units = units and choice(units, "units", TEMPERATURE_UNITS)
    options = TableOptions(
        time,
        None,
        start,
        dayfirst,
        decimal,
        tz,
        date_format,
        channel_column,
        sheet,
        encoding,
    )
    used = {"tz": tz, "dayfirst": dayfirst, "units": units, "start": start}
    log = _read(path, options, columns, units, "temperature")
    return log.assign_attrs(with_step({}, "io.read_temperature", **used))


def read_sensor(
    path: Location, name: str, *, columns: Names | None = None, **options: Any
) -> xr.Dataset:
    r"""Read the log of another sensor, such as oxygen, salinity or valve gape.

    Parameters
    ----------
    path : str or path-like
        A table with times, as for `read_temperature`.
    name : str
        What it measures. The values are not converted.
    columns : str or list of str, optional
        The columns to read. By default: those whose heading holds `name`, or else all that
        hold numbers.
    **options
        Those of `read_temperature`, except ``units``.

    Returns
    -------
    xarray.Dataset
        The variable `name` over ``(channel, time)``, with a channel for each column.

    See Also
    --------
    pulsexr.thermal.attach

    Examples
    --------
    >>> _ = (folder / "o2.csv").write_text("time,temp,oxygen\n2024-06-01 12:00Z,15,8.5\n")
    >>> px.io.read_sensor(folder / "o2.csv", "oxygen")["oxygen"].item()
    8.5
    """
    log = _read(path, TableOptions(**options), columns, None, name)
    return log.assign_attrs(with_step({}, "io.read_sensor", name=name, **options))


def _read(
    path: Location,
    options: TableOptions,
    columns: Names | None,
    units: str | None,
    name: str,
) -> xr.Dataset:
    file, warmth = unpack_one(one_file(path), options.sheet), name == "temperature"
    data = plain_text(file, options.encoding)
    if b"unit" in data[:9999].lower():
        data = _SPLIT_VALUE.sub(rb"\1.\2", data)
    table = Sheet(file, data, header=_HEADER, decimal=options.decimal)
    clock = time_columns(table, options.time)
    times, rows = _times(table, clock, options)
    label = label_column(
        table, [*clock, *_unit_columns(table)], times.ticks, options.channel_column
    )
    chosen, wanted = _chosen(
        table, [*clock, label] if label else clock, label, columns, name
    )
    if not np.any([table.filled(column) for column in chosen], axis=0).all():
        written = [table.text(column, verbatim=True)[rows] != "" for column in chosen]
        rows = rows[np.any(written, axis=0)]
    values = np.full((len(chosen), table.lines.size), np.nan)
    values[:, rows] = [
        _celsius(table, column, rows, units) if warmth else table.values(column, rows)
        for column in chosen
    ]
    names = [_name(column) for column in chosen]
    attrs = (
        describe(name)
        if warmth
        else {"long_name": name, "units": chosen[0].unit or "1"}
    )
    whole = Trace(
        file, names, [attrs["units"]] * len(names), times.ticks, values, times.dated
    )
    groups = rows_by_label(table, label, rows, times.ticks) if label else {"": rows}
    if wanted:
        groups = dict([*groups.items()][i] for i in find_channels(groups, wanted))
    if not rows.size:
        raise table.error(
            f"no row has both a time and a {name if warmth else 'value'}."
        )
    parts = [in_order(whole.take(part), table.lines[part]) for part in groups.values()]
    if label:
        names = [
            key if len(names) == 1 else f"{key}_{n}" for key in groups for n in names
        ]
    log = side_by_side(parts, unique_names(names))
    known = times.clock
    if options.first_tick is not None:
        log, known = log.starting_at(options.first_tick, True), options.start_clock
    elif not log.dated:
        require_dates(file, options.tz)
    elif known.in_doubt:
        warn(
            "assumed",
            f"{file} states no time zone, and is taken as UTC.",
            Advice("To be sure, give {}.", Option("tz")),
            file=file,
        )
    result = xr.Dataset(
        {name: (("channel", "time"), log.values, attrs)},
        {
            "channel": text_coordinate(log.names, "channel"),
            "time": time_coordinate(log.ticks, log.dated),
        },
    )
    return known.label(result)


def _times(
    sheet: Sheet, clock: list[Column], options: TableOptions
) -> tuple[Times, np.ndarray]:
    """Give the time of each row, and the rows that have one."""
    if not clock and (rate := stated_rate(sheet.title, sheet.decimal)):
        ticks = Axis(0, rate, 0, False).at(sheet.places())
        return Times(ticks, False), np.arange(ticks.size)
    if not clock:
        raise sheet.error(
            "no column looks like time.",
            advice=Advice("Name it with {}.", Option("time")),
        )
    times = read_times(sheet, clock, options)
    warn_of_unit(sheet, clock[0], times)
    return times, timed_rows(sheet, clock[0], times.ticks)


def _chosen(
    sheet: Sheet,
    used: list[Column],
    label: Column | None,
    names: Names | None,
    name: str,
) -> tuple[list[Column], Names | None]:
    """Give the columns that hold `name`, and any names that are left to choose probes."""
    numeric = [c for c in value_columns(sheet, used) if c.kind == "number"]
    for known in ([c.label for c in numeric], [*map(_name, numeric)]):
        with suppress(ValueError):
            if names is not None:
                return [numeric[i] for i in find_channels(known, names)], None
    labels = listing((c.label for c in numeric), 30)
    if names is not None and label is None:
        raise sheet.file.error(
            f"no column of numbers is named {listing(as_names(names))}; it has {labels}."
        )
    if name != "temperature":
        return _of_sensor(sheet, numeric, name), names
    likely = [c for c in numeric if not (_OTHER.search(c.label) or is_spread(c.label))]
    likely = [c for c in likely if not counts_rows(sheet, c)] or likely
    headed = [
        c for c in likely if _TEMPERATURE.search(c.label) or _unit_of(c, strict=True)
    ]
    if not likely:
        raise sheet.error(
            f"no column holds temperatures; it has {labels}.",
            advice=Advice("Name one with {}.", Option("columns")),
        )
    return headed or likely, names


def _of_sensor(sheet: Sheet, numeric: list[Column], name: str) -> list[Column]:
    """Give the column named so, or those whose heading holds the name, or else any others."""
    likely = [c for c in numeric if not is_spread(c.label)]
    exact = [
        c
        for c in likely
        if re.fullmatch(rf"(?i){re.escape(name)}\s*([(\[].*)?", c.label)
    ]
    if len(exact) > 1:
        raise sheet.error(
            f"{listing(c.label for c in exact)} could each be the {name}. Rename all but one."
        )
    if headed := exact or [c for c in likely if name.casefold() in c.label.casefold()]:
        return headed
    others = [
        c for c in likely if not (_TEMPERATURE.search(c.label) or counts_rows(sheet, c))
    ]
    if not others:
        labels = listing((c.label for c in numeric), 30)
        raise sheet.error(
            f"no column holds {name}; it has {labels}. Head one '{name}'."
        )
    if len(others) == 1:  # several must have the names of the channels
        warn(
            "assumed",
            f"{sheet.file}: no column is headed '{name}', so '{others[0].label}' is used.",
            file=sheet.file,
        )
    return others


def _unit_columns(sheet: Sheet) -> list[Column]:
    return [c for c in sheet.columns if c.label.lower() in ("unit", "units")]


def _name(column: Column) -> str:
    """Give a column's label without the unit, which no longer holds."""
    label = without_temperature_unit(column.label)
    return re.sub(r"\(\s*\)|\[\s*\]|\(LGR.*", "", label).strip(" ,_") or "temperature"


def _unit_of(column: Column, strict: bool = False) -> str | None:
    return temperature_unit(column.label, strict=strict) or temperature_unit(
        f"({column.unit})"
    )


def _celsius(
    sheet: Sheet, column: Column, rows: np.ndarray, given: str | None
) -> np.ndarray:
    titles = (line for line in sheet.title if line.lower().startswith("temp"))
    # Beside TempE, TempF is the sixth probe.
    before = column.label[:-1] + chr(ord(column.label[-1:] or " ") - 1)
    lettered = any(other.label == before for other in sheet.columns)
    stated: Any = (None if lettered else _unit_of(column)) or next(
        filter(None, map(temperature_unit, titles)), None
    )
    if given and stated not in (None, given):
        unused = Sentence("so {} is not used.", Option("units", given))
        warn("unused", f"{sheet.file} states its own unit,", unused, file=sheet.file)
    values = sheet.values(column, rows)
    if beside := _unit_columns(sheet):
        cells, stated = sheet.text(beside[0])[rows], np.full(rows.size, "C")
        for cell in set(cells[np.isfinite(values)]):
            if not (unit := temperature_unit(f"({cell})")):
                message = f"the unit '{cell[:20]}' is none of C, F and K."
                raise sheet.error(message, rows[np.argmax(cells == cell)])
            stated[cells == cell] = unit
    return in_celsius(
        values, stated, given, file=sheet.file, column=column, lines=sheet.lines[rows]
    )
