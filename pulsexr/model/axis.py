"""Time axes: an even one as four numbers, and any one as nanoseconds."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.errors import OF_OPEN, Advice, ArgumentError, Option, listing

# Each sample costs 8 bytes of time axis, even if the signal is lazy.
MAX_SAMPLES = 500_000_000

# Where holes were filled, a scalar coordinate that holds an Axis stands in for the times.
UNBUILT = "time_axis"

# Attribute of a recording's time. Slicing may thin the samples, so it is never taken for
# the rate where there are times. It is a hint for rolling windows, which have none.
FIRST_RATE = "original_sample_rate"

# A time this close to a sample, as a share of the step, is on that sample.
_ON_SAMPLE = 1e-3
# Times rounded when they were written stray this far from an even grid.
JITTER = 0.02
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Axis:
    """An even time axis that need not be held in memory.

    Sample i lies at ``anchor + (first + i) / rate``. Parts of an axis share its
    anchor, so they round each time in the same way.
    """

    anchor: int
    rate: float
    size: int
    dated: bool
    first: int = 0

    @classmethod
    def spanning(cls, start: int, end: int, rate: float, dated: bool) -> "Axis":
        """Make the grid from start to end, both included, that meets whole seconds."""
        grid = cls(start // NS * NS, rate, 0, dated)
        first = int(grid.index(start))
        last = int(np.floor((end - grid.anchor) / NS * rate + _ON_SAMPLE))
        return cls(grid.anchor, rate, max(last - first + 1, 0), dated, first)

    @property
    def start(self) -> int:
        """The first sample's time, in ns."""
        return int(self.at(np.zeros(1, np.int64))[0])

    @property
    def end(self) -> int:
        """The time just after the last sample, in ns."""
        return int(self.at(np.array([self.size]))[0])

    def index(self, ticks: int | np.ndarray) -> np.ndarray:
        """Give the first sample at or after each time; it may lie off the axis."""
        position = (np.asarray(ticks) - self.anchor) / NS * self.rate
        return np.ceil(position - _ON_SAMPLE).astype(np.int64) - self.first

    def part(self, start: int, stop: int) -> "Axis":
        """Give the axis of samples start to stop."""
        size = stop - start
        return Axis(self.anchor, self.rate, size, self.dated, self.first + start)

    def ticks(self) -> np.ndarray:
        """Give every sample's time, in ns."""
        if self.size > MAX_SAMPLES:
            raise ArgumentError(
                f"{self.size / self.rate / 86400:,.0f} days at {self.rate:g} Hz are "
                f"{self.size:,} samples; the limit is {MAX_SAMPLES:,}. Open a shorter "
                "period, or use pulsexr.batch.heart_rate, which goes block by block."
            )
        step = NS / self.rate
        if step.is_integer():
            start = self.anchor + self.first * int(step)
            stop = start + self.size * int(step)
            return np.arange(start, stop, int(step), dtype=np.int64)
        ticks = np.arange(self.size, dtype=np.int64)
        for start in range(0, self.size, _BLOCK):  # in place: a day is 250 MB
            ticks[start : start + _BLOCK] = self.at(ticks[start : start + _BLOCK])
        return ticks

    def at(self, samples: np.ndarray) -> np.ndarray:
        """Give the times of some samples, in ns; they may lie off the axis."""
        step, samples = NS / self.rate, samples + self.first
        ticks = np.rint(samples * (step % 1)).astype(np.int64) if step % 1 else 0
        samples *= int(step)
        samples += ticks + self.anchor
        return samples

    def coordinate(self, dim: str = "time") -> xr.Variable:
        """Give the axis as a coordinate."""
        time = time_coordinate(self.ticks(), self.dated, dim)
        time.attrs[FIRST_RATE] = self.rate
        return time


def as_times(ticks: np.ndarray | int, dated: bool) -> np.ndarray:
    """View nanoseconds as dates, or as elapsed times."""
    return np.asarray(ticks, np.int64).view("M8[ns]" if dated else "m8[ns]")


def time_coordinate(ticks: np.ndarray, dated: bool, dim: str = "time") -> xr.Variable:
    """Label nanoseconds as a time coordinate."""
    kind = pd.DatetimeIndex if dated else pd.TimedeltaIndex
    attrs = {"long_name": "time (UTC)" if dated else "elapsed time"}
    attrs |= {"standard_name": "time"} if dated else {}  # by which CF tools find it
    return xr.Variable(dim, kind(as_times(ticks, dated), copy=False), attrs)


def time_attributes(time: xr.DataArray) -> dict[Hashable, Any]:
    """Give those attributes of a time that are also true of the times of its windows."""
    return {k: v for k, v in time.attrs.items() if k not in ("units", FIRST_RATE)}


def show_time(tick: int, dated: bool = True) -> str:
    """Write a time for a message."""
    return f"{pd.Timestamp(tick):%Y-%m-%d %H:%M:%S}" if dated else f"{tick / NS:g} s"


