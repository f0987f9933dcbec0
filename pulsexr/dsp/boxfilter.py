"""The box filter: keep the points that have many neighbours."""

import numbers
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from pulsexr import ufuncs
from pulsexr.dsp.blocks import map_by_time, map_overlapping
from pulsexr.dsp.rereading import read_again
from pulsexr.dsp.samples import TIME, labelled_as, sample_dim, with_times
from pulsexr.kernels.box import count_shares
from pulsexr.model.arguments import NS, Duration, number, seconds, whole
from pulsexr.model.axis import sorted_ticks
from pulsexr.model.blocks import BLOCK, Block, evenly_chunked, joined, map_spans, tiles
from pulsexr.model.errors import Advice, ArgumentError, Option
from pulsexr.model.results import inherited, ordinary
from pulsexr.model.stretches import EXACT, NO_HOLES, find_stretches
from pulsexr.model.variables import describe

STEP = "dsp.boxclip"

_BINS = 20  # of the histogram of shares, as in R
_POINTS_FOR_FINE_BINS = 10_000  # a shorter series gets half as many bins
# The default width is known only once the data are read, so chunks overlap by this many points.
MAX_DEFAULT_WIDTH = 8192
# A series of up to this many points is joined instead, so that any width will do.
_MOST_JOINED = 1 << 22
_MOST_HELD = 1 << 24  # values that wait in memory for a default; more are read again


