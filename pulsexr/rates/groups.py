"""The means of treatments, with the animal as the unit."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.arguments import NS, Duration, choice, number, seconds
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.channels import Names, as_names, find_channels, with_channel
from pulsexr.model.dimensions import any_dimension_names, fold, further_dims
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.results import inherited
from pulsexr.model.series import require_series, trusted, with_added_variables
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import describe
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.summary import MAX_BINS, own_means, window_shares

STEP = "rates.by_group"

# Share of a bin's rejected windows that must be silent to call it a pause.
_MOSTLY = 0.5
_MEANINGS = {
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
    """Give the mean heart rate of each group, in bins of time or of temperature.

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
    over : {"time", "temperature", None}
        What to bin by. With None, each group has one value for the whole run.
    span : duration
        The length of a bin of time. It is labelled by its start.
    step : float
        The width of a bin of temperature, in °C. It is labelled by its middle.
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
    over = over and choice(over, "over", ("time", "temperature"))
    span, step = seconds(span, "span"), number(step, "step", above=0)
    min_share = number(min_share, "min_share", least=0, most=1)
    rates, added = with_added_variables(rates, own_means(rates))
    added = [name for name in added if rates[name].dtype.kind in "biuf"]
    rates = with_channel(checked_for_selection(rates.compute()))
    ds = fold(rates)
    names = group_columns(ds, by)
    groups, labels = assign_groups(ds, names)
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
        meaning = _MEANINGS[name if counted else kind]
        if not counted and unit in added:
            meaning = meaning.replace("heart rates", unit)
        attrs = {"long_name": meaning, "units": "1" if counted else units[unit]}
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


def group_columns(ds: xr.Dataset, by: Names | None) -> list[str]:
    """Find the coordinates that are meant. A sheet's column comes before one of ours."""
    known = [str(name) for name, v in ds.coords.items() if v.dims == ("channel",)]
    wanted = [] if by is None else as_names(by)
    renamed = {name.casefold() for name in known}
    wanted = [f"{n}_sheet" if f"{n}_sheet".casefold() in renamed else n for n in wanted]
    return [known[i] for i in find_channels(known, wanted, "column")]


def assign_groups(ds: xr.Dataset, names: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Give each channel's group as a number, or -1; and the cells of each group by label."""
    table = pd.DataFrame({n: ds[n].values for n in names}, range(ds.sizes["channel"]))
    listed = ds["in_sheet"].values == 1 if "in_sheet" in ds.coords else True
    complete = (table.notna() & (table != "")).all(axis=1).to_numpy()
    if (blank := listed & ~complete & trusted(ds).notnull().any("time").values).any():
        warn(
            "dropped",
            f"{listing(ds['channel'].values[blank], 20)}: {' or '.join(names)} is empty, so "
            "they stay out of the groups.",
        )
    if not (member := listed & complete).any():
        raise ArgumentError(
            f"No channel has a value in {listing(names) or 'the sheet'}."
        )
    if not names:
        return np.where(member, 0, -1), pd.DataFrame(index=["all"])
    for name in names:
        spellings = pd.Series(table[name][member].unique()).astype(str)
        if (alike := spellings.str.casefold().duplicated(keep=False)).any():
            warn(
                "doubtful",
                f"{name} has {listing(spellings[alike])}, which are taken as different groups.",
            )
    cells = table[member].drop_duplicates().sort_values(names)
    numbers = pd.MultiIndex.from_frame(cells).get_indexer(
        pd.MultiIndex.from_frame(table)
    )
    cells.index = [
        ", ".join(
            f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row
        )
        for row in cells.itertuples(index=False)
    ]
    return np.where(member, numbers, -1), cells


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
        require_series(ds, "temperature", source="thermal.attach")
        degrees = (
            ds["temperature"].broadcast_like(ds["hz"]).transpose("channel", "time")
        )
        places = np.floor(degrees.values / step + 0.5)
    if not (known := np.isfinite(places)).any():
        raise ArgumentError(f"No window has a {over}.", option="over")
    first, size = int(places[known].min()), int(np.ptp(places[known])) + 1
    if size * shape[0] > MAX_BINS:
        raise ArgumentError(f"That would be {size:,} bins. Choose wider ones.")
    labels = first + np.arange(size)
    axis = (
        time_coordinate(labels * length, dated)
        if over == "time"
        else xr.Variable(over, np.round(labels * step, 9), describe(over))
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
    table.loc[table["kept_share"] < min_share, rates] = np.nan
    ever_beats = layers["hz"].notnull().any("time").values
    table["paused"] = (
        table["hz"].isna()
        & (table["silent_share"] >= _MOSTLY * (1 - table["kept_share"]))
        & ever_beats[table.index.get_level_values(2)]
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
    return found
