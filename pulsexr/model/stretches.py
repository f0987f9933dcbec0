"""Signals that are evenly sampled but for holes in their time.

Holes come from a logger's sleeps, from joining recordings, and from selecting with
``drop=True``. An analysis treats a hole as it treats a gap of NaN.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import (
    JITTER,
    UNBUILT,
    Axis,
    even_rate,
    read_axis,
    read_ticks,
    straying,
)
from pulsexr.model.blocks import BLOCK, Block, float_type, map_spans, tiles
from pulsexr.model.bursts import BURSTS, MIN_SLEEP, are_bursts, shortest_sleep

EXACT = 1e-5  # steps; times that stray less are even to their rounding

_HOLE = 1.5  # steps between two samples, above which one is missing
_LEAST_STRETCH = 8  # samples, on average; with shorter stretches the times are uneven
_BURST_DRIFT = 0.5  # steps, by which a logger's clock may stray within a burst
_OWN_CHUNK = 4096  # samples in a hole, from which it is not held in memory


class Holes(NamedTuple):
    """Where samples are missing from an array."""

    before: np.ndarray  # the index of the sample that follows each hole
    lengths: np.ndarray  # in samples

    def within(self, start: int, stop: int) -> "Holes":
        """Give the holes between the samples of a part, counted from its start."""
        inside = slice(*np.searchsorted(self.before, [start + 1, stop]))
        return Holes(self.before[inside] - start, self.lengths[inside].copy())

    def at_most(self, length: int) -> "Holes":
        """Shorten the holes, for a function that cannot see across that many samples."""
        return Holes(self.before, np.minimum(self.lengths, length))

    def fill(self, y: np.ndarray) -> np.ndarray:
        """Put NaN into the holes of the last axis."""
        if not self.before.size:
            return y
        return np.insert(y, np.repeat(*self), np.nan, axis=-1)

    def remove(self, y: np.ndarray) -> np.ndarray:
        """Undo `fill`."""
        if not self.before.size:
            return y
        places = np.repeat(*self)
        return np.delete(y, places + np.arange(places.size), axis=-1)


NO_HOLES = Holes(np.empty(0, np.int64), np.empty(0, np.int64))


@dataclass(frozen=True)
class Stretches:
    """Times as evenly sampled stretches: two numbers for each, in place of every time."""

    firsts: np.ndarray  # the index of each stretch's first sample
    starts: np.ndarray  # its time, in ns
    rate: float
    size: int

    @property
    def sizes(self) -> np.ndarray:
        """The samples in each stretch."""
        return np.diff(self.firsts, append=self.size)

    @property
    def places(self) -> np.ndarray:
        """Where each stretch starts on the even axis of the first, to the nearest sample."""
        nearest = np.rint((self.starts - self.starts[0]) / NS * self.rate)
        missing = np.maximum.accumulate(nearest.astype(np.int64) - self.firsts)
        return self.firsts + missing

    @property
    def holes(self) -> Holes:
        """The samples that are missing from that axis."""
        return Holes(self.firsts[1:], np.diff(self.places - self.firsts))

    def are_in_step(self, reach: float) -> bool:
        """Tell whether each hole of up to `reach` seconds is a whole number of samples."""
        missing = np.diff(self.starts) / NS * self.rate - self.sizes[:-1]
        short = missing[missing <= reach * self.rate]
        return bool((abs(short - np.rint(short)) <= 2 * EXACT).all())

    def part(self, start: int, stop: int) -> "Stretches":
        """Give the times of samples start to stop."""
        first, after = np.searchsorted(self.firsts, [start + 1, stop])
        inside = slice(first - 1, after)
        firsts, starts = self.firsts[inside] - start, self.starts[inside].copy()
        return Stretches(firsts, starts, self.rate, stop - start)

    def ticks(self) -> np.ndarray:
        """Give every sample's time, in ns."""
        # The first stretch of a part may have begun before it.
        sizes = np.diff(self.firsts.clip(0), append=self.size)
        within = np.arange(self.size) - np.repeat(self.firsts, sizes)
        return np.repeat(self.starts, sizes) + Axis(0, self.rate, 0, False).at(within)


