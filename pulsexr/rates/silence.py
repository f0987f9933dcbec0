"""The stretches in which a heart was silent."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pulsexr.dsp.coordinates import at_events
from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import read_ticks
from pulsexr.model.dimensions import any_dimension_names, fold
from pulsexr.model.events import label_events
from pulsexr.model.provenance import parameters_of
from pulsexr.model.results import inherited
from pulsexr.model.series import require_series
from pulsexr.model.variables import IRREGULAR
from pulsexr.rates.selection import checked_for_selection
from pulsexr.rates.states import BEATING, SILENT, has_sizes, state_codes

MOST_MOVEMENT = 2  # windows in a row
MOST_STEP = 1.5  # times the usual step; windows further apart have a hole between them


@any_dimension_names
def pauses(rates: xr.Dataset, *, min_duration: Duration = 0) -> xr.Dataset:
    """List each stretch in which the heart was silent.

    Parameters
    ----------
    rates : xarray.Dataset
        From `pulsexr.pulse.heart_rate`.
    min_duration : duration
        Leave out shorter pauses.

    Returns
    -------
    xarray.Dataset
        Events over ``pause``, in order of ``channel`` and ``time``.

        - ``time``: the start of the pause.
        - ``duration``: its length in seconds.
        - ``resumed``: whether beating came back.
        - ``after_beating``: whether beating was seen before.

    See Also
    --------
    state : What counts as silent.
    pulsexr.rates.by_animal, pulsexr.thermal.limits

    Notes
    -----
    Pass all the windows, and not only the kept ones: a pause lies among the others.
    Missing data, noise and uneven beats are not pauses, and an empty sensor has none.
    The start and the length are as exact as the spacing of the windows. The signal
    between two windows is not looked at, so set ``shift`` to ``width`` to miss no beat.
    For pauses that are shorter than a window, see ``longest_interval`` of the rates.

    A sensor that has come loose also shows no heartbeat.

    Examples
    --------
    >>> hz = np.repeat([1.0, 0.0, 1.0], 3600)
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("9min", kinds="clean", hz=hz))
    >>> found = px.rates.pauses(rates)
    >>> found["duration"].item(), found["resumed"].item()
    (180.0, True)
    """
    require_series(rates, "hz", "keep", "reason")
    shortest = seconds(min_duration, "min_duration", zero=True)
    rates = checked_for_selection(rates.compute())
    ds = fold(rates)
    found = find_pauses(ds)
    channel, start, length, resumed, after = found[:, found[2] >= shortest * NS]
    known = {
        name: ("pause", values.values[channel], values.attrs)
        for name, values in ds.coords.items()
        if values.dims == ("channel",)
    }
    variables = {
        "duration": length / NS,
        "resumed": resumed > 0,
        "after_beating": after > 0,
    }
    attrs = inherited(rates.attrs, "rates.pauses", min_duration=shortest)
    events = label_events(
        "pause", start, read_ticks(ds, "time")[1], variables, known, attrs
    )
    return events.assign_coords(at_events(rates["hz"].sortby("time"), events, channel))


def find_pauses(rates: xr.Dataset) -> np.ndarray:
    """Give five rows: each pause's channel, start, length, and if beats follow and precede."""
    ds = rates[["hz", "reason"]].assign(state=state_codes(rates))
    ds = ds.sortby("time").transpose("channel", "time")
    ticks, _ = read_ticks(ds, "time")
    step = window_step(rates)
    rows = []
    # Rates from earlier releases keep their rule, by which a brief movement ends no pause.
    moving = ds["hz"].isnull() & (ds["reason"] == IRREGULAR) & (not has_sizes(rates))
    layers = *((ds["state"] == k).values for k in (BEATING, SILENT)), moving.values
    for row, (beats, silent, moves) in enumerate(zip(*layers, strict=True)):
        for first, last in _silent_stretches(ticks, step, silent, moves):
            start, length = ticks[first] - step // 2, ticks[last] - ticks[first] + step
            rows.append((row, start, length, beats[last:].any(), beats[:first].any()))
    return np.array(rows, np.int64).reshape(-1, 5).T


def window_step(rates: xr.Dataset) -> int:
    """Give the time that each window stands for, in ns."""
    steps = np.diff(np.unique(read_ticks(rates, "time")[0]))
    used = parameters_of(rates.attrs, "pulse.heart_rate") or {}
    if steps.size and not used.get("subset"):
        return int(np.median(steps))
    return round(used.get("shift" if steps.size else "width", 0) * NS)


def _silent_stretches(
    ticks: np.ndarray, step: int, silent: np.ndarray, moving: np.ndarray
) -> Iterator[tuple[int, int]]:
    """Yield the first and the last window of each of one channel's pauses."""
    ends_pause = ~silent & ~moving
    at = np.flatnonzero(silent)
    parted = np.diff(np.cumsum(ends_pause)[at]) > 0
    parted |= np.diff(at) > MOST_MOVEMENT + 1
    parted |= np.diff(ticks[at]) > (np.diff(at) - 1 + MOST_STEP) * step
    for group in np.split(at, np.flatnonzero(parted) + 1) if at.size else []:
        yield int(group[0]), int(group[-1])
