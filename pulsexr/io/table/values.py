"""Read a table's numbers."""

import numpy as np

from pulsexr.io.numbers import MISSING, decimal_marks, parse_numbers
from pulsexr.io.table.sheet import Column, Sheet
from pulsexr.model.errors import listing, warn


def numbers_in(sheet: Sheet, column: Column, decimal: str | None) -> np.ndarray:
    """Read a column, with NaN wherever there is no number."""
    return parse_numbers(column.cells, decimal or _decimal(sheet, column))


def values_in(
    sheet: Sheet, column: Column, rows: np.ndarray, decimal: str | None
) -> np.ndarray:
    """Read those rows of a column, and warn of cells that are neither numbers nor empty."""
    values = numbers_in(sheet, column, decimal)[rows]
    bad = [i for i in rows[np.isnan(values)] if column.cells[i].lower() not in MISSING]
    if bad:
        warn(
            f"{sheet.file}, line {listing(sheet.lines[i] for i in bad)}, {column}: "
            f"'{column.cells[bad[0]][:40]}' is not a number, and is read as NaN."
        )
    return values


def _decimal(sheet: Sheet, column: Column) -> str:
    marks = decimal_marks(column.cells)
    if len(marks) == 2:  # such as 1.234: see whether another column settles it
        numeric = (other for other in sheet.columns if other.kind == "number")
        marks = decimal_marks([cell for other in numeric for cell in set(other.cells)])
    if len(marks) == 1:
        return marks
    usual = "," if sheet.separator == ";" else "."
    row = next(i for i, cell in enumerate(column.cells) if "." in cell or "," in cell)
    # Beside 987, 1.234 may well be a thousand and more.
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column.cells)
    if usual in column.cells[row] and not hundreds:
        return usual
    raise sheet.file.error(
        f"in {column}, the mark in '{column.cells[row]}' could be a decimal mark or group "
        "thousands. Give the decimal mark as decimal='.' or ',' (--decimal).",
        sheet.lines[row],
    )
