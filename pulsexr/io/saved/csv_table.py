"""Results as CSV that R, pandas and spreadsheets read as they are."""

import csv
import io
import re

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.dates import UNREADABLE, AmbiguousDateError, parse_stamps
from pulsexr.io.files import File
from pulsexr.io.numbers import MISSING, decimal_marks, parse_numbers
from pulsexr.io.saved.tidy import from_table, to_table
from pulsexr.io.saved.version import FORMAT, KEY, check_version
from pulsexr.io.text import decode, find_separator, refuse_nul, split_lines
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times

# A spreadsheet would run text that starts like a formula. An apostrophe stops it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_CELL = re.compile(r'("(?:[^"]|"")*"|[^,\n]*)[,\n]')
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
    return KEY in split_lines(decode(head))[0]


def read_csv(file: File, dayfirst: bool | None = None) -> xr.Dataset:
    """Read a table that `write_csv` wrote, even after a spreadsheet saved it again."""
    refuse_nul(file, text := decode(file.read()))
    separator = find_separator(split_lines(text[:4096])[:1])
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        numbered = [(reader.line_num, row) for row in reader if any(row)]
    except csv.Error as error:
        raise file.error(
            f"{error}. Open the file as it was saved.", reader.line_num
        ) from None
    names = [_plain(name) for name in numbered[0][1]]
    for line, row in numbered:
        if len(row) != len(names):
            raise file.error(
                f"{len(row)} cells where the first line has {len(names)}. "
                "Open the file as it was saved.",
                line,
            )
    columns = {
        name: [row[i] for _, row in numbered[1:]] for i, name in enumerate(names)
    }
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
    for name in ("time", "hz", "keep"):
        if name in table and table[name].dtype.kind == "O" and len(numbered) > 1:
            raise file.error(
                f"the column '{name}' holds text. Open the file as it was saved."
            )
    return from_table(pd.DataFrame(table), file)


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
