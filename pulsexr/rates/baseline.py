"""Rates as multiples of each animal's own baseline."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.model.arguments import (
    NS,
    Duration,
    Instant,
    seconds,
)
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import find_channels, with_channel
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.periods import tick_of
from pulsexr.model.provenance import with_step
from pulsexr.model.series import require_series, trusted
from pulsexr.model.variables import describe
from pulsexr.rates.summary import Reducer, check_reducer, reduce_bins


@any_dimension_names
def normalize(
    rates: xr.Dataset,
    *,
    t0: Instant | Mapping[str, Instant] | xr.DataArray | None = None,
    span: Duration = "10min",
    reducer: Reducer = "mean",
    only_kept: bool = True,
) -> xr.Dataset:
    """Express each channel's rate as a multiple of its own baseline.

    Parameters
    ----------
    rates : xarray.Dataset
        Holds ``hz`` over time.
    t0 : datetime, duration, mapping or DataArray, optional
        The start of the baseline, for all channels or for each by name. The default,
        also for a channel that is not named, is the first time.
    span : duration
        The length of the baseline.
    reducer : {"mean", "median", "min", "max"} or callable
        Makes one number of the baseline's rates.
    only_kept : bool
        Use only the windows that ``keep`` marks.

    Returns
    -------
    xarray.Dataset
        `rates` with ``hz_norm``. That is NaN, with a warning, for a channel that has
        no rate in its baseline.

    See Also
    --------
    pulsexr.rates.summarise

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse(kinds="clean"))
    >>> round(float(px.rates.normalize(rates)["hz_norm"].mean()), 6)
    1.0
    """
    require_series(rates, "hz")
    span = seconds(span, "span")
    check_reducer(reducer)
    ticks, dated = read_ticks(rates, "time")
    hz = trusted(rates) if only_kept else rates["hz"]
    names = with_channel(hz)["channel"].values
    starts = np.full(names.size, first := int(ticks.min(initial=2**62)))
    if isinstance(t0, xr.DataArray) and t0.ndim == 1:
        t0 = dict(zip(t0[t0.dims[0]].values.tolist(), t0.values, strict=True))
    if isinstance(t0, Mapping):
        for name, time in t0.items():
            starts[find_channels(names, name)] = tick_of(time, "t0", first, dated)
    elif t0 is not None:
        starts[:] = tick_of(t0, "t0", first, dated)
    inside = (ticks >= starts[:, None]) & (ticks - starts[:, None] < span * NS)
    if not inside.any():
        raise ArgumentError(
            "No window lies in the baseline; check t0 (UTC) and span.", option="t0"
        )
    used = np.flatnonzero(inside.any(axis=0))
    hz = hz.isel(time=slice(used[0], used[-1] + 1))
    mask = xr.DataArray(inside[:, used[0] : used[-1] + 1], dims=("channel", "time"))
    label = xr.DataArray(names.astype(str), dims="channel")
    if "channel" not in hz.dims:
        mask, label = mask[0], label[0]
    baseline = xr.apply_ufunc(
        _baseline,
        unsplit(hz.where(mask), "time"),
        label,
        kwargs={"reducer": reducer},
        input_core_dims=[["time"], []],
        dask="parallelized",
        output_dtypes=[float],
    )
    ratio = rates["hz"].variable / baseline.variable
    step = with_step(
        rates.attrs,
        "rates.normalize",
        t0=t0,
        span=span,
        reducer=reducer,
        only_kept=only_kept,
    )
    result = rates.assign(hz_norm=(ratio.dims, ratio.data, describe("hz_norm")))
    return result.assign_attrs(step)


def _baseline(values: np.ndarray, names: np.ndarray, reducer: Reducer) -> np.ndarray:
    baseline = reduce_bins(values, np.array(values.shape[-1:]), reducer)[..., 0]
    if (empty := np.broadcast_to(names, baseline.shape)[np.isnan(baseline)]).size:
        warn(
            "missing",
            f"{listing(empty, 10)}: no rate in the baseline, so hz_norm is NaN.",
        )
    return baseline