def find_stretches(ticks: np.ndarray, jitter: float = JITTER) -> Stretches | None:
    """Describe times as stretches, or give None if they stray by over `jitter` steps."""
    if rate := even_rate(ticks, jitter):
        return Stretches(np.zeros(1, np.int64), ticks[:1].copy(), rate, ticks.size)
    if ticks.size < 4 or (step := float(np.median(np.diff(ticks[:1000])))) <= 0:
        return None
    steps = ((low, np.diff(ticks[low : high + 1])) for low, high in tiles(ticks.size))
    after_holes = (low + 1 + np.flatnonzero(d > _HOLE * step) for low, d in steps)
    firsts = np.concatenate([[0], *after_holes])
    stops = np.append(firsts[1:], ticks.size)
    if (ticks[firsts[1:]] - ticks[firsts[1:] - 1] > shortest_sleep(step)).all():
        drift = _BURST_DRIFT if jitter == JITTER else 2 * jitter
    elif ticks.size >= _LEAST_STRETCH * firsts.size:
        drift = 2 * jitter
    else:
        return None
    longest = (stops - firsts).argmax()
    rate = even_rate(ticks[firsts[longest] : stops[longest]], jitter)
    if rate is None:
        return None
    most = drift * NS / rate
    for first, stop in zip(firsts, stops, strict=True):
        if straying(ticks[first:stop], NS / rate, most) > most:
            return None
    return Stretches(firsts, ticks[firsts], rate, ticks.size)


def read_stretches(signal: xr.DataArray, dim: str) -> Stretches:
    """Read times that are even but for holes, and refuse others."""
    if UNBUILT not in signal.coords and (
        found := find_stretches(read_ticks(signal, dim)[0])
    ):
        return found
    axis = read_axis(signal, dim)
    return Stretches(
        np.zeros(1, np.int64), np.array([axis.start]), axis.rate, axis.size
    )


def spread(signal: xr.DataArray, dim: str = "time") -> xr.DataArray:
    """Put a signal with holes on one even axis, lazily. Leave any other as it is."""
    if dim not in signal.indexes:
        return signal
    ticks, dated = read_ticks(signal, dim)
    found = find_stretches(ticks)
    if found is None or found.firsts.size == 1:
        return signal
    places, stops = found.places, found.places + found.sizes
    axis = Axis(int(ticks[0]), found.rate, int(stops[-1]), dated)
    asleep = axis.at(places[1:]) - axis.at(stops[:-1] - 1) > MIN_SLEEP
    starts, ends = (
        axis.at(places[np.r_[True, asleep]]),
        axis.at(stops[np.r_[asleep, True]]),
    )
    short = NS / found.rate < MIN_SLEEP and are_bursts(starts, ends)
    signal = signal.transpose(..., dim)
    coords = {k: v.variable for k, v in signal.coords.items() if dim not in v.dims}
    return xr.DataArray(
        _with_holes(signal.data, found),
        coords | {UNBUILT: xr.Variable((), axis, signal[dim].attrs)},
        signal.dims,
        signal.name,
        signal.attrs | ({BURSTS: np.c_[starts, ends].ravel()} if short else {}),
    )


def _with_holes(data: Any, found: Stretches) -> da.Array:
    """Give the samples on the even axis. A long hole is one chunk that takes no memory."""
    places, stops = found.places, found.places + found.sizes
    long = found.holes.lengths >= _OWN_CHUNK
    runs = zip(places[np.r_[True, long]], stops[np.r_[long, True]], strict=True)
    cuts = np.concatenate([[*range(first, stop, BLOCK), stop] for first, stop in runs])
    # Count the samples that lie before each cut.
    last = np.searchsorted(places, cuts, "right") - 1
    counts = found.firsts[last] + np.minimum(cuts - places[last], found.sizes[last])
    holes, firsts = found.holes, found.firsts
    spans = []
    for (start, stop), (low, high) in zip(
        pairwise(cuts), pairwise(counts), strict=True
    ):
        own = np.searchsorted(firsts, low, "right") - 1
        lead = int(places[own] + low - firsts[own] - start)
        wanted = holes.within(low, high), lead, int(stop - start)
        spans.append(
            Block(int(low), int(max(high, low + 1)), int(stop - start), wanted)
        )
    if not isinstance(data, da.Array):
        data = da.from_array(data, (*data.shape[:-1], BLOCK), name=False)
    return map_spans(_filled, data, spans, float_type(data))


def _filled(block: np.ndarray, holes: Holes, lead: int, size: int) -> np.ndarray:
    """Give `size` samples, which are NaN for the first `lead` and in the holes."""
    if lead >= size:
        return np.broadcast_to(np.array(np.nan, block.dtype), (*block.shape[:-1], size))
    block = holes.fill(block)
    if block.shape[-1] == size:
        return block
    around = [(0, 0)] * (block.ndim - 1) + [(lead, size - lead - block.shape[-1])]
    return np.pad(block, around, constant_values=np.nan)
