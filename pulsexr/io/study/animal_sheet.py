"""Join a study's sheet of animals to its channels."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pulsexr.io.storage.urls import Location
from pulsexr.io.text.columns import plain_label
from pulsexr.io.text.records import as_labels, read_records
from pulsexr.model.channels import find_channels, unique_names
from pulsexr.model.errors import Advice, FormatError, Option, listing, warn

_ENDINGS = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|zip|gz|xlsx?|wav|mat|acq|npy|tdms|[eb]df|hea|hrm|avro|atr|qrs))+$"
)
_ALIKE = 0.8  # difflib's ratio from which one name may be a mistyped other
_MAX_COMPARED = 30  # channels with no row whose names are searched for typing errors


class Socket(NamedTuple):
    """One channel of a study, with the names by which a sheet may know it."""

    channel: str  # in the study
    names: tuple[str, ...]  # its own, and that of its file if it is alone there
    run_names: tuple[str, ...]
    beating: bool


def match_key(name: str) -> str:
    """Reduce a name to what counts: not case, spaces, folders or file endings."""
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    if _ENDINGS.search(text):
        text = _ENDINGS.sub("", re.split(r"[/\\]", text)[-1])
    return "".join(text.split())


def _keys(name: str) -> set[str]:
    return {match_key(name), match_key("_".join(name.split()))} - {""}


@dataclass(frozen=True)
class Joined:
    """The sheet's row for each channel, and what did not fit."""

    id_column: str
    rows: list[int | None]  # places in the sheet
    spare_rows: list[str]  # the names in the rows that no channel took


