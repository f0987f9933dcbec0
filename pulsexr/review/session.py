"""What the page asks for, and what it gets: plain data, with rates in beats a minute."""

import itertools
import os
import threading

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.storage.urls import Location
from pulsexr.io.study.corrections import COLUMNS, parse_corrections, read_corrections
from pulsexr.model.arguments import NS, number, whole
from pulsexr.model.axis import read_ticks
from pulsexr.model.errors import hold_warnings, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.series import has_data
from pulsexr.model.variables import EXCLUDED, REASONS, reason_text
from pulsexr.pulse.analysis import STEP
from pulsexr.pulse.inspection import MISFIT
from pulsexr.rates.attention import attention, doubtful
from pulsexr.rates.edits import corrected
from pulsexr.report.views import (
    Data,
    animal_views,
    clock_of,
    listed,
    map_view,
    trace_view,
)
from pulsexr.review.animals import Animals
from pulsexr.review.blind import BlindCheck, agreement
from pulsexr.review.correcting import stretches
from pulsexr.review.tables import Entry, SharedTable, as_cell, entries_of

MAP_COLUMNS = 480  # about two pixels each
# For over two days, where each column costs the reading of a file.
FEW_MAP_COLUMNS = 150
TRACE_COLUMNS = 2500  # more than a screen has, since one can zoom
MAX_NOTE = 1000  # letters


def _checked_corrections(path: str) -> pd.DataFrame:
    name, table = read_corrections(path)
    parse_corrections(name, table)
    return table


def _corrected(rates: xr.Dataset, table: pd.DataFrame) -> xr.Dataset:
    with hold_warnings():  # a row for every channel may match none of this one
        return corrected(rates, parse_corrections("", table))


def _summaries(rates: xr.Dataset) -> list[Data]:
    """Give each channel's line of the list."""
    with hold_warnings():
        why = attention(rates)
    places = {name: place for place, name in enumerate(why)}
    # As in the tables of a study, the share is of the windows that have data.
    kept = rates["keep"].values.sum(axis=1) / has_data(rates).values.sum(axis=1).clip(1)
    excluded = (rates["reason"].values == EXCLUDED).sum(axis=1).tolist()
    names = map(str, rates["channel"].values)
    return [
        {
            "name": name,
            "why": why.get(name, ""),
            "kept": share,
            "excluded": count,
            "rank": places.get(name, len(why) + (not share)),
        }
        for name, share, count in zip(names, kept, excluded, strict=True)
    ]


