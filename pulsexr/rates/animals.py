"""One row for each animal."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.study.phases import PhaseSource, read_phases
from pulsexr.model.arguments import NS, Duration, number, seconds
from pulsexr.model.axis import read_ticks
from pulsexr.model.dimensions import any_dimension_names, fold, unfold
from pulsexr.model.errors import hold_warnings, listing, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.results import inherited, make_room
from pulsexr.model.series import (
    has_data,
    require_series,
    trusted,
    with_added_variables,
)
from pulsexr.model.studies import elapsed_ticks
from pulsexr.model.variables import describe
from pulsexr.rates.arrest import ABSENT, ending, hearts
from pulsexr.rates.membership import enough_data
from pulsexr.rates.phases import changes, place
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.silence import find_pauses
from pulsexr.rates.summary import own_means, window_shares

RESTING_QUANTILE = 0.1  # low enough to be rest, and high enough to ignore a few errors

# A table with the thermal limits has these before them, and all others after them.
FIRST_COLUMNS = frozenset(
    """n_windows kept_share mean_bpm median_bpm resting_bpm max_bpm mean_hz median_hz
    resting_hz max_hz mean_norm pause_time n_edited""".split()
)


@any_dimension_names
def by_animal(
    rates: xr.Dataset,
    *,
    resting: float = RESTING_QUANTILE,
    absent: Duration = ABSENT,
    phases: PhaseSource | None = None,
) -> xr.Dataset:
    """Summarise each animal's kept rates in one row.

    Parameters
    ----------
    rates : xarray.Dataset
        The rates of a run or of a study.
    resting : float
        The quantile of the kept rates that is called the resting rate.
    absent : duration
        How much silence must follow the last beat to call it an arrest.
    phases : str, path-like, pandas.DataFrame or xarray.Dataset, optional
        A table with the columns ``phase,start,end``, and ``run`` or ``channel`` where the
        times differ. Times are as for `apply_edits`. Without the column ``end``, each
        phase lasts until the next. So does each marker, if you give those of
        `pulsexr.io.read_annotations` or a wristband's tags.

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
        - ``amplitude``, ``interval_cv``: the median height of a beat, and the median
          standard deviation of the intervals over their mean.
        - ``silent_share`` of the windows with data, and ``uneven_share`` of the kept ones.
        - ``arrest_time``, ``arrested``: the seconds to the last beat, and whether the heart
          then stopped. If it did not, the time is only a lower bound. The classic method and
          summarised rates give no such time.
        - ``enough_data``: whether five windows were kept, or half of a very short run.
          Other animals stay out of the groups' means.
        - ``mean_x`` for each variable ``x`` that you added: its mean in the kept windows.

        With `phases`, these are also over ``phase``, and the arrest is left out. An animal
        needs enough kept windows in a phase to have a rate there. There are also:

        - ``change_bpm``, ``change_hz``, ``change_percent``: of the mean, from the first phase.
        - ``recovery_time``: the seconds from the start of the phase until the rate was back
          within 10 % of the first phase's mean. It is 0 if the rate was there already. If it
          never came back, ``recovery_time_above`` gives the time for which that was seen.

    See Also
    --------
    compare : The traits of the treatments, against a control.
    by_group : The means of the treatments over time.
    pauses : Each pause.

    Examples
    --------
    >>> rec = px.simulate.pulse("5min", kinds=["clean", "silent"], hz=0.5)
    >>> px.rates.by_animal(px.pulse.heart_rate(rec))["median_bpm"].round().values
    array([30., nan])
    """
    require_series(rates, "hz")
    resting = number(resting, "resting", least=0, most=1)
    used: dict[str, Any] = {"resting": resting, "absent": seconds(absent, "absent")}
    table = None if phases is None else read_phases(phases)
    rates, added = with_added_variables(rates, own_means(rates))
    rates = checked_for_selection(rates.compute())
    rates = rates if table is None else make_room(rates, ["phase"])
    ds = fold(rates).sortby("time")
    # Silence is judged on the whole run, before any phase is cut out of it.
    shares = xr.Dataset(window_shares(ds))
    pauses = find_pauses(ds) if "reason" in ds and "keep" in ds else None
    summarise = partial(_traits, ds, shares, pauses, resting)
    whole = {"enough_data": _column("enough_data", enough_data(ds))}
    coords = {k: v.variable for k, v in ds.coords.items() if "time" not in v.dims}
    if table is None:
        inside = xr.DataArray(True)
        found = summarise(inside, inside) | _arrest(ds, used["absent"])
        found = _with_added(found | whole, ds, added, inside)
    else:
        placed, parts = place(ds, table), []
        for i in range(len(table.names)):
            inside = xr.DataArray(placed.number == i, dims=("channel", "time"))
            sure = _sure_in_phase(ds, inside, table.names[i])
            parts.append(_with_added(summarise(inside, sure), ds, added, sure))
        found = {
            name: xr.Variable.concat([part[name] for part in parts], "phase").T
            for name in parts[0]
        }
        found |= changes(ds, placed, found["mean_hz"].values) | whole
        coords["phase"] = xr.Variable("phase", np.array(table.names, str))
        used["phases"] = table.names
    attrs = inherited(rates.attrs, "rates.by_animal", **used)
    result = unfold(xr.Dataset(found, coords, attrs), rates)
    return result if table is None else result.assign_coords(phase=coords["phase"])


def _column(name: str, values: Any, **attrs: str) -> xr.Variable:
    return xr.Variable("channel", np.asarray(values), describe(name) | attrs)


def _sure_in_phase(ds: xr.Dataset, inside: xr.DataArray, phase: str) -> xr.DataArray:
    """Mark a phase's windows, for the animals that have enough rates in it."""
    enough = enough_data(ds, inside)
    some = (trusted(ds).notnull() & inside).any("time").values
    if (few := some & ~enough & enough_data(ds)).any():
        warn(
            "dropped",
            f"{listing(ds['channel'].values[few], 10)}: too few windows were kept in the phase "
            f"'{phase}', so it has no rate.",
        )
    return inside & xr.Variable("channel", enough)


