"""The rates under review, and the raw signal behind any of their windows."""

import functools
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import batch
from pulsexr.dsp.windowing import Windows
from pulsexr.io.opening import Reading, open
from pulsexr.io.storage.atomic import holds
from pulsexr.io.storage.files import Source, exists, is_folder, is_single
from pulsexr.io.storage.urls import Location, inside, suffix
from pulsexr.io.stream import Stream, stream_over
from pulsexr.io.study.card import PROGRESS_FOLDER, read_card
from pulsexr.io.study.run import Run
from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.channels import with_channel
from pulsexr.model.errors import ArgumentError, collect_warnings, listing, warn
from pulsexr.model.progress import counted
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.recordings import signal_of
from pulsexr.model.series import require_series, with_flags
from pulsexr.model.studies import (
    clock_ticks,
    is_study,
    names_in_run,
    on_own_time,
    own_windows,
)
from pulsexr.model.variables import GAP
from pulsexr.pulse.analysis import STEP, heart_rate, recover_settings
from pulsexr.pulse.inspection import MISFIT, Inspector, Window, require_overlap
from pulsexr.pulse.result import FIELDS
from pulsexr.pulse.settings import Settings, split_options
from pulsexr.pulse.shading import RhythmMap, read_map

MIN_MARGIN = 15  # s of signal on each side of a window
_AT_ONCE = 6 * 3600 * NS  # of a recording, when its windows are measured again
OPEN_RUNS = 3  # recordings kept open; a table is held in memory


