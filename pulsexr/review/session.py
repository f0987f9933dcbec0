"""What the page asks for, and what it gets: plain data, with rates in beats a minute."""

import base64
import io
import itertools
import os
import threading
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from PIL import Image

from pulsexr.io.storage.urls import Location
from pulsexr.io.study.corrections import COLUMNS, parse_corrections, read_corrections
from pulsexr.model.arguments import NS, number, whole
from pulsexr.model.axis import read_ticks, show_time
from pulsexr.model.errors import hold_warnings
from pulsexr.model.provenance import parameters_of
from pulsexr.model.studies import NO_TIME, clock_ticks, is_study, within_run
from pulsexr.model.variables import REASONS, reason_text
from pulsexr.plot.pulse.panels import NO_DATA
from pulsexr.plot.traces import envelope
from pulsexr.pulse.analysis import STEP
from pulsexr.pulse.inspection import Window
from pulsexr.pulse.shading import DARKEST
from pulsexr.rates.attention import attention, doubtful
from pulsexr.rates.edits import corrected
from pulsexr.review.animals import Animals
from pulsexr.review.blind import BlindCheck, agreement
from pulsexr.review.tables import SharedTable, as_cell, axis_unit

Data = dict[str, Any]

MAP_COLUMNS = 480  # about two pixels each
# For over two days, where each column costs the reading of a file.
FEW_MAP_COLUMNS = 150
MAX_NOTE = 1000  # letters


def _checked_corrections(path: str) -> pd.DataFrame:
    name, table = read_corrections(path)
    parse_corrections(name, table)
    return table


def _listed(values: Any, decimals: int) -> list[float | None]:
    """Make a list for JSON, which has no NaN."""
    rounded = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload]