class Session:
    """Answers the page. It keeps no corrections itself, so that two tabs cannot disagree."""

    def __init__(self, animals: Animals, table: SharedTable) -> None:
        self._animals, self._table = animals, table
        self._name = os.path.basename(table.path)
        self._blind = BlindCheck(animals, table.path)
        self._mapping, self._map_turns = threading.Lock(), itertools.count()
        self._latest_map = 0
        if animals.came_edited.any():
            now = _corrected(animals.rates, table.read())["edited"].values
            if lacking := int((animals.came_edited & ~now).sum()):
                warn(
                    "doubtful",
                    f"The saved rates have corrections in {lacking:,} window(s) for which "
                    f"{self._name} has no row. The page shows these windows as measured.",
                )

    @staticmethod
    def table_at(path: Location) -> SharedTable:
        """Open a table of corrections, and refuse a damaged one."""
        table = SharedTable(path, COLUMNS, _checked_corrections)
        table.read()
        return table

    def _number(self, request: Data) -> int:
        last = len(self._animals.names) - 1
        return whole(request.get("animal"), "animal", least=0, most=last)

    def _window(self, request: Data, key: str) -> int:
        last = self._animals.columns(self._number(request)).size - 1
        return whole(request.get(key), key, least=0, most=last)

    def _stretch(self, request: Data) -> slice:
        first, last = sorted(self._window(request, key) for key in ("first", "last"))
        return slice(first, last + 1)

    def _meant(self, cell: str) -> list[int]:
        """List the channels of a row. Case matters only where it tells two apart."""
        names = self._animals.names
        if cell == "*" or cell in names:
            return [i for i, name in enumerate(names) if cell in ("*", name)]
        loose = [
            i for i, n in enumerate(names) if n.strip().casefold() == cell.casefold()
        ]
        return loose if len(loose) == 1 else []

    def _now(self, place: int) -> tuple[xr.Dataset, list[Entry]]:
        """Give one channel's rates, corrected by the table as it is now, and its rows."""
        table = self._table.read()
        own = {cell for cell in {*table["channel"]} if place in self._meant(cell)}
        one = self._animals.rates.isel(channel=[place])
        rows = [entry for entry in entries_of(table) if entry.row["channel"] in own]
        return _corrected(one, table[table["channel"].isin(own)]), rows

    def animals(self, request: Data) -> Data:
        """List the channels, with the corrections applied."""
        return {
            "animals": _summaries(_corrected(self._animals.rates, self._table.read())),
            "table": self._name,
            "reasons": [*map(reason_text, range(len(REASONS)))],
        }

    def animal(self, request: Data) -> Data:
        """Give one channel's view, and what else the page tells of its windows."""
        one, rows = self._now(place := self._number(request))
        with hold_warnings():
            [view], [summary] = animal_views(one, "bpm"), _summaries(one)
        one = one.isel(time=self._animals.columns(place))
        layers = one.isel(channel=0)
        return view | {
            "summary": summary,
            "measured": listed(60 * layers["hz_measured"], 1),
            "reason": layers["reason"].values.tolist(),
            "doubtful": np.flatnonzero(doubtful(one)[0]).tolist(),
            "rows": rows,
        }

    def window(self, request: Data) -> Data:
        """Give the signal and the beats of one window."""
        place, window = self._number(request), self._window(request, "window")
        found = self._animals.window(place, window)
        quality = listed([found.verdict.get("quality", np.nan)], 2)[0]
        doubt = "" if self._animals.fits(place) else MISFIT
        return trace_view(found, TRACE_COLUMNS) | {"quality": quality, "doubt": doubt}

    def rhythm_map(self, request: Data) -> Data:
        """Give the rhythm map of the windows from `first` to `last`. A later one cancels it."""
        place, rates = self._number(request), self._animals.rates
        every = self._animals.columns(place)
        columns, ticks = every[self._stretch(request)], read_ticks(rates, "time")[0]
        few = np.ptp(ticks[columns]) > 2 * 86400 * NS
        most = FEW_MAP_COLUMNS if few else MAP_COLUMNS
        self._latest_map = turn = next(self._map_turns)
        with self._mapping:
            wanted = turn == self._latest_map
            found = self._animals.rhythm_map(place, columns, most) if wanted else None
        shift, _ = clock_of(rates, place, ticks[every])
        return {"map": found and map_view(found, shift, most)}

    def correct(self, request: Data) -> Data:
        """Add the rows that correct the windows from `first` to `last`, and give them."""
        place, chosen = self._number(request), self._stretch(request)
        action, value = (str(request.get(k) or "").strip() for k in ("action", "value"))
        if len(note := " ".join(str(request.get("note") or "").split())) > MAX_NOTE:
            raise ValueError(f"A note may have {MAX_NOTE} letters.")
        if self._animals.names[place] == "*":
            raise ValueError(
                "In the table, * means every channel. Rename this channel."
            )
        columns = self._animals.columns(place)[chosen]
        now = self._now(place)[0].isel(channel=0, time=columns)
        ticks, dated = read_ticks(self._animals.one(place), "time")
        # A length around each window's centre that holds no other centre.
        width = (parameters_of(now.attrs, STEP) or {})["width"]
        half = int(np.diff(ticks).min(initial=round(width * NS))) // 2
        if not dated and ticks[chosen][0] < 0:
            raise ValueError(
                "The table cannot hold times before 0. Measure with a start date."
            )
        rows = [
            {
                "channel": self._animals.names[place],
                "start": as_cell(int(ticks[chosen][first]) - half, dated),
                "end": as_cell(int(ticks[chosen][last]) + half, dated),
                "action": own,
                "value": value if own == "set" else "",
                "note": "".join(filter(str.isprintable, note)),
            }
            for first, last, own in stretches(now, action, value)
        ]
        return {"rows": self._table.add(*rows)}

    def remove(self, request: Data) -> Data:
        """Take rows out of the table, and give them with their places."""
        return self._changed(self._table.remove(_entries(request)))

    def restore(self, request: Data) -> Data:
        """Put rows back into their places."""
        entries = _entries(request)
        parse_corrections("The rows", pd.DataFrame([entry.row for entry in entries]))
        return self._changed(self._table.insert(entries))

    def _changed(self, entries: list[Entry]) -> Data:
        return {"rows": entries, "animals": self._meant(entries[0].row["channel"])}

    def last_row(self, request: Data) -> Data:
        """Give the last row of the table, if there is one."""
        return {"rows": self._table.last()}

    def blind_window(self, request: Data) -> Data:
        """Give a random window with no marks, and the result so far."""
        table, drawn = self._blind.table.read(), self._blind.show()
        found = {"count": len(table), "result": agreement(table)}
        if drawn is None:
            return found
        return found | {
            "ticket": drawn[0],
            "trace": trace_view(drawn[1], TRACE_COLUMNS),
        }

    def blind_answer(self, request: Data) -> Data:
        """Save what the person found in a window."""
        beats = [number(time, "a beat's time") for time in request.get("beats") or []]
        self._blind.answer(
            str(request.get("ticket")), str(request.get("verdict")), beats
        )
        return {}

    def blind_undo(self, request: Data) -> Data:
        """Take back the last answer."""
        self._blind.take_back()
        return {}


def _entries(request: Data) -> list[Entry]:
    entries = [Entry(*pair) for pair in request.get("rows") or []]
    if not entries or not all(
        isinstance(row, dict)
        and {*COLUMNS} <= {*row}
        and all(isinstance(cell, str) for cell in row.values())
        for _, row in entries
    ):
        raise ValueError("That is not a row of the table.")
    return [Entry(whole(place, "place", least=0), row) for place, row in entries]
