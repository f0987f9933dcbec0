"""The means of treatments, with the animal as the unit."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.arguments import NS, Duration, choice, number, seconds
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.channels import Names, with_channel
from pulsexr.model.dimensions import any_dimension_names, fold, further_dims
from pulsexr.model.errors import ArgumentError, hold_warnings, listing, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.results import inherited
from pulsexr.model.series import (
    OWN_VARIABLES,
    require_series,
    trusted,
    with_added_variables,
)
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import describe
from pulsexr.rates.membership import (
    assign_groups,
    enough_data,
    group_columns,
    sheet_order,
)
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.summary import MAX_BINS, own_means, window_shares

STEP = "rates.by_group"

# Share of a bin's rejected windows that must be silent to call it a pause.
_MOSTLY = 0.5
# Of fitting the animals and the bins in turn; the rates then agree to 0.1 %.
_ROUNDS = 30
_MEANINGS = {
    "n_too_few": "animals that are missing from the mean because too few windows were kept",
    "dropout_bias": "share by which the mean is moved because other animals are missing",
    "n_animals": "animals in the mean",
    "n_paused": "animals that are missing from the mean because their hearts paused",
    "n_recorded": "animals that have data",
    "mean": "mean of the animals' heart rates",
    "sd": "standard deviation between the animals",
    "lower": "lower end of the 95 % interval of the mean",
    "upper": "upper end of the 95 % interval of the mean",
}
_UNITS = {"bpm": "1/min", "hz": "Hz", "norm": "1"}


@any_dimension_names
def by_group(
    rates: xr.Dataset,
    by: Names | None = None,
    *,
    over: str | None = "time",
    span: Duration = "10min",
    step: float = 1.0,
    min_share: float = 0,
) -> xr.Dataset:
    """Give the mean heart rate of each group, in bins of time, temperature or another sensor.

    First each animal gets one value for each bin: the mean of its kept windows. Then
    those values are averaged. So the animal is the unit, and never the window.

    Parameters
    ----------
    rates : xarray.Dataset
        The rates of a study, or of a run with coordinates along ``channel``.
    by : str or list of str, optional
        The coordinates that make the groups, such as ``["Group", "Status"]``. Without
        them, all animals are one group. Channels with no row in the study's sheet, or
        with an empty cell there, are left out. A further dimension may be named too.
    over : str or None
        What to bin by: ``"time"``, ``"temperature"``, or another variable over time, such
        as oxygen. With None, each group has one value for the whole run.
    span : duration
        The length of a bin of time. It is labelled by its start.
    step : float
        The width of a bin of temperature, in °C, or of the other variable. It is labelled
        by its middle.
    min_share : float
        An animal counts in a bin only if this share of its windows there were kept.

    Returns
    -------
    xarray.Dataset
        Over ``group`` and `over`, and any further dimension that `by` does not name.

        - ``mean_bpm``, ``sd_bpm``, ``lower_bpm``, ``upper_bpm``: the mean, the standard
          deviation and Student's 95 % interval. The same are given in ``_hz``, and in
          ``_norm`` if the rates have a baseline, and for each variable that you added.
        - ``n_animals``: the animals in the mean.
        - ``n_paused``: the animals that are missing because their hearts paused.
        - ``n_recorded``: the animals that have data, whether or not they are in the mean.
        - ``n_too_few``: the animals that are missing because of `min_share`, or because
          they have under five kept windows in the whole run.
        - ``dropout_bias``: the share by which the mean is moved because some animals are
          missing from the bin. It is -0.3 if those that are left beat 30 % more slowly
          than the whole group did in the other bins.

    Notes
    -----
    A pause does not count as a rate of zero. Where ``n_paused`` is large, the mean is
    that of the hearts that still beat. A channel that never shows a heartbeat may be an
    empty socket, so it counts only in ``n_recorded``.

    See Also
    --------
    pulsexr.plot.groups : The figure of this table.

    Examples
    --------
    >>> rec = px.simulate.pulse("5min", kinds=["clean"] * 4, hz=[[1], [1], [2], [2]])
    >>> rates = px.pulse.heart_rate(rec).assign_coords(tank=("channel", list("aabb")))
    >>> px.rates.by_group(rates, "tank", over=None)["mean_hz"].round(1).values
    array([1., 2.])
    """
    require_series(rates, "hz")
    sensors = [
        str(n)
        for n, v in rates.items()
        if n not in OWN_VARIABLES and v.dtype.kind in "iuf"
    ]
    over = over and choice(
        over, "over", dict.fromkeys(("time", "temperature", *sensors))
    )
    span, step = seconds(span, "span"), number(step, "step", above=0)
    min_share = number(min_share, "min_share", least=0, most=1)
    rates, added = with_added_variables(rates, own_means(rates))
    added = [name for name in added if rates[name].dtype.kind in "biuf"]
    rates = with_channel(checked_for_selection(rates.compute()))
    ds = fold(rates)
    names = group_columns(ds, by)
    groups, labels = assign_groups(ds, names)
    order = labels.index[sheet_order(ds.attrs, ds["channel"].values, groups)].tolist()
    if (
        few := (groups >= 0)
        & ~enough_data(ds)
        & trusted(ds).notnull().any("time").values
    ).any():
        warn(
            "dropped",
            f"{listing(ds['channel'].values[few], 20)}: too few windows were kept to be sure "
            "of a heartbeat, so they stay out of the means.",
        )
    # Along a dimension that makes no groups, such as a day, the same animals may return.
    apart, places = _kept_apart(rates, names)
    groups = np.where(groups < 0, -1, places * len(labels) + groups)
    bins, axis = _bins(ds, over, span, step)
    animals = _by_animal_and_bin(ds, groups, bins, min_share, added)
    sizes = apart | {"group": len(labels)} | ({} if axis is None else {over: axis.size})
    count = len(labels) * math.prod(apart.values())
    cells = pd.MultiIndex.from_product([range(count), range(sizes.get(over, 1))])
    dims, variables = tuple(sizes), {}
    units = {name: _UNITS[name] for name in ("bpm", "hz", *own_means(ds))}
    units |= {name: ds[name].attrs.get("units", "1") for name in added}
    for name, column in _across_animals(animals, units).items():
        counted, (kind, _, unit) = name.startswith("n_"), name.partition("_")
        values = column.reindex(cells, fill_value=0 if counted else np.nan).to_numpy()
        attrs = {"long_name": _MEANINGS.get(name), "units": "1"}
        if name not in _MEANINGS:
            attrs = {"long_name": _MEANINGS[kind], "units": units[unit]}
            if unit in added:
                attrs["long_name"] = _MEANINGS[kind].replace("heart rates", unit)
        variables[name] = dims, values.reshape(*sizes.values()), attrs
    coords: dict[Hashable, object] = {"group": labels.index.to_numpy(str)}
    coords |= {
        f"{name}_" if name in dims else name: ("group", labels[name].to_numpy())
        for name in names
        if name != "group" or len(names) > 1
    }
    coords |= {
        name: values
        for name, values in rates.coords.variables.items()
        if {*values.dims} <= {*apart} and name not in (*coords, *variables, over)
    }
    used = {
        "by": names,
        "over": over,
        "span": span,
        "step": step,
        "min_share": min_share,
        "order": order,
    }
    return xr.Dataset(
        variables,
        coords | ({over: axis} if over else {}),
        inherited(rates.attrs, STEP, **used),
    )


def _kept_apart(
    rates: xr.Dataset, names: list[str]
) -> tuple[dict[Any, int], np.ndarray]:
    """Give the further dimensions that make no groups, and each series' place in them."""
    further = further_dims(rates)
    grouping = {dim for name in names for dim in rates[name].dims}
    apart = {dim: rates.sizes[dim] for dim in further if dim not in grouping}
    if "group" in apart:
        raise ArgumentError(
            "The result has a dimension 'group', and so do these rates. Name it in by=, or "
            "rename it.",
            option="by",
        )
    shape = [apart.get(dim, 1) for dim in (*further, "channel")]
    whole = [rates.sizes[dim] for dim in (*further, "channel")]
    return apart, np.broadcast_to(
        np.arange(math.prod(shape)).reshape(shape), whole
    ).ravel()


