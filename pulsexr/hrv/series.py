"""One heart's intervals, and which of them follow each other."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.errors import warn
from pulsexr.model.events import event_ticks, normal_beats, only_beats

_SAME = 1 / 128  # s: half a step of the coarsest clock, a wristband's
_HOLE = 2.5  # times the median interval


@dataclass(frozen=True)
class Series:
    """Times in s since the first beat, and intervals in ms; NaN where not to be used."""

    time: np.ndarray
    interval: np.ndarray
    change: np.ndarray  # from the interval before, where that is its true neighbour

    @classmethod
    def of(cls, beats: xr.Dataset, origin: int) -> "Series":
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
                    f"{hole.sum()} long intervals are taken as gaps. Use pulsexr.hrv.clean first."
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
        raise ValueError(
            f"Expected beats, as from find_beats or a wristband's 'ibi'; got data over {dim!r}."
        )
    several = "channel" in beats.coords and beats["channel"].ndim
    names = beats["channel"].values if several else np.zeros(ticks.size)
    groups = [np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())]
    groups = [group[np.argsort(ticks[group], kind="stable")] for group in groups]
    if any((np.diff(ticks[group]) == 0).any() for group in groups):
        raise ValueError("Some beats have the same time. Remove the repeats first.")
    return beats, groups or [np.empty(0, int)]
