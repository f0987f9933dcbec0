"""One heart's intervals, and which of them follow each other."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.dimensions import FURTHER
from pulsexr.model.errors import ArgumentError, warn
from pulsexr.model.events import event_ticks, normal_beats, only_beats
from pulsexr.model.species import HEART_INTERVALS

_SAME = 1 / 128  # s: half a step of the coarsest clock, a wristband's
_FEW_BEATS = 10  # too few to tell the species from
_HOLE = 2.5  # times the median interval


@dataclass(frozen=True)
class Intervals:
    """Times in s since the first beat, and intervals in ms; NaN where not to be used."""

    time: np.ndarray
    interval: np.ndarray
    change: np.ndarray  # from the interval before, where that is its true neighbour

    @classmethod
    def of(cls, beats: xr.Dataset, origin: int) -> "Intervals":
        """Read the beats of one heart."""
        time = (event_ticks(beats, "beats")[0] - origin) / NS
        step = np.diff(time, prepend=np.nan)
        interval = (
            beats["interval"].values.astype(float) if "interval" in beats else step
        )
        usable = (interval > 0) & np.isfinite(interval)
        if "keep" in beats:
            usable &= beats["keep"].values.astype(bool)
        elif "interval" not in beats and usable.any():
            if (hole := step > _HOLE * np.nanmedian(step)).any():
                warn(
                    "missing",
                    f"{hole.sum()} long intervals are taken as gaps. Use pulsexr.hrv.clean first.",
                )
            usable &= ~hole
        if "symbol" in beats:
            normal = normal_beats(beats["symbol"].values)
            usable &= normal & np.append(False, normal)[:-1]
        ms = np.where(usable, 1000 * interval, np.nan)
        change = np.where(
            abs(step - interval) <= _SAME, np.diff(ms, prepend=np.nan), np.nan
        )
        return cls(time, ms, change)


def hearts(beats: xr.Dataset) -> tuple[xr.Dataset, list[np.ndarray]]:
    """Give the beats, and for each channel the places of its own in order of time."""
    beats = only_beats(beats)
    ticks = event_ticks(beats, "beats")[0]
    if (dim := beats["time"].dims[0]) in ("time", "tag", "response"):
        raise ArgumentError(
            f"Expected beats, as from find_beats or a wristband's 'ibi'; got data over {dim!r}."
        )
    for name in beats.attrs.get(FURTHER, "").split(", "):
        if name in beats.coords and np.unique(beats[name]).size > 1:
            raise ArgumentError(
                f"These beats differ in {name!r}, so one channel may be several hearts. Take "
                f"one at a time, as in: for value, own in beats.groupby({name!r})."
            )
    several = "channel" in beats.coords and beats["channel"].ndim
    names = beats["channel"].values if several else np.zeros(ticks.size)
    groups = [np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())]
    groups = [group[np.argsort(ticks[group], kind="stable")] for group in groups]
    if any((np.diff(ticks[group]) == 0).any() for group in groups):
        raise ArgumentError("Some beats have the same time. Remove the repeats first.")
    for group in groups:
        _check_unit(beats, group, ticks[group])
    return beats, groups or [np.empty(0, int)]


def usual_rate(beats: xr.Dataset) -> float:
    """Give the median rate in Hz of all the hearts, or 0 if there are too few beats."""
    beats, groups = hearts(beats)
    ticks = event_ticks(beats, "beats")[0]
    steps = np.concatenate([np.diff(ticks[group]) for group in groups])
    return NS / float(np.median(steps)) if steps.size > _FEW_BEATS else 0


def _check_unit(beats: xr.Dataset, group: np.ndarray, ticks: np.ndarray) -> None:
    """Refuse times or intervals that can only be in another unit than seconds."""
    if ticks.size < 3:
        return
    step = usual = float(np.median(np.diff(ticks))) / NS
    if "interval" in beats:
        interval = beats["interval"].values[group].astype(float)
        if np.isfinite(interval).any():
            usual = float(np.nanmedian(interval))
    if usual > 20 * step:
        raise ArgumentError(
            f"The intervals are about {usual:g}, but the beats are {step:g} s apart. "
            "Give both in seconds. Divide milliseconds by 1000."
        )
    if not HEART_INTERVALS[0] <= usual <= HEART_INTERVALS[1]:
        raise ArgumentError(
            f"The beats are about {usual:g} s apart, which no heart does. Give their times "
            "in seconds. Divide milliseconds by 1000, and sample numbers by the sampling rate."
        )
