"""Correct beats by hand."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.ecg.beats import (
    carry_over_labels,
    gaps_on,
    measure_intervals,
    with_ectopic_last,
)
from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import Axis
from pulsexr.model.errors import ArgumentError
from pulsexr.model.events import RATE, START, event_ticks, events_on, only_beats
from pulsexr.model.periods import tick_of
from pulsexr.model.provenance import with_step


def edit_beats(
    beats: xr.Dataset,
    *,
    add: Any = (),
    remove: Any = (),
    move: Mapping[Any, Any] | None = None,
    tolerance: Duration = "100ms",
) -> xr.Dataset:
    """Add, remove and move beats.

    Parameters
    ----------
    beats : xarray.Dataset
        From `find_beats`, or annotations, of which only the beats come back. ``symbol``,
        ``quality``, ``keep`` and ``ectopic`` stay. Waves do not, so run `delineate` again.
    add, remove : position or list of them
        A position is a sample number, or a time such as ``"12.5s"`` or a date.
    move : dict, optional
        From old positions to new ones.
    tolerance : duration
        How near to a beat a position must be to mean that beat.

    Returns
    -------
    xarray.Dataset
        The beats, with ``interval`` and ``outlier`` worked out anew. The edits are in
        its history. ``beats.sel(beat=beats["outlier"])`` lists the intervals to look at.

    See Also
    --------
    pulsexr.plot.review_beats, pulsexr.ecg.find_beats

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("1min"))
    >>> fewer = px.ecg.edit_beats(beats, remove=beats["sample"][10])
    >>> np.flatnonzero(fewer["outlier"]).tolist()
    [10]
    """
    beats = only_beats(beats)
    axis = _recover_axis(beats)
    old = beats["sample"].values.astype(np.int64)
    reach, moves = seconds(tolerance, "tolerance") * axis.rate, dict(move or {})
    going = np.append(
        _as_samples(axis, remove, "remove"), _as_samples(axis, [*moves], "move")
    )
    coming = np.append(
        _as_samples(axis, add, "add"), _as_samples(axis, [*moves.values()], "move")
    )
    kept = np.ones(old.size, bool)
    nearest = []
    for sample in going:
        distance = abs(old - sample)
        if distance.min(initial=np.iinfo(np.int64).max) > reach:
            raise ArgumentError(
                f"There is no beat within {tolerance} of sample {sample}."
            )
        kept[distance.argmin()] = False
        nearest.append(old[distance.argmin()])
    was = np.concatenate(
        [
            old[kept],
            np.full(coming.size - len(moves), -1),
            nearest[len(nearest) - len(moves) :],
        ]
    )
    samples = np.append(old[kept], coming)
    was, samples = was[np.argsort(samples)], np.sort(samples)
    if (repeated := samples[1:][np.diff(samples) == 0]).size:
        raise ArgumentError(f"There already is a beat at sample {repeated[0]}.")
    dead = gaps_on(axis, beats)
    edited = events_on(
        axis,
        "beat",
        samples,
        with_ectopic_last(
            carry_over_labels(beats, axis, samples, was)
            | measure_intervals(samples, axis.rate, dead)
        ),
    )
    step = with_step(
        beats.attrs, "ecg.edit_beats", add=coming.tolist(), remove=old[~kept].tolist()
    )
    known = {name: value for name, value in beats.coords.items() if not value.dims}
    return edited.assign_coords(known).assign_attrs({**step, START: axis.start})


def _recover_axis(beats: xr.Dataset) -> Axis:
    """Work out the time axis of the recording from its beats."""
    ticks, dated = event_ticks(beats, "beats")
    if "sample" not in beats or (ticks.size < 2 and START not in beats.attrs):
        raise ArgumentError(
            "These beats do not know their samples. Use those from find_beats."
        )
    samples = beats["sample"].values
    rate = beats.attrs.get(RATE) or round(np.ptp(samples) / np.ptp(ticks) * NS, 5)
    start = (
        beats.attrs[START]
        if START in beats.attrs
        else ticks[0] - round(samples[0] / rate * NS)
    )
    return Axis(int(start), float(rate), 0, dated)


def _as_samples(axis: Axis, given: Any, name: str) -> np.ndarray:
    """Turn sample numbers, times or dates into sample numbers."""
    given = (
        np.atleast_1d(given.values)
        if isinstance(given, xr.DataArray | pd.Series)
        else given
    )
    samples = []
    for item in (
        given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    ):
        item = item.values[()] if isinstance(item, xr.DataArray) else item
        kind = np.asarray(item).dtype.kind
        if kind not in "iuf":
            item = round(
                (tick_of(item, name, axis.start, axis.dated) - axis.start)
                / NS
                * axis.rate
            )
        if kind == "f" or item < 0:
            raise ArgumentError(
                f"{name} takes sample numbers (integers from 0), or times such as "
                f"'12.5s'; got {item}.",
                option=name,
            )
        samples.append(item)
    return np.array(samples, np.int64)
