"""The times of single beats."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.dsp.coordinates import at_events
from pulsexr.dsp.windowing import Windows
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis, as_times, read_axis
from pulsexr.model.bursts import bursts_of
from pulsexr.model.channels import pick_channels, with_channel
from pulsexr.model.dimensions import any_dimension_names, fold, further_attribute
from pulsexr.model.errors import ArgumentError
from pulsexr.model.events import RATE, extent_of
from pulsexr.model.recordings import signal_of
from pulsexr.model.results import inherited, make_room
from pulsexr.model.variables import IRREGULAR, TOO_FEW_BEATS, describe
from pulsexr.pulse.analysis import warn_of_hidden_channels
from pulsexr.pulse.methods import METHODS, attributes
from pulsexr.pulse.placement import (
    every_channel,
    gives_one_rate,
    place,
    plan,
)
from pulsexr.pulse.result import Beats, Figures
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span, Work, map_windows

SAME_BEAT = 0.6  # periods; two windows that mark beats closer than this mark the same
SAME_INTERVAL = 0.15  # share by which two windows may differ on one interval


@any_dimension_names
def find_beats(rec: xr.Dataset | xr.DataArray, **options: Any) -> xr.Dataset:
    """Give the time of every beat that `heart_rate` is sure of.

    Those are the beats of the kept windows, and of windows with too few for a rate.

    Parameters
    ----------
    rec : xarray.Dataset or DataArray
        A recording, or its signal.
    **options
        Those of `heart_rate`. So that no beat is skipped, here `origin` defaults to the
        first sample, and `shift` to `width`, which is also its least.

    Returns
    -------
    xarray.Dataset
        Events over ``beat``, in order of ``channel`` and ``time``, with the nearest
        ``sample``. ``interval`` is the time since the beat before, in seconds; it is
        NaN after a gap, a pause or a doubtful beat, and for each window's first beat if
        there is no context. ``amplitude`` is the height of the beat, in the units of the
        signal. The result is in memory, since its length is not known beforehand.
        Each beat has the coordinates of its channel, and of any further dimension.

    See Also
    --------
    pulsexr.pulse.heart_rate, pulsexr.hrv.summary

    Notes
    -----
    A beat is marked at its top. In a beat with two peaks, one window may mark the
    first and the next window the second, so use ``interval`` for variability.

    Examples
    --------
    >>> rec = px.simulate.pulse("1min", kinds="clean", hz=0.5)
    >>> round(float(px.pulse.find_beats(rec)["interval"].mean()), 1)
    2.0
    """
    settings = Settings.given(options)
    warn_of_hidden_channels(signal := every_channel(rec), settings)
    signal = with_channel(signal)
    whole = gives_one_rate(signal, settings)
    axis = read_axis(signal)
    in_bursts = bursts_of(signal, axis) is not None
    if "shift" not in options and not (in_bursts and settings.is_default("width")):
        settings.shift = settings.width
    if settings.shift < settings.width:
        raise ArgumentError(
            "shift may not be less than width: beats would be listed twice.",
            option="shift",
        )
    if settings.origin is None and not (whole or in_bursts):
        settings.origin = pd.Index(as_times(np.array([axis.start]), axis.dated))[0]
    placed, settings = (
        (place(axis, settings, True), settings)
        if whole
        else plan(signal, axis, settings)
    )
    found = fold(find_window_beats(signal, axis, placed, settings, only_kept=True))
    starts, size = axis.index(placed.starts), placed.samples(axis.rate)
    rows = [
        (np.full(len(beats[0]), row), *beats)
        for row, windows in enumerate(found.values)
        for beats in _beats_without_repeats(windows, starts, size, axis.rate)
    ]
    row, position, interval, amplitude = map(np.concatenate, zip(*rows, strict=True))
    ticks = axis.start + np.rint(position / axis.rate * 1e6).astype(np.int64) * (
        NS // 10**6
    )
    known = {
        name: ("beat", values.values[row], values.attrs)
        for name, values in make_room(found, ["amplitude"]).coords.items()
        if values.dims == ("channel",)
    }
    used = settings.parameters() | extent_of(ticks, axis.start, axis.end)
    beats = xr.Dataset(
        {
            "interval": ("beat", interval, describe("interval")),
            "amplitude": ("beat", amplitude, attributes("amplitude", settings.method)),
        },
        known
        | {
            "time": (
                "beat",
                as_times(ticks, axis.dated),
                {"long_name": "time of the beat"},
            ),
            "sample": ("beat", np.rint(position).astype(np.int64), describe("sample")),
        },
        inherited(rec.attrs, "pulse.find_beats", **used)
        | further_attribute(signal)
        | {RATE: axis.rate},
    )
    signal = pick_channels(signal_of(rec), settings.channels, settings.drop)
    return beats.assign_coords(at_events(signal, beats, row))


def _beats_without_repeats(
    windows: np.ndarray, starts: np.ndarray, size: int, rate: float
) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the samples, intervals and amplitudes of each window's beats.

    Two windows place a beat on their common edge a little differently. It must be
    listed once, even if both or neither of them put it inside.
    """
    last = -np.inf
    for beats, start in zip(windows, starts, strict=True):
        places = start + beats.times * rate
        own = (places >= start) & (places < start + size)
        if not np.isnan(beats.intervals).all() and (places < start).any():
            period = np.nanmin(beats.intervals) * rate
            if start - last < 2 * np.nanmax(beats.intervals) * rate:
                own = (places > last + SAME_BEAT * period) & (places < start + size)
        own &= places > last
        places, intervals = places[own], beats.intervals[own]
        steps = np.diff(places, prepend=last) / rate
        joined = abs(steps - intervals) <= SAME_INTERVAL * intervals
        yield places, np.where(joined, steps, intervals), beats.amplitudes[own]
        last = places.max(initial=last)


def find_window_beats(
    signal: xr.DataArray,
    axis: Axis,
    placed: Windows,
    settings: Settings,
    *,
    only_kept: bool,
) -> xr.DataArray:
    """Give the `Beats` in and around each placed window."""
    function = partial(_beats_of_span, only_kept=only_kept)
    compares = METHODS[settings.method].compares_channels
    work = Work(function, settings, object, {}, compares)
    return map_windows(work, signal, axis, placed).compute()


def _lists_beats(figures: Figures, settings: Settings) -> np.ndarray:
    """Mark the kept windows, and those whose beats are only too few to give a rate."""
    few = np.isin(figures.reason, [TOO_FEW_BEATS, IRREGULAR]) & (figures.amplitude > 0)
    # A user who asks for more quality than usual gets only the beats that have it.
    return figures.keep | (few & (settings.min_quality <= Settings.min_quality))


def _beats_of_span(span: Span, settings: Settings, only_kept: bool) -> np.ndarray:
    """Find the beats of each window in one span, with the chosen method."""
    found = np.empty((span.rows.size, span.starts.size), object)
    none = Beats(*np.empty((3, 0)))
    figures, beats = METHODS[settings.method].beats(span, settings)
    shown = _lists_beats(figures, settings) if only_kept else figures.n > 0
    for row, column in np.ndindex(found.shape):
        found[row, column] = beats[row][column] if shown[row, column] else none
    return found
