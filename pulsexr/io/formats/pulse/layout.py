"""Lay multi-channel files out on one even grid, and read any part of it lazily."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from pulsexr.io.formats.pulse.rows import Rows
from pulsexr.io.formats.pulse.scan import Piece, skipped
from pulsexr.io.storage.files import File
from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.axis import Axis, time_coordinate
from pulsexr.model.bursts import BURSTS
from pulsexr.model.clocks import Clock
from pulsexr.model.errors import FormatError
from pulsexr.model.recordings import SOCKETS, label_signal, lazy_samples

UNITS = "counts"

_EMPTY_CHUNK = 1 << 17  # samples in a chunk of a pause between files


@dataclass(frozen=True)
class Layout:
    """Files in order, each owning the grid up to the next one's first row."""

    pieces: list[Piece]
    names: list[str]
    axis: Axis
    max_gap: int
    skip_damaged: bool
    attrs: dict
    bursts: np.ndarray | None
    clock: Clock

    def label(self, data: np.ndarray | da.Array, time: xr.Variable) -> xr.Dataset:
        """Make a recording of samples from these files."""
        header = json.dumps(self.pieces[0].header.fields, ensure_ascii=False)
        rec = label_signal(data, self.names, time, UNITS)
        rec["signal"].attrs[SOCKETS] = len(self.names)
        if self.bursts is not None:
            rec["signal"].attrs[BURSTS] = self.bursts
        return self.clock.label(rec.assign_attrs(self.attrs, header=header))

    def read(self, start: int, stop: int) -> xr.Dataset:
        """Give samples start to stop as a lazy recording, a chunk to a file."""
        time = self.axis.part(start, stop).coordinate()
        chunks: list[tuple[int, Callable[[], np.ndarray]]] = []
        at = start
        for i, low, high in [*self._owned(start, stop), (None, stop, stop)]:
            for pause in range(at, low, _EMPTY_CHUNK):
                size = min(_EMPTY_CHUNK, low - pause)
                chunks.append((size, partial(_blank, len(self.names), size)))
            if i is not None:
                following = self.pieces[i + 1] if i + 1 < len(self.pieces) else None
                grid = self.axis.part(low, high)
                options = self.max_gap, self.skip_damaged
                read = partial(_on_grid, self.pieces[i], following, grid, *options)
                chunks.append((grid.size, read))
            at = high
        name = "read-pulse-" + tokenize(
            repr((self.axis.part(start, stop), self.max_gap, self.skip_damaged)),
            repr([self.pieces[i] for i in self._touching(start, stop)]),
        )
        data = lazy_samples(name, chunks, (len(self.names),), np.float32)
        return self.label(data, time)

    def files(self, start: int, stop: int) -> list[File]:
        """List the files that samples start to stop depend on."""
        return [self.pieces[i].reader.file for i in self._touching(start, stop)]

    def device_rows(self, first: int, last: int) -> xr.Dataset:
        """Give the rows between two times as the device wrote them, in memory."""
        parts = [
            _rows(piece, self.skip_damaged).between(first, last)
            for piece in self.pieces
        ]
        times = np.concatenate([part.times for part in parts])
        values = np.concatenate([part.values for part in parts], axis=1)
        return self.label(values, time_coordinate(times, True))

    @cached_property
    def _extents(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each piece's first sample and end, and where it starts to lean on the next."""
        firsts = np.array([piece.first for piece in self.pieces])
        lasts = np.array([piece.last for piece in self.pieces])
        lows = self.axis.index(firsts)
        # One sample to spare, since a row within rounding of a sample counts as on it.
        highs = np.minimum(
            self.axis.index(lasts) + 1, np.append(lows[1:], self.axis.size)
        )
        joined = np.append(firsts[1:] - lasts[:-1] <= self.max_gap, False)
        highs[joined] = lows[1:][joined[:-1]]
        return lows, highs, np.where(joined, self.axis.index(lasts), self.axis.size)

    def _owned(self, start: int, stop: int) -> list[tuple[int, int, int]]:
        lows, highs = (np.clip(ends, start, stop) for ends in self._extents[:2])
        return [
            (i, int(lows[i]), int(highs[i]))
            for i in np.flatnonzero(highs > lows).tolist()
        ]

    def _touching(self, start: int, stop: int) -> list[int]:
        seams = self._extents[2]
        owned = self._owned(start, stop)
        last = [i + 1 for i, _, _ in owned[-1:] if seams[i] < stop]
        return [i for i, _, _ in owned] + last


def _blank(channels: int, size: int) -> np.ndarray:
    return np.full((channels, size), np.nan, np.float32)


def _rows(piece: Piece, skip_damaged: bool) -> Rows:
    try:
        return piece.rows()
    except (FormatError, OSError) as error:
        if not skip_damaged:
            raise
        skipped(piece.reader.file, error)
        return Rows(np.empty(0, np.int64), _blank(piece.header.channels, 0))


def _on_grid(
    piece: Piece, following: Piece | None, grid: Axis, max_gap: int, skip_damaged: bool
) -> np.ndarray:
    rows = _rows(piece, skip_damaged)
    ticks = grid.ticks()
    signal = interpolate(rows.values, rows.times, ticks, max_gap)
    if following and rows.times.size:
        # The seam between two files: the next one's first row is known from the scan.
        seam = int(np.searchsorted(ticks, rows.times[-1], "right"))
        times = np.array([rows.times[-1], following.first])
        values = np.stack([rows.values[:, -1], following.opening], axis=1)
        signal[:, seam:] = interpolate(values, times, ticks[seam:], max_gap)
    return signal
