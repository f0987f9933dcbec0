"""Typed tables in which each row has a ``start`` and an ``end``."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import pandas as pd

from pulsexr.io.storage.urls import Location
from pulsexr.io.text.records import read_records
from pulsexr.model.errors import FormatError, listing
from pulsexr.model.periods import instant, means_date

Row = TypeVar("Row")


class Moment(NamedTuple):
    """A date, or the time since the run began, in ns."""

    tick: int
    dated: bool


def read_timed_rows(
    given: Location | pd.DataFrame,
    name: str,
    columns: Sequence[str],
    required: Sequence[str],
) -> tuple[str, pd.DataFrame]:
    """Give the table's name, and its cells as text. A DataFrame is called `name`.

    Those of the `columns` that it lacks are empty, and are listed in its attribute "lacking".
    """
    if isinstance(given, pd.DataFrame):
        cells = given.astype(object).where(given.notna(), "")
        table = cells.map(lambda cell: str(cell).strip()).set_axis(
            range(2, len(cells) + 2)
        )
    else:
        file, table = read_records(given, expected=columns)
        name, table.attrs["written"] = str(file), file.changed
    table = table.rename(
        columns=lambda c: c.lower() if str(c).lower() in columns else c
    )
    if missing := [column for column in required if column not in table]:
        raise FormatError(
            f"{name}, line 1: the column {listing(missing)} is missing. The first line must "
            f"be: {','.join(columns)}",
            file=name,
            line=1,
        )
    if table.columns.duplicated().any():
        raise FormatError(
            f"{name}, line 1: two columns have the same name. Rename one.",
            file=name,
            line=1,
        )
    table.attrs["lacking"] = [column for column in columns if column not in table]
    return name, table.assign(**dict.fromkeys(table.attrs["lacking"], ""))


def each_row(
    name: str,
    table: pd.DataFrame,
    parse: Callable[[int, dict[str, str], int | None], Row],
) -> list[Row]:
    """Parse every row, given its line and the file's date. The first wrong one is refused."""
    rows = []
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        try:
            rows.append(parse(line, row, table.attrs.get("written")))
        except ValueError as error:
            raise FormatError(
                f"{name}, line {line}: {error} Correct that line.", file=name, line=line
            ) from None
    return rows


def stretch(
    row: dict[str, str], written: int | None
) -> tuple[Moment | None, Moment | None]:
    """Give a row's start and end. An open one is None."""
    start, end = _moment(row["start"], written), _moment(row["end"], written)
    if start and end and start.dated == end.dated and end.tick <= start.tick:
        raise ValueError("its end is not after its start.")
    return start, end


def _moment(cell: str, written: int | None) -> Moment | None:
    if cell in ("", "NA"):
        return None
    dated = means_date(cell)
    number = re.fullmatch(r"\d+,\d*", cell)  # seconds, as a spreadsheet may write them
    with suppress(ValueError):
        value = cell.replace(",", ".") if number else cell
        return Moment(instant(value, "time", dated=dated, written=written), dated)
    raise ValueError(
        f"'{cell[:40]}' is not a clear time. Write a date as 2025-06-24 10:15:00, in UTC, or "
        "the time since the start as 15min."
    )
