"""One rate for each bin of time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.dsp.coordinates import over_windows
from pulsexr.model.arguments import (
    NS,
    Duration,
    choice,
    number,
    seconds,
    whole,
)
from pulsexr.model.axis import (
    read_ticks,
    show_duration,
    time_attributes,
    time_coordinate,
)
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.errors import Advice, ArgumentError, Option, warn
from pulsexr.model.results import inherited
from pulsexr.model.series import has_data, require_series, trusted, with_added_variables
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import describe
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.states import SILENT, state_codes

MAX_BINS = 20_000_000

Reducer = str | Callable[[np.ndarray], float]


@any_dimension_names
def summarise(
    rates: xr.Dataset,
    *,
    span: Duration = "10min",
    reducer: Reducer = "median",
    min_count: int = 2,
    only_kept: bool = True,
    min_share: float = 0,
) -> xr.Dataset:
    """Reduce rates to one value for each stretch of the clock.

    Parameters
    ----------
    rates : xarray.Dataset
        Holds ``hz`` over time.
    span : duration
        The length of a bin; a bare number is seconds. Bins are labelled by their start.
    reducer : {"median", "mean", "min", "max"} or callable
        Makes one number of a bin's rates.
    min_count : int
        A bin with fewer windows than this is NaN.
    only_kept : bool
        Use only the windows that ``keep`` marks.
    min_share : float
        A bin is NaN if less than this share of its windows with data were kept.

    Returns
    -------
    xarray.Dataset
        ``hz``, and ``hz_norm`` and mean ``temperature`` where there were any; ``n``
        windows used; their ``sd``; ``ci``, half the 95 % interval of their mean
        (Student's t, taking windows as independent); ``keep``; and ``kept_share`` and
        ``silent_share``, the shares of the windows with data that were kept, and that
        were silent; see `state`. A variable that you added is reduced as ``hz`` is. A
        coordinate along time is averaged over all the windows.

    See Also
    --------
    pulsexr.rates.normalize, pulsexr.rates.by_group

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("20min", kinds="clean"))
    >>> px.rates.summarise(rates)["n"].values.tolist()
    [[10, 10]]
    """
    require_series(rates, "hz")
    span = seconds(span, "span")
    min_count = whole(min_count, "min_count", least=0)
    min_share = number(min_share, "min_share", least=0, most=1)
    check_reducer(reducer)
    rates, added = with_added_variables(rates)
    if not rates.get_index("time").is_monotonic_increasing:
        rates = rates.sortby("time")
    rates = checked_for_selection(rates)
    ticks, dated = read_ticks(rates, "time")
    step = max(round(span * NS), 1)
    bins = ticks // step
    size = int(np.ptp(bins)) + 1 if bins.size else 0
    if not 0 < size <= MAX_BINS:
        raise ArgumentError(
            f"span gives {size:,} bins; there must be 1 to {MAX_BINS:,}.", option="span"
        )
    # The windows in each bin. That is far less to send to a cluster than each one's bin.
    counts = np.bincount(bins - bins.min(), minlength=size)
    if counts.max() < min_count and ticks.size >= min_count:
        warn(
            "missing",
            f"No bin of {show_duration(span)} holds {min_count} windows, so every rate is NaN.",
            Advice(
                "For minutes, give the unit, as in {}.", Option("span", f"{span:g}min")
            )
            if span < 60
            else Advice("Choose a longer {}.", Option("span")),
        )

    def binned(name: str, how: Reducer, kept: bool = only_kept) -> xr.DataArray:
        return reduced(trusted(rates, name) if kept else rates[name], how)

    def reduced(values: xr.DataArray, how: Reducer) -> xr.DataArray:
        return xr.apply_ufunc(
            reduce_bins,
            unsplit(values.reset_coords(drop=True), "time"),
            kwargs={"counts": counts, "reducer": how},
            input_core_dims=[["time"]],
            output_core_dims=[["time"]],
            exclude_dims={"time"},
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"time": size}},
        )

    n = binned("hz", "count").fillna(0)
    shares = {name: reduced(v, "mean") for name, v in window_shares(rates).items()}
    keep = (n >= max(min_count, 1)) & ~(shares["kept_share"] < min_share)
    sd = binned("hz", "std").where(keep)
    factor = xr.apply_ufunc(t_over_root, n, dask="parallelized", output_dtypes=[float])
    found = {k: binned(k, reducer).where(keep) for k in ("hz", "hz_norm") if k in rates}
    found |= {"n": n.astype(np.int32), "sd": sd, "ci": sd * factor, "keep": keep}
    found |= shares
    if "temperature" in rates and "time" in rates["temperature"].dims:
        found["temperature"] = binned("temperature", "mean", kept=False)
    meanings = {
        "n": {"long_name": "number of windows used"},
        "sd": {"long_name": "standard deviation of the windows' rates", "units": "Hz"},
        "ci": {"long_name": "half-width of the 95 % interval of the mean rate"},
    }
    variables = {
        k: xr.Variable(v.dims, v.data, describe(k) | meanings.get(k, {}))
        for k, v in found.items()
    }
    for name in (name for name in added if name not in found):
        values = rates[name]
        if "time" in values.dims:
            values = binned(name, reducer).where(keep)
        variables[name] = xr.Variable(values.dims, values.data, rates[name].attrs)
    time = time_coordinate((bins.min() + np.arange(size)) * step, dated)
    time.attrs |= time_attributes(rates["time"])
    stops = counts.cumsum()
    coords = {k: v.variable for k, v in rates.coords.items() if "time" not in v.dims}
    coords |= {"time": time} | over_windows(rates["hz"], "time", stops - counts, stops)
    return xr.Dataset(
        variables,
        {name: values for name, values in coords.items() if name not in variables},
        inherited(
            rates.attrs,
            "rates.summarise",
            span=span,
            reducer=reducer,
            min_count=min_count,
            only_kept=only_kept,
            min_share=min_share,
        ),
    )


def own_means(rates: xr.Dataset) -> list[str]:
    """List each x for which a table of animals or groups has a mean_x of the rates."""
    return ["bpm", "norm"] if "hz_norm" in rates else ["bpm"]


def window_shares(rates: xr.Dataset) -> dict[str, xr.DataArray]:
    """Give 1 for a kept window, and for a silent one; NaN where there are no data."""
    if "kept_share" in rates and "silent_share" in rates:  # they are bins already
        return {name: rates[name] for name in ("kept_share", "silent_share")}
    judged = has_data(rates)
    return {
        "kept_share": trusted(rates).notnull().where(judged),
        "silent_share": (state_codes(rates) == SILENT).where(judged),
    }


def check_reducer(reducer: Reducer) -> None:
    """Refuse a reducer that is neither a function nor a known name."""
    if not callable(reducer):
        choice(reducer, "reducer, if not a function,", ("mean", "median", "min", "max"))


def reduce_bins(values: np.ndarray, counts: np.ndarray, reducer: Any) -> np.ndarray:
    """Cut the last axis into bins of so many values, and reduce those that are not NaN."""
    size, bins = counts.size, np.repeat(np.arange(counts.size), counts)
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