def show_duration(duration: float) -> str:
    """Write a number of seconds for a message."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if duration >= 2 * size:
            return f"{round(duration / size, 1):g} {unit}"
    return f"{duration:.3g} s"


def require_dim(obj: xr.DataArray | xr.Dataset, dim: str) -> None:
    """Refuse anything but an xarray object with that dimension."""
    if isinstance(obj, xr.DataTree) and obj.is_leaf:
        raise ArgumentError("This is a node of a DataTree; pass its .dataset.")
    if isinstance(obj, xr.DataTree):
        raise ArgumentError(
            f"This holds several streams: {listing(obj.children)}. Choose one, as in "
            f"tree[{next(iter(obj.children))!r}].dataset, or open channels of one rate."
        )
    if not isinstance(obj, xr.DataArray | xr.Dataset):
        raise ArgumentError(
            f"Expected an xarray object; got {type(obj).__name__}. "
            "pulsexr.open reads files, and pulsexr.recording labels a bare array."
        )
    if dim not in obj.dims:
        raise ArgumentError(f"There is no dimension {dim!r}, only {tuple(obj.dims)}.")


def read_ticks(obj: xr.DataArray | xr.Dataset, dim: str) -> tuple[np.ndarray, bool]:
    """Read a coordinate as ns, and whether it holds dates. Numbers are seconds."""
    require_dim(obj, dim)
    if dim not in obj.coords:
        raise ArgumentError(
            f"The dimension {dim!r} has no times. pulsexr.recording adds them."
        )
    index = _index(obj, dim)
    # Not hasnans, which keeps a mask as long as the axis.
    timed = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    if index.asi8.min(initial=0) == pd.NaT.value if timed else index.hasnans:
        raise ArgumentError(
            f"The coordinate {dim!r} has missing times; drop them first."
        )
    return as_ticks(index), isinstance(index, pd.DatetimeIndex)


def _index(obj: xr.DataArray | xr.Dataset, dim: str) -> Any:
    return obj.indexes[dim] if dim in obj.indexes else obj[dim].to_index()


def as_ticks(times: pd.Index) -> np.ndarray:
    """Give dates, elapsed times or numbers of seconds as ns."""
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return (times if times.unit == "ns" else times.as_unit("ns")).asi8
    if times.dtype.kind not in "iuf":
        raise ArgumentError(f"The time coordinate holds {times.dtype}, not times.")
    return np.rint(times.to_numpy(float) * NS).astype(np.int64)


def sorted_ticks(obj: xr.DataArray | xr.Dataset, dim: str) -> tuple[np.ndarray, bool]:
    """Read a coordinate as `read_ticks` does, refusing times that go backwards."""
    ticks, dated = read_ticks(obj, dim)
    if not _index(obj, dim).is_monotonic_increasing:
        raise ArgumentError(f"The times go backwards; use .sortby({dim!r}) first.")
    return ticks, dated


def even_rate(ticks: np.ndarray, jitter: float = JITTER) -> float | None:
    """Give the sampling rate, or None where times stray by over `jitter` steps."""
    if ticks.size < 2 or ticks[-1] <= ticks[0]:
        return None
    span = int(ticks[-1] - ticks[0])
    step = span / (ticks.size - 1)
    stray = straying(ticks, step, jitter * step)
    if stray > jitter * step:
        return None
    return _simplest_rate(ticks.size - 1, span, stray)


def straying(ticks: np.ndarray, step: float, most: float) -> float:
    """Give the ns by which times leave an even grid. The search ends beyond `most`."""
    ramp = np.rint(np.arange(min(_BLOCK, ticks.size)) * step).astype(np.int64)
    stray = 1.0
    for start in range(0, ticks.size, _BLOCK):
        block = ticks[start : start + _BLOCK]
        offsets = block - ramp[: block.size]
        due = int(ticks[0]) + round(start * step)
        stray = max(stray, int(offsets.max()) - due, due - int(offsets.min()))
        if stray > most:
            break
    return stray


def _simplest_rate(steps: int, span: int, stray: float) -> float:
    """Give the simplest rate that explains the times, so that every slice has the same."""
    exact = Fraction(steps * NS, span)
    for denominator in (10**k for k in range(10)):
        rate = exact.limit_denominator(denominator)
        if abs(rate - exact) * span <= 2 * stray * exact:
            return float(rate)
    return float(exact)


def read_axis(obj: xr.DataArray | xr.Dataset, dim: str = "time") -> Axis:
    """Read an even time axis from its coordinate."""
    if UNBUILT in getattr(obj, "coords", ()):
        return obj[UNBUILT].item()
    ticks, dated = read_ticks(obj, dim)
    if ticks.size < 2:
        raise ArgumentError(
            f"The signal has {ticks.size} sample(s) along {dim!r}; at least 2 are "
            "needed. Check the period that you selected."
        )
    rate = even_rate(ticks)
    if rate is None:
        # This names the cause, if parts were joined in the wrong order.
        sorted_ticks(obj, dim)
        raise ArgumentError(
            "This needs evenly sampled time, but the steps vary.",
            Advice(
                "If many rows of a table share a time, give its rows per second as {}.",
                Option("rate", within=OF_OPEN),
            ),
            "In Python, pulsexr.dsp.resample puts a signal on an even grid.",
        )
    return Axis(int(ticks[0]), rate, ticks.size, dated)