class Session:
    """Answers the page. It keeps no corrections itself, so that two tabs cannot disagree."""

    def __init__(self, animals: Animals, table: SharedTable) -> None:
        self._animals, self._table = animals, table
        self._blind = BlindCheck(animals, table.path)
        dates = clock_ticks(animals.rates)
        self.dated = dates is not None and bool((dates[:, 0] != NO_TIME).all())
        self.dated &= is_study(animals.rates) or animals.rates["time"].dtype.kind == "M"
        self._unit = axis_unit(self.dated)
        self._mapping, self._map_turns, self._latest_map = (
            threading.Lock(),
            itertools.count(),
            0,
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
        last = self._animals.one(self._number(request)).sizes["time"] - 1
        return whole(request.get(key), key, least=0, most=last)

    def animals(self, request: Data) -> Data:
        """List the channels: those that need attention first, and empty sockets last."""
        rates = self._animals.rates
        why = attention(rates)
        kept, inside = rates["keep"].values.sum(axis=1), within_run(rates).sum(axis=1)
        places = {name: place for place, name in enumerate(why)}
        rows = [
            {
                "number": i,
                "name": name,
                "why": why.get(name, ""),
                "kept": kept[i] / inside[i],
            }
            for i, name in enumerate(self._animals.names)
        ]
        rows.sort(key=lambda row: places.get(row["name"], len(why) + (not row["kept"])))
        return {
            "animals": rows,
            "dated": self.dated,
            "table": os.path.basename(self._table.path),
            "reasons": [*map(reason_text, range(len(REASONS)))],
        }

    def animal(self, request: Data) -> Data:
        """Give one channel's windows, corrected by the table as it is now."""
        place, table = self._number(request), self._table.read()
        name, names = self._animals.names[place], self._animals.names
        # Case matters only where it tells two channels apart.
        own = table["channel"].map(
            lambda cell: (
                cell in (name, "*")
                or (cell not in names and cell.casefold() == name.casefold())
            )
        )
        table = table[own.astype(bool)]
        measured = self._animals.rates.isel(channel=[place])
        with hold_warnings():  # a row for every channel may match none of this one
            one = corrected(measured, parse_corrections("", table))
        one = one.isel(time=within_run(measured)[0])
        ticks = read_ticks(self._animals.one(place), "time")[0]
        if not self.dated:
            ticks = read_ticks(one, "time")[0]
        layers = one.isel(channel=0)
        warmth = layers.get("temperature")
        return {
            "x": _listed(ticks / self._unit, 4),
            "step": self._step(ticks) / self._unit,
            "bpm": _listed(60 * layers["hz"], 2),
            "measured": _listed(60 * layers["hz_measured"], 2),
            "keep": layers["keep"].values.astype(int).tolist(),
            "reason": layers["reason"].values.tolist(),
            "edited": layers["edited"].values.astype(int).tolist(),
            "doubtful": np.flatnonzero(doubtful(one)[0]).tolist(),
            "temperature": _listed(warmth, 2)
            if warmth is not None and warmth.ndim
            else None,
            "rows": table[list(COLUMNS)].to_dict("records"),
        }

    def _step(self, ticks: np.ndarray) -> int:
        """Give a length around each window's centre that holds no other centre."""
        width = (parameters_of(self._animals.rates.attrs, STEP) or {})["width"]
        return int(np.diff(ticks).min(initial=round(width * NS)))

    def window(self, request: Data) -> Data:
        """Give the signal and the beats of one window."""
        place, window = self._number(request), self._window(request, "window")
        one = self._animals.one(place)
        ticks, dated = read_ticks(one, "time")
        quality = one["quality"].values[0, window] if "quality" in one else np.nan
        return _trace_data(self._animals.window(place, window)) | {
            "when": show_time(int(ticks[window]), dated) + (" UTC" if dated else ""),
            "quality": _listed([quality], 2)[0],
        }

    def rhythm_map(self, request: Data) -> Data:
        """Give the rhythm map of the time in view, as a picture. A later view cancels it."""
        place = self._number(request)
        start, end = (
            round(number(request.get(k), k) * self._unit) for k in ("start", "end")
        )
        self._latest_map = turn = next(self._map_turns)
        columns = MAP_COLUMNS if end - start <= 2 * 86400 * NS else FEW_MAP_COLUMNS
        with self._mapping:
            wanted = turn == self._latest_map
            found = (
                self._animals.rhythm_map(place, (start, end), columns)
                if wanted
                else None
            )
        if found is None:
            return {}
        evidence, period = found
        colours = mpl.colormaps["Blues"].with_extremes(bad=NO_DATA, under="white")
        pixels = colours(
            evidence.transpose("hz", "time").values[::-1] / DARKEST, bytes=True
        )
        picture = Image.fromarray(pixels)
        picture = picture.resize(
            (4 * picture.width, 2 * picture.height), Image.Resampling.NEAREST
        )
        picture.save(buffer := io.BytesIO(), "png")
        octaves = np.log2(60 * evidence["hz"].values)
        half = np.ptp(octaves) / max(2 * octaves.size - 2, 1)
        return {
            "url": [
                "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
            ],
            "x": [period[0] / self._unit],
            "w": [(period[1] - period[0]) / self._unit],
            "y": [octaves[0] - half],
            "h": [np.ptp(octaves) + 2 * half],
        }

    def correct(self, request: Data) -> Data:
        """Add a row for the windows from `first` to `last`, and give it."""
        place = self._number(request)
        first, last = sorted(self._window(request, key) for key in ("first", "last"))
        one = self._animals.one(place)
        ticks, dated = read_ticks(one, "time")
        half, action = self._step(ticks) // 2, str(request.get("action"))
        if (
            action in ("accept", "halve", "double")
            and one["hz"][0, first : last + 1].count() == 0
        ):
            raise ValueError(
                f"There is no rate to {action}. Count the beats, and use Set."
            )
        if len(note := " ".join(str(request.get("note") or "").split())) > MAX_NOTE:
            raise ValueError(f"A note may have {MAX_NOTE} letters.")
        cells = (
            self._animals.names[place],
            as_cell(int(ticks[first]) - half, dated),
            as_cell(int(ticks[last]) + half, dated),
            action,
            str(request.get("value") or "").strip() if action == "set" else "",
            "".join(filter(str.isprintable, note)),
        )
        row = dict(zip(COLUMNS, cells, strict=True))
        try:
            parse_corrections("", pd.DataFrame([row]))
        except ValueError:
            raise ValueError(
                "Choose an action. Set needs a rate in beats a minute."
            ) from None
        self._table.add(row)
        return {"row": row}

    def remove(self, request: Data) -> Data:
        """Take a row out of the table."""
        row = request.get("row")
        if not isinstance(row, dict) or {*row} != {*COLUMNS}:
            raise ValueError("That is not a row of the table.")
        self._table.remove(row)
        return {}

    def blind_window(self, request: Data) -> Data:
        """Give a random window with no marks, and the result so far."""
        table, drawn = self._blind.table.read(), self._blind.draw()
        found = {"count": len(table), "result": agreement(table)}
        return found | ({"ticket": drawn[0], **_trace_data(drawn[1])} if drawn else {})

    def blind_answer(self, request: Data) -> Data:
        """Save what the person found in a window."""
        beats = [number(time, "a beat's time") for time in request.get("beats") or []]
        self._blind.answer(
            str(request.get("ticket")), str(request.get("verdict")), beats
        )
        return {}


def _trace_data(trace: Window) -> Data:
    samples, values = envelope(trace.values)
    heights = np.interp(trace.beats, trace.seconds, trace.values)
    known = trace.values[np.isfinite(trace.values)]
    spread = float(np.ptp(known)) if known.size else 0
    decimals = 4 - int(np.floor(np.log10(spread or 1)))
    return {
        "trace": {
            "x": _listed(trace.seconds[samples], 4),
            "y": _listed(values, decimals),
        },
        "beats": {"x": _listed(trace.beats, 3), "y": _listed(heights, decimals)},
        "width": trace.width,
    }
