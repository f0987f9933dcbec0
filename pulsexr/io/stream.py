"""A long recording that is read a part at a time."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import dask
import xarray as xr
from dask.utils import parse_bytes

from pulsexr.io.storage.files import File
from pulsexr.model.arguments import NS
from pulsexr.model.axis import UNBUILT, Axis, read_axis
from pulsexr.model.bursts import MIN_SLEEP
from pulsexr.model.recordings import signal_of
from pulsexr.model.stretches import spread

_BLOCK_SIZE = "64MiB"  # a few hours of a PULSE logger keep two threads busy


@runtime_checkable
class Stream(Protocol):
    """An even time axis, with the samples and the files behind any part of it."""

    @property
    def axis(self) -> Axis:
        """The whole time axis."""

    def read(self, start: int, stop: int) -> xr.Dataset:
        """Give samples start to stop as a recording."""

    def files(self, start: int, stop: int) -> list[File]:
        """List the files that samples start to stop depend on."""


@dataclass(frozen=True)
class Opened:
    """A stream over a recording that is already open."""

    rec: xr.Dataset
    axis: Axis
    origin: list[File]

    def read(self, start: int, stop: int) -> xr.Dataset:
        """Give samples start to stop as a recording."""
        part = self.rec.isel(time=slice(start, stop))
        if UNBUILT not in part.coords:
            return part
        time = self.axis.part(start, start + part.sizes["time"]).coordinate()
        time.attrs = part[UNBUILT].attrs | time.attrs
        return part.drop_vars(UNBUILT).assign_coords(time=time)

    def files(self, start: int, stop: int) -> list[File]:
        """List the files that samples start to stop depend on."""
        return self.origin


def stream_over(rec: xr.Dataset, files: list[File]) -> Opened:
    """Make a stream of an open recording, which may hold bursts."""
    signal = spread(signal_of(rec))
    # A logger's readings, which are minutes apart, are no signal with holes.
    if UNBUILT in signal.coords and read_axis(signal).rate * MIN_SLEEP > NS:
        rec = signal.to_dataset(name="signal").assign_attrs(rec.attrs)
    return Opened(rec, read_axis(rec), files)


def block_bytes() -> int:
    """Give the size of the blocks in which long work is done: ``pulsexr.block-size``."""
    return parse_bytes(dask.config.get("pulsexr.block-size", _BLOCK_SIZE))


def block_ranges(sample: xr.Dataset, size: int) -> list[tuple[int, int]]:
    """Cut a length into blocks that fit in memory, given one time step of the data."""
    each = sum(v.nbytes for v in sample.variables.values() if "time" in v.dims)
    step = 1 << max((block_bytes() // max(each, 1)).bit_length() - 1, 1)
    return [(start, min(start + step, size)) for start in range(0, size, step)]
