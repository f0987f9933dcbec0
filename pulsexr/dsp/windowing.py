"""Cut a signal into windows."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.coordinates import over_windows
from pulsexr.dsp.samples import TIME, sample_dim, window_times, with_centres, with_times
from pulsexr.model.arguments import NS, Duration, Instant, number, seconds
from pulsexr.model.axis import (
    UNBUILT,
    Axis,
    read_axis,
    read_ticks,
    show_duration,
    show_time,
    time_coordinate,
)
from pulsexr.model.blocks import BLOCK, Block, float_type, map_spans
from pulsexr.model.bursts import BURSTS
from pulsexr.model.errors import ArgumentError
from pulsexr.model.periods import tick_of
from pulsexr.model.provenance import with_step
from pulsexr.model.results import make_room, ordinary
from pulsexr.model.stretches import spread

MAX_WINDOWS = 20_000_000

_MINUTE = 60 * NS
_TASK = 1 << 21  # samples in the windows of one task, over all channels


@dataclass(frozen=True)
class Windows:
    """Where windows lie on a time axis. All times are ns."""

    starts: np.ndarray
    width: int
    origin: int
    dated: bool

    @property
    def centres(self) -> np.ndarray:
        """The times that label the windows."""
        return self.starts + self.width // 2

    def take(self, which: slice | np.ndarray) -> "Windows":
        """Keep some of the windows."""
        return Windows(self.starts[which], self.width, self.origin, self.dated)

    def samples(self, rate: float) -> int:
        """Count the samples in one window."""
        return round(self.width / NS * rate)


def place_windows(
    axis: Axis, width: float, shift: float, origin: Instant | None, min_data: float
) -> Windows:
    """List the windows that have at least `min_data` of their samples on the axis."""
    size, step = round(width * axis.rate), round(shift * NS)
    if size < 2 or shift * axis.rate < 0.999:
        raise ArgumentError(
            f"At {axis.rate:g} Hz, width must be at least {2 / axis.rate:g} s and "
            f"shift at least {1 / axis.rate:g} s; got {width:g} s and {shift:g} s.",
            option="width",
        )
    start, span = axis.start, axis.size / axis.rate
    if span / shift > MAX_WINDOWS:
        raise ArgumentError(
            f"A shift of {shift:g} s over {show_duration(span)} gives more than "
            f"{MAX_WINDOWS:,} windows. Use a longer shift or a shorter period.",
            option="shift",
        )
    if origin is not None:
        origins = [tick_of(origin, "origin", start, axis.dated)]
    else:
        origins = [-(-start // _MINUTE) * _MINUTE, start] if axis.dated else [start]
    for tick in origins if axis.size >= size * min_data - 1e-9 else []:
        first = max((start - tick - round(width * NS)) // step, 0)
        last = (start + round(span * NS) - tick) // step
        starts = tick + first * step + np.arange(max(last - first + 1, 0)) * step
        index = axis.index(starts)
        inside = np.minimum(index + size, axis.size) - np.maximum(index, 0)
        fits = inside >= max(size * min_data - 1e-9, 1)
        if fits.any():
            return Windows(starts[fits], round(width * NS), tick, axis.dated)
    raise ArgumentError(
        f"No window of {show_duration(width)} fits: the recording starts at "
        f"{show_time(start, axis.dated)} and lasts {show_duration(span)}. "
        f"Use a shorter width{'' if origin is None else ' or another origin'}.",
        option="width",
    )


def windows(
    x: xr.DataArray,
    width: Duration = "30s",
    shift: Duration | None = None,
    *,
    origin: Instant | None = None,
    min_data: float = 0.8,
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.DataArray:
    """Cut a signal into windows that are `width` long, one every `shift`.

    Parameters
    ----------
    x : xarray.DataArray
        Evenly sampled signals along `dim`.
    width : duration
        The length of a window.
    shift : duration, optional
        From the start of one window to the next. The default is `width`.
    origin : datetime or duration, optional
        The start of the first window. The default is the first whole minute; it is
        the first sample when time is elapsed or no window would otherwise fit.
    min_data : float
        A window that reaches past the signal's ends is left out unless this share
        of it lies inside. The rest of it is NaN.
    dim : str
        The dimension of the samples.
    sample_rate : float, optional
        Samples per second, if `dim` has no times, as in rolling windows with a stride.

    Returns
    -------
    xarray.DataArray
        Shaped ``(..., window, time)``. ``window`` holds each window's centre and
        ``time`` the time since its first sample, so the other functions here work
        on each window as they do on a whole signal. Other coordinates along time are
        averaged over each window. A hole in time is NaN.

    See Also
    --------
    pulsexr.dsp.resample, pulsexr.pulse.heart_rate

    Examples
    --------
    >>> x = px.recording(np.zeros(6000), rate=20)["signal"]
    >>> dict(px.dsp.windows(x, "30s", "60s").sizes)
    {'channel': 1, 'window': 5, 'time': 600}
    """
    dim = sample_dim(x, dim)
    width = seconds(width, "width")
    shift = width if shift is None else seconds(shift, "shift")
    min_data = number(min_data, "min_data", least=0, most=1)
    x = with_centres(
        with_times(x, dim, sample_rate, 2 / width), dim, window_times(x, dim)
    )
    even = spread(x, dim)
    axis = read_axis(even, dim)
    placed = place_windows(axis, width, shift, origin, min_data)
    step = with_step(
        x.attrs,
        "dsp.windows",
        width=width,
        shift=shift,
        origin=origin,
        min_data=min_data,
    )
    cut = cut_windows(even, axis, placed, dim).assign_attrs(x.attrs | step)
    if BURSTS not in x.attrs:
        cut.attrs.pop(BURSTS, None)
    x = make_room(x, ["window"] if "window" in x.coords and x["window"].ndim else [])
    return ordinary(cut.assign_coords(carried_coordinates(x, placed, dim, "window")))


def carried_coordinates(
    x: xr.DataArray, placed: Windows, dim: str, new: str
) -> dict[Hashable, xr.Variable]:
    """Give the other coordinates along `dim` a value for each window, along `new`."""
    if all(name == dim or dim not in v.dims for name, v in x.coords.variables.items()):
        return {}
    ends = np.searchsorted(
        read_ticks(x, dim)[0], [placed.starts, placed.starts + placed.width]
    )
    return {
        name: xr.Variable((*values.dims[:-1], new), values.data, values.attrs)
        for name, values in over_windows(x, dim, *ends).items()
    }


def cut_windows(
    x: xr.DataArray, axis: Axis, placed: Windows, dim: str = "time"
) -> xr.DataArray:
    """Cut the placed windows from x, whose samples lie on `axis`."""
    if "window" in x.dims:
        raise ArgumentError("This already has a 'window' dimension; rename it first.")
    size = placed.samples(axis.rate)
    x = x.drop_vars([n for n in x.coords if dim in x[n].dims or n == UNBUILT])
    result = xr.apply_ufunc(
        lambda y: cut_at(y, axis.index(placed.starts), size),
        x,
        input_core_dims=[[dim]],
        output_core_dims=[["window", dim]],
        exclude_dims={dim},
        dask="allowed",
        keep_attrs=True,
    )
    return result.assign_coords(
        {
            "window": time_coordinate(placed.centres, placed.dated, "window"),
            dim: Axis(0, axis.rate, size, False).coordinate(dim),
        }
    )


def cut_at(y: Any, starts: np.ndarray, size: int) -> Any:
    """Cut `size` samples at each start. Each task cuts equally many."""
    if not starts.size:
        return np.empty((*y.shape[:-1], 0, size), float_type(y))
    if (np.diff(starts) < 0).any():
        order = np.argsort(starts)
        return cut_at(y, starts[order], size)[..., np.argsort(order), :]
    chunks = getattr(y, "chunks", None) or [(length,) for length in y.shape]
    most = max(_TASK // (size * int(np.prod([max(c) for c in chunks[:-1]]) or 1)), 1)
    # About a chunk's worth, so that a task needs few chunks and a chunk few tasks.
    step = float(np.median(np.diff(starts))) if starts.size > 1 else 1
    most = min(most, max(round(max(*chunks[-1], BLOCK) / max(step, 1)), 1))
    far = np.flatnonzero(np.diff(starts) > _TASK) + 1
    cuts = np.unique([*range(0, starts.size, most), *far, starts.size]).tolist()
    spans = []
    for first, last in pairwise(cuts):
        group = starts[first:last]
        steps = np.unique(np.diff(group))
        start, stop = int(group[0]), int(group[-1]) + size
        tile = int(steps[0]) if steps.size == 1 and steps[0] >= size else 0
        if tile:
            stop = start + group.size * tile
        spans.append(Block(start, stop, group.size, (group - start, size, tile)))
    return map_spans(_windows, y, spans, float_type(y), (size,))


def _windows(block: np.ndarray, starts: np.ndarray, size: int, tile: int) -> np.ndarray:
    x = xr.DataArray(block, dims=[*map(str, range(block.ndim - 1)), "time"])
    if tile:  # windows that do not overlap are a view of the block
        return (
            x.coarsen(time=tile).construct(time=("window", "sample")).data[..., :size]
        )
    return x.rolling(time=size).construct("sample").data[..., starts + size - 1, :]
