"""Read Excel workbooks: ``.xlsx`` with openpyxl, and the older ``.xls`` with xlrd."""

import datetime
import functools
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pulsexr.io.storage.files import File
from pulsexr.model.errors import Advice, FormatError, Option, listing, warn

MAX_CELLS = 5_000_000  # in a sheet that is read; they take about half a minute

_PROSE_ROWS = 200  # more than any title above a table
_CELL_BYTES = 15  # of XML, which even a cell with one digit takes
# XML cannot hold control characters, so Excel writes them as _x000D_ and so on.
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")


@dataclass(frozen=True)
class _Sheet:
    title: str
    hidden: bool
    rows: Callable[[], Iterable[Sequence[Any]]]
    cells: int = 0  # where the workbook states their number, and is large enough for it


def workbook_as_text(
    file: File, sheet: str | None, quiet: bool, xml: int | None
) -> bytes:
    """Write a sheet out as CSV. By default it is the first that holds a table.

    `xml` is the unpacked size of an ``.xlsx`` file. An ``.xls`` file has none.
    """
    data, names = _sheet_text(file, sheet, xml)
    if len(names) > 1 and not quiet:
        warn(
            "dropped",
            f"{file}: only the sheet '{names[0]}' is read, and not {listing(names[1:])}.",
            Advice("Choose another with {}.", Option("sheet")),
            file=file,
        )
    return data


@functools.lru_cache(maxsize=2)  # telling the format has read it once already
def _sheet_text(
    file: File, name: str | None, xml: int | None
) -> tuple[bytes, list[str]]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of lost styles
            every = _old_sheets(file) if xml is None else _sheets(file, xml)
            sheets = _chosen(file, [*every], name)
            if sheets[0].cells > MAX_CELLS:
                raise _too_large(file)
            text = "".join(_lines(file, sheets[0]))
    except (FormatError, MemoryError, ConnectionError):
        raise
    except Exception:  # damage shows as errors of every type
        raise file.error(
            "the workbook is damaged, or has a password. Open it in a spreadsheet and save "
            "it again."
        ) from None
    return text.encode(errors="replace"), [sheet.title for sheet in sheets]


def _sheets(file: File, xml: int) -> Iterator[_Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(file.read()), read_only=True, data_only=True
    )
    for sheet in book.worksheets:
        cells = min((sheet.max_row or 0) * (sheet.max_column or 0), xml // _CELL_BYTES)
        sheet.reset_dimensions()  # some programs state a wrong size
        rows = functools.partial(sheet.iter_rows, values_only=True)
        yield _Sheet(sheet.title, sheet.sheet_state != "visible", rows, cells)


def _old_sheets(file: File) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            date = xlrd.xldate_as_datetime(cell.value, book.datemode)
            # A time of day, or a duration of some days, has a date's type too.
            return date.time() if cell.value < 366 else date
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return int(cell.value) if cell.value.is_integer() else cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return (
            bool(cell.value)
            if cell.ctype == xlrd.XL_CELL_BOOLEAN
            else cell.value or None
        )

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([*map(value, row)] for row in sheet.get_rows())

    for sheet in book.sheets():
        yield _Sheet(sheet.name, bool(sheet.visibility), functools.partial(rows, sheet))


def _chosen(file: File, sheets: list[_Sheet], name: str | None) -> list[_Sheet]:
    if name is None:
        found = [
            s for s in sheets if any(line.strip(",\n") for line in _lines(file, s))
        ]
        # A sheet of notes may stand before the table.
        found.sort(key=lambda sheet: (sheet.hidden, _is_prose(sheet)))
    else:
        found = [s for s in sheets if s.title.casefold() == str(name).casefold()][:1]
    if not found and name is None:
        raise file.error("the workbook is empty. Check that it is the right file.")
    if not found:
        names = listing((sheet.title for sheet in sheets), 30)
        raise file.error(f"it has no sheet named {name!r}, only {names}.")
    return found


def _is_prose(sheet: _Sheet) -> bool:
    """Tell whether the first rows hold only text, and at most one cell each."""
    for row in islice(sheet.rows(), _PROSE_ROWS):
        cells = [cell for cell in row if cell is not None]
        if len(cells) > 1 or any(not isinstance(cell, str) for cell in cells):
            return False
    return True


def _lines(file: File, sheet: _Sheet) -> Iterator[str]:
    cells = 0
    for row in sheet.rows():
        cells += max(len(row), 1)
        if cells > MAX_CELLS:
            raise _too_large(file)
        yield ",".join(map(_as_text, row)).rstrip(",") + "\n"


def _too_large(file: File) -> FormatError:
    return file.error(
        f"its sheet has over {MAX_CELLS:,} cells, which is the limit. Save it as CSV."
    )


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        text = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
        return '"' + text.replace('"', '""') + '"'
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)
