"""Hand each method a few hours of signal at a time, with context around its windows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows, carried_coordinates, cut_at
from pulsexr.model.arguments import NS
from pulsexr.model.axis import UNBUILT, Axis, time_attributes, time_coordinate
from pulsexr.model.blocks import Block, map_spans
from pulsexr.model.channels import pick_channels, with_channel
from pulsexr.model.errors import warn
from pulsexr.model.recordings import SOCKETS, signal_of
from pulsexr.model.results import make_room
from pulsexr.pulse.placement import gives_one_rate
from pulsexr.pulse.settings import Settings

SPAN_SAMPLES = 1 << 21  # over all channels in one task: three hours of a PULSE logger
MIN_SPAN = 8  # times the context, so that little is read twice
BATCH_SAMPLES = 1 << 16  # in the windows that are measured at once; they fit the cache


@dataclass(frozen=True)
class Span:
    """A stretch of every channel, and the windows in it. Lengths are in samples."""

    signal: np.ndarray  # (channel, sample); NaN beyond the recording
    rows: np.ndarray  # the channels to measure
    starts: np.ndarray  # of the windows
    size: int  # of a window
    context: int  # that may be read on each side of a window
    rate: float
    number: int  # of the first sample, counted from 1970 or from the elapsed time 0
    sockets: int = 0  # the logger's channels, where the work needs to see them all

    @property
    def chosen(self) -> np.ndarray:
        """The signal of the channels to measure."""
        every = np.array_equal(self.rows, np.arange(len(self.signal)))
        return np.ascontiguousarray(self.signal if every else self.signal[self.rows])

    def cut(self, y: np.ndarray, margin: int = 0) -> Iterator[tuple[slice, np.ndarray]]:
        """Cut the windows from one channel, some at a time; say which each batch holds."""
        length = self.size + 2 * margin
        step = max(BATCH_SAMPLES // length, 1)
        for first in range(0, self.starts.size, step):
            which = slice(first, first + step)
            yield which, cut_at(y, self.starts[which] - margin, length)


@dataclass(frozen=True)
class Work:
    """What to do with each span. `function` gives (channel, window, *inner) of `dtype`."""

    function: Callable[[Span, Settings], np.ndarray]
    settings: Settings
    dtype: Any
    inner: dict[str, int]  # the names and sizes of further dimensions
    compares_channels: bool = False  # then a span also holds those that are not chosen


def context_samples(settings: Settings, rate: float) -> int:
    """Count the samples on each side of a window that its result may depend on."""
    return int(settings.context * rate) if settings.uses("context") else 0


def samples_needed(axis: Axis, placed: Windows, settings: Settings) -> tuple[int, int]:
    """Give the first and the stop sample that those windows' results depend on."""
    start, last = axis.index(placed.starts[[0, -1]]).tolist()
    context = context_samples(settings, axis.rate)
    stop = last + placed.samples(axis.rate) + context
    return max(start - context, 0), min(stop, axis.size)


def map_windows(
    work: Work, signal: xr.DataArray, axis: Axis, placed: Windows
) -> xr.DataArray:
    """Do the work on every placed window, a `Span` at a time.

    `signal` holds every channel, and the result holds those that the settings choose.
    """
    settings = work.settings
    chosen = pick_channels(signal, settings.channels, settings.drop)
    whole = gives_one_rate(signal, settings)
    # Short files are of different times, so there is nothing to compare.
    if not work.compares_channels or whole or chosen is signal:
        source = with_channel(chosen)
        rows = np.arange(source.sizes["channel"])
    else:
        source = with_channel(signal)
        numbers = source["channel"].copy(data=np.arange(source.sizes["channel"]))
        rows = pick_channels(numbers, settings.channels, settings.drop).values
    span = Span(
        np.empty(0),
        rows,
        axis.index(placed.starts),
        placed.samples(axis.rate),
        0 if whole else context_samples(settings, axis.rate),
        axis.rate,
        _first_number(axis),
        signal.attrs.get(SOCKETS, 0) if work.compares_channels else 0,
    )
    others = [dim for dim in source.dims if dim not in ("channel", "time")]
    data = source.variable.transpose(*others, "channel", "time").data
    result = xr.Variable(
        (*others, "channel", "time", *work.inner), _over_spans(data, span, work, whole)
    )
    if "channel" not in chosen.dims:
        result = result.isel(channel=0)
    dims = (*(dim for dim in chosen.dims if dim != "time"), "time", *work.inner)
    return xr.DataArray(result.transpose(*dims), window_coordinates(chosen, placed))


