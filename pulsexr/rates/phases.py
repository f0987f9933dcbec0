"""The windows of each phase, and how the rate changes from the first phase."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.study.animal_sheet import match_key
from pulsexr.io.study.phases import Phase, Phases
from pulsexr.io.study.timed_rows import Moment
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_duration, show_time
from pulsexr.model.errors import listing, warn
from pulsexr.model.series import trusted
from pulsexr.model.studies import (
    NO_TIME,
    clock_ticks,
    elapsed_ticks,
    names_in_run,
    within_run,
)
from pulsexr.model.variables import describe
from pulsexr.rates.states import SILENT, state_codes

RECOVERED = 0.1  # share of the first phase's rate, within which a rate has come back
RECOVERY_WINDOWS = 5  # in a running median, so that two stray windows decide nothing

NEVER = np.iinfo(np.int64).max  # the end of a phase that has none


class Placed(NamedTuple):
    """The phases on the windows of rates."""

    number: np.ndarray  # (channel, time): the place of the window's phase, or -1
    # (channel, phase, 2): the start and the end of its first stretch, in s since the run began
    first: np.ndarray


def place(ds: xr.Dataset, phases: Phases) -> Placed:
    """Find each window's phase. Refuse rows that overlap, or that fit no window."""
    elapsed, dates, inside = elapsed_ticks(ds), clock_ticks(ds), within_run(ds)
    names, channels = phases.names, ds["channel"].values
    number = np.full(inside.shape, -1)
    first = np.full((channels.size, len(names), 2), np.nan)
    applies = rows_of_channels(ds, phases)
    fits = np.zeros(applies.shape, bool)
    for i, channel in enumerate(channels):
        undated = dates is None or dates[i, 0] == NO_TIME
        zero = None if dates is None or undated else int(dates[i, 0] - elapsed[0])
        for k, begin, end in stretches(phases, applies[i], zero, channel):
            own = inside[i] & (begin <= elapsed) & (elapsed < end)
            phase = names.index(phases.rows[k].name)
            number[i, own], fits[i, k] = phase, own.any()
            if own.any() and np.isnan(first[i, phase, 0]):
                first[i, phase] = begin / NS, end / NS
    for row, meant, found in zip(phases.rows, applies.T, fits.T, strict=True):
        if meant.any() and not found.any():
            extent = _extent(ds.isel(channel=meant), inside[meant], elapsed)
            raise phases.error(
                row, f"the phase '{row.name}' lies outside the data. {extent}"
            )
    for phase, name in enumerate(names):
        if (without := ~(number == phase).any(axis=1)).any():
            warn(
                "missing",
                f"{listing(channels[without], 10)}: no window lies in the phase '{name}'.",
            )
    return Placed(number, first)


def rows_of_channels(ds: xr.Dataset, phases: Phases) -> np.ndarray:
    """Mark, as (channel, row), the rows of each channel.

    A row for a channel replaces that for its run, which replaces that for all.
    """
    channels = [str(name) for name in ds["channel"].values]
    runs = [*map(str, ds["run"].values)] if "run" in ds.coords else [""] * len(channels)
    full, short, of_run = (
        np.array([*map(match_key, names)])
        for names in (channels, names_in_run(ds), runs)
    )
    rank = np.zeros((len(channels), len(phases.rows)), int)
    for k, row in enumerate(phases.rows):
        in_run = (of_run == match_key(row.run)) | (not row.run)
        if not in_run.any():
            known = listing(dict.fromkeys(runs), 20)
            advice = f"The runs are {known}." if known else "Leave that cell empty."
            raise phases.error(row, f"there is no run '{row.run}'. {advice}")
        key = match_key(row.channel)
        named = in_run & ((full == key) | (short == key) | (not key))
        if not named.any():
            known = listing(np.array(channels)[in_run], 20)
            raise phases.error(
                row, f"there is no channel '{row.channel}'. The channels are {known}."
            )
        rank[named, k] = 1 + bool(row.run) + 2 * bool(row.channel)
    best = pd.DataFrame(rank.T).groupby([row.name for row in phases.rows])
    return (rank > 0) & (rank == best.transform("max").to_numpy().T)


