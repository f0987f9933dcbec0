"""Whether each heart stopped, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks, show_duration
from pulsexr.model.series import trusted
from pulsexr.rates.states import (
    BEATING,
    MISSING,
    SILENT,
    SMALL,
    UNREADABLE,
    has_sizes,
    state_codes,
    usual_amplitude,
)

ABSENT = "10min"  # of silence; the pauses of a healthy heart are mostly shorter
STEADY_KEPT = 5  # beating windows among STEADY_WINDOWS; chance never gives so many
STEADY_WINDOWS = 7  # windows in a row that have data
# Between the last beat and the silence, windows may be unreadable for so many times
# `absent`. Those of a dying heart are small and many; loud ones could hide any beat.
MOST_UNREADABLE = 3.0
MOST_LOUD = 0.7
LOUD = 1.0  # noise over the animal's usual amplitude
FEW_WINDOWS = 2  # unreadable ones before the silence; more are worth a note

_SILENCE = 5  # windows with no rhythm that end a bout of beating
_CLEAR = 3.0  # times the noise, from which an amplitude is that of true beats
_BOUT = 3  # kept windows; fewer after the last bout are probably false


@dataclass(frozen=True)
class Heart:
    """One channel, in order of time."""

    ticks: np.ndarray
    hz: np.ndarray  # where it was kept
    state: np.ndarray  # the codes of `rates.state`
    loudness: np.ndarray  # noise over the animal's usual amplitude, or NaN
    false_beats: np.ndarray  # beating, but probably not the heart

    @property
    def beating(self) -> np.ndarray:
        """The windows with true beats."""
        return (self.state == BEATING) & ~self.false_beats

    @property
    def kept(self) -> np.ndarray:
        """The windows with a true rate."""
        return np.isfinite(self.hz) & (self.hz > 0) & ~self.false_beats

    def last_sure(self, chosen: np.ndarray | bool = True) -> int:
        """Give the last window at which a heart that did not stop is sure to have beaten.

        Lone rates and unread beats may be noise, and would claim that it lived longer.
        """
        at = np.flatnonzero(self.kept & chosen)
        place = np.cumsum(self.state != MISSING)[at]
        among = np.arange(1, at.size + 1) - place.searchsorted(
            place - STEADY_WINDOWS, "right"
        )
        sure = at[among >= _BOUT]
        return int((sure if sure.size else at)[-1])


class Ending(NamedTuple):
    """How the record of a heart ends. The numbers are those of windows."""

    last: int | None  # with a beat; None if the heart was never seen to beat steadily
    silence: int | None = None  # where it begins, if the heart stopped
    why_not: str = ""
    lost: bool = False  # the heart may have gone on unseen


def hearts(ds: xr.Dataset) -> Iterator[Heart]:
    """Go through the channels of rates that are in memory, and in order of time."""
    ticks = read_ticks(ds, "time")[0]
    sizes = [xr.full_like(ds["hz"], np.nan, float)] * 3
    if has_sizes(ds):
        sizes = [ds["amplitude"], ds["noise"], usual_amplitude(ds)]
    layers = trusted(ds).astype(float), state_codes(ds), *sizes
    for i in range(ds.sizes["channel"]):
        hz, state, amplitude, noise, usual = (row_of(v, i, ticks.size) for v in layers)
        false = _false_beats(state, amplitude, noise, usual)
        yield Heart(ticks, hz, state, noise / usual, false)


def row_of(values: xr.DataArray, channel: int, size: int) -> np.ndarray:
    """Give one channel's value for each window, whatever dimensions the variable lacks."""
    one = values.variable.isel(channel=channel, missing_dims="ignore")
    return np.broadcast_to(one.values, size)


def _false_beats(
    state: np.ndarray, amplitude: np.ndarray, noise: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Mark the false beats after the last true ones. One would move any limit.

    They are small beside the animal's own, and no larger than the noise after them.
    Without amplitudes, they are those that come too few at a time.
    """
    at = np.flatnonzero(state == BEATING)
    marked, still = np.zeros(state.size, bool), np.isin(state, [SILENT, UNREADABLE])
    if still.sum() < _SILENCE:
        return marked
    for bout in reversed(np.split(at, np.flatnonzero(np.diff(at) > _SILENCE) + 1)):
        if np.isnan(amplitude[bout]).all():
            false = bout.size < _BOUT
        else:
            since = max(bout[0] - _SILENCE, 0)
            later = noise[since:][still[since:]]
            floor = np.median(later) if later.size else 0
            least = np.minimum(SMALL * usual[bout], _CLEAR * floor)
            false = (amplitude[bout] < least).all()
        if not false:
            break
        marked[bout] = True
    return marked


def ending(heart: Heart, absent: float, chosen: np.ndarray | bool = True) -> Ending:
    """Find the last beat among the chosen windows, and `absent` seconds of silence after it."""
    beating, has_data = heart.beating, heart.state != MISSING
    if (heart.kept & chosen).sum() < 2:
        return Ending(None, why_not="no heartbeat")
    last = np.flatnonzero(beating & chosen)[-1]
    again = last + 1 + np.flatnonzero(beating[last + 1 :])
    after = np.arange(last + 1, again[0] if again.size else beating.size)
    after = after[has_data[after]]
    # Its own, since the runs of a study may have their windows at different times.
    step = float(np.median(np.diff(heart.ticks[has_data]))) / NS
    needed = int(np.ceil(absent / step - 1e-9))
    if after.size < needed:
        if after.size > FEW_WINDOWS and not again.size:
            since = show_duration(after.size * step)
            return Ending(last, why_not=f"the data end {since} after the last beat")
        return Ending(last, why_not="still beating")
    before = beating[: last + 1][has_data[: last + 1]]
    if np.convolve(before, np.ones(STEADY_WINDOWS)).max() < STEADY_KEPT:
        return Ending(None, why_not="no flatline: no steady beating was seen")
    silent = after[heart.state[after] != UNREADABLE][:needed]
    if objection := _objection(heart, last, after, silent, needed, step):
        return Ending(last, why_not=objection, lost=True)
    return Ending(last, silent[0])


def _objection(
    heart: Heart,
    last: int,
    after: np.ndarray,
    silent: np.ndarray,
    needed: int,
    step: float,
) -> str:
    """Say why the heart may have gone on unseen. `after` lists the windows with data."""
    until = silent[-1] if silent.size == needed else after[-1]
    seen = after[after <= until]
    if (heart.ticks[until] - heart.ticks[last]) / NS / step - seen.size > needed + 0.5:
        return "the heart stopped during a gap in the data"
    unread = seen[heart.state[seen] == UNREADABLE]
    if silent.size < needed and unread.size <= FEW_WINDOWS:
        return "no flatline: the heart was not silent for long enough"
    loud = np.count_nonzero(~(heart.loudness[unread] < LOUD))
    too_many = loud > MOST_LOUD * needed or unread.size > MOST_UNREADABLE * needed
    if silent.size < needed or too_many:
        return "no flatline: the heart was lost in noise"
    return ""
