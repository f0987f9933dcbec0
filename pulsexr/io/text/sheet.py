"""Parse a table of any layout with pandas.

Only rows whose layout a device fixes have other parsers: `rows`, and that of PULSE files.
"""

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.io.storage.files import File
from pulsexr.io.storage.unpacking import Worksheet
from pulsexr.io.text.columns import name_words
from pulsexr.io.text.layout import find_layout, kind_of
from pulsexr.io.text.lines import BLANKS, filled, split_cells
from pulsexr.io.text.numbers import MISSING, decimal_marks, is_number, parse_numbers
from pulsexr.io.text.parsing import (
    NA_VALUES,
    OLD_PANDAS,
    count_lines,
    parse_cells,
    parse_regular,
)
from pulsexr.io.text.title import stated_columns
from pulsexr.io.text.units import split_unit
from pulsexr.model.channels import find_channels
from pulsexr.model.dates import as_text
from pulsexr.model.errors import Advice, FormatError, Option, listing, warn

MAX_CELLS = 100_000_000  # pandas needs about 30 bytes for each while it parses

_MAX_CELL_LINES = 20  # in one quoted cell; more means that a quote was never closed
_FAST_DIGITS = 17  # letters in a number that pandas' quick parser still reads exactly
# From pandas 3.1 on, every number is read exactly.
_EXACT = {"float_precision": "round_trip"} if OLD_PANDAS else {}
_EMPTY_CELLS = re.compile(r' *[\t,;|"][ \t,;|"]*')


@dataclass(frozen=True)
class Column:
    """One column. Its kind is "date", "clock", "number", "text" or "empty"."""

    label: str  # as written; empty where there is no header
    place: int
    unit: str
    kind: str

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ('{self.label}')" if self.label else "")

    @property
    def words(self) -> list[str]:
        """The words of the label in lower case, without its unit."""
        return name_words(split_unit(self.label)[0])


