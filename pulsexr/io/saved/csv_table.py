"""Results as CSV that R, pandas and spreadsheets read as they are."""

import csv
import io
import re

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.dates import UNREADABLE, AmbiguousDateError, parse_stamps
from pulsexr.io.files import File
from pulsexr.io.numbers import MISSING, decimal_marks, is_number, parse_numbers
from pulsexr.io.saved.tidy import from_table, to_table
from pulsexr.io.saved.version import FORMAT, KEY, check_version
from pulsexr.io.text import (
    decode,
    find_separator,
    refuse_nul,
    split_lines,
    wide_encoding,
)
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times
from pulsexr.model.errors import warn
from pulsexr.model.variables import describe

# A spreadsheet would run text that starts like a formula. An apostrophe stops it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_CELL = re.compile(r'("(?:[^"]|"")*"|[^,\n]*)[,\n]')
_KEY = re.compile(KEY.replace("_", "[-_ ]?"), re.IGNORECASE)
_REMEDY = "Open the file as it was saved."
_WORDS = ("note", "aux_note", "symbol")
_ROWS_AT_ONCE = 20_000
_COUNTS = ("n", "sample", "beat", "annotation", "response", "tag", "intervals", "pairs")


def write_csv(ds: xr.Dataset, path: str) -> None:
    """Write a tidy table whose last column holds the format's version."""
    table = to_table(ds).assign(**{KEY: FORMAT})
    with open(path, "w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(map(_quoted, table.columns)) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            part = table[start : start + _ROWS_AT_ONCE]
            columns = [_cells(part[name]) for name in part]
            stream.writelines(
                ",".join(row) + "\n" for row in zip(*columns, strict=True)
            )


def _quoted(value: object) -> str:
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
        texts = [_quoted(value) for value in values]
    return np.array([*texts, "NA"], object)[codes].tolist()


def is_saved_csv(head: bytes) -> bool:
    """Recognise our own table by its version column."""
    return bool(_KEY.search(decode(head)))


def _rows(file: File) -> tuple[list[str], list[list[str]], str]:
    """Give the names, the rows, and the text from the line of names on."""
    data = file.read()
    refuse_nul(file, text := decode(data))
    if not (key := _KEY.search(text)):
        raise file.error(f"it has no column {KEY}. Open it with format='table'.")
    if not (wide_encoding(data) or text.isascii() or text.encode() in data):
        warn(
            f"{file} is no longer UTF-8, and is read as Windows-1252. Check its names."
        )
    title = max(text.rfind(end, 0, key.start()) for end in "\r\n") + 1
    skipped, text = len(split_lines(text[:title])) - 1, text[title:]
    separator = find_separator(split_lines(text[:4096])[:1])
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
    )
    try:
        numbered = [(skipped + reader.line_num, row) for row in reader if any(row)]
    except csv.Error as error:
        raise file.error(f"{error}. {_REMEDY}", skipped + reader.line_num) from None
    names = [_plain(name.strip()) for name in numbered[0][1]]
    if key[0] != KEY:  # the names were restyled
        names = [re.sub("[ -]", "_", name.lower()) for name in names]
    for line, row in numbered:
        if len(row) != len(names):
            raise file.error(
                f"{len(row)} cells where the first line has {len(names)}. {_REMEDY}",
                line,
            )
    series = {"channel", "time"} <= {*names} and not {*names} & {"beat", "annotation"}
    if (
        names[0] == KEY
        or KEY not in names
        or (series and names[0] != "channel" and {*names} & {"hz", "signal"})
    ):
        raise file.error(
            f"its columns were moved or renamed. {_REMEDY}", numbered[0][0]
        )
    return names, [row for _, row in numbered[1:]], text


def read_csv(file: File, dayfirst: bool | None = None) -> xr.Dataset:
    """Read a table that `write_csv` wrote, even after a spreadsheet saved it again."""
    names, rows, text = _rows(file)
    columns = {name: [row[i] for row in rows] for i, name in enumerate(names) if name}
    for version in set(columns.pop(KEY, [])):
        check_version(version.strip(), file)
    first_row = _CELL.findall(text[:65536])[len(names) : 2 * len(names)]
    quoted = {
        n for n, cell in zip(names, first_row, strict=False) if cell.startswith('"')
    }
    texts = {"channel"} | (set() if KEY in quoted else quoted - {"time"})
    try:
        table = {
            name: _texts(cells) if name in texts else _typed(name, cells, dayfirst)
            for name, cells in columns.items()
        }
    except AmbiguousDateError as error:
        raise file.error(error.advice, 2) from None
    for name in (
        name
        for name in table
        if name not in texts and table[name].dtype.kind == "O" and rows
    ):
        if name in ("time", "hz", "keep") or (
            describe(name) and any(map(is_number, columns[name])) and name not in _WORDS
        ):
            raise file.error(f"the column '{name}' holds text. {_REMEDY}")
    if "hz" in table and "time" in table and _are_day_numbers(table["time"]):
        raise file.error(f"its times look like a spreadsheet's day numbers. {_REMEDY}")
    return from_table(pd.DataFrame(table), file)


def _are_day_numbers(times: np.ndarray) -> bool:
    """Recognise dates from 1970 to 2100, too close together to be windows' seconds."""
    if (
        times.dtype.kind != "m"
        or (values := np.unique(times) / np.timedelta64(1, "s")).size < 2
    ):
        return False
    return bool(
        values[0] > 25569 and values[-1] < 73051 and np.diff(values).min() < 0.05
    )


def _plain(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _texts(cells: list[str]) -> np.ndarray:
    return np.array([_plain(cell) for cell in cells], object)


def _typed(name: str, cells: list[str], dayfirst: bool | None) -> np.ndarray:
    codes, values = pd.factorize(np.array(cells, object))
    words = [value.strip().lower() for value in values]
    if words and set(words) <= {"true", "false"}:
        return np.array([word == "true" for word in words])[codes]
    given = np.array([word not in MISSING for word in words], bool)
    numbers = parse_numbers(words, decimal_marks(words[:1000])[0])
    if not np.isnan(numbers[given]).any():
        if name == "time":
            return pd.to_timedelta(numbers, unit="s").as_unit("ns").to_numpy()[codes]
        whole = name in _COUNTS and all(word.isdigit() for word in words)
        return (numbers.astype(np.int64) if whole else numbers)[codes]
    ticks, _ = parse_stamps(words, dayfirst)
    if (ticks[given] != UNREADABLE).all():
        return as_times(ticks, True)[codes]
    return _texts(cells)
