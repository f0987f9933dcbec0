"""Open any text table as a recording or a series."""

import numpy as np
import xarray as xr

from pulsexr.io.files import Location, one_file
from pulsexr.io.signals import distinct_names
from pulsexr.io.table.sheet import Column, Sheet, read_text, split_sheet
from pulsexr.io.table.times import Times, Zone, read_times, time_columns
from pulsexr.io.table.values import numbers_in, values_in
from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.arguments import NS, Instant, choice, instant, number
from pulsexr.model.axis import Axis, even_rate, time_coordinate
from pulsexr.model.errors import listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.recordings import label_signal

_TRACE_STEP = NS // 2  # rows that come faster are a trace, not a logger's readings
_MOST_GROWTH = 20  # times its rows that a trace may become once its gaps are filled


def read_table(
    path: Location,
    *,
    time: str | None = None,
    rate: float | None = None,
    start: Instant | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    tz: Zone | None = None,
    encoding: str | None = None,
    even: bool = True,
) -> xr.Dataset:
    r"""Read a CSV, TSV or text table with one column for each channel.

    Title rows, blank rows, the separator, the encoding and the decimal mark are
    recognised. Where the file could mean two things, it asks.

    Parameters
    ----------
    path : str or path-like
        A file or an fsspec URL.
    time : str, optional
        The name of the time column, where it is not found by itself. It holds dates
        (perhaps with the time of day in another column), times of day, Unix time, or
        elapsed time in seconds or the unit of its header, as in ``Time (ms)``.
    rate : float, optional
        Rows per second. It is used in place of any time column.
    start : str or datetime, optional
        The time of the first row.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only where no date settles it.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where every number is like 1,234.
    tz : str or tzinfo, optional
        The zone of dates that state none, such as ``"Europe/Lisbon"`` or ``"+02:00"``.
        Without it they are taken as UTC.
    encoding : str, optional
        For text that is neither UTF-8, UTF-16 nor Windows-1252.
    even : bool
        Put a trace of over 2 Hz whose times jitter on an even grid, with a warning.
        If false, keep the file's own times.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)``, in memory and in the order of the file; one that
        runs backwards throughout is turned round.

    Warns
    -----
    DataWarning
        For a cell that is no number (it becomes NaN), a row with no readable time (it
        is dropped) and a column of text (it is left out).

    Examples
    --------
    >>> _ = (folder / "trace.csv").write_text("Time (ms);A\n0;1,5\n20;2,5\n")
    >>> px.io.read_table(folder / "trace.csv")["signal"].values.tolist()
    [[1.5, 2.5]]
    """
    rate = None if rate is None else number(rate, "rate", above=0, most=1e7)
    decimal = decimal and choice(decimal, "decimal", (".", ","))
    anchor = first_time(start, tz)
    file = one_file(path)
    sheet = split_sheet(file, read_text(file, encoding))
    clock = time_columns(sheet, time) or (
        [] if rate else [_unnamed_time(sheet, decimal)]
    )
    if clock and (not rate or clock[0].kind == "date"):
        times = read_times(sheet, clock, dayfirst=dayfirst, decimal=decimal, tz=tz)
    else:
        times = Times(np.zeros(1, np.int64), np.arange(len(sheet.lines)), False, False)
    columns = _channels(sheet, clock)
    rows = np.arange(len(sheet.lines)) if rate else times.rows
    values = np.stack([values_in(sheet, column, rows, decimal) for column in columns])
    if short := sorted(set(sheet.short) & {sheet.lines[i] for i in rows}):
        warn(
            f"{sheet.file}, line {listing(short)}: cells are missing, and read as NaN."
        )
    ticks, dated = times.ticks, times.dated
    if rate:
        ticks = Axis(int(ticks[0]), rate, rows.size, dated).ticks()
    else:
        ticks, values = in_order(sheet, ticks, rows, values)
    if anchor is not None:
        ticks, dated = ticks - ticks[0] + anchor, True
    if even and not rate:
        ticks, values = _on_grid(sheet, ticks, values)
    names = distinct_names(file, [column.label for column in columns])
    units = [column.unit or "1" for column in columns]
    step = with_step(
        {},
        "io.read_table",
        time=time,
        rate=rate,
        start=start,
        dayfirst=dayfirst,
        decimal=decimal,
        tz=tz,
    )
    return label_signal(
        values, names, time_coordinate(ticks, dated), units
    ).assign_attrs(step)


