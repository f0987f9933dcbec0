"""The box filter: keep the points that have many neighbours."""

import numbers
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import check_signal, unsplit
from pulsexr.kernels.box import neighbours_by_count, neighbours_by_time, valley
from pulsexr.model.arguments import NS, Duration, number, seconds, whole
from pulsexr.model.axis import sorted_ticks
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe

STEP = "dsp.boxclip"

# Below this mean, rounding to whole numbers spoils R's box, so another is used.
_SMALL_MEAN, _SMALL_HEIGHT, _SMALL_WIDTH = 5.0, 0.25, 30


def boxclip(
    x: xr.DataArray,
    *,
    clipit: float | None = None,
    width: int | Duration | None = None,
    height: float | None = None,
    miny: float | None = None,
    maxy: float | None = None,
    dim: str = "time",
) -> xr.Dataset:
    """Remove the false values from a series: those with few neighbours.

    Parameters
    ----------
    x : xarray.DataArray
        Series along `dim`. Each is read whole, and gets its own defaults.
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

    Returns
    -------
    xarray.Dataset
        ``original``, ``filtered`` (NaN where removed), ``neighbours`` and ``keep`` for
        each point, and the ``clipit``, ``width`` and ``height`` of each series.

    Notes
    -----
    This is ``boxclip`` of Thomas Ruf's R package boxfilter, except that:

    - Shares are of the points that exist: none beyond the ends, NaN or discarded.
    - A given `height` is honoured.
    - Where the mean is below 5, as for rates in Hz, the default `height` is a quarter
      of the mean and the default `width` is 30.

    Time grows with the number of points times the number in a box.

    Examples
    --------
    >>> x = xr.DataArray([60.0, 62, 61, 180, 63, 60, 59], dims="time")
    >>> px.dsp.boxclip(x, clipit=0.5)["filtered"].values.tolist()
    [60.0, 62.0, 61.0, nan, 63.0, 60.0, 59.0]
    """
    check_signal(x, dim)
    largest = float(np.finfo(float).max)
    low = -largest if miny is None else number(miny, "miny")
    high = largest if maxy is None else number(maxy, "maxy", least=low)
    timed = isinstance(width, np.timedelta64) or not isinstance(
        width, numbers.Real | None
    )
    position, reach = None, None
    if timed:
        position = np.asarray(sorted_ticks(x, dim)[0])
        reach = round(seconds(width, "width") * NS)
    elif width is not None:
        reach = whole(width, "width", least=1, most=2**53)
    options = {
        "position": position,
        "limits": (low, high),
        "clipit": None if clipit is None else number(clipit, "clipit", least=0, most=1),
        "width": reach,
        "height": None if height is None else number(height, "height", least=0),
    }
    values = unsplit(x, dim).variable
    found = xr.apply_ufunc(
        _boxclip,
        values,
        kwargs=options,
        input_core_dims=[[dim]],
        output_core_dims=[[dim], [dim], [dim], [], [], []],
        dask="parallelized",
        output_dtypes=[float, float, bool, float, float if timed else np.int64, float],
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
    for (name, attrs), variable in zip(labels.items(), (values, *found), strict=True):
        if dim in variable.dims and variable.dims != x.dims:
            variable = variable.transpose(*x.dims)
        variables[name] = (variable.dims, variable.data, attrs)
    step = with_step(
        x.attrs, STEP, clipit=clipit, width=width, height=height, miny=miny, maxy=maxy
    )
    return xr.Dataset(variables, x.coords, step)


def _boxclip(
    y: np.ndarray,
    position: np.ndarray | None,
    limits: tuple[float, float],
    clipit: float | None,
    width: int | None,
    height: float | None,
) -> tuple[Any, ...]:
    y = np.ascontiguousarray(
        y, float
    )  # sums then run in one order, whatever the layout
    usable = (y >= limits[0]) & (y <= limits[1])
    if usable.all():
        mean = abs(y.sum(axis=-1)) / max(y.shape[-1], 1)
    else:
        mean = abs(np.where(usable, y, 0).sum(axis=-1)) / np.maximum(
            usable.sum(axis=-1), 1
        )
        y = np.where(usable, y, np.nan)
    small = mean < _SMALL_MEAN
    heights = np.where(small, _SMALL_HEIGHT * mean, np.rint(mean / 2))
    heights = heights if height is None else np.full(mean.shape, height)
    widths = np.where(
        small | (heights < 0.5), _SMALL_WIDTH, np.rint(np.minimum(2 * heights, 2**53))
    )
    widths = (widths if width is None else np.full(mean.shape, width)).astype(np.int64)
    if position is None:
        share = neighbours_by_count(y, widths, heights)
    else:
        share = neighbours_by_time(y, position, widths, heights)
    cut = np.asarray(valley(share)) if clipit is None else np.full(mean.shape, clipit)
    keep = share > cut[..., None]
    return (
        np.where(keep, y, np.nan),
        share,
        keep,
        cut,
        widths if position is None else widths / NS,
        heights,
    )