class AnimalSheet:
    """A table with a row for each animal."""

    def __init__(
        self,
        animals: Location | pd.DataFrame,
        id_column: str | None = None,
        expected: Collection[str] = (),
    ) -> None:
        if isinstance(animals, pd.DataFrame):
            self.name = "The sheet"
            cells = animals.astype(object).where(animals.notna(), "")
            self.table = cells.map(lambda cell: str(cell).strip()).rename(columns=str)
        else:
            file, self.table = read_records(
                animals, None, [*expected, id_column or "id"]
            )
            self.name = str(file)
        self.table = self.table.map(plain_label)
        if self.table.empty:
            raise FormatError(
                f"{self.name} has no rows. It needs a row for each animal, below a line of "
                "column names.",
                file=self.name,
            )
        self.id_column = id_column and self.column(id_column)
        runs = [name for name in self.table if name.casefold() == "run"]
        self._runs = self.table[runs[0]].tolist() if runs else [""] * len(self.table)

    def column(self, name: str) -> str:
        """Find a column by its name, in any case."""
        names = self.table.columns
        return str(names[find_channels(names, name, "column")[0]])

    def file_keys(self, column: str | None = None) -> set[str]:
        """Give the keys of the cells that name a file, in one column or in any."""
        cells = self.table[column] if column else self.table.to_numpy().ravel()
        return {match_key(c) for c in cells if column or _ENDINGS.search(c.casefold())}

    @cached_property
    def keys(self) -> set[str]:
        """The keys of all its cells."""
        return {
            key for cell in set(self.table.to_numpy().ravel()) for key in _keys(cell)
        }

    def join(self, sockets: Sequence[Socket]) -> Joined:
        """Find each channel's row, and warn of everything that looks like a typing error."""
        column = self.joining_column([socket.names for socket in sockets])
        cells = self.table[column].tolist()
        distinct: list[int] = np.flatnonzero(~self.table.duplicated()).tolist()
        rows_of, sockets_of = defaultdict(list), defaultdict(set)
        for row in distinct:
            for key in _keys(cells[row]):
                rows_of[key].append(row)
        candidates = [
            sorted({row for name in s.names for row in rows_of[match_key(name)]})
            for s in sockets
        ]
        for socket, rows in zip(sockets, candidates, strict=True):
            for row in rows:
                sockets_of[row].add(socket.channel)
        known_runs = {match_key(name) for s in sockets for name in s.run_names}
        found: list[int | None] = []
        for socket, rows in zip(sockets, candidates, strict=True):
            own = {*map(match_key, socket.run_names)}
            in_run = [row for row in rows if _keys(self._runs[row]) & own]
            alone = len(rows) == 1 and len(sockets_of[rows[0]]) == 1
            if not in_run and alone and not _keys(self._runs[rows[0]]) & known_runs:
                in_run = rows
            found.append(in_run[0] if len(in_run) == 1 else None)
        found = [row if found.count(row) == 1 else None for row in found]
        taken = {*found}
        spare = [
            cells[row] or f"the row with no {column}"
            for row in distinct
            if row not in taken
        ]
        self._warn(column, sockets, found, candidates, spare)
        return Joined(column, found, spare)

    def joining_column(self, channels: Sequence[Sequence[str]]) -> str:
        """Find the column that holds most channels, each of which may have several names."""
        if self.id_column:
            return self.id_column
        names = [{*map(match_key, own)} for own in channels]

        def rows(column: str) -> list[set[int]]:
            places = defaultdict(set)
            for row, cell in enumerate(self.table[column]):
                for key in _keys(cell):
                    places[key].add(row)
            return [{row for key in own for row in places[key]} for own in names]

        found = {str(column): rows(column) for column in self.table}
        counts = {column: sum(map(bool, own)) for column, own in found.items()}
        best = [column for column in found if counts[column] == max(counts.values())]
        if not counts[best[0]]:
            raise FormatError(
                f"{self.name}: no column holds the names of the channels, such as "
                f"{listing((own[0] for own in channels), 3)}. Add a column with those names.",
                file=self.name,
            )
        if any(found[column] != found[best[0]] for column in best):
            raise FormatError(
                f"{self.name}: the columns {listing(map(repr, best))} match the channels "
                "equally well, but give them different rows.",
                Advice("Choose one with {}.", Option("id_column")),
                kind="ambiguous",
                file=self.name,
            )
        return best[0]

    def _warn(
        self,
        column: str,
        sockets: Sequence[Socket],
        found: list[int | None],
        candidates: list[list[int]],
        spare: list[str],
    ) -> None:
        left = [
            (socket, bool(rows))
            for socket, row, rows in zip(sockets, found, candidates, strict=True)
            if row is None
        ]
        if unclear := [socket for socket, named in left if named]:
            warn(
                "dropped",
                f"{self.name}: it is not clear which row belongs to "
                f"{listing((socket.channel for socket in unclear), 20)}, so they stay out of "
                "the groups. Correct the names, or add a column 'run' with the name of each "
                f"row's run, such as {unclear[0].run_names[0]}.",
                file=self.name,
            )
        for beating, kind in ((True, "a heartbeat"), (False, "no heartbeat")):
            names = [
                s.channel for s, named in left if not named and s.beating == beating
            ]
            if names:
                warn(
                    "dropped",
                    f"{self.name} has no row for {len(names)} channel(s) with {kind}, which "
                    f"stay out of the groups: {listing(names, 30)}.",
                    file=self.name,
                )
        if spare:
            # A row that resembles a beating channel with no row is named first.
            lost = [s.names[0] for s, named in left if s.beating and not named]
            alike = {
                match: f"{match} (is it {name}?)"
                for name in lost[:_MAX_COMPARED]
                for match in difflib.get_close_matches(name, spare, 1, _ALIKE)
            }
            shown = [*alike.values(), *(name for name in spare if name not in alike)]
            warn(
                "unused",
                f"{self.name}: {len(spare)} row(s) match no channel by '{column}': "
                f"{listing(shown, max(len(alike), 6))}.",
                file=self.name,
            )

    def columns(
        self, joined: Joined, reserved: Collection[str]
    ) -> dict[str, np.ndarray]:
        """Give each column along the channels. A reserved name gets the ending '_sheet'."""
        places = np.array([-1 if row is None else row for row in joined.rows])
        names = [f"{n}_sheet" if n in reserved else n for n in self.table]
        columns = {}
        for name, (label, cells) in zip(
            unique_names(names), self.table.items(), strict=True
        ):
            numbers = (
                None
                if label == joined.id_column
                else as_labels(self.name, label, cells)
            )
            if numbers is None or np.isnan(numbers).all():
                columns[name] = np.array([*cells, ""], str)[places]
            else:
                columns[name] = np.r_[numbers, np.nan][places]
        return columns
