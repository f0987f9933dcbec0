"""Open any table as a recording or a series."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.formats.signals import distinct_names, require_rate
from pulsexr.io.formats.table import joining
from pulsexr.io.formats.table.channels import (
    label_column,
    rows_by_label,
    value_columns,
)
from pulsexr.io.formats.table.names import natural_order
from pulsexr.io.formats.table.sampling import RATE_TOLERANCE
from pulsexr.io.formats.table.timing import at_rate, by_sensor, timed_trace
from pulsexr.io.formats.traces import Trace, side_by_side
from pulsexr.io.saved.csv_table import holds_result
from pulsexr.io.storage.files import File, Source, find_files
from pulsexr.io.storage.unpacking import TABLE_ENDINGS, Worksheet, unpack, unpack_one
from pulsexr.io.storage.urls import suffix
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.time_columns import counts_rows, time_columns
from pulsexr.io.text.times import read_times, timed_rows, warn_of_unit
from pulsexr.io.text.title import stated_rate
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import Instant, choice
from pulsexr.model.axis import time_coordinate
from pulsexr.model.errors import (
    Advice,
    FormatError,
    Option,
    hold_warnings,
    listing,
    warn,
)
from pulsexr.model.provenance import with_step

_END_BYTES = 1 << 14  # of a table, which hold its header or its last time


def read_table(
    path: Source,
    *,
    time: str | None = None,
    rate: float | None = None,
    start: Instant | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    tz: Zone | None = None,
    encoding: str | None = None,
    even: bool = True,
    date_format: str | None = None,
    channel_column: str | None = None,
    sheet: str | None = None,
    join: str | None = None,
) -> xr.Dataset:
    r"""Read a CSV, TSV or text table, or a workbook. It may be in a ``.zip`` or ``.gz``.

    Title rows, blank rows, the separator, the encoding and the decimal mark are
    recognised. Where the file could mean two things, it asks.

    Parameters
    ----------
    path : str, path-like or list of them
        A file, a folder, a glob or an fsspec URL. For several tables, see `join`.
    time : str, optional
        The name of the time column, where it is not found by itself. It holds dates
        (perhaps in several columns), times of day, Unix time, or elapsed time in seconds
        or the unit of its header, as in ``Time (ms)``.
    rate : float, optional
        Rows per second, where neither a time column nor a title row gives it. It must
        agree with them. Rows that share a time are then read as a burst.
    start : str or datetime, optional
        The time of the first row.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only where no date settles it.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where every number is like 1,234.
    tz : str or tzinfo, optional
        The zone of the dates, such as ``"Europe/Lisbon"`` or ``"+02:00"``. It overrules
        the zone that the table states. Without either, they are taken as UTC.
    encoding : str, optional
        For text that is neither UTF-8, UTF-16 nor Windows-1252.
    even : bool
        Put a trace of over 2 Hz whose times jitter on an even grid, with a warning.
        If false, keep the file's own times.
    date_format : str, optional
        The form of the dates, such as ``"%y/%m/%d %H:%M"``, in the codes of `strptime`.
    channel_column : str, optional
        In a long table, the column that names the animal or sensor of each row. It is
        found by itself; ``""`` says that there is none.
    sheet : str, optional
        The sheet of a workbook. The default is the first that holds a table.
    join : {"pages", "channels"}, optional
        Whether several tables follow each other in time, or hold an animal each. By
        default their times and names decide, and a warning says what was assumed. Names
        such as ``crab1_20240305_101000.txt`` give both the animal and the time.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)``, in memory and in the order of the file; one that
        runs backwards throughout is turned round. Bursts hold only their own samples,
        so their times are uneven.

    Warns
    -----
    DataWarning
        For a cell that is no number (it becomes NaN), a row with no readable time (it
        is dropped) and a column of text (it is left out).

    See Also
    --------
    pulsexr.open

    Examples
    --------
    >>> _ = (folder / "trace.csv").write_text("Time (ms);A\n0;1,5\n20;2,5\n")
    >>> px.io.read_table(folder / "trace.csv")["signal"].values.tolist()
    [[1.5, 2.5]]
    """
    options = TableOptions(
        time,
        rate,
        start,
        dayfirst,
        decimal,
        tz,
        date_format,
        channel_column,
        sheet,
        encoding,
    )
    join = join and choice(join, "join", joining.JOINS)
    found = _traces(path, options, even)
    traces = [trace for trace, _ in found]
    zone = tz if start is None else None
    rec = joining.join(traces, join, all(timed for _, timed in found), zone)
    if options.first_tick is not None:
        ticks = rec["time"].values.view(np.int64)
        moved = time_coordinate(ticks - ticks[0] + options.first_tick, True)
        rec = rec.drop_vars("start", errors="ignore").assign_coords(time=moved)
        options.start_clock.label(rec)
    return rec.assign_attrs(
        with_step({}, "io.read_table", **options.parameters(), join=join)
    )


def are_pages(files: list[File], given: Mapping[str, Any]) -> bool:
    """Tell from their first and last rows whether `read_table` would join tables as pages."""
    known = {f.name for f in fields(TableOptions)} - {"start", "rate"}
    options = TableOptions(**{name: given[name] for name in known & {*given}})
    found: list[tuple[Trace, bool]] = []
    with hold_warnings(), suppress(FormatError):
        for file in files:
            table = unpack_one(file, options.sheet)
            data = table.read(0, 2 * _END_BYTES)
            if table.size > len(data):
                tail = table.read(table.size - _END_BYTES)
                data = data[: data.rfind(b"\n") + 1] + tail[tail.find(b"\n") + 1 :]
            ends = Worksheet(
                table.location, len(data), table.modified, table.name, data
            )
            found.append(_trace(options.parse(ends), options, False))
            traces = [trace for trace, _ in found]
            # Two files are mostly enough to say no.
            if len(found) in (2, len(files)):
                same = len({trace.dated for trace in traces}) == 1
                if not (same and joining.seem_pages(traces, found[0][1], False)):
                    return False
        return True
    return False


def _traces(
    source: Source, options: TableOptions, even: bool
) -> list[tuple[Trace, bool]]:
    """Read each table. In a folder, one that cannot be read is left out with a warning."""
    files, named = find_files(source)
    if len(files) == 1 and len(unpack(files[0], options.sheet, quiet=True)) == 1:
        return [
            _trace(options.parse(unpack_one(files[0], options.sheet)), options, even)
        ]
    found: list[tuple[Trace, bool]] = []
    errors = []
    for file in sorted(files, key=natural_order):
        if file not in named and (
            suffix(file.name) not in TABLE_ENDINGS or holds_result(file)
        ):
            continue
        try:
            tables: list[File] = unpack(file, options.sheet)
            for table in sorted(tables, key=natural_order):
                found.append(_trace(options.parse(table), options, even))
        except FormatError as error:
            if file in named:
                raise
            errors.append(error)
    if not found:
        raise (
            errors[0]
            if errors
            else FormatError(
                f"{listing(files)}: no table is among these.", file=files[0]
            )
        )
    for skipped in errors:
        warn("skipped", "Skipped a file.", skipped)
    return found


def _trace(sheet: Sheet, options: TableOptions, even: bool) -> tuple[Trace, bool]:
    """Read one table, and tell whether it has its own times."""
    rate = _rate(sheet, options.rate)
    clock = time_columns(sheet, options.time)
    times = read_times(sheet, clock, options) if clock else None
    if times:
        blanks = sheet.filled(clock[0]).mean() < 0.5
        rows = timed_rows(sheet, clock[0], times.ticks, blanks=blanks)
        if rate is None:
            warn_of_unit(sheet, clock[0], times)
    elif rate is not None:
        rows = np.arange(sheet.lines.size)
    else:
        labels = listing((c.label for c in sheet.columns if c.label), 12)
        raise sheet.error(
            f"no column looks like time{f' among {labels}' if labels else ''}.",
            advice=Advice(
                "Name it with {}, or give the rows per second as {}.",
                Option("time"),
                Option("rate"),
            ),
        )
    label = label_column(
        sheet, clock, times.ticks if times else None, options.channel_column
    )
    columns = _channels(sheet, [*clock, label] if label else clock)
    values = np.full((len(columns), sheet.lines.size), np.nan)
    for k, column in enumerate(columns):
        values[k, sheet.index(rows)] = sheet.values(column, rows)
    short = sheet.short_rows()
    if short.size and (short := np.intersect1d(short, rows, assume_unique=True)).size:
        warn(
            "missing",
            f"{sheet.file}, line {listing(sheet.lines[short])}: cells are missing, "
            "and read as NaN.",
            file=sheet.file,
        )
    names = distinct_names(sheet.file, [column.label for column in columns])
    units = [column.unit or "1" for column in columns]
    whole = Trace(sheet.file, names, units, rows, values, False)
    whole = replace(whole, dated=times.dated, clock=times.clock) if times else whole
    if label is None and times is None:
        if (places := sheet.places())[-1] >= places.size:
            whole = replace(
                whole, values=np.full((len(values), places[-1] + 1), np.nan)
            )
            whole.values[:, places] = values
        return at_rate(whole, rate), False
    if label is None:
        assert times
        return by_sensor(sheet, whole, rows, times, rate, even), True
    groups = rows_by_label(sheet, label, rows, times.ticks if times else None)
    parts = [
        timed_trace(sheet, whole, part, times, rate, even)
        if times
        else at_rate(replace(whole, values=values[:, part]), rate)
        for part in groups.values()
    ]
    names = [
        key if len(names) == 1 else f"{key}_{name}" for key in groups for name in names
    ]
    return side_by_side(parts, distinct_names(sheet.file, names)), times is not None


def _rate(sheet: Sheet, given: float | None) -> float | None:
    stated = stated_rate(sheet.title, sheet.decimal)
    require_rate(sheet.file, given, [stated] if stated else [], RATE_TOLERANCE)
    if given or not stated or not (clock := time_columns(sheet, None)):
        return given or stated
    # Where every row has a time of its own, those say more than the title.
    cells = (
        sheet.numbers(clock[-1])
        if clock[-1].kind == "number"
        else sheet.text(clock[-1])
    )
    distinct = (cells[1:] != cells[:-1]) & sheet.filled(clock[-1])[1:]
    unitless = clock[0].kind == "number" and not clock[0].unit
    return stated if distinct.size and (distinct.mean() < 0.75 or unitless) else None


def _channels(sheet: Sheet, used: list[Column]) -> list[Column]:
    others = value_columns(sheet, used)
    if texts := [c for c in others if c.kind not in ("number", "empty")]:
        warn(
            "dropped",
            f"{sheet.file}: left out {listing(texts)}, which holds no numbers.",
            file=sheet.file,
        )
    kept = [c for c in others if c.kind == "number" or (c.kind == "empty" and c.label)]
    counters = [column for column in kept if counts_rows(sheet, column)]
    if counters and len(counters) < len(kept):
        warn(
            "dropped",
            f"{sheet.file}: left out {listing(counters)}, which counts rows or time.",
            file=sheet.file,
        )
        return [column for column in kept if column not in counters]
    return kept