class Sheet:
    """The columns of a table, the line of each row, and the text above the header.

    `data` is the file's text from `plain_text`. `header` recognises a known header,
    below which the cells may be of any kind. With `free_text`, a quoted cell may run over
    any number of lines.
    """

    def __init__(
        self,
        file: File,
        data: bytes,
        *,
        header: re.Pattern[str] | None = None,
        decimal: str | None = None,
        free_text: bool = False,
    ) -> None:
        self.file, self.layout = file, find_layout(file, data, header)
        layout, self.title = self.layout, self.layout.title
        self._body, self._above = data[layout.offset :], data[: layout.offset]
        # Files that were pasted end to end repeat the header. One letter is quicker to seek.
        if layout.header and layout.header.encode()[:1] in self._body:
            self._body = self._body.replace(f"\n{layout.header}\n".encode(), b"\n \n")
        if layout.separator == BLANKS and re.search(rb"(?i) [ap]m\b", self._body[:999]):
            self._body = re.sub(rb"(?i) +(?=[ap]m\b)", b"", self._body)
        numbers = [cell for row in layout.sample for cell in row if is_number(cell)]
        marked = [cell for cell in numbers if "," in cell or "." in cell]
        marks = decimal_marks(marked) if marked else ""
        if self.layout.separator == "," and free_text and len(marks) != 1:
            marks = "."
        self._given, self._free_text = decimal, free_text
        self.decimal = decimal or (marks if len(marks) == 1 else None)
        self._exact = max(map(len, numbers), default=0) > _FAST_DIGITS
        counts = [len(filled(row)) for row in layout.sample]
        self._usual = int(np.bincount(counts or [0]).argmax())
        self._width = max(1, len(layout.labels), *map(len, layout.sample))
        frame = self._parse_all()
        self._rows, self.lines = self._filled_rows(frame)
        self._frame = frame if self._rows.size == len(frame) else frame.take(self._rows)
        self.columns = self._describe()

    def named(self, name: str) -> Column:
        """Find a column by its label, with or without its unit."""
        labels = [column.label for column in self.columns]
        for names in (labels, [split_unit(label)[0] for label in labels]):
            try:
                return self.columns[find_channels(names, name)[0]]
            except ValueError:
                pass
        known = listing(filter(None, labels), 30) or "no header"
        raise self.file.error(f"no column is named {name!r}; it has {known}.")

    def error(
        self, message: object, row: int = 0, *, advice: Advice | str = ""
    ) -> FormatError:
        """Make an error that names the line of a row."""
        line = self.lines[row] if self.lines.size else None
        return self.file.error(message, line, advice=advice)

    def filled(self, column: Column) -> np.ndarray:
        """Mark the cells that are neither empty nor NA."""
        return self._frame[column.place].notna().to_numpy()

    def text(self, column: Column, *, verbatim: bool = False) -> np.ndarray:
        """Give the cells as text. Unless `verbatim`, NA is empty and blanks are trimmed."""
        cells = self._frame[column.place]
        if cells.dtype.kind == "S":
            cells = pd.Series(cells.to_numpy().astype(str), dtype=object)
        if verbatim or pd.api.types.infer_dtype(cells) != "string":
            try:
                again = self._parse(
                    usecols=[column.place], dtype=object, na_filter=False
                )
            except pd.errors.ParserError:  # no row is as wide as the header
                again = self._parse(dtype=object, na_filter=False)
            written = again[column.place].to_numpy(object)[self._rows]
            cells = pd.Series(written).where(cells.notna().to_numpy() | verbatim)
        texts = cells.to_numpy(object, na_value="")
        return texts if verbatim else np.array([*map(str.strip, texts)], object)

    def stamps(self, column: Column) -> np.ndarray:
        """Give the cells for `parse_dates`: as bytes if they were read so, or else as text."""
        cells = self._frame[column.place]
        return cells.to_numpy() if cells.dtype.kind == "S" else self.text(column)

    def numbers(self, column: Column, *, infinite: bool = False) -> np.ndarray:
        """Read a column, with NaN wherever there is no number. Inf is none by default."""
        cells = self._frame[column.place]
        settled = self.decimal or isinstance(self.file, Worksheet)
        if cells.dtype.kind in "iu" or (cells.dtype.kind == "f" and settled):
            values = cells.to_numpy(float)
            odd = np.isinf(values)
            return (
                values if infinite or not odd.any() else np.where(odd, np.nan, values)
            )
        codes, distinct = pd.factorize(self.text(column))
        return parse_numbers(distinct, self._decimal_of(column, distinct))[codes]

    def index(self, rows: np.ndarray) -> np.ndarray | slice:
        """Give an index for those rows, which copies nothing if they are all the rows."""
        return slice(None) if rows.size == self.lines.size else rows

    def values(self, column: Column, rows: np.ndarray) -> np.ndarray:
        """Read those rows of a column, and warn of cells that are no numbers."""
        values = self.numbers(column)[self.index(rows)]
        bad = rows[np.isnan(values)]
        if bad.size:
            bad = bad[self.filled(column)[bad]]
        if bad.size:
            cells = self.text(column)
            if words := [row for row in bad if cells[row].lower() not in MISSING]:
                warn(
                    "dropped",
                    f"{self.file}, line {listing(self.lines[words])}, {column}: "
                    f"'{cells[words[0]][:40]}' is not a number, and is read as NaN.",
                    file=self.file,
                )
        return values

    def places(self) -> np.ndarray:
        """Give the sample of each row in a table with no times. An empty row keeps its place.

        A line with nothing at all in it is such a row only where there is one column.
        """
        first, count = self.layout.first_line, self.lines.size
        above = self._above.decode().split("\n")[-2::-1]
        leading = [*takewhile(lambda text: not text.strip(' \t,;|"'), above)][::-1]
        # One empty line sets the header off. But pandas writes "" for an empty cell.
        if (len(leading) < 2 and leading != ['""']) or (
            self.title and not self.layout.header
        ):
            leading = []
        if not count or (self.lines[-1] - first < count and not leading):
            return np.arange(count)
        between = np.setdiff1d(np.arange(first, self.lines[-1]), self.lines)
        others = np.r_[np.arange(first - len(leading), first), between]
        texts = np.array([*leading, *map(self._line, between)], object)
        # Some programs leave a blank line after every row.
        bare = (texts == "") & (np.diff(self.lines).min(initial=2) == 1)
        bare &= len(self.columns) == 1 or isinstance(self.file, Worksheet)
        empty = bare | np.array(
            [bool(_EMPTY_CELLS.fullmatch(text)) for text in texts], bool
        )
        if empty.any():
            warn(
                "missing",
                f"{self.file}, line {listing(others[empty])}: an empty row is read as a missing "
                "sample, so that the later rows keep their times.",
                file=self.file,
            )
        return np.arange(count) + others[empty].searchsorted(self.lines)

    def short_rows(self) -> np.ndarray:
        """List the rows that have fewer cells than most, as a line that was cut has."""
        width = min(self._usual, len(self.columns))
        if width < 2 or isinstance(self.file, Worksheet):
            return np.empty(0, int)
        rows = np.flatnonzero(~self.filled(self.columns[width - 1]))
        lines = (self._line(line) for line in self.lines[rows])
        return rows[[len(split_cells(x, self.layout.separator)) < width for x in lines]]

    @cached_property
    def _text_lines(self) -> list[bytes]:
        return self._body.split(b"\n")

    def _line(self, number: int) -> str:
        return self._text_lines[number - self.layout.first_line].decode()

    def _parse(self, **options: Any) -> pd.DataFrame:
        return parse_cells(self._body, self.layout, self._width, **options)

    def _parse_all(self) -> pd.DataFrame:
        self._count = count_lines(self._body)
        if self._count * self._width > MAX_CELLS:
            raise self.file.error(
                f"it has {self._count:,} rows of {self._width} cells, and the limit is "
                f"{MAX_CELLS:,} cells. Split it into several files."
            )
        decimal = self.decimal or ("," if self.layout.separator == ";" else ".")
        frame = parse_regular(self._body, self.layout, self._width, decimal)
        if frame is not None:
            return frame
        first = self.layout.sample[0] if self.layout.sample else []
        words = [
            i for i, cell in enumerate(first) if kind_of([cell]) in ("date", "clock")
        ]
        try:
            return self._parse(
                decimal=decimal,
                na_values=NA_VALUES,
                dtype=dict.fromkeys(words, object),
                **(_EXACT if self._exact else {}),
            )
        except OverflowError:  # a whole number with hundreds of digits
            return self._parse(na_values=NA_VALUES, dtype=object)
        except pd.errors.ParserError:
            line, count = self._first_bad_row()
            if count is None:
                raise self.file.error(
                    "a quote is never closed. Correct that line.", line
                ) from None
            if count > 2 * self._width + 8:
                raise self._too_many(count, self._usual, line) from None
            self._width = count  # the cells beyond may be empty
            return self._parse_all()

    def _first_bad_row(self) -> tuple[int, int | None]:
        """Give the line and the cells of a row that is too wide, or else the last row's line.

        That last row runs to the end of the file, if its quote is never closed.
        """
        lines = (line.decode(errors="replace") for line in io.BytesIO(self._body))
        if self.layout.separator == BLANKS:
            lines = (line.replace("\t", " ").strip(" \r\n") for line in lines)
        rows = csv.reader(lines, delimiter=self.layout.separator, skipinitialspace=True)
        start = end = 0
        try:
            for row in rows:
                start, end = end, rows.line_num
                if len(row) > self._width:
                    return self.layout.first_line + start, len(row)
        except csv.Error:  # a cell of a whole file's length
            start = end
        return self.layout.first_line + start, None

    def _too_many(self, count: int, width: int, line: int) -> FormatError:
        return self.file.error(
            f"{count} cells where {width} belong. If a comma is both separator and "
            "decimal mark, save the file with semicolons.",
            line,
        )

    def _filled_rows(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Give the rows that are not blank, and their lines."""
        lines = self.layout.first_line + np.arange(len(frame))
        if len(frame) < self._count:  # some quoted cells hold line ends
            texts = frame.select_dtypes(exclude=["number", "bool"]).astype(str)
            inside = texts.map(lambda cell: str(cell).count("\n"))
            extra = inside.sum(axis=1).to_numpy(int)
            lines += np.cumsum(extra) - extra
            swallowed = texts.map(lambda x: bool(re.search(r"\n[-\d].*\d", str(x))))
            wrong = (extra > _MAX_CELL_LINES) | swallowed.any(axis=1).to_numpy(bool)
            if wrong.any() and not self._free_text:
                raise self.file.error(
                    "a quote is never closed. Correct that line.", lines[wrong][0]
                )
        if frame.iloc[:, -1].dtype.kind in "if" and not frame.iloc[:, -1].hasnans:
            return np.arange(len(frame)), lines
        keep = frame.iloc[:, 1:].notna().to_numpy().any(axis=1)
        if frame[0].dtype.kind != "O":
            keep |= frame[0].notna().to_numpy()
        for row in np.flatnonzero(~keep):  # a row of NA is not blank
            keep[row] = bool(self._line(lines[row]).strip(' \t,;|"'))
        return np.flatnonzero(keep), lines[keep]

    def _describe(self) -> list[Column]:
        labels, units = self.layout.labels, self.layout.units
        width = len(labels) or self._usual
        if self.layout.sample and self._usual == width + 1 and self._counts_rows():
            labels, width = ["", *labels], width + 1  # R leaves out that column's name
        for place in range(self._width - 1, width - 1, -1):
            if (rows := np.flatnonzero(self._frame[place].notna())).size:
                cells = self._frame[place].iloc[rows].astype(str).str.strip()
                if (cells != "").any():
                    raise self._too_many(place + 1, width, self.lines[rows[0]])
        if not labels:
            labels, stated = stated_columns(self.title, width)
            units = units or stated
        columns = []
        for place in range(width):
            cells = self._frame[place].dropna()
            some = cells.iloc[:: len(cells) // 100 + 1]
            if cells.dtype.kind in "iuf" and len(cells):
                kind = "number"
            else:
                kind = kind_of([as_text(cell).strip() for cell in some])
            label = labels[place] if place < len(labels) else ""
            unit = units[place].strip("()[]-") if place < len(units) else ""
            columns.append(Column(label, place, unit or split_unit(label)[1], kind))
        return columns

    def _counts_rows(self) -> bool:
        first = self._frame[0]
        quoted = self._body.startswith(b'"')
        return quoted and first.dtype.kind == "i" and first.is_unique

    def _decimal_of(self, column: Column, cells: np.ndarray) -> str:
        some = [*cells[:: cells.size // 2000 + 1]] if self.decimal else [*cells]
        marks = self._given or decimal_marks(some)
        if len(marks) == 1 or self.decimal:
            return marks if len(marks) == 1 else str(self.decimal)
        usual = "," if self.layout.separator == ";" else "."
        cell = next(cell for cell in cells if "." in cell or "," in cell)
        # Beside 987, 1.234 may well be a thousand and more.
        if usual in cell and not any(len(x) == 3 and x.isdigit() for x in cells):
            return usual
        raise self.error(
            FormatError(
                f"in {column}, the mark in '{cell}' could be a decimal mark or group "
                "thousands.",
                Advice("Give the decimal mark with {}.", Option("decimal")),
                kind="ambiguous",
            ),
            int(np.argmax(self.text(column) == cell)),
        )
