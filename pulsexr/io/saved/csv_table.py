"""Results as CSV that R, pandas and spreadsheets read as they are."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.saved.conventions import FORMAT, KEY, check_version
from pulsexr.io.saved.derived import derived_names, without_bpm
from pulsexr.io.saved.edited import RATE_COLUMNS, as_windows, parse_truths
from pulsexr.io.saved.tidy import from_table, to_table
from pulsexr.io.saved.workbook import write_workbook
from pulsexr.io.storage.files import File, Source, one_file
from pulsexr.io.storage.unpacking import WORKBOOKS, Worksheet, unpack, unpack_one
from pulsexr.io.storage.urls import suffix
from pulsexr.io.text.lines import decode, plain_text, refuse_nul, wide_encoding
from pulsexr.io.text.options import TableOptions
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.times import read_times, timed_rows
from pulsexr.io.zones import DefaultZone, Zone
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times
from pulsexr.model.clocks import DOUBTS, Clock
from pulsexr.model.dates import UNREADABLE
from pulsexr.model.errors import FormatError, warn
from pulsexr.model.progress import counted
from pulsexr.model.variables import describe

CLOCK_KEY = "pulsexr_clock"

# A spreadsheet would run text that starts like a formula. An apostrophe stops it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_CELL = re.compile(rb'("(?:[^"]|"")*"|[^,\n]*)[,\n]')
_KEY = KEY.replace("_", "[-_ .]?")
# A header has the version's column, or else the columns that only rates have.
_HEADER = re.compile(
    rf"(?=.*{_KEY})|(?=.*\btime\b)(?=.*[,;\t|])(?=.*\bkeep\b)(?=.*(?:^|[,;\t|])\W*hz\b)",
    re.IGNORECASE,
)
_WORDS = ("note", "aux_note", "symbol", "reason")
_ROWS_AT_ONCE = 20_000
_COUNTS = ("n", "sample", "beat", "annotation", "response", "tag", "intervals", "pairs")


def write_csv(ds: xr.Dataset, path: str) -> None:
    """Write a tidy table whose last column holds the format's version."""
    table = marked_table(ds)
    with open(path, "w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(map(quoted_cell, table.columns)) + "\n")
        starts = range(0, len(table), _ROWS_AT_ONCE)
        for start in counted(starts, "parts of the table are written"):
            part = table[start : start + _ROWS_AT_ONCE]
            columns = [_cells(part[name]) for name in part]
            stream.writelines(
                ",".join(row) + "\n" for row in zip(*columns, strict=True)
            )


def write_xlsx(ds: xr.Dataset, path: str) -> None:
    """Write the same table as the only sheet of a workbook."""
    write_workbook({"data": marked_table(ds)}, path)


def marked_table(ds: xr.Dataset) -> pd.DataFrame:
    """Make the table to save. It has no attributes, so a doubt of its clock is a column."""
    doubt = "hz" in ds and "time" in ds.dims and (clock := Clock.of(ds)).in_doubt
    return to_table(ds).assign(
        **({CLOCK_KEY: clock.kind} if doubt else {}), **{KEY: FORMAT}
    )


def quoted_cell(value: object) -> str:
    """Write a cell as text that no spreadsheet will run."""
    text = str(value)
    return '"' + ("'" + text if _FORMULA.match(text) else text).replace('"', '""') + '"'


def _cells(column: pd.Series) -> list[str]:
    # Most columns repeat a few values, and each is written out once.
    codes, values = pd.factorize(column)
    kind = values.dtype.kind
    if kind == "M":
        # With a space, not a T: R's as.POSIXct would silently keep the date alone.
        stamps = values.tz_convert(None) if values.tz else values
        texts = [stamp.isoformat(" ") for stamp in stamps]
    elif kind == "m":
        texts = [
            f"{value / NS:.9f}".rstrip("0").rstrip(".")
            for value in values.as_unit("ns").asi8
        ]
    elif kind == "b":
        texts = ["TRUE" if value else "FALSE" for value in values]
    elif kind in "iuf":
        texts = np.asarray(values).astype(str).tolist()
    else:
        texts = [quoted_cell(value) for value in values]
    return np.array([*texts, "NA"], object)[codes].tolist()


def is_saved_csv(head: bytes) -> bool:
    """Recognise our own table by the names of its columns."""
    return any(map(_HEADER.match, decode(head).splitlines()))


def holds_result(file: File) -> bool:
    """Tell whether a file is a table that pulsexr saved."""
    try:
        table = unpack(file, quiet=True)[0] if suffix(file.name) in WORKBOOKS else file
        return bool(re.search(_KEY, decode(table.read(0, 65536)), re.IGNORECASE))
    except FormatError:
        return False


def open_csv(
    source: Source,
    dayfirst: bool | None = None,
    *,
    date_format: str | None = None,
    decimal: str | None = None,
    tz: Zone | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Open a saved table, which may be packed or a workbook."""
    options = TableOptions(
        dayfirst=dayfirst,
        date_format=date_format,
        decimal=decimal,
        tz=tz,
        encoding=encoding,
    )
    return read_csv(unpack_one(one_file(source), sheet), options)


def read_csv(file: File, options: TableOptions | None = None) -> xr.Dataset:
    """Read a saved table by the names of its columns, even after R or a spreadsheet."""
    options = options or TableOptions()
    data, zone = _text(file, options.encoding), options.tz
    options = replace(options, tz=zone or DefaultZone("UTC"))
    if not is_saved_csv(data[:65536]):
        raise file.error("it is no table of rates, and pulsexr did not save it.")
    sheet = Sheet(file, data, header=_HEADER, decimal=options.decimal, free_text=True)
    columns = _named_columns(sheet)
    rows = np.arange(sheet.lines.size)
    table = {}
    are_rates = {"hz", "time"} <= {*columns} and not {"beat", "pause"} & {*columns}
    if are_rates and not rows.size and "keep" in columns:
        raise file.error("it has a header but no rows. Open the file as it was saved.")
    if are_rates and rows.size:
        table["time"], rows = _window_times(sheet, columns["time"], options)
    cells = (
        sheet.text(columns.pop(KEY))[rows] if KEY in columns else np.empty(0, object)
    )
    versions = {cell.removesuffix(".0") for cell in set(cells) if cell}
    for version in versions:  # a row that was typed in has none
        check_version(version, file)
    doubts = {*sheet.text(columns.pop(CLOCK_KEY))} if CLOCK_KEY in columns else set()
    kinds = [kind for kind in DOUBTS if kind in doubts and zone is None]
    has_derived = are_rates and versions != {"1"}
    for name in derived_names([*columns]) if has_derived else []:
        del columns[name]
    texts = {"channel", *_quoted_columns(sheet, data)} - {"time"}
    for name, column in columns.items():
        if name not in table:
            table[name] = _typed(sheet, name, column, rows, name in texts, options)
    frame = pd.DataFrame({name: table[name] for name in columns}, sheet.lines[rows])
    frame = without_bpm(frame, file) if has_derived else frame
    ds = from_table(as_windows(frame, file) if are_rates and rows.size else frame, file)
    return Clock(*kinds[:1]).label(ds)


def _text(file: File, encoding: str | None) -> bytes:
    data = file.read()
    refuse_nul(file, text := decode(data, encoding))
    if not (encoding or wide_encoding(data) or text.isascii() or text.encode() in data):
        warn(
            "assumed",
            f"{file} is no longer UTF-8, and is read as Windows-1252. Check its names.",
            file=file,
        )
    # As it was saved, a carriage return can only be part of a name.
    as_saved = f'"{KEY}"\n'.encode() in data[:65536] and b"\r\n" not in data
    if as_saved and data.endswith(b"\n") and text.encode() == data:
        return data
    return plain_text(file, encoding)


def _named_columns(sheet: Sheet) -> dict[str, Column]:
    """Give the columns by their own names, without the row numbers that R adds."""
    names = [unguarded(sheet, column.label) for column in sheet.columns]
    restyled = [re.sub("[ .-]", "_", name.lower()) for name in names]
    if KEY not in names and (KEY in restyled or "hz" not in names):
        names = restyled
    if names[0] in ("X", "x", "...1", "Unnamed: 0") and "channel" in names[1:]:
        names[0] = ""
    if "channel" not in names and "id" in names and "hz" in names:
        names[names.index("id")] = "channel"
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise sheet.file.error(
            f"two columns are named '{twice[0]}'. Rename one of them."
        )
    return {
        name: column for name, column in zip(names, sheet.columns, strict=True) if name
    }


def _quoted_columns(sheet: Sheet, data: bytes) -> list[str]:
    """List the columns that were saved as text, so that '007' does not become 7."""
    cells = _CELL.findall(data[sheet.layout.offset :][:65536])
    pairs = zip(sheet.columns, cells, strict=False)
    quoted = [unguarded(sheet, c.label) for c, cell in pairs if cell.startswith(b'"')]
    if any(name in quoted for name in (KEY, "hz")):  # everything is quoted
        return []
    return [name for name in quoted if name in _WORDS or not describe(name)]


def _window_times(
    sheet: Sheet, column: Column, options: TableOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Give the times of the rows that are windows, and those rows."""
    if column.kind == "number" and options.date_format is None:
        seconds = sheet.numbers(column)
        distinct = np.unique(seconds[~np.isnan(seconds)])
        # Dates from 1970 to 2100, too close together to be the seconds of windows.
        if (
            distinct.size > 1
            and 25569 < distinct[0] < 73051
            and np.diff(distinct).min() < 0.05
        ):
            raise sheet.file.error(
                "its times look like a spreadsheet's day numbers. Format that column as "
                "dates with seconds, and save it again."
            )
        ticks, dated = _elapsed(seconds).view(np.int64), False
    else:
        times = read_times(sheet, [column], options)
        ticks, dated = times.ticks, times.dated
    rows = timed_rows(sheet, column, ticks)
    return as_times(ticks[rows], dated), rows


def _elapsed(seconds: np.ndarray) -> np.ndarray:
    known = np.where(abs(seconds) < 9e9, seconds, np.nan)
    return pd.to_timedelta(known, unit="s").as_unit("ns").to_numpy()


def unguarded(sheet: Sheet, cell: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a cell."""
    guarded = cell.startswith("'") and not isinstance(sheet.file, Worksheet)
    return cell[1:] if guarded and _FORMULA.match(cell) else cell


def _typed(
    sheet: Sheet,
    name: str,
    column: Column,
    rows: np.ndarray,
    is_text: bool,
    options: TableOptions,
) -> np.ndarray:
    given = sheet.filled(column)[rows]
    if not is_text and column.kind in ("number", "empty"):
        numbers = sheet.numbers(column, infinite=True)[rows]
        bad = rows[given & np.isnan(numbers)]
        if not bad.size:
            if name == "time":
                return _elapsed(numbers)
            whole = name in _COUNTS and given.all() and not (numbers % 1).any()
            return numbers.astype(np.int64) if whole and rows.size else numbers
    elif not is_text and column.kind == "date":
        ticks = read_times(sheet, [column], options).ticks[rows]
        if not (bad := rows[given & (ticks == UNREADABLE)]).size:
            return as_times(ticks, True)
    else:
        bad = rows[given]
    codes, cells = pd.factorize(sheet.text(column, verbatim=True)[rows])
    truths = parse_truths(cells)
    if not is_text and np.isfinite(truths).any() and name not in _WORDS:
        bad = rows[np.isnan(truths)[codes] & given]
        if not bad.size:
            return truths[codes] == 1 if given.all() else truths[codes]
    known = name in ("time", *RATE_COLUMNS) or (
        describe(name) and column.kind == "number"
    )
    if known and not is_text and name not in _WORDS and bad.size:
        cell = sheet.text(column)[bad[0]][:40]
        raise sheet.error(
            f"the column '{name}' cannot hold '{cell}'. Correct that cell.", bad[0]
        )
    return np.array([unguarded(sheet, cell) for cell in cells], object)[codes]
