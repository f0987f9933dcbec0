"""One heart's intervals, and which of them follow each other."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pulsexr.hrv.detrending import without_trend
from pulsexr.model.arguments import NS
from pulsexr.model.dimensions import FURTHER
from pulsexr.model.errors import ArgumentError, warn
from pulsexr.model.events import EXTENT, event_ticks, normal_beats, only_beats, part
from pulsexr.model.provenance import history
from pulsexr.model.species import HEART_INTERVALS

_SAME = 1 / 128  # s: half a step of the coarsest clock, a wristband's
_FEW_BEATS = 10  # too few to tell the species from
_HOLE = 2.5  # times the median interval


Stretch = tuple[int, int]  # [from, to) in ns


@dataclass(frozen=True)
class Intervals:
    """Times in s since an origin, and intervals in ms; NaN where not to be used."""

    time: np.ndarray
    interval: np.ndarray
    value: np.ndarray  # the interval, less its slow trend if that was asked for
    change: np.ndarray  # of the value, where the interval before is its true neighbour
    removed: np.ndarray  # whether an interval was measured, but is not to be used
    artifact: np.ndarray | None  # as `clean` gives it, if the beats were cleaned

    @classmethod
    def of(
        cls, beats: xr.Dataset, origin: int, detrend: float | None = None
    ) -> "Intervals":
        """Read the beats of one heart."""
        time = (event_ticks(beats, "beats")[0] - origin) / NS
        step, interval = np.diff(time, prepend=np.nan), intervals_of(beats)
        known = np.isfinite(interval)
        usable = known & ~beside_ectopic(beats)
        if "keep" in beats:
            usable &= beats["keep"].values.astype(bool)
        elif "interval" not in beats and known.any():
            if (hole := step > _HOLE * np.nanmedian(step)).any():
                warn(
                    "missing",
                    f"{hole.sum()} long intervals are taken as gaps. Use pulsexr.hrv.clean first.",
                )
            usable &= ~hole
        ms = np.where(usable, 1000 * interval, np.nan)
        value = without_trend(time, ms, detrend) if detrend else ms
        change = np.where(
            abs(step - interval) <= _SAME, np.diff(value, prepend=np.nan), np.nan
        )
        artifact = (
            beats["artifact"].values if {"artifact", "keep"} <= {*beats} else None
        )
        return cls(time, ms, value, change, known & ~usable, artifact)

    def between(self, start: float, stop: float) -> "Intervals":
        """Give the beats in [start, stop). A pair counts if both its beats lie there."""
        own = slice(*np.searchsorted(self.time, (start, stop)))
        change = self.change[own].copy()
        change[:1] = np.nan
        return Intervals(
            self.time[own],
            self.interval[own],
            self.value[own],
            change,
            self.removed[own],
            None if self.artifact is None else self.artifact[own],
        )


def intervals_of(beats: xr.Dataset) -> np.ndarray:
    """Give the seconds since the beat before, for one heart; NaN where that is not known."""
    if "interval" in beats:
        interval = beats["interval"].values.astype(float)
    else:
        interval = np.append(np.nan, np.diff(event_ticks(beats, "beats")[0]) / NS)
    known = (interval > 0) & np.isfinite(interval)
    return np.where(known, interval, np.nan)[: beats["time"].size]


def beside_ectopic(beats: xr.Dataset) -> np.ndarray:
    """Mark the intervals that start or end at a beat of another shape or type."""
    ectopic = np.zeros(beats["time"].size, bool)
    if "symbol" in beats:
        ectopic |= ~normal_beats(beats["symbol"].values)
    if "ectopic" in beats:
        ectopic |= beats["ectopic"].values.astype(bool)
    return ectopic | np.append(False, ectopic)[:-1]


def recorded(beats: xr.Dataset, group: np.ndarray) -> Stretch:
    """Give the time for which one of the hearts was recorded.

    That is the whole signal in which its beats were found, unless beats were cut off since.
    Else it runs from its first interval to its last.
    """
    ticks = event_ticks(beats, "beats")[0]
    first, last = ticks[group[[0, -1]]].tolist() if group.size else (0, 0)
    first -= round(np.nansum(intervals_of(part(beats, group[:1]))) * NS)
    start, end = first, last + 1
    found = (step["parameters"].get(EXTENT) for step in reversed(history(beats.attrs)))
    if extent := next(filter(None, found), None):
        if not ticks.size or ticks.min() <= extent[1]:
            start = extent[0]
        if not ticks.size or ticks.max() >= extent[2]:
            end = extent[3]
        if group.size and not (start <= last < end):  # the times were moved
            return first, last + 1
    return start, end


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