def _bins(
    ds: xr.Dataset, over: str | None, span: float, step: float
) -> tuple[np.ndarray, xr.Variable | None]:
    """Give each window's bin as (channel, time), or -1; and the labels of the bins."""
    shape = ds["hz"].shape
    if over is None:
        return np.zeros(shape, int), None
    if over == "time":
        ticks, dated = read_ticks(ds, "time")
        length = max(round(span * NS), 1)
        places = np.broadcast_to(ticks // length, shape)
    else:
        require_series(ds, over, source="thermal.attach")
        levels = ds[over].broadcast_like(ds["hz"]).transpose("channel", "time")
        places = np.floor(levels.values / step + 0.5)
    if not (known := np.isfinite(places)).any():
        raise ArgumentError(f"No window has a {over}.", option="over")
    first, size = int(places[known].min()), int(np.ptp(places[known])) + 1
    if size * shape[0] > MAX_BINS:
        raise ArgumentError(f"That would be {size:,} bins. Choose wider ones.")
    labels = first + np.arange(size)
    axis = (
        time_coordinate(labels * length, dated)
        if over == "time"
        else xr.Variable(
            over, np.round(labels * step, 9), describe(over) | ds[over].attrs
        )
    )
    return np.where(known, places - first, -1).astype(int), axis


def _by_animal_and_bin(
    ds: xr.Dataset,
    groups: np.ndarray,
    bins: np.ndarray,
    min_share: float,
    added: list[str],
) -> pd.DataFrame:
    """Average each animal's windows in each bin where it has data."""
    layers = window_shares(ds) | {"hz": trusted(ds)}
    if "hz_norm" in ds:
        layers["norm"] = trusted(ds, "hz_norm")
    own = {f"added {n}": trusted(ds, n).transpose("channel", "time") for n in added}
    layers |= own
    used = layers["kept_share"].notnull().values & (bins >= 0) & (groups >= 0)[:, None]
    channel = np.nonzero(used)[0]
    windows = pd.DataFrame({name: v.values[used] for name, v in layers.items()})
    table = windows.groupby([groups[channel], bins[used], channel]).mean()
    rates = [name for name in ("hz", "norm", *own) if name in table]
    counts = enough_data(ds)[table.index.get_level_values(2)]
    table["too_few"] = table["hz"].notna() & (
        ~counts | (table["kept_share"] < min_share)
    )
    table.loc[table["too_few"] | (table["kept_share"] < min_share), rates] = np.nan
    table["paused"] = (
        table["hz"].isna()
        & (table["silent_share"] >= _MOSTLY * (1 - table["kept_share"]))
        & counts
    )
    return table.assign(bpm=60 * table["hz"])


def _across_animals(
    animals: pd.DataFrame, units: Iterable[str]
) -> dict[str, pd.Series]:
    cells = animals.groupby(level=[0, 1])
    found = {
        "n_animals": cells["hz"].count(),
        "n_paused": cells["paused"].sum(),
        "n_recorded": cells.size(),
    }
    for unit in units:
        column = f"added {unit}" if f"added {unit}" in animals else unit
        mean, sd = cells[column].mean(), cells[column].std()
        half = sd * t_over_root(cells[column].count().to_numpy())
        values = {"mean": mean, "sd": sd, "lower": mean - half, "upper": mean + half}
        found |= {f"{name}_{unit}": each for name, each in values.items()}
    found["n_too_few"] = cells["too_few"].sum()
    return found | {"dropout_bias": _dropout_bias(animals["hz"].dropna())}


def _dropout_bias(hz: pd.Series) -> pd.Series:
    """Fit each rate as its animal's factor times its bin's, and average the animals' factors.

    The rates are by group, bin and animal.
    """
    log = np.log(hz[hz > 0])
    cell, animal = (log.groupby(level=k).ngroup().to_numpy() for k in ([0, 1], 2))

    def mean(values: np.ndarray, within: np.ndarray) -> np.ndarray:
        return (np.bincount(within, values) / np.bincount(within))[within]

    own = np.zeros(log.size)
    for _ in range(_ROUNDS):
        own = mean(log.to_numpy() - mean(log.to_numpy() - own, cell), animal)
    factors = pd.Series(np.exp(own), log.index)
    whole = factors.groupby(level=[0, 2]).first().groupby(level=0).mean()
    return (factors.groupby(level=[0, 1]).mean().div(whole, level=0) - 1).round(4)


def animal_means(rates: xr.Dataset, table: xr.Dataset) -> pd.DataFrame:
    """Give what `by_group` averaged for its table: each animal by group, bin and number."""
    used, ds = parameters_of(table.attrs, STEP) or {}, fold(rates.compute())
    with hold_warnings():  # by_group has given them
        groups = assign_groups(ds, used["by"])[0]
        bins = _bins(ds, used["over"], used["span"], used["step"])[0]
        return _by_animal_and_bin(ds, groups, bins, used["min_share"], [])
