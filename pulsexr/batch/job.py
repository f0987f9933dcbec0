"""One analysis of one source, cut into hours that can be measured apart."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import File, Source
from pulsexr.io.stream import Opened, block_bytes
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_time, time_coordinate
from pulsexr.model.channels import with_channel
from pulsexr.model.clocks import Clock
from pulsexr.model.provenance import history, parameters_of, with_step
from pulsexr.model.variables import NO_RHYTHM
from pulsexr.model.version import __version__
from pulsexr.pulse.analysis import (
    label_figures,
    measure_packed,
    provenance,
    warn_of_hidden_channels,
)
from pulsexr.pulse.methods import METHODS
from pulsexr.pulse.placement import chosen_signal, every_channel, plan
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.shading import can_be_mapped
from pulsexr.pulse.spans import samples_needed, window_coordinates, with_coordinates
from pulsexr.thermal.attaching import attach
from pulsexr.thermal.matching import Logs

_HOUR = 3600 * NS
_STEP_BYTES = 64  # for one sample of each channel of a logger, with its time


@dataclass(frozen=True)
class Hour:
    """The windows that start in one clock hour, and a key to all they depend on."""

    first: int
    stop: int
    key: str


class Job:
    """A source, the options of `heart_rate`, and the windows that they give."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        reading: Reading,
        log: Logs | None = None,
        scheduler: str | None = None,
        mapped: bool = False,
    ) -> None:
        """With `mapped`, measuring gives the rhythm map too, if the method can."""
        self._scheduler = scheduler
        self.stream = reading.stream(source)
        self.axis = self.stream.axis
        self._sample = self.stream.read(0, 1)
        warn_of_hidden_channels(every_channel(self._sample), settings)
        self._signal = with_channel(chosen_signal(self._sample, settings))
        self.placed, self.settings = plan(self._signal, self.axis, settings)
        self.mapped = mapped and bool(METHODS[self.settings.method].mapped)
        self.mapped &= can_be_mapped(self._signal, self.placed)
        self._skips = bool(reading.options.get("skip_damaged"))
        self._warmth = None
        # Now, so that a log of the wrong time stops the run at once.
        if log is not None:
            time = time_coordinate(self.placed.centres, self.axis.dated)
            windows = xr.Dataset(
                coords={"channel": self._signal["channel"].values, "time": time}
            )
            self._warmth = attach(Clock.of(self._sample).label(windows), log)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of channels and of windows."""
        return self._signal.sizes["channel"], self.placed.starts.size

    def parameters(self) -> dict[str, Any]:
        """Give what must stay the same for results to belong together, as plain data."""
        reading = {
            k: v
            for s in history(self._sample.attrs)
            for k, v in s["parameters"].items()
        }
        found = {f"reader's {name}": value for name, value in reading.items()}
        found |= self.settings.parameters() | {"sampling rate": self.axis.rate}
        found["channels"] = self._signal["channel"].values.tolist()
        found.pop("drop")
        if found["origin"] is not None:
            found["origin"] = show_time(self.placed.origin, self.axis.dated)
        return json.loads(json.dumps(found, default=str))

    def _samples(self, first: int, stop: int) -> tuple[int, int]:
        placed = self.placed.take(slice(first, stop))
        return samples_needed(self.axis, placed, self.settings)

    def hours(self) -> list[Hour]:
        """List the hours that have windows."""
        starts = self.placed.starts
        cuts = np.flatnonzero(np.diff(starts // _HOUR)) + 1
        common = repr((__version__, self.parameters(), self._skips)).encode()
        hours = []
        for first, stop in pairwise([0, *cuts.tolist(), starts.size]):
            part = self._samples(first, stop)
            # By name, not path, so that the folder may be moved.
            files = [(f.name, f.size, f.modified) for f in self.stream.files(*part)]
            facts = repr(
                (self.axis.part(*part).start, part[1] - part[0], files)
            ).encode()
            key = hashlib.sha256(common + facts + starts[first:stop].tobytes())
            hours.append(Hour(first, stop, key.hexdigest()[:20]))
        return hours

    def files(self, hour: Hour) -> list[File]:
        """List the files that an hour's windows and their context are read from."""
        return self.stream.files(*self._samples(hour.first, hour.stop))

    def groups(self, hours: Sequence[Hour], threads: int) -> Iterator[list[Hour]]:
        """Gather neighbouring hours into as much as keeps the threads busy."""
        group: list[Hour] = []
        most = threads * block_bytes() // _STEP_BYTES
        for hour in hours:
            if group:
                start, stop = self._samples(group[0].first, hour.stop)
                if hour.first > group[-1].stop or stop - start > most:
                    yield group
                    group = []
            group.append(hour)
        if group:
            yield group

    def measure(self, first: int, stop: int) -> np.ndarray:
        """Give the packed figures of those windows, as (channel, window, field)."""
        part = self._samples(first, stop)
        signal = with_channel(every_channel(self.stream.read(*part)))
        signal, axis = signal.transpose("channel", "time"), self.axis.part(*part)
        placed = self.placed.take(slice(first, stop))
        packed = measure_packed(signal, axis, placed, self.settings, self.mapped)
        return packed.compute(scheduler=self._scheduler).values

    def outline(self) -> xr.Dataset:
        """Give rates with the channels and the windows of the result, but nothing measured."""
        return xr.Dataset(
            {"reason": (("channel", "time"), np.full(self.shape, NO_RHYTHM, np.int8))},
            window_coordinates(self._signal, self.placed),
            provenance(self._sample.attrs, self.placed, self.settings),
        ).assign(hz=lambda ds: ds["reason"] * np.nan, keep=lambda ds: ds["reason"] < 0)

    def label(self, figures: Mapping[str, Any]) -> xr.Dataset:
        """Make of all the figures what `heart_rate` returns for the whole recording."""
        coords = window_coordinates(self._signal, self.placed)
        attrs = provenance(self._sample.attrs, self.placed, self.settings)
        rates = label_figures(
            figures, ("channel", "time"), coords, self.settings.method
        )
        if isinstance(self.stream, Opened):  # a saved recording may have a temperature
            rates = with_coordinates(rates, self.stream.rec, self.placed, self.settings)
        rates = rates.assign_attrs(attrs)
        if self._warmth is None:
            return rates
        used = parameters_of(self._warmth.attrs, "thermal.attach") or {}
        step = with_step(attrs, "thermal.attach", **used)
        return rates.assign(
            temperature=self._warmth["temperature"].variable
        ).assign_attrs(step)
