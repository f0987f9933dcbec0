"""Put a signal on an even grid."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.filtering import bandpass
from pulsexr.dsp.samples import TIME, sample_dim, window_times, with_centres, with_times
from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.arguments import NS, Duration, number, seconds
from pulsexr.model.axis import MAX_SAMPLES, Axis, sorted_ticks
from pulsexr.model.blocks import BLOCK, Block, float_type, map_spans, tiles
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import with_step
from pulsexr.model.results import ordinary
from pulsexr.model.stretches import EXACT, Stretches, find_stretches


def resample(
    x: xr.DataArray,
    rate: float,
    *,
    max_gap: Duration | None = None,
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.DataArray:
    """Interpolate linearly onto an even grid that meets whole seconds.

    Parameters
    ----------
    x : xarray.DataArray
        Signals along `dim`, whose times ascend but may be uneven.
    rate : float
        Samples per second of the result.
    max_gap : duration, optional
        Samples further apart than this have NaN between them. The default is 1 s,
        or one and a half typical steps if that is longer.
    dim : str
        The dimension of the samples. A coordinate of plain numbers counts seconds.
    sample_rate : float, optional
        Samples per second, if `dim` has no times, as in rolling windows with a stride.

    Returns
    -------
    xarray.DataArray
        The signals on the new grid. Nothing is extrapolated, and NaN is not filled.

    See Also
    --------
    pulsexr.dsp.windows

    Notes
    -----
    An even signal that is brought to a lower rate is first low-passed at 0.4 times
    that rate, so that fast waves do not come back as slow ones.

    Examples
    --------
    >>> x = px.recording([0.0, 2, 4], rate=1)["signal"]
    >>> px.dsp.resample(x, 2).values.tolist()
    [[0.0, 1.0, 2.0, 3.0, 4.0]]
    """
    dim = sample_dim(x, dim)
    rate = number(rate, "rate", above=0, most=1e7)
    x = with_centres(with_times(x, dim, sample_rate), dim, window_times(x, dim))
    ticks, dated = sorted_ticks(x, dim)
    grid = (
        Axis.spanning(int(ticks[0]), int(ticks[-1]), rate, dated)
        if ticks.size
        else None
    )
    if grid is None or not 0 < grid.size <= MAX_SAMPLES:
        raise ArgumentError(
            f"At {rate:g} Hz the signal would have {grid.size if grid else 0:,} "
            f"samples; it needs 1 to {MAX_SAMPLES:,}. Check the rate and the times.",
            option="rate",
        )
    stretches = find_stretches(ticks)
    old_rate = stretches and stretches.rate
    if max_gap is not None:
        gap = seconds(max_gap, "max_gap")
    elif old_rate or ticks.size < 2:
        gap = max(1, 1.5 / (old_rate or rate))
    else:
        gap = max(1, 1.5 * float(np.median(np.diff(ticks))) / NS)
    attrs = x.attrs | with_step(x.attrs, "dsp.resample", rate=rate, max_gap=gap)
    if old_rate and rate < old_rate:
        x = bandpass(x, high=0.4 * rate, dim=dim)
    regrid = partial(_regrid, ticks=ticks, grid=grid, max_gap=round(gap * NS))
    result = xr.apply_ufunc(
        regrid,
        x,
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        dask="allowed",
        keep_attrs=True,
    )
    result.attrs = attrs
    coords: dict[Hashable, xr.Variable] = {dim: grid.coordinate(dim)}
    for name, values in x.coords.variables.items():
        if dim in values.dims and name != dim:
            values = values.transpose(..., dim)
            if values.dtype.kind in "iuf":
                coords[name] = xr.Variable(
                    values.dims, regrid(values.data), values.attrs
                )
            else:  # text holds until the next sample
                before = np.searchsorted(ticks, grid.ticks(), "right") - 1
                coords[name] = values[..., before.clip(0)]
    return ordinary(result.assign_coords(coords).transpose(*x.dims))


def _regrid(y: Any, ticks: np.ndarray, grid: Axis, max_gap: int) -> Any:
    # Even stretches are described by a few numbers, which keeps the times out of the graph.
    source = find_stretches(ticks, EXACT)
    spans = []
    block = max(BLOCK * grid.size // max(grid.size, ticks.size), 1)
    for start, stop in tiles(grid.size, block):
        part = grid.part(start, stop)
        end = grid.part(stop - 1, stop).start
        low = max(int(np.searchsorted(ticks, part.start)) - 1, 0)
        high = min(int(np.searchsorted(ticks, end, "right")) + 1, ticks.size)
        times = source.part(low, high) if source else ticks[low:high].copy()
        spans.append(Block(low, high, part.size, (times, part, max_gap)))
    return map_spans(_resample, y, spans, float_type(y))


def _resample(
    block: np.ndarray, times: Stretches | np.ndarray, grid: Axis, max_gap: int
) -> np.ndarray:
    ticks = times.ticks() if isinstance(times, Stretches) else times
    return interpolate(block, ticks, grid.ticks(), max_gap)
