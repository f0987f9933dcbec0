"""What any series of heart rates needs: a baseline, and a summary over time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.model.arguments import (
    NS,
    Duration,
    Instant,
    choice,
    seconds,
    whole,
)
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.channels import find_channels, with_channel
from pulsexr.model.errors import listing, warn
from pulsexr.model.periods import tick_of
from pulsexr.model.provenance import with_step
from pulsexr.model.series import require_series, trusted
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import describe

__all__ = ["normalize", "summarise"]

_Reducer = str | Callable[[np.ndarray], float]

_MAX_BINS = 20_000_000


def normalize(
    rates: xr.Dataset,
    *,
    t0: Instant | Mapping[str, Instant] | xr.DataArray | None = None,
    span: Duration = "10min",
    reducer: _Reducer = "mean",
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

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse(kinds="clean"))
    >>> round(float(px.rates.normalize(rates)["hz_norm"].mean()), 6)
    1.0
    """
    require_series(rates, "hz")
    span = seconds(span, "span")
    _check(reducer)
    ticks, dated = read_ticks(rates, "time")
    hz = trusted(rates) if only_kept else rates["hz"]
    names = with_channel(hz)["channel"].values
    starts = np.full(names.size, first := int(ticks.min(initial=2**62)))
    if isinstance(t0, xr.DataArray) and "channel" in t0.dims:
        t0 = dict(zip(t0["channel"].values, t0.values, strict=True))
    if isinstance(t0, Mapping):
        for name, time in t0.items():
            starts[find_channels(names, name)] = tick_of(time, "t0", first, dated)
    elif t0 is not None:
        starts[:] = tick_of(t0, "t0", first, dated)
    inside = (ticks >= starts[:, None]) & (ticks - starts[:, None] < span * NS)
    if not inside.any():
        raise ValueError("No window lies in the baseline; check t0 (UTC) and span.")
    mask = xr.DataArray(inside, dims=("channel", "time"))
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


def summarise(
    rates: xr.Dataset,
    *,
    span: Duration = "10min",
    reducer: _Reducer = "median",
    min_count: int = 2,
    only_kept: bool = True,
) -> xr.Dataset:
    """Reduce rates to one value for each stretch of the clock.

    Parameters
    ----------
    rates : xarray.Dataset
        Holds ``hz`` over time.
    span : duration
        The length of a bin. Bins are labelled by their start.
    reducer : {"median", "mean", "min", "max"} or callable
        Makes one number of a bin's rates.
    min_count : int
        A bin with fewer windows than this is NaN.
    only_kept : bool
        Use only the windows that ``keep`` marks.

    Returns
    -------
    xarray.Dataset
        ``hz``, and ``hz_norm`` and mean ``temperature`` where there were any; ``n``
        windows used; their ``sd``; ``ci``, half the 95 % interval of their mean
        (Student's t, taking windows as independent); and ``keep``.

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("20min", kinds="clean"))
    >>> px.rates.summarise(rates)["n"].values.tolist()
    [[10, 10]]
    """
    require_series(rates, "hz")
    span = seconds(span, "span")
    min_count = whole(min_count, "min_count", least=1)
    _check(reducer)
    ticks, dated = read_ticks(rates, "time")
    step = max(round(span * NS), 1)
    bins = ticks // step
    size = int(np.ptp(bins)) + 1 if bins.size else 0
    if not 0 < size <= _MAX_BINS:
        raise ValueError(f"span gives {size:,} bins; there must be 1 to {_MAX_BINS:,}.")

    def binned(name: str, how: _Reducer, kept: bool = only_kept) -> xr.DataArray:
        values = trusted(rates, name) if kept else rates[name]
        return xr.apply_ufunc(
            _by_bin,
            unsplit(values.reset_coords(drop=True), "time"),
            kwargs={"bins": bins - bins.min(), "size": size, "reducer": how},
            input_core_dims=[["time"]],
            output_core_dims=[["time"]],
            exclude_dims={"time"},
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"time": size}},
        )

    n = binned("hz", "count").fillna(0)
    keep = n >= min_count
    sd = binned("hz", "std").where(keep)
    factor = xr.apply_ufunc(t_over_root, n, dask="parallelized", output_dtypes=[float])
    found = {k: binned(k, reducer).where(keep) for k in ("hz", "hz_norm") if k in rates}
    found |= {"n": n.astype(np.int32), "sd": sd, "ci": sd * factor, "keep": keep}
    if "temperature" in rates and "time" in rates["temperature"].dims:
        found["temperature"] = binned("temperature", "mean", kept=False)
    meanings = {
        "n": {"long_name": "number of windows used"},
        "sd": {"long_name": "standard deviation of the windows' rates", "units": "Hz"},
        "ci": {"long_name": "half-width of the 95 % interval of the mean rate"},
    }
    coords = {k: v.variable for k, v in rates.coords.items() if "time" not in v.dims}
    return xr.Dataset(
        {
            k: (v.dims, v.data, describe(k) | meanings.get(k, {}))
            for k, v in found.items()
        },
        coords
        | {"time": time_coordinate((bins.min() + np.arange(size)) * step, dated)},
        with_step(
            rates.attrs,
            "rates.summarise",
            span=span,
            reducer=reducer,
            min_count=min_count,
            only_kept=only_kept,
        ),
    )


def _check(reducer: _Reducer) -> None:
    if not callable(reducer):
        choice(reducer, "reducer, if not a function,", ("mean", "median", "min", "max"))


def _by_bin(
    values: np.ndarray, bins: np.ndarray, size: int, reducer: Any
) -> np.ndarray:
    """Reduce the values that are not NaN in each bin of the last axis."""
    groups = pd.DataFrame(values.reshape(-1, bins.size).T, dtype=float).groupby(bins)
    if callable(reducer):
        table = groups.agg(
            lambda x: reducer(x.dropna().to_numpy()) if x.count() else np.nan
        )
    else:
        table = groups.agg(reducer)
    return (
        table.reindex(range(size)).to_numpy(float).T.reshape(*values.shape[:-1], size)
    )


def _baseline(values: np.ndarray, names: np.ndarray, reducer: _Reducer) -> np.ndarray:
    baseline = _by_bin(values, np.zeros(values.shape[-1], int), 1, reducer)[..., 0]
    if (empty := np.broadcast_to(names, baseline.shape)[np.isnan(baseline)]).size:
        warn(f"{listing(empty, 10)}: no rate in the baseline, so hz_norm is NaN.")
    return baseline