def stretches(
    phases: Phases, applies: np.ndarray, zero: int | None, channel: str
) -> list[tuple[int, int, int]]:
    """List one channel's rows in order of time, each with its start and end in ns.

    These count from the start of its run, whose date is `zero`.
    """

    def since(row: Phase, moment: Moment | None, if_open: int) -> int:
        if moment and moment.dated and zero is None:
            raise phases.error(
                row,
                f"it has a date, but the recording of {channel} has none. Write the time "
                "since the start, such as 15min.",
            )
        return moment.tick - moment.dated * (zero or 0) if moment else if_open

    rows = {int(k): phases.rows[k] for k in np.flatnonzero(applies)}
    found = [(k, since(r, r.start, 0), since(r, r.end, NEVER)) for k, r in rows.items()]
    found.sort(key=lambda each: each[1])
    for at, ((k, begin, end), (later, then, _)) in enumerate(pairwise(found)):
        if phases.until_next and then > begin:
            found[at] = k, begin, then
        elif then < end:
            raise phases.error(
                rows[later],
                f"the phase '{rows[later].name}' overlaps '{rows[k].name}' of line "
                f"{rows[k].line}. A phase must end before the next one starts.",
            )
    return found


def _extent(ds: xr.Dataset, inside: np.ndarray, elapsed: np.ndarray) -> str:
    """Say when there are data."""
    length = show_duration(elapsed[inside.any(axis=0)].max() / NS)
    dates = clock_ticks(ds)
    if dates is None or not (dates := dates[inside & (dates != NO_TIME)]).size:
        return f"The data last {length}."
    first, last = (show_time(tick, True) for tick in (dates.min(), dates.max()))
    return f"The data last {length}, from {first} to {last} UTC."


def changes(
    ds: xr.Dataset, placed: Placed, mean_hz: np.ndarray
) -> dict[str, xr.Variable]:
    """Compare each phase with the first. `mean_hz` is over (channel, phase)."""
    change = mean_hz - mean_hz[:, :1]
    seconds = elapsed_ticks(ds) / NS
    # A silent heart has not recovered. Of an unreadable one, nothing is known.
    hz = trusted(ds).where(state_codes(ds) != SILENT, 0).values
    times = np.full((*mean_hz.shape, 2), np.nan)
    for i, phase in np.ndindex(mean_hz.shape):
        begin, end = placed.first[i, phase]
        own = (placed.number[i] == phase) & (seconds < end) & np.isfinite(hz[i])
        if phase and own.any() and mean_hz[i, 0] > 0:
            times[i, phase] = _recovery(
                seconds[own] - begin, hz[i, own] / mean_hz[i, 0]
            )
    found = {
        "change_bpm": 60 * change,
        "change_hz": change,
        "change_percent": 100 * change / mean_hz[:, :1],
    }
    if "kept_share" not in ds:  # the times of bins are too rough
        found |= {"recovery_time": times[..., 0], "recovery_time_above": times[..., 1]}
    return {
        name: xr.Variable(("channel", "phase"), values, describe(name))
        for name, values in found.items()
    }


def _recovery(seconds: np.ndarray, ratio: np.ndarray) -> tuple[float, float]:
    """Give the time at which the ratio came back to 1, or else the last time that was seen."""
    level = pd.Series(ratio).rolling(RECOVERY_WINDOWS, center=True, min_periods=1)
    near = abs(level.median().to_numpy() - 1) <= RECOVERED
    if near[0] and (near.all() or abs(np.median(ratio) - 1) <= RECOVERED):
        return 0, np.nan
    # A response may take a while to begin, so the rate must first have left.
    back = near & (np.arange(near.size) > near.argmin())
    return (seconds[back][0], np.nan) if back.any() else (np.nan, seconds[-1])
