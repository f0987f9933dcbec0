"""A long recording that is read a part at a time."""

from dataclasses import dataclass
from typing import Protocol

import xarray as xr

from pulsexr.io.files import File
from pulsexr.model.axis import Axis

_BLOCK_BYTES = 1 << 26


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
        return self.rec.isel(time=slice(start, stop))

    def files(self, start: int, stop: int) -> list[File]:
        """List the files that samples start to stop depend on."""
        return self.origin


def block_ranges(sample: xr.Dataset, size: int) -> list[tuple[int, int]]:
    """Cut a length into blocks that fit in memory, given one time step of the data."""
    each = sum(v.nbytes for v in sample.variables.values() if "time" in v.dims)
    step = 1 << max((_BLOCK_BYTES // max(each, 1)).bit_length() - 1, 1)
    return [(start, min(start + step, size)) for start in range(0, size, step)]
