"""The two tables that the page writes. Each change is on the disk before it is shown."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd
from filelock import FileLock

from pulsexr.io.saved.csv_table import quoted_cell
from pulsexr.io.storage.atomic import check_folder, staged, write_bytes
from pulsexr.io.storage.urls import Location, is_url, suffix
from pulsexr.model.arguments import NS
from pulsexr.model.errors import ArgumentError, FormatError

Row = dict[str, str]

_PATIENCE = 10  # seconds to wait for another page that is writing


class Entry(NamedTuple):
    """A row, and its place among the rows of its table."""

    place: int
    row: Row


def entries_of(table: pd.DataFrame) -> list[Entry]:
    """List the rows of a table."""
    return [*map(Entry._make, enumerate(table.to_dict("records")))]


class SharedTable:
    """A CSV table that several tabs, servers and a person's editor may all change.

    `read` gives the table's cells, and refuses a damaged one.
    """

    def __init__(
        self,
        path: Location,
        columns: Sequence[str],
        read: Callable[[str], pd.DataFrame],
    ) -> None:
        if is_url(path) or suffix(path) != ".csv":
            raise ArgumentError(
                f"The page writes a .csv file on this computer; got {path}.", file=path
            )
        self.path, self._columns, self._read = check_folder(path), columns, read
        # Not beside the table, so that the folder gets no other file.
        key = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:20]
        self._lock = FileLock(f"{tempfile.gettempdir()}/pulsexr-{key}.lock", _PATIENCE)

    def read(self) -> pd.DataFrame:
        """Give the table as it is now."""
        if not os.path.exists(self.path) or not os.path.getsize(self.path):
            return pd.DataFrame(columns=self._columns, dtype=object)
        table = self._read(self.path)
        if table.attrs.get("title"):
            raise FormatError(
                f"{os.path.basename(self.path)}, line 1: the page would lose the text above "
                "the column names. Move it to a cell of the table.",
                file=os.path.basename(self.path),
                line=1,
            )
        return table

    def add(self, *rows: Row) -> list[Entry]:
        """Put rows at the end."""
        return self.insert([Entry(sys.maxsize, row) for row in rows])

    def insert(self, entries: Sequence[Entry]) -> list[Entry]:
        """Put rows in their places, the first one first. Give the places that they got."""
        with self._lock:
            table = self.read()
            rows, done = table.to_dict("records"), []
            for place, row in entries:
                done.append(Entry(min(place, len(rows)), row))
                rows.insert(*done[-1])
            self._write([*table], rows)
        return done

    def remove(self, entries: Sequence[Entry]) -> list[Entry]:
        """Take out those rows, even if they have moved. Give what `insert` needs to undo that."""
        with self._lock:
            table = self.read()
            rows, done = table.to_dict("records"), []
            for place, row in reversed(entries):
                alike = [
                    i for i, other in enumerate(rows) if row.items() <= other.items()
                ]
                if not alike:
                    raise ValueError("That row is no longer in the table.")
                place = place if place in alike else alike[-1]
                done.append(Entry(place, rows.pop(place)))
            self._write([*table], rows)
        return done[::-1]

    def last(self) -> list[Entry]:
        """Give the last row, if there is any."""
        return entries_of(self.read())[-1:]

    def _write(self, columns: list[str], rows: list[Row]) -> None:
        lines = [columns, *([row.get(name, "") for name in columns] for row in rows)]
        text = "".join(",".join(map(_cell, line)) + "\n" for line in lines)
        with staged(self.path, overwrite=True) as scratch:
            write_bytes(scratch, text.encode())


def _cell(text: str) -> str:
    """Quote only what needs it, so that the table is easy to read and to type in."""
    quoted = quoted_cell(text)
    plain = quoted == f'"{text}"' and not any(mark in text for mark in ",;\t|\r\n")
    return text if plain else quoted


def as_cell(tick: int, dated: bool) -> str:
    """Write a time as the table of corrections reads it."""
    if dated:
        return pd.Timestamp(tick).floor("ms").isoformat(" ")
    return f"{max(tick, 0) / NS:.3f}".rstrip("0").rstrip(".") + "s"