def first_time(start: Instant | None, tz: Zone | None) -> int | None:
    """Read the option `start`, which takes the place of the file's dates and their zone."""
    if start is not None and tz is not None:
        raise ValueError(
            "Give start its zone, as in '2024-06-01 12:00+02:00', and leave out tz."
        )
    return None if start is None else instant(start, "start")


def _unnamed_time(sheet: Sheet, decimal: str | None) -> Column:
    """Take a first column with no name for time, if it rises and is no row count."""
    first = sheet.columns[0]
    if not first.label and first.kind == "number" and len(sheet.columns) > 1:
        steps = np.diff(numbers_in(sheet, first, decimal))
        if (steps != 1).any() and (steps > 0).mean() > 0.95:
            return first
    labels = listing((column.label for column in sheet.columns if column.label), 12)
    raise sheet.file.error(
        f"no column looks like time{f' among {labels}' if labels else ''}. Name it with "
        "time= (--time), or give the rows per second as rate= (--sample-rate).",
        sheet.lines[0],
    )


def value_columns(sheet: Sheet, clock: list[Column]) -> list[Column]:
    """Give the columns besides time and a row count; refuse if none holds numbers."""
    others = [c for c in sheet.columns if all(c is not used for used in clock)]
    # A first column with no name, or '#', counts the rows.
    labelled = any(column.label for column in sheet.columns)
    others = [c for c in others if c.place or not labelled or c.label not in ("", "#")]
    if not any(column.kind == "number" for column in others):
        raise sheet.file.error(
            "no column besides the time holds numbers. Check its separator, and that "
            "cells hold no units.",
            sheet.lines[0],
        )
    return others


def _channels(sheet: Sheet, clock: list[Column]) -> list[Column]:
    others = value_columns(sheet, clock)
    if left := [c for c in others if c.kind not in ("number", "empty")]:
        warn(f"{sheet.file}: left out {listing(left)}, which holds no numbers.")
    return [c for c in others if c.kind == "number" or (c.kind == "empty" and c.label)]


def in_order(
    sheet: Sheet, ticks: np.ndarray, rows: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn round a table that runs backwards, and warn of one that does so in places."""
    steps = np.diff(ticks)
    back = np.flatnonzero(steps < 0) + 1
    if back.size and not (steps > 0).any():
        return ticks[::-1], values[:, ::-1]
    if back.size:
        lines = listing(sheet.lines[i] for i in rows[back])
        warn(
            f"{sheet.file}, line {lines}: time goes back. Rows keep the order of the file."
        )
    return ticks, values


def _on_grid(
    sheet: Sheet, ticks: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Undo the rounding of a trace's times, or else interpolate over their jitter."""
    steps = np.diff(ticks)
    if not steps.any() or steps.min() < 0 or np.median(steps[steps > 0]) > NS:
        return ticks, values
    if (steps == 0).mean() > 0.25:
        warn(
            f"{sheet.file}: many rows share a time. If a trace's times were rounded, give "
            "its rate= (--sample-rate)."
        )
        return ticks, values
    if np.median(steps) >= _TRACE_STEP:
        return ticks, values
    usual = float(steps[steps < 1.5 * np.quantile(steps, 0.75)].mean())
    rounding = min(float(np.gcd.reduce(steps)) / usual, 0.45)
    if rate := even_rate(ticks, max(rounding, 1e-5)):
        return Axis(int(ticks[0]), rate, ticks.size, False).ticks(), values
    rate = float(f"{NS / usual:.3g}")
    grid = Axis.spanning(int(ticks[0]), int(ticks[-1]), rate, False)
    if not 2 <= grid.size <= _MOST_GROWTH * ticks.size:
        return ticks, values
    warn(
        f"{sheet.file}: steps run from {steps.min() / 1e6:g} to {steps.max() / 1e6:g} ms, so the "
        f"signal was interpolated to {rate:g} Hz, with NaN in holes of over 1 s."
    )
    return grid.ticks(), interpolate(values, ticks, grid.ticks(), NS)
