"""What the lazy readers of binary signal files share: choosing, chunking and labelling."""

import datetime
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from pulsexr.io.clocks import Stated, start_in_utc
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.urls import Location, is_url
from pulsexr.io.zones import Zone
from pulsexr.model.axis import MAX_SAMPLES, Axis
from pulsexr.model.channels import Names, default_names, find_channels, unique_names
from pulsexr.model.clocks import Clock
from pulsexr.model.errors import Advice, ArgumentError, Option, listing, warn
from pulsexr.model.leads import lead_coordinates
from pulsexr.model.periods import Period, instant, within
from pulsexr.model.recordings import label_signal, lazy_samples

CHUNK = 1 << 18  # samples of each channel


def local_file(path: Location) -> File:
    """Find a file that its library reads by name."""
    if is_url(path):
        raise ArgumentError(
            f"This format is read from disk only; copy {path} there first.", file=path
        )
    return one_file(path)


def distinct_names(file: File, written: Sequence[str]) -> list[str]:
    """Give blank labels the default name, and repeated ones a suffix, with a warning."""
    written = [
        text or name
        for text, name in zip(written, default_names(len(written)), strict=True)
    ]
    names = unique_names(written)
    if names != list(written):
        warn(
            "repaired",
            f"{file}: repeated names are now {listing(sorted({*names} - {*written}))}.",
            file=file,
        )
    return names


def require_rate(
    file: File, given: float | None, stated: Collection[float], within: float = 1e-3
) -> None:
    """Refuse a user's sampling rate that is none of the file's own, `within` a share."""
    if given and stated and all(abs(given / own - 1) > within for own in stated):
        raise file.error(
            f"it states {max(stated):g} samples a second, not {given:g}.",
            advice=Advice("Leave out {}, or correct the file.", Option("rate")),
        )


def start_of(
    date: datetime.date | None, time: datetime.time | None
) -> tuple[int | None, dict[str, str]]:
    """Give a start in ns; or else what is known of it, as attributes.

    De-identified records are often dated centuries ahead, past what a time axis holds.
    """
    if date and time is not None and 1700 < date.year < 2250:
        return instant(datetime.datetime.combine(date, time), "start"), {}
    known = {"start_date": date, "start_time": time}
    return None, {
        name: value.isoformat() for name, value in known.items() if value is not None
    }


@dataclass(frozen=True)
class Signals:
    """The channels of a file. `read(channels, start, stop)` gives those of one rate."""

    file: File
    names: list[str]
    units: list[str]
    rates: list[float]
    sizes: list[int]
    start: int | None
    facts: Mapping[str, Sequence[Any]]
    attrs: Mapping[Any, Any]
    read: Callable[[list[int], int, int], np.ndarray]
    chunk: int = CHUNK
    more_files: Sequence[File] = ()  # where several make one recording
    clock: Clock = Clock()

    def in_utc(self, tz: Zone | None, stated: Stated = None) -> "Signals":
        """Bring the start, which is as the file has it, to UTC."""
        start, clock = start_in_utc(self.file, self.start, tz, stated)
        return replace(self, start=start, clock=clock)

    def header(self, channels: Names | None) -> xr.Dataset:
        """Describe the channels, with no samples and no time axis."""
        chosen = self._chosen(channels)
        rec = self._label(chosen, np.empty((len(chosen), 0)), Axis(0, 1, 0, False))
        start = {} if self.start is None else {"start": np.datetime64(self.start, "ns")}
        return (
            rec.drop_dims("time")
            .assign_coords(start)
            .assign(
                rate=(
                    "channel",
                    np.array(self.rates)[chosen],
                    {"long_name": "sampling rate", "units": "Hz"},
                ),
                samples=(
                    "channel",
                    np.array(self.sizes)[chosen],
                    {"long_name": "number of samples", "units": "1"},
                ),
            )
        )

    def open(self, channels: Names | None, period: Period | None) -> Any:
        """Give a lazy recording, or a DataTree with one for each rate."""
        groups: dict[float, list[int]] = {}
        for i in self._chosen(channels):
            groups.setdefault(self.rates[i], []).append(i)
        nodes = {
            f"{rate:g}Hz": self._lazy(group, period) for rate, group in groups.items()
        }
        if len(nodes) == 1:
            return nodes.popitem()[1]
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=self.attrs), **nodes})

    def _chosen(self, channels: Any) -> list[int]:
        """Locate channels by name, or else by their number from 0."""
        if channels is None:
            return list(range(len(self.names)))
        channels = channels.values if isinstance(channels, xr.DataArray) else channels
        several = isinstance(channels, Iterable) and not isinstance(channels, str)
        wanted = [
            self.names[name]
            if isinstance(name, int | np.integer)
            and str(name) not in self.names
            and 0 <= name < len(self.names)
            else name
            for name in (channels if several else [channels])
        ]
        return find_channels(self.names, wanted)

    def _lazy(self, group: list[int], period: Period | None) -> xr.Dataset:
        rate, size = self.rates[group[0]], self.sizes[group[0]]
        if not size or not 0 < rate <= 1e7 or size / rate > 1e9:
            raise self.file.error(
                f"it states {size:,} samples at {rate:g} Hz, which is no recording."
            )
        axis = Axis(self.start or 0, rate, size, self.start is not None)
        start, stop = within(axis, period)
        if stop - start > MAX_SAMPLES:
            raise self.file.error(
                f"it has {stop - start:,} samples a channel, and the limit is "
                f"{MAX_SAMPLES:,}.",
                advice=Advice("Choose a part with {}.", Option("period")),
            )
        name = (
            f"read-{tokenize(repr((self.file, self.more_files, group, start, stop)))}"
        )
        chunks = [
            (high - low, partial(self.read, group, low, high))
            for low, high in pairwise([*range(start, stop, self.chunk), stop])
        ]
        data = lazy_samples(name, chunks, (len(group),), float)
        return self._label(group, data, axis.part(start, stop))

    def _label(self, group: list[int], data: Any, axis: Axis) -> xr.Dataset:
        names, units = ([each[i] for i in group] for each in (self.names, self.units))
        facts = {key: [each[i] for i in group] for key, each in self.facts.items()}
        rec = label_leads(data, names, units, axis, **facts)
        return self.clock.label(rec.assign_attrs(self.attrs))


def label_leads(
    data: Any,
    names: Sequence[str],
    units: Sequence[str],
    axis: Axis,
    **facts: Any,
) -> xr.Dataset:
    """Build a recording whose channels know their source."""
    rec = label_signal(data, names, axis.coordinate(), units)
    return rec.assign_coords(lead_coordinates(names, units, **facts))