def boxclip(
    x: xr.DataArray,
    *,
    clipit: float | None = None,
    width: int | Duration | None = None,
    height: float | None = None,
    miny: float | None = None,
    maxy: float | None = None,
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.Dataset:
    """Remove the false values from a series: those with few neighbours.

    Parameters
    ----------
    x : xarray.DataArray
        Series along `dim`. Each gets its own defaults. Dask chunks stay apart.
    clipit : float, optional
        A point is kept when its share of neighbours is above this. The default is the
        emptiest bin below the fullest in the histogram of shares.
    width : int or duration, optional
        How far the box reaches to each side. **A number counts points**; text such as
        ``"6h"`` or a timedelta is time. The default is twice `height`.
    height : float, optional
        How far the box reaches up and down. The default is half the mean, rounded.
    miny, maxy : float, optional
        Values beyond these are discarded first.
    dim : str
        The dimension of the points.
    sample_rate : float, optional
        Points per second, if `width` is a time and `dim` has no times.

    Returns
    -------
    xarray.Dataset
        ``original``, ``filtered`` (NaN where removed), ``neighbours`` and ``keep`` for
        each point, and the ``clipit``, ``width`` and ``height`` of each series.

    See Also
    --------
    pulsexr.plot.boxclip, pulsexr.plot.clipview, pulsexr.ufuncs.boxfilter

    Notes
    -----
    This is ``boxclip`` of Thomas Ruf's R package boxfilter, except that:

    - Shares are of the points that exist: none beyond the ends, NaN or discarded.
    - A given `height` is honoured.
    - Where the mean is below 5, as for rates in Hz, the default `height` is a quarter
      of the mean and the default `width` is 30.

    Time grows with the number of points times the number in a box. The default `height`
    and `clipit` each depend on the whole series, so each reads a long one once more.

    Examples
    --------
    >>> x = xr.DataArray([60.0, 62, 61, 180, 63, 60, 59], dims="time")
    >>> px.dsp.boxclip(x, clipit=0.5)["filtered"].values.tolist()
    [60.0, 62.0, 61.0, nan, 63.0, 60.0, 59.0]
    """
    dim = sample_dim(x, dim)
    largest = float(np.finfo(float).max)
    low = -largest if miny is None else number(miny, "miny")
    high = largest if maxy is None else number(maxy, "maxy", least=low)
    timed = isinstance(width, np.timedelta64) or not isinstance(
        width, numbers.Real | None
    )
    ticks: np.ndarray | None = None
    reach: float | None
    if timed:
        reach = seconds(width, "width")
        series = with_times(x, dim, sample_rate, 1 / reach)
        ticks, x = sorted_ticks(series, dim)[0], labelled_as(series, x, dim)
    else:
        reach = None if width is None else whole(width, "width", least=1, most=2**53)
        x = labelled_as(x, x, dim)
    options = {
        "ticks": ticks,
        "limits": (low, high),
        "clipit": None if clipit is None else number(clipit, "clipit", least=0, most=1),
        "width": reach,
        "height": None if height is None else number(height, "height", least=0),
    }
    found = xr.apply_ufunc(
        _boxclip,
        x.variable,
        kwargs=options,
        input_core_dims=[[dim]],
        output_core_dims=[[dim], [dim], [dim], [dim], [], [], []],
        dask="allowed",
        keep_attrs=False,
    )
    unit = x.attrs.get("units", "1")
    meaning = x.attrs.get("long_name", x.name or "value")
    labels = {
        "original": {"long_name": meaning, "units": unit},
        "filtered": {"long_name": f"{meaning}, cleaned", "units": unit},
        "neighbours": describe("neighbours"),
        "keep": describe("keep"),
        "clipit": describe("clipit"),
        "width": {
            "long_name": "reach of the box to each side",
            "units": "s" if timed else "1",
        },
        "height": {"long_name": "reach of the box up and down", "units": unit},
    }
    variables = {}
    for (name, attrs), variable in zip(labels.items(), found, strict=True):
        if dim in variable.dims and variable.dims != x.dims:
            variable = variable.transpose(*x.dims)
        variables[name] = (variable.dims, variable.data, attrs)
    step = inherited(
        x.attrs, STEP, clipit=clipit, width=width, height=height, miny=miny, maxy=maxy
    )
    return ordinary(xr.Dataset(variables, x.coords, step))


def _boxclip(
    y: Any,
    ticks: np.ndarray | None,
    limits: tuple[float, float],
    clipit: float | None,
    width: float | None,
    height: float | None,
) -> tuple[Any, ...]:
    """Filter NumPy or Dask series along their last axis."""
    y = evenly_chunked(y)
    usable = _usable(y, limits)
    needs_mean = width is None or height is None
    mean = _absolute_mean(usable if needs_mean else usable[..., :0])
    widths, heights = (
        each + np.zeros_like(mean, dtype=int)
        for each in ufuncs.choose_box(mean, width, height)
    )
    # Holding a long series until a default is known would fill the memory.
    long = isinstance(y, da.Array) and y.size > _MOST_HELD and y.numblocks[-1] > 1
    again = long and (needs_mean or clipit is None)
    block = y.chunksize[-1] if isinstance(y, da.Array) else y.shape[-1]
    block = max(block, BLOCK) if again else block
    share = _shares(usable, ticks, width, (widths, heights), block)
    if clipit is None:
        cut = _find_cut(read_again(share, [widths, heights]) if again else share)
    else:
        cut = np.full_like(heights, clipit)
    if again:
        both = da.stack([y.rechunk(share.chunks, method="tasks"), share]).rechunk(
            {0: 2}
        )
        values, share = read_again(both, [widths, heights, cut])
        y, usable = values.astype(y.dtype), _usable(values, limits)
    keep = share > cut[..., None]
    return y, np.where(keep, usable, np.nan), share, keep, cut, widths, heights


def _usable(y: Any, limits: tuple[float, float]) -> Any:
    """Give the values in double precision, and NaN beyond the limits."""
    y = y.astype(float, copy=False)
    usable = (y >= limits[0]) & (y <= limits[1])
    return (
        np.where(usable, y, np.nan)
        if isinstance(y, da.Array) or not usable.all()
        else y
    )


def _shares(
    y: Any, ticks: np.ndarray | None, width: Any, box: tuple[Any, Any], block: int
) -> Any:
    """Give each point's share of neighbours. Dask chunks overlap by the box's reach."""
    size, holes, limit = y.shape[-1], NO_HOLES, None
    if not size:
        return y
    if ticks is not None:
        even = find_stretches(ticks, EXACT)
        points = even and even.are_in_step(width) and int(width * even.rate + EXACT)
        if not (even and points):
            count = partial(_count, width=width)
            return map_by_time(count, y, ticks, round(width * NS), block, box[1:])
        width, holes = points, even.holes.at_most(points)
    if width is None and size > _MOST_JOINED and block < size:
        limit = MAX_DEFAULT_WIDTH
    margin = width or limit or size
    count = partial(_count, width=width, limit=limit)
    beside = box[::-1] if width is None else box[1:]
    shares = map_overlapping(
        count, y, margin, holes=holes, block=max(block, margin), beside=beside
    )
    return shares.rechunk({y.ndim - 1: block}) if isinstance(y, da.Array) else shares


def _count(
    y: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray | None = None,
    *,
    width: float | None,
    times: np.ndarray | None = None,
    limit: int | None = None,
) -> np.ndarray:
    """Count in one block, with one `width` or with each series' own."""
    if limit and widths is not None and widths.max(initial=0) > limit:
        raise ArgumentError(
            f"The default width would be {widths.max():,} points, and the limit for a series "
            f"this long is {limit:,}.",
            Advice("Give {}.", Option("width")),
        )
    return ufuncs.boxfilter(y, width or widths, heights, times)


def _summarised_blocks(y: Any) -> list[Block]:
    """Cut a series, even an empty one, into blocks that give one result each."""
    return [Block(*ends, 1, ()) for ends in [*tiles(y.shape[-1])] or [(0, 0)]]


def _absolute_mean(y: Any) -> Any:
    """Give the size of each series' mean, summed in an order that no chunking changes."""
    parts = map_spans(_sum_and_count, y, _summarised_blocks(y), float, inner=(2,))
    if isinstance(parts, da.Array):
        parts = joined(parts, (*parts.chunksize[:-2], *parts.shape[-2:]))
    totals = parts.cumsum(axis=-2)[..., -1, :]
    return abs(totals[..., 0]) / np.maximum(totals[..., 1], 1)


def _sum_and_count(block: np.ndarray) -> np.ndarray:
    known = ~np.isnan(block)
    if known.all():
        counts = np.full(block.shape[:-1], block.shape[-1])
    else:
        block, counts = np.where(known, block, 0), known.sum(axis=-1)
    return np.stack([np.ascontiguousarray(block).sum(axis=-1), counts], axis=-1)[
        ..., None, :
    ]


def _find_cut(share: Any) -> Any:
    """Give each series' threshold, from the histogram of all its shares."""
    spans = _summarised_blocks(share)
    counts = map_spans(_histogram, share, spans, np.int64, inner=(_BINS,)).sum(axis=-2)
    if isinstance(counts, da.Array):
        return counts.map_blocks(_valley, drop_axis=counts.ndim - 1, dtype=float)
    return _valley(counts)


def _histogram(share: np.ndarray) -> np.ndarray:
    return count_shares(share, np.zeros(_BINS, np.int64))[..., None, :]


def _valley(histograms: np.ndarray) -> np.ndarray:
    """Find the emptiest bin below the fullest. The first bin is left out of both."""
    cuts = np.full(histograms.shape[:-1], np.nan)
    for series in np.ndindex(cuts.shape):
        counts = histograms[series]
        if counts.sum() < _POINTS_FOR_FINE_BINS:
            counts = counts.reshape(-1, 2).sum(axis=1)
        if counts.any():
            fullest = 1 + counts[1:].argmax()
            emptiest = 1 + counts[1:fullest].argmin() if fullest > 1 else 0
            cuts[series] = (emptiest + 0.5) / counts.size
    return cuts
