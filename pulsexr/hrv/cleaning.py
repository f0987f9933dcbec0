"""Mark the intervals that missed, false or ectopic beats spoil."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.hrv.series import hearts
from pulsexr.model.arguments import NS, number
from pulsexr.model.errors import warn
from pulsexr.model.events import as_dataset, event_ticks
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe

_RUN = 50  # beats over which the mean rate is taken, and the limit adapted


def clean(
    beats: Any,
    *,
    min_hz: float = 25 / 60,
    max_hz: float = 200 / 60,
    max_change: float | None = None,
) -> xr.Dataset:
    """Mark the beats whose interval can be trusted, by the filter of RHRV.

    A beat is kept if its rate is near that of the beat before, that of the beat after,
    or the mean of the last 50. The first and last beat lack a neighbour, and are not.

    Parameters
    ----------
    beats : xarray.Dataset
        From a wristband's ``ibi``, `pulsexr.ecg.find_beats`, `pulsexr.pulse.find_beats`
        or annotations.
    min_hz, max_hz : float
        The plausible rates. The defaults, 25 and 200 a minute, are for people.
    max_change : float, optional
        How near, as a share of the neighbour's rate; half as much again of the mean. By
        default it follows the variability, from 0.12 to 0.2.

    Returns
    -------
    xarray.Dataset
        All the beats, with ``keep``, which `summary` and `over_time` obey.

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("1min"))
    >>> missed = px.ecg.edit_beats(beats, remove=beats["sample"][20])
    >>> np.flatnonzero(~px.hrv.clean(missed)["keep"][:-1]).tolist()
    [0, 20]
    """
    min_hz = number(min_hz, "min_hz", above=0)
    max_hz = number(max_hz, "max_hz", above=min_hz)
    if max_change is not None:
        max_change = number(max_change, "max_change", above=0, most=1)
    beats, groups = hearts(as_dataset(beats))
    ticks = event_ticks(beats, "beats")[0]
    keep = np.zeros(ticks.size, bool)
    for group in (group for group in groups if group.size > 2):
        bpm = 60 / (np.diff(ticks[group]) / NS)
        bpm = np.append(bpm[0], bpm)
        plausible = (60 * min_hz < bpm) & (bpm < 60 * max_hz)
        if plausible.mean() < 0.5:
            warn(
                f"Most beats, at about {np.median(bpm) / 60:.2g} Hz, lie outside min_hz and "
                "max_hz and are rejected. Set those for your species."
            )
        keep[group[1:-1]] = (plausible & _steady(bpm, max_change))[1:-1]
    if "keep" in beats:
        keep &= beats["keep"].values.astype(bool)
    step = with_step(
        beats.attrs, "hrv.clean", min_hz=min_hz, max_hz=max_hz, max_change=max_change
    )
    return beats.assign(keep=(beats["time"].dims, keep, describe("keep"))).assign_attrs(
        step
    )


def _steady(bpm: np.ndarray, max_change: float | None) -> np.ndarray:
    """Compare each rate with its neighbours, in per cent. Rejected beats count too."""
    if max_change is None:
        runs = bpm[1 : 1 + (bpm.size - 1) // _RUN * _RUN].reshape(-1, _RUN)
        limits = np.append(13, np.floor(np.clip(10 + runs.std(axis=1), 12, 20)))
        near = limits[np.maximum(np.arange(bpm.size) - 1, 0) // _RUN]
        far = np.floor(1.5 * near)
    else:
        near, far = 100 * max_change, 150 * max_change
    count = np.minimum(np.arange(1, bpm.size + 1), _RUN)
    mean = np.convolve(bpm, np.ones(_RUN))[: bpm.size] / count
    before, after, usual = (
        100 * abs(bpm - other) / other
        for other in (np.roll(bpm, 1), np.roll(bpm, -1), mean)
    )
    return (before < near) | (after < near) | (usual < far)
