"""Write tables as an Excel workbook, with XlsxWriter."""

import math
import os
import shutil
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from pulsexr.model.errors import ArgumentError

MAX_ROWS = 1_048_575  # below the header; Excel holds no more
MAX_TEXT = 32_767  # letters in one cell; Excel holds no more

_OPTIONS = {"constant_memory": True, "default_date_format": "yyyy-mm-dd h:mm:ss"}


def write_workbook(tables: Mapping[str, pd.DataFrame], path: str) -> None:
    """Write a sheet for each table. Text stays text, and is never a formula."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    for table in tables.values():
        if len(table) > MAX_ROWS:
            raise ArgumentError(
                f"The table has {len(table):,} rows, and a workbook holds {MAX_ROWS:,}. "
                "Save it as .csv or .nc."
            )
        texts = table.select_dtypes(exclude=["number", "bool", "datetime", "timedelta"])
        if any(len(str(v)) > MAX_TEXT for name in texts for v in set(texts[name])):
            raise ArgumentError(
                f"A cell of a workbook holds {MAX_TEXT:,} letters. Save this as .csv."
            )
    # The library's own scratch files lie beside ours, and so are tidied up with it.
    os.mkdir(parts := f"{path}.parts")
    try:
        book = Workbook(path, _OPTIONS | {"tmpdir": parts})
        for name, table in tables.items():
            _write_sheet(book.add_worksheet(name), table)
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        shutil.rmtree(parts, ignore_errors=True)


def _write_sheet(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    for i, (label, column) in enumerate(table.items()):
        least = 12 if column.dtype.kind in "biuf" else 20
        sheet.set_column(i, i, min(max(len(str(label)) + 2, least), 40))
    _write_row(sheet, 0, map(str, table.columns))
    rows = zip(*(_values(column) for _, column in table.items()), strict=True)
    for number, row in enumerate(rows, 1):
        _write_row(sheet, number, row)


def _values(column: pd.Series) -> list[Any]:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    elif isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    return column.astype(object).where(column.notna(), None).tolist()


def _write_row(sheet: Any, row: int, values: Iterable[Any]) -> None:
    for i, value in enumerate(values):
        if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            sheet.write_string(row, i, str(value))
        elif value is not None:
            sheet.write(row, i, value)