def window_coordinates(signal: xr.DataArray, placed: Windows) -> xr.Coordinates:
    """Give the labels of a result: the signal's own, with the windows' times."""
    on_time = [name for name, c in signal.coords.items() if "time" in c.dims]
    own = signal.coords.to_dataset().drop_vars(
        [*on_time, "units", UNBUILT], errors="ignore"
    )
    time = time_coordinate(placed.centres, placed.dated)
    time.attrs |= time_attributes(
        signal[UNBUILT if UNBUILT in signal.coords else "time"]
    )
    return own.assign_coords(time=time).coords


def with_coordinates(
    result: xr.Dataset,
    rec: xr.Dataset | xr.DataArray,
    placed: Windows,
    settings: Settings,
    dim: str = "time",
) -> xr.Dataset:
    """Give the windows, along `dim`, the recording's other coordinates along time.

    The result is lazy only if the recording is.
    """
    signal = pick_channels(signal_of(rec), settings.channels, settings.drop)
    if signal.chunks is None:  # holes are filled lazily
        result = result.compute()
    carried = xr.Dataset(coords=carried_coordinates(signal, placed, "time", dim))
    return result.assign_coords(make_room(carried, map(str, result.variables)).coords)


def _first_number(axis: Axis) -> int:
    """Give the first sample a number that is the same in every part of a recording."""
    # The offset keeps usual starts away from the step, where rounding would decide.
    position = Fraction(axis.anchor, NS) * Fraction(axis.rate) + Fraction(37, 100)
    return int(position // 1) + axis.first


def _over_spans(data: Any, span: Span, work: Work, whole: bool) -> Any:
    """Group the windows into spans, and make a task for each span."""
    order = np.argsort(span.starts, kind="stable")
    starts, channels = span.starts[order], data.shape[-2]
    if hasattr(data, "chunks") and len(data.chunks[-2]) > 1:
        data = data.rechunk({data.ndim - 2: -1, data.ndim - 1: "auto"})
    length = max(SPAN_SAMPLES // channels, MIN_SPAN * span.context, span.size)
    extent = int(starts[-1] - starts[0]) + 1
    count = max(round(extent / length), 1)
    length = -(-extent // count)  # equal spans, so that the threads end together
    far = np.diff(starts) > 2 * (span.context + span.size)
    cuts = np.flatnonzero(far | (np.diff((starts - starts[0]) // length) > 0)) + 1
    blocks = []
    for group in np.split(starts, cuts):
        first = int(group[0]) - span.context
        stop = int(group[-1]) + span.size + span.context
        own = replace(span, starts=group - first, number=span.number + first)
        blocks.append(Block(first, stop, group.size, (own, work, whole)))
    inner = tuple(work.inner.values())
    result = map_spans(_in_block, data, blocks, work.dtype, inner, span.rows.size)
    if (np.diff(order) < 0).any():
        return np.take(result, np.argsort(order), data.ndim - 1)
    return result


def _in_block(block: np.ndarray, span: Span, work: Work, whole: bool) -> np.ndarray:
    """Do the work on the signal of one span."""
    if block.ndim > 2:
        return np.stack([_in_block(each, span, work, whole) for each in block])
    if not whole:
        _warn_of_masked_channels(block, span)
        return work.function(replace(span, signal=block), work.settings)
    # Each channel is a short file, padded to the length of the longest.
    parts = []
    for y in block:
        size = max(np.flatnonzero(np.isfinite(y)).max(initial=0) + 1, 2)
        one = replace(span, signal=y[None, :size], rows=span.rows[:1], size=int(size))
        parts.append(work.function(one, replace(work.settings, min_data=0)))
    return np.concatenate(parts)


def _warn_of_masked_channels(block: np.ndarray, span: Span) -> None:
    """Warn if channels are empty while others are not. A logger writes them together."""
    if not 0 < span.sockets <= len(block):
        return
    seen = np.isfinite(block[:, :: span.size]).any(axis=-1).sum()
    if 0 < seen < span.sockets:
        warn(
            "doubtful",
            f"Only {seen} of the logger's {span.sockets} channels hold data, as after .where. "
            "Crosstalk from the others cannot be seen, so a false rate may be kept. Use the "
            "whole recording, and choose with channels=.",
        )
