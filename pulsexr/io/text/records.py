"""Small tables that people type, such as a sheet of animals. Any cell may be text."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from pulsexr.io.saved.csv_table import unguarded
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.unpacking import unpack_one
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.columns import name_words
from pulsexr.io.text.lines import (
    BLANKS,
    ONE_COLUMN,
    decode,
    find_separator,
    plain_text,
    refuse_nul,
    split_cells,
)
from pulsexr.io.text.numbers import MISSING, decimal_marks, is_number, parse_numbers
from pulsexr.io.text.sheet import Sheet
from pulsexr.model.channels import unique_names
from pulsexr.model.errors import warn

MAX_BYTES = 64 << 20  # of such a table; a larger file is a recording, given by mistake

_HEAD_LINES = 50  # in which the header is looked for
# Share of the columns that have a name in the header; a title has less.
_MIN_HEADED = 0.6
_TITLE_LINES = 10  # as wide as the table, such as 'Experiment,June'
_USUAL_WORDS = frozenset(
    """id name animal individual specimen subject channel sensor file run group treatment tank
    species temp temperature bpm hz rate start end action""".split()
)


def read_records(
    path: Location, sheet: str | None = None, expected: Collection[str] = ()
) -> tuple[File, pd.DataFrame]:
    """Read every cell as trimmed text. The index holds the line of each row.

    `expected` are names of columns, which help to tell the header from a title.
    """
    file = unpack_one(one_file(path), sheet)
    if file.size > MAX_BYTES:
        raise file.error(
            f"it is larger than the limit of {MAX_BYTES >> 20} MiB for a typed table. "
            "Check that it is the right file."
        )
    refuse_nul(file, decode(file.read()))
    text = plain_text(file).decode()
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')][:_HEAD_LINES]
    lines = [line for line in lines if not line.lower().startswith("sep=")]
    if not lines:
        raise file.error("it is empty. It needs a line of column names, and rows.")
    separator = find_separator(lines)
    separator = ONE_COLUMN if separator == BLANKS else separator
    header = _header(lines, separator, {*map(str.casefold, expected)})
    known = re.compile(re.escape(header) + "$")
    table = Sheet(file, text.encode(), header=known, decimal=".", free_text=True)
    cells = [
        [unguarded(table, cell).strip() for cell in table.text(column, verbatim=True)]
        for column in table.columns
    ]
    used = [i for i, c in enumerate(table.columns) if c.label or any(cells[i])]
    labels = (
        unguarded(table, table.columns[i].label) or f"column_{i + 1}" for i in used
    )
    names = unique_names([" ".join(label.split()) for label in labels])
    columns = dict(zip(names, (cells[i] for i in used), strict=True))
    records = pd.DataFrame(columns, table.lines, dtype=object)
    records.attrs["title"] = table.title
    return file, records


def _header(lines: list[str], separator: str, expected: set[str]) -> str:
    """Choose of the first lines the one that looks most like a header."""
    rows = [[*filter(None, split_cells(line, separator))] for line in lines]
    wide = [
        i for i, row in enumerate(rows) if len(row) > _MIN_HEADED * max(map(len, rows))
    ]

    def score(i: int) -> tuple[int, int]:
        # The names of columns do not come back in other rows, as the names of groups do.
        others = (rows[k] for k in wide if k != i and k > wide[0])
        own = {*rows[i]} - {cell for row in others for cell in row}
        asked = {cell for cell in own if cell.casefold() in expected}
        plain = (cell for cell in own if not re.search(r"\d", cell))
        named = asked | {cell for cell in plain if _USUAL_WORDS & {*name_words(cell)}}
        likely = i == wide[0] or asked or 2 * len(named) > len(rows[i])
        return len(named) if likely else 0, len(rows[i])

    candidates = [i for i in wide[1:_TITLE_LINES] if not any(map(is_number, rows[i]))]
    best = max([wide[0], *candidates], key=score)
    return lines[best if score(best)[0] else wide[0]]


def as_labels(file: object, name: str, cells: pd.Series) -> np.ndarray | None:
    """Do as `as_numbers`, but give None too where numbers would lose what the labels say."""
    values = as_numbers(cells)
    # 'None' is a dose, and no missing value.
    if values is None or (cells.str.lower() == "none").any():
        return None
    # 2 and 2.0 are one number. But tank 1.10 is not tank 1.1.
    spellings = cells.groupby(values).unique()
    if alike := [own for value, own in spellings.items() if value % 1 and len(own) > 1]:
        warn(
            "assumed",
            f"{file}: '{name}' has both {' and '.join(alike[0][:2])}, so it is read as text. "
            "If they are one number, write them alike.",
            file=file,
        )
        return None
    return values


def as_numbers(cells: pd.Series) -> np.ndarray | None:
    """Read a column whose every filled cell is a number. None if it holds text or codes."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not all(
        is_number(cell) and not re.match(r"0\d|\d{16}", cell) for cell in filled
    ):
        return None
    marks = decimal_marks(filled)
    if len(marks) != 1 and any("," in cell for cell in filled):
        return None  # 1,234 could be either
    values = parse_numbers(cells.tolist(), marks if len(marks) == 1 else ".")
    return values if np.isfinite(values).sum() == len(filled) else None