def _tells_silence(ds: xr.Dataset) -> bool:
    """Tell rates from the classic method, which finds peaks in a dead animal too."""
    return (
        "noise" not in ds
        or bool(ds["noise"].notnull().any())
        or not trusted(ds).notnull().any()
    )


def _traits(
    ds: xr.Dataset,
    shares: xr.Dataset,
    pauses: np.ndarray | None,
    resting: float,
    inside: xr.DataArray,
    sure: xr.DataArray,
) -> dict[str, xr.Variable]:
    """Summarise the windows that are `inside`, and the rates of those that are also `sure`."""
    judged = has_data(ds) & inside

    def kept(name: str) -> pd.DataFrame:
        values = trusted(ds, name).where(sure & trusted(ds).notnull())
        return pd.DataFrame(values.transpose("time", "channel").values, dtype=float)

    hz, count = kept("hz"), judged.sum("time")
    sums = shares.where(judged).sum("time")
    share = sums / count.where(count > 0)
    statistics = {
        "mean": hz.mean(),
        "median": hz.median(),
        "resting": hz.quantile(resting),
        "max": hz.max(),
    }
    found = {
        "n_windows": _column("", count, long_name="windows with data", units="1"),
        "kept_share": _column("kept_share", share["kept_share"]),
    }
    for unit, factor, symbol in (("bpm", 60, "1/min"), ("hz", 1, "Hz")):
        for name, values in statistics.items():
            attrs = {"long_name": f"{name} heart rate", "units": symbol}
            found[f"{name}_{unit}"] = _column("", factor * values, **attrs)
    if "hz_norm" in ds:
        found["mean_norm"] = _column("hz_norm", kept("hz_norm").mean())
    # If no beating was ever seen, the socket may be empty.
    seen = np.where(trusted(ds).notnull().any("time") & (count > 0), 1, np.nan)
    if pauses is not None:
        paused = seen * _pause_time(ds, pauses, judged)
        found["pause_time"] = _column(
            "", paused, long_name="time with no heartbeat", units="s"
        )
    if "edited" in ds:
        edited = ((ds["edited"] == 1) & inside).sum("time")
        found["n_edited"] = _column(
            "", edited, long_name="corrected windows", units="1"
        )
    if "amplitude" in ds:
        found["amplitude"] = _column("beat_amplitude", kept("amplitude").median())
    if "reason" in ds or "silent_share" in ds:
        found["silent_share"] = _column(
            "silent_share", seen * share["silent_share"].where(_tells_silence(ds))
        )
    if "regular" in ds:
        found["uneven_share"] = _column("uneven_share", 1 - kept("regular").mean())
    if "sd" in ds and "reason" in ds:  # the sd of a bin is that of its rates
        found["interval_cv"] = _column("interval_cv", (kept("sd") * hz).median())
    return found


def _pause_time(ds: xr.Dataset, pauses: np.ndarray, judged: xr.DataArray) -> np.ndarray:
    """Give each channel's seconds in pauses, of each in proportion to its judged windows."""
    row, start, length, *_ = pauses
    first, stop = read_ticks(ds, "time")[0].searchsorted([start, start + length])
    before = np.pad(
        judged.transpose("channel", "time").values.cumsum(1), ((0, 0), (1, 0))
    )
    share = (before[row, stop] - before[row, first]) / np.maximum(stop - first, 1)
    return np.bincount(row, share * length / NS, ds.sizes["channel"])


def _arrest(ds: xr.Dataset, absent: float) -> dict[str, xr.Variable]:
    # Counts have no times, and bins only rough ones.
    if parameters_of(ds.attrs, "io.read_counts") is not None or "kept_share" in ds:
        return {}
    since = elapsed_ticks(ds) / NS
    times, stopped = (
        np.full(ds.sizes["channel"], np.nan),
        np.zeros(ds.sizes["channel"], bool),
    )
    with hold_warnings():  # the share of silence has given them
        for i, heart in enumerate(hearts(ds) if _tells_silence(ds) else []):
            last, silence, *_ = ending(heart, absent)
            if last is not None:
                stopped[i] = silence is not None
                times[i] = since[last if stopped[i] else heart.last_sure()]
    return {
        "arrest_time": _column("arrest_time", times),
        "arrested": _column("arrested", stopped),
    }


def _with_added(
    found: dict[str, xr.Variable],
    ds: xr.Dataset,
    added: list[str],
    inside: xr.DataArray,
) -> dict[str, xr.Variable]:
    """Put the user's variables last. Of those over time, give the mean of the kept windows."""
    for name in added:
        if "time" in ds[name].dims:
            mean = (
                trusted(ds, name)
                .where(inside)
                .mean("time")
                .assign_attrs(ds[name].attrs)
            )
            found.setdefault(f"mean_{name}", mean.variable)
        else:
            found.setdefault(name, ds[name].variable)
    return found
