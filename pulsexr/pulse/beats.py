"""The times of single beats."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows, cut_windows
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis, as_times, read_axis
from pulsexr.model.channels import with_channel
from pulsexr.model.events import RATE
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe
from pulsexr.pulse.analysis import METHODS, measure_windows, prepared
from pulsexr.pulse.placement import chosen_signal, measured_whole, place
from pulsexr.pulse.result import FIELDS, Beats
from pulsexr.pulse.settings import Settings


def find_beats(rec: xr.Dataset | xr.DataArray, **options: Any) -> xr.Dataset:
    """Give the time of every beat in the windows that `heart_rate` keeps.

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
        NaN for a window's first beat, and after a gap or a doubtful beat. The result
        is in memory, since its length is not known beforehand.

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
    signal = with_channel(chosen_signal(rec, settings)).transpose("channel", "time")
    whole = measured_whole(signal, settings)
    if "shift" not in options:
        settings.shift = settings.width
    if settings.shift < settings.width:
        raise ValueError(
            "shift may not be less than width: beats would be listed twice."
        )
    axis = read_axis(signal)
    if settings.origin is None and not whole:
        settings.origin = signal.indexes["time"][0]
    placed = place(axis, settings, whole)
    found = beats_in(signal, axis, placed, settings, whole, only_kept=True)
    starts = axis.index(placed.starts)
    rows = [
        (
            np.full(beats.times.size, row),
            starts[column] + beats.times * axis.rate,
            beats.intervals,
        )
        for (row, column), beats in np.ndenumerate(found)
    ]
    row, position, interval = map(np.concatenate, zip(*rows, strict=True))
    ticks = axis.start + np.rint(position / axis.rate * 1e6).astype(np.int64) * (
        NS // 10**6
    )
    known = {
        name: ("beat", values.values[row], values.attrs)
        for name, values in signal.coords.items()
        if values.dims == ("channel",) and name != "units"
    }
    return xr.Dataset(
        {"interval": ("beat", interval, describe("interval"))},
        known
        | {
            "time": (
                "beat",
                as_times(ticks, axis.dated),
                {"long_name": "time of the beat"},
            ),
            "sample": ("beat", np.rint(position).astype(np.int64), describe("sample")),
        },
        with_step(rec.attrs, "pulse.find_beats", **settings.parameters())
        | {RATE: axis.rate},
    )


def beats_in(
    signal: xr.DataArray,
    axis: Axis,
    placed: Windows,
    settings: Settings,
    whole: bool,
    *,
    only_kept: bool,
) -> np.ndarray:
    """Give an array of the `Beats` in each placed window."""
    return xr.apply_ufunc(
        _each_window,
        cut_windows(signal, axis, placed),
        kwargs={
            "rate": axis.rate,
            "settings": settings,
            "whole": whole,
            "only_kept": only_kept,
        },
        input_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[object],
    ).values


def _each_window(
    windows: np.ndarray, rate: float, settings: Settings, whole: bool, only_kept: bool
) -> np.ndarray:
    method = METHODS[settings.method]
    field = list(FIELDS).index("keep" if only_kept else "n")
    shown = measure_windows(windows, rate, settings, whole)[..., field] > 0
    found = np.empty(windows.shape[:-1], object)
    for index in np.ndindex(found.shape):
        found[index] = (
            method.beats(prepared(windows[index], settings, whole), rate, settings)
            if shown[index]
            else Beats(np.empty(0), np.empty(0))
        )
    return found
