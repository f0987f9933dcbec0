"""Where the samples of a signal lie, and when they were taken, also in xarray's windows.

``coarsen(...).construct`` leaves the time of every sample, in a coordinate of two
dimensions. ``rolling(...).construct`` leaves only one time for each window.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.dsp.blocks import check_signal
from pulsexr.dsp.rolling import in_rolling_windows, warn_of_holes
from pulsexr.model.arguments import number
from pulsexr.model.axis import Axis, as_ticks, even_rate, read_ticks, time_coordinate
from pulsexr.model.dimensions import time_dim
from pulsexr.model.errors import ArgumentError, warn
from pulsexr.model.results import ordinary
from pulsexr.model.stretches import find_stretches

# An attribute that tells our labels of windows, which may be renewed, from the user's.
_CENTRES = ("comment", "the centre of the window")
_LEAST_WINDOW = 5  # samples; a shorter dimension with no labels is hardly a window
_MANY = 50  # samples; more than the runs or treatments that a user would join


class _NotGiven(str):
    """Equals ``"time"``, but can be told from a ``dim="time"`` that the user typed."""


TIME = _NotGiven("time")


def sample_dim(x: xr.DataArray, dim: str) -> str:
    """Check a signal, and give the dimension of its samples."""
    if dim is not TIME or not isinstance(x, xr.DataArray):
        check_signal(x, dim)
        return dim
    found: Any = time_dim(x)
    if "time" not in x.dims and "time" in x.coords and x["time"].ndim:
        found = x["time"].dims[-1] if x["time"].ndim == 1 else None
    if found is None:
        raise ArgumentError(
            f"There is no dimension 'time', only {x.dims}. Name that of the samples with "
            "dim=.",
            option="dim",
        )
    check_signal(x, found)
    for other in x.dims:
        if other not in (found, "channel") and _looks_rolled(x, other, found):
            warn(
                "doubtful",
                f"This works along {found!r}, but {other!r} looks like the samples of rolling "
                f"windows. Give dim={other!r} to work in each window, or dim={found!r}.",
            )
    return found


def _looks_rolled(x: xr.DataArray, dim: Hashable, time: Hashable) -> bool:
    """Tell whether `dim` is as ``rolling`` makes it, or was only moved or numbered since."""
    labels = [name for name, v in x.coords.variables.items() if dim in v.dims]
    if not labels and x.dims.index(dim) > x.dims.index(time):
        return x.sizes[dim] >= _LEAST_WINDOW
    plain = not labels or (labels == [dim] and _only_counts(x, dim))
    return plain and "channel" in x.coords and x.sizes[dim] >= _MANY


def _only_counts(x: xr.DataArray, dim: Hashable) -> bool:
    """Tell whether the labels of `dim` are whole numbers that go up by one."""
    labels = x.coords.variables[dim]
    return labels.dtype.kind in "iu" and bool((np.diff(labels.values) == 1).all())


def with_times(
    x: xr.DataArray, dim: str, sample_rate: float | None, least_rate: float = 0
) -> xr.DataArray:
    """Give `dim` an index of times. In windows, they count from the window's start.

    `least_rate` is the sampling rate that the caller's options make sense from.
    """
    rate = None if sample_rate is None else number(sample_rate, "sample_rate", above=0)
    own = dim in x.indexes and x[dim].dtype.kind in "mM"
    clock = _clock(x, dim)
    if clock is not None and clock.ndim > 1:
        if not clock.size:
            raise ArgumentError("There are no windows: the signal is shorter than one.")
        x, found = in_coarsened_windows(x, dim)
        if found is None:
            raise ArgumentError(
                "The samples in these windows are not evenly spaced. Use "
                "pulsexr.dsp.resample before you cut them."
            )
        x = _with_offsets(x, dim, found)
    elif clock is not None:
        x = x.assign_coords({dim: _loaded(clock)})
    elif not own and rate:
        warn_of_holes(x, rate)
        return _with_offsets(x, dim, rate)
    elif dim not in x.indexes:
        x, rate = in_rolling_windows(x, dim, least_rate)
        return _with_offsets(x, dim, rate)
    elif dim != "time" and _has_times(x) and _only_counts(x, dim):
        warn(
            "assumed",
            f"The labels of {dim!r} are taken for seconds. If they count samples, give the "
            "samples per second as sample_rate=.",
        )
    if rate:
        stretches = find_stretches(read_ticks(x, dim)[0])
        if stretches is None or abs(stretches.rate / rate - 1) > 1e-4:
            raise ArgumentError(
                f"The times of {dim!r} do not fit sample_rate={rate:g}. Leave it out.",
                option="sample_rate",
            )
    return x


def labelled_as(result: xr.DataArray, x: xr.DataArray, dim: str) -> xr.DataArray:
    """Undo `with_times`, unless the next function could not find the times again.

    Coarsened windows get their centres, so that a sum over each lines up by time.
    """
    if dim in x.indexes:
        if result.coords.dtypes[dim] != x.coords.dtypes[dim]:
            result = result.assign_coords({dim: x[dim].variable})
    elif (clock := _clock(x, dim)) is not None:
        result = result.drop_vars(dim, errors="ignore")
        result = result.assign_coords({_clock_name(x, dim): clock})
    centres = {k: v for k, v in window_times(x, dim).items() if v.dims == (k,)}
    return ordinary(result.assign_coords(centres) if centres else result)


def window_times(x: xr.DataArray, dim: str) -> dict[Hashable, xr.Variable]:
    """Give the centres of coarsened windows, as a coordinate that outlasts their samples."""
    clock = _clock(x, dim)
    if clock is None or clock.ndim < 2 or x.sizes[dim] < 2 or not clock.size:
        return {}
    first, last = _ends(clock, dim)
    span = np.fmin.reduce((last - first).values, axis=None)
    if np.isnan(span):
        return {}
    start = first.fillna(last - span)  # padding has no times
    whole = (last.fillna(first + span) - start) * (x.sizes[dim] / (x.sizes[dim] - 1))
    uneven = _rate_in_windows(clock, dim) is None
    centres = start + (whole if uneven else whole.min()) / 2
    name, kind = centres.dims[0], centres.dtype.kind
    if centres.ndim > 1 or (name in x.coords and _CENTRES not in x[name].attrs.items()):
        return {_clock_name(x, dim): centres}
    if kind in "mM":
        ticks = centres.values.astype(f"{kind}8[ns]").view(np.int64)
        centres = time_coordinate(ticks, kind == "M", str(name))
    centres.attrs = centres.attrs | dict([_CENTRES])
    return {name: centres}


def with_centres(
    x: xr.DataArray, dim: str, centres: dict[Hashable, xr.Variable]
) -> xr.DataArray:
    """Give coarsened windows their centres, in place of the time of every sample."""
    if not centres:
        return x
    return x.drop_vars([_clock_name(x, dim)], errors="ignore").assign_coords(centres)


def in_coarsened_windows(
    x: xr.DataArray, dim: str
) -> tuple[xr.DataArray, float | None]:
    """Give x with NaN in the windows that span a hole, and the rate if they are even."""
    clock = _clock(x, dim)
    if clock is None or clock.ndim < 2 or x.sizes[dim] < 2:
        return x, None
    if (rate := _rate_in_windows(clock, dim)) is None:
        return x, None
    broken = _spans(clock, dim) > (x.sizes[dim] - 0.5) / rate
    if count := int(broken.sum()):
        warn(
            "dropped",
            f"The time has holes, so {count:,} of the {broken.size:,} windows join samples "
            "that lie apart. Those windows give NaN. pulsexr.dsp.windows cuts by the clock.",
        )
        x = x.copy(deep=False, data=x.variable.where(~broken).transpose(*x.dims).data)
    return x, rate


def _clock_name(x: xr.DataArray, dim: str) -> Hashable | None:
    along = {
        name: values
        for name, values in x.coords.variables.items()
        if dim in values.dims and values.dims != (name,)
    }
    timed = (name for name, values in along.items() if values.dtype.kind in "mM")
    numeric = "time" in along and along["time"].dtype.kind in "iufmM"
    return "time" if numeric else next(timed, None)


def _clock(x: xr.DataArray, dim: str) -> xr.Variable | None:
    """Find the coordinate that has a time for each sample, other than the index of `dim`."""
    indexed = isinstance(x.coords.variables.get(dim), xr.IndexVariable)
    if indexed and (dim == "time" or x[dim].dtype.kind in "mM"):
        return None
    if (name := _clock_name(x, dim)) is None:
        return None
    # One signal goes by its own labels, which may be a depth or a temperature.
    clock = x.coords.variables[name]
    return None if indexed and clock.ndim == 1 else clock


def _has_times(x: xr.DataArray) -> bool:
    return any(v.ndim and v.dtype.kind in "mM" for v in x.coords.variables.values())


def _loaded(times: xr.Variable) -> xr.Variable:
    """Read times that ``.chunk`` has made lazy, without sending them to a cluster."""
    return times.to_base_variable().compute(scheduler="synchronous")


def _ends(clock: xr.Variable, dim: str) -> tuple[xr.Variable, xr.Variable]:
    return _loaded(clock.isel({dim: 0})), _loaded(clock.isel({dim: -1}))


def _spans(clock: xr.Variable, dim: str) -> xr.Variable:
    """Give the seconds from each window's first sample to its last; NaN if it is padded."""
    first, last = _ends(clock, dim)
    spans = last - first
    return spans / np.timedelta64(1, "s") if spans.dtype.kind == "m" else spans


def _rate_in_windows(clock: xr.Variable, dim: str) -> float | None:
    """Read the sampling rate from the shortest window, since a hole makes one longer."""
    spans = _spans(clock, dim)
    if not spans.size:
        return None
    shortest = np.unravel_index(np.argmin(spans.fillna(np.inf).values), spans.shape)
    times = _loaded(clock.isel(dict(zip(spans.dims, shortest, strict=True))))
    return even_rate(as_ticks(pd.Index(times.values).dropna()))


def _with_offsets(x: xr.DataArray, dim: str, rate: float) -> xr.DataArray:
    return x.assign_coords({dim: Axis(0, rate, x.sizes[dim], False).coordinate(dim)})