class Animals:
    """The channels of a run or of a study, with their rates as measured.

    The raw files are read only when they are needed.
    """

    def __init__(
        self,
        source: xr.Dataset | Source,
        rates: xr.Dataset | Location | None,
        options: dict[str, Any],
    ) -> None:
        self._source, self._lock = source, threading.Lock()
        sheet: dict[str, Any] = {
            key: options.pop(key) for key in ("animals", "id_column") if key in options
        }
        analysis, reading = split_options(options)
        given = _measure(source, sheet, options) if rates is None else _opened(rates)
        require_series(given, "hz", "keep", "reason")
        self.rates = with_flags(with_channel(given)).sortby("time").compute()
        self.rates = self.rates.transpose("channel", "time", ...)
        if parameters_of(self.rates.attrs, STEP) is None:
            warn(
                "assumed",
                "These rates do not record their options, so the beats are marked with the "
                "usual ones, or those that you give. Rates saved as .nc keep their options.",
            )
            step = with_step({}, STEP, **Settings.given(analysis).parameters())
            self.rates = self.rates.assign_attrs(step)
        recover_settings(self.rates)  # so that rates of no windows are refused at once
        self._reading = Reading(reading).as_measured(self.rates, source)
        self._runs: list[Run] = []
        if is_study(self.rates) and not isinstance(source, xr.Dataset):
            with collect_warnings(pass_on=False):  # the study has given them
                self._runs = read_card(source, self._reading).runs
        self._stream = functools.lru_cache(OPEN_RUNS)(self._open)
        self.columns = functools.cache(self._columns)
        self.fits = functools.cache(self._fits)
        # The windows that came with a correction, as (channel, time).
        self.came_edited = np.zeros(self.rates["hz"].shape, bool)
        if "edited" in self.rates:
            self.came_edited = self.rates["edited"].values == 1
            self._measure_edited_windows()

    @property
    def names(self) -> list[str]:
        """The names of the channels."""
        return [str(name) for name in self.rates["channel"].values]

    def one(self, number: int) -> xr.Dataset:
        """Give one channel's windows, on the times of its recording."""
        one = self.rates.isel(channel=[number], time=self.columns(number))
        return on_own_time(one) if is_study(one) else one

    def _open(self, name: str | None) -> Stream:
        if isinstance(self._source, xr.Dataset):
            return stream_over(self._source, [])
        if name is None:
            return self._reading.stream(self._source)
        # A run keeps its first name in a study's results, whatever was added since.
        found = [run for run in self._runs if name == run.name]
        found = found or [run for run in self._runs if name in run.other_names]
        if not found:
            raise ArgumentError(f"The files of the run {name} were not found.")
        run = found[0]
        return run.reading(self._reading).stream(run.source)

    def _inspector(self, *numbers: int) -> Inspector:
        """Open the recording of some channels of one run."""
        some = self.rates.isel(channel=[*numbers])
        with self._lock:
            stream = self._stream(
                str(some["run"].values[0]) if is_study(some) else None
            )
        names = with_channel(signal_of(stream.read(0, 1)))["channel"].values
        # A study names the only channel of a table by its file.
        return Inspector.of(
            stream, some, *(names if len(names) == 1 else names_in_run(some))
        )

    def _placed(self, number: int, inspector: Inspector) -> Windows:
        """Give a channel's windows along the whole of `rates`, on its recording's times."""
        centres, dated = read_ticks(self.rates, "time")[0], inspector.stream.axis.dated
        if dated:  # a one-channel file counts from its own start
            centres = clock_ticks(self.rates.isel(channel=[number]))[0]  # type: ignore[index]
        elif is_study(self.rates):
            used = parameters_of(self.rates.attrs, "batch.study") or {}
            run = str(self.rates["run"].values[number])
            centres = centres + round(used.get("offsets", {}).get(run, 0) * NS)
        width = round(inspector.settings.width * NS)
        return Windows(centres - width // 2, width, 0, dated)

    def _fits(self, number: int) -> bool:
        """Tell whether a channel's rates are those of the signal that is read for it."""
        inspector = self._inspector(number)
        one = self.rates.isel(channel=number).assign(
            edited=("time", self.came_edited[number])
        )
        return inspector.fits(one, self._placed(number, inspector))

    def _columns(self, number: int) -> np.ndarray:
        """Give the places of a channel's windows along the time of `rates`."""
        return np.flatnonzero(own_windows(self.rates.isel(channel=[number])))

    def _measure_edited_windows(self) -> None:
        """Take the corrections out of the rates, which do not say what they had kept."""
        rates, edited = self.rates, self.came_edited
        layers = {name: rates[name].values.copy() for name in FIELDS if name in rates}
        runs = rates["run"].values if is_study(rates) else np.zeros(len(edited))
        parts = []
        for run in dict.fromkeys(runs[edited.any(axis=1)]):
            rows = np.flatnonzero((runs == run) & edited.any(axis=1))
            columns = np.flatnonzero(edited[rows].any(axis=0))
            batch = read_ticks(rates, "time")[0][columns] // _AT_ONCE
            parts += [(rows, columns[batch == each]) for each in np.unique(batch)]
        for rows, columns in counted(parts, "corrected stretches are measured again"):
            try:
                with collect_warnings(pass_on=False):  # measuring has given them before
                    inspector = self._inspector(*rows)
                    placed = self._placed(rows[0], inspector).take(columns)
                    require_overlap(inspector.stream.axis, placed)
                    if not self.fits(rows[0]):
                        raise ArgumentError(MISFIT)
                    found = inspector.measure(placed)
            except ArgumentError as error:
                names = listing(rates["channel"].values[rows])
                warn(
                    "doubtful",
                    f"The page cannot take back the corrections of {names}.",
                    error,
                )
                continue
            here = np.ix_(rows, columns)
            for name, layer in layers.items():
                layer[here] = np.where(edited[here], found[name], layer[here])
        self.rates = rates.drop_vars(["edited", "hz_measured"], errors="ignore").assign(
            {name: rates[name].copy(data=layer) for name, layer in layers.items()}
        )

    def window(self, number: int, window: int, *, marked: bool = True) -> Window:
        """Read the signal of a window, with some on each side, and find its beats."""
        inspector, column = self._inspector(number), self.columns(number)[[window]]
        placed = self._placed(number, inspector).take(column)
        one = self.rates.isel(channel=number, time=column)
        one = one.assign_coords(time=time_coordinate(placed.centres, placed.dated))
        support = float(np.nan_to_num(one["support"].item())) if "support" in one else 0
        beyond = max(support - inspector.settings.width, 0) / 2 if marked else 0
        [found] = inspector.windows(
            one,
            margin=MIN_MARGIN + beyond,
            with_beats=marked and one["reason"].item() != GAP,
        )
        used = (-beyond <= found.beats) & (found.beats <= found.width + beyond)
        return replace(found, beats=found.beats[used])

    def rhythm_map(
        self, number: int, columns: np.ndarray, most: int
    ) -> RhythmMap | None:
        """Give the map of at most so many of some windows, on the time of `rates`."""
        inspector = self._inspector(number)
        stream, placed = inspector.stream, self._placed(number, inspector)
        shift = placed.centres[0] - read_ticks(self.rates, "time")[0][0]
        found = read_map(
            stream.read, stream.axis, placed.take(columns), inspector.settings, most
        )
        return found and found._replace(centres=found.centres - shift)


def _opened(rates: xr.Dataset | Location) -> xr.Dataset:
    if isinstance(rates, xr.Dataset):
        return rates
    return open(inside(rates, "rates.nc") if holds(rates, PROGRESS_FOLDER) else rates)


def _measure(
    source: xr.Dataset | Source, sheet: dict[str, Any], options: dict[str, Any]
) -> xr.Dataset:
    """Measure a recording, or a study if the source holds several runs or has a sheet."""
    if isinstance(source, xr.Dataset):
        return heart_rate(source, **options)
    one_file = is_single(source) and exists(str(source)) and not is_folder(str(source))
    if sheet or not (
        one_file or (is_single(source) and suffix(str(source)) == ".zarr")
    ):
        return batch.study(source, **sheet, **options)
    return batch.heart_rate(source, **options)
