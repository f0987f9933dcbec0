"""Rates of several runs, on the time since each run began."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks, time_coordinate
from pulsexr.model.channels import with_channel
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import parameters_of
from pulsexr.model.variables import GAP

NO_TIME = np.iinfo(np.int64).min  # NaT, as a number
RUN_MARK = "@"  # joins a name that several runs use to the name of its run

_USUAL_WIDTH = 30  # s; of the windows of rates that have lost their parameters


def is_study(ds: xr.Dataset) -> bool:
    """Tell the rates of a study from those of one run."""
    return "run" in ds.coords and "time" in ds.dims and ds["time"].dtype.kind == "m"


def names_in_study(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """Name each (channel, run). A name that several runs use gets that of its run."""
    uses = Counter(name for name, _ in pairs)
    return [f"{n}{RUN_MARK}{run}" if uses[n] > 1 else n for n, run in pairs]


def names_in_run(ds: xr.Dataset) -> list[str]:
    """Give the channels' names without the run that was added to tell them apart."""
    ds = with_channel(ds)
    names = [str(name) for name in ds["channel"].values]
    if "run" not in ds.coords:
        return names
    runs = np.broadcast_to(ds["run"].values, len(names))
    return [n.removesuffix(f"{RUN_MARK}{r}") for n, r in zip(names, runs, strict=True)]


def clock_ticks(ds: xr.Dataset) -> np.ndarray | None:
    """Give each window's date in ns, as (channel, time). None if there are no dates.

    A channel whose run has no date gets NO_TIME.
    """
    ds = with_channel(ds)
    ticks, dated = read_ticks(ds, "time")
    count = ds.sizes["channel"]
    if dated:
        return np.broadcast_to(ticks, (count, ticks.size))
    if "start" not in ds.coords or ds["start"].dtype.kind != "M":
        return None
    starts = ds["start"].values.astype("M8[ns]").view(np.int64)
    starts = np.broadcast_to(starts, count)[:, None]
    return np.where(starts == NO_TIME, NO_TIME, starts + ticks)


def elapsed_ticks(ds: xr.Dataset) -> np.ndarray:
    """Give the time of each window in ns, since the first window of its run began."""
    ticks, dated = read_ticks(ds, "time")
    if not dated or not ticks.size:
        return ticks
    used = parameters_of(ds.attrs, "pulse.heart_rate") or {}
    return ticks - ticks.min() + round(used.get("width", _USUAL_WIDTH) * NS / 2)


def within_run(ds: xr.Dataset) -> np.ndarray:
    """Mark, as (channel, time), the windows from the first data of each run to its last."""
    ds = with_channel(ds).transpose("channel", "time", ...)
    inside = np.ones((ds.sizes["channel"], ds.sizes["time"]), bool)
    if not is_study(ds) or not {"reason", "kept_share"} & {*ds.data_vars}:
        return inside
    data = (
        ds["reason"] != GAP if "reason" in ds else ds["kept_share"].notnull()
    ).values
    runs, ticks = (
        np.broadcast_to(ds["run"].values, len(data)),
        read_ticks(ds, "time")[0],
    )
    for run in dict.fromkeys(runs):
        if (times := ticks[data[runs == run].any(axis=0)]).size:
            inside[runs == run] = (times.min() <= ticks) & (ticks <= times.max())
    return inside


def own_windows(ds: xr.Dataset) -> np.ndarray:
    """Do as `within_run`, but leave out the gaps that only the times of other runs made."""
    inside, steps = within_run(ds), np.diff(read_ticks(ds, "time")[0])
    if is_study(ds) and "reason" in ds and steps.size and np.ptp(steps):
        data = (ds["reason"] != GAP).transpose("channel", "time").values
        return inside & (data | ~data.any(axis=1, keepdims=True))
    return inside


def of_recording(
    rates: xr.Dataset, channels: Iterable[object], start: int
) -> xr.Dataset:
    """Take from a study the run of a recording, with that recording's names and dates.

    `start` is the recording's first time. Other rates are returned as they are.
    """
    if not is_study(rates) or (dates := clock_ticks(rates)) is None:
        return rates
    rates, names = with_channel(rates), [str(name) for name in channels]
    own = np.array(names_in_run(rates), str)
    found = np.isin(own, names) | (len(names) == 1)
    if not found.any():
        raise ArgumentError("These rates have none of the channels of the recording.")
    nearest = np.where(found, abs(dates[:, 0].astype(float) - start), np.inf).argmin()
    runs = np.broadcast_to(rates["run"].values, own.size)
    rows = np.flatnonzero(found & (runs == runs[nearest]))
    return on_own_time(rates.isel(channel=rows)).assign_coords(
        channel=own[rows] if len(names) > 1 else names
    )


def on_own_time(run: xr.Dataset) -> xr.Dataset:
    """Put the channels of one run of a study back on the times of its recording."""
    run = run.isel(time=within_run(run).any(axis=0))
    dates = clock_ticks(run)
    if dates is not None and dates[0, 0] != NO_TIME:
        run = run.assign_coords(time=time_coordinate(dates[0], True))
    return run.drop_vars(["run", "start"], errors="ignore")
