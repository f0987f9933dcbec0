"""One row for each animal."""

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.arguments import NS, number
from pulsexr.model.dimensions import any_dimension_names, fold, unfold
from pulsexr.model.results import inherited
from pulsexr.model.series import has_data, require_series, trusted, with_added_variables
from pulsexr.model.variables import describe
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.silence import find_pauses
from pulsexr.rates.summary import own_means, window_shares

RESTING_QUANTILE = 0.1  # low enough to be rest, and high enough to ignore a few errors


@any_dimension_names
def by_animal(rates: xr.Dataset, *, resting: float = RESTING_QUANTILE) -> xr.Dataset:
    """Summarise each animal's kept rates in one row.

    Parameters
    ----------
    rates : xarray.Dataset
        The rates of a run or of a study.
    resting : float
        The quantile of the kept rates that is called the resting rate.

    Returns
    -------
    xarray.Dataset
        Over ``channel`` and any further dimension, with all that is known of each channel.

        - ``n_windows``, ``kept_share``: the windows with data, and the share kept.
        - ``mean_hz``, ``median_hz``, ``resting_hz``, ``max_hz``, and the same in ``_bpm``.
          They are of the beating heart, so pauses do not lower them.
        - ``pause_time``: the seconds in pauses. It is NaN if no beating was seen, since
          the socket may be empty.
        - ``mean_norm`` and ``n_edited``, if the rates have a baseline or corrections.
        - ``mean_x`` for each variable ``x`` that you added: its mean in the kept windows.

    See Also
    --------
    by_group : The means of the treatments.
    pauses : Each pause.

    Examples
    --------
    >>> rec = px.simulate.pulse("5min", kinds=["clean", "silent"], hz=0.5)
    >>> px.rates.by_animal(px.pulse.heart_rate(rec))["median_bpm"].round().values
    array([30., nan])
    """
    require_series(rates, "hz")
    resting = number(resting, "resting", least=0, most=1)
    rates, added = with_added_variables(rates, own_means(rates))
    rates = checked_for_selection(rates.compute())
    ds = fold(rates)
    hz = pd.DataFrame(trusted(ds).values.T, dtype=float)
    statistics = {
        "mean": hz.mean(),
        "median": hz.median(),
        "resting": hz.quantile(resting),
        "max": hz.max(),
    }
    judged = has_data(ds).sum("time")
    share = window_shares(ds)["kept_share"].sum("time") / judged.where(judged > 0)
    rows = {
        "n_windows": (judged.values, {"long_name": "windows with data", "units": "1"}),
        "kept_share": (share.values, describe("kept_share")),
    }
    for unit, factor, symbol in (("bpm", 60, "1/min"), ("hz", 1, "Hz")):
        for name, values in statistics.items():
            attrs = {"long_name": f"{name} heart rate", "units": symbol}
            rows[f"{name}_{unit}"] = factor * values.to_numpy(), attrs
    if "hz_norm" in ds:
        means = pd.DataFrame(trusted(ds, "hz_norm").values.T).mean().to_numpy()
        rows["mean_norm"] = means, describe("hz_norm")
    if "reason" in ds and "keep" in ds:
        row, _, length, *_ = find_pauses(ds)
        seconds = np.bincount(row, length / NS, hz.shape[1])
        attrs = {"long_name": "time with no heartbeat", "units": "s"}
        rows["pause_time"] = np.where(hz.count() > 0, seconds, np.nan), attrs
    if "edited" in ds:
        attrs = {"long_name": "corrected windows", "units": "1"}
        rows["n_edited"] = (ds["edited"] == 1).sum("time").values, attrs
    variables = {name: xr.Variable("channel", *row) for name, row in rows.items()}
    for name in added:
        values = ds[name]
        if "time" in values.dims:
            name, values = (
                f"mean_{name}",
                trusted(ds, name).mean("time", keep_attrs=True),
            )
        variables.setdefault(name, values.variable)
    result = xr.Dataset(
        variables,
        {name: v.variable for name, v in ds.coords.items() if "time" not in v.dims},
        inherited(rates.attrs, "rates.by_animal", resting=resting),
    )
    return unfold(result, rates)
