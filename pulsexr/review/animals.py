"""The rates under review, and the raw signal behind any of their windows."""

import functools
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import batch
from pulsexr.io.opening import Reading, open
from pulsexr.io.storage.atomic import holds
from pulsexr.io.storage.files import Source, exists, is_folder, is_single
from pulsexr.io.storage.urls import Location, inside, suffix
from pulsexr.io.stream import Stream, stream_over
from pulsexr.io.study.card import PROGRESS_FOLDER, read_card
from pulsexr.io.study.run import Run
from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.bursts import BURSTS
from pulsexr.model.channels import with_channel
from pulsexr.model.errors import ArgumentError, collect_warnings, warn
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.recordings import signal_of
from pulsexr.model.series import require_series, with_flags
from pulsexr.model.studies import is_study, names_in_run, on_own_time
from pulsexr.model.variables import GAP
from pulsexr.pulse.analysis import STEP, heart_rate, recover_settings
from pulsexr.pulse.inspection import Inspector, Window
from pulsexr.pulse.mapping import overview_map
from pulsexr.pulse.settings import Settings, split_options

MIN_MARGIN = 15  # s of signal on each side of a window
OPEN_RUNS = 3  # recordings kept open; a table is held in memory


class Animals:
    """The channels of a run or of a study. The raw files are read only when asked for."""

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
        if "edited" in self.rates and self.rates["edited"].any():
            warn(
                "doubtful",
                "These rates already hold corrections, which the page cannot take back.",
            )
        recover_settings(self.rates)  # so that rates of no windows are refused at once
        self._reading = Reading(reading).as_measured(self.rates, source)
        self._runs: list[Run] = []
        if is_study(self.rates) and not isinstance(source, xr.Dataset):
            with collect_warnings(pass_on=False):  # the study has given them
                self._runs = read_card(source, self._reading).runs
        self._stream = functools.lru_cache(OPEN_RUNS)(self._open)

    @property
    def names(self) -> list[str]:
        """The names of the channels."""
        return [str(name) for name in self.rates["channel"].values]

    def one(self, number: int) -> xr.Dataset:
        """Give one channel's windows, on the times of its recording."""
        one = self.rates.isel(channel=[number])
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

    def _inspector(self, number: int) -> Inspector:
        """Open a channel's recording."""
        one = self.rates.isel(channel=[number])
        with self._lock:
            stream = self._stream(str(one["run"].item()) if is_study(one) else None)
        names = with_channel(signal_of(stream.read(0, 1)))["channel"].values
        # A study names the only channel of a table by its file.
        name = names[0] if len(names) == 1 else names_in_run(one)[0]
        return Inspector.of(stream, one, str(name))

    def window(self, number: int, window: int, *, marked: bool = True) -> Window:
        """Read the signal of a window, with some on each side, and find its beats."""
        one, inspector = self.one(number).isel(channel=0), self._inspector(number)
        one = one.isel(time=[window])
        ticks, dated = read_ticks(one, "time")
        if dated and not inspector.stream.axis.dated:
            # A one-channel file counts from its own start.
            ticks = ticks - self.rates["start"].values[[number]].view(np.int64)
            one = one.assign_coords(time=time_coordinate(ticks, False))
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
        self, number: int, period: tuple[int, int], columns: int
    ) -> tuple[xr.DataArray, tuple[int, int]] | None:
        """Give the evidence of a rhythm within a period, and the period that it covers."""
        inspector = self._inspector(number)
        stream, axis = inspector.stream, inspector.stream.axis
        low, high = axis.at(np.array([0, axis.size])).tolist()
        period = max(period[0], low), min(period[1], high)
        in_bursts = BURSTS in signal_of(stream.read(0, 1)).attrs
        if in_bursts or period[1] - period[0] < NS:
            return None
        found = overview_map(stream.read, axis, period, inspector.settings)
        return found["evidence"].isel(channel=0), period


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
