"""The signal of single windows, with their beats and the verdict."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pulsexr.io.stream import stream_over
from pulsexr.model.arguments import NS, Instant, whole
from pulsexr.model.axis import show_time
from pulsexr.model.channels import only_channel, with_channel
from pulsexr.model.errors import ArgumentError
from pulsexr.model.periods import tick_of
from pulsexr.model.recordings import signal_of
from pulsexr.model.series import with_flags
from pulsexr.model.studies import of_recording
from pulsexr.plot import style
from pulsexr.plot.pulse import panels
from pulsexr.pulse.analysis import recover_settings
from pulsexr.pulse.inspection import Inspector
from pulsexr.pulse.overview import verdict_text
from pulsexr.pulse.placement import chosen_signal, plan
from pulsexr.pulse.settings import Settings

_VERDICT = {"hz", "keep", "reason", "quality"}  # what the heading of a window says


def windows(
    rec: xr.Dataset | xr.DataArray,
    rates: xr.Dataset | None = None,
    *,
    channel: str | None = None,
    time: Instant | None = None,
    window: int | None = None,
    neighbours: int = 1,
    unit: str = "hz",
    figure: Figure | None = None,
    **options: Any,
) -> Figure:
    """Plot one window and its neighbours, with their beats and the verdict on each.

    Parameters
    ----------
    rec : xarray.Dataset or DataArray
        The recording. Only the windows shown, and their context, are read.
    rates : xarray.Dataset, optional
        A result of `pulsexr.pulse.heart_rate`, whose windows and options are used. The
        verdicts are those of these rates, with any corrections.
    channel : str, optional
        The channel to show; it may be left out where there is only one.
    time : datetime or duration, optional
        Show the window whose centre is nearest.
    window : int, optional
        Or show the window of this number, from 0. The default is the first.
    neighbours : int
        How many windows to show before it, and after it.
    unit : {"hz", "bpm"}
        Show rates in Hz, or in beats a minute.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.
    **options
        Those of `pulsexr.pulse.heart_rate`, where `rates` is not given.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.plot.rates, pulsexr.review.app

    Examples
    --------
    >>> rec = px.simulate.pulse()
    >>> len(px.plot.windows(rec, channel="double", time="2024-06-01 10:03").axes)
    3
    """
    if rates is not None and options:
        raise ArgumentError("Give either rates or the options of heart_rate, not both.")
    style.rate_unit(unit)
    stream = stream_over(with_channel(signal_of(rec)).to_dataset(name="signal"), [])
    sample, axis = stream.read(0, 1), stream.axis
    if rates is None:
        settings = Settings.given(options)
    else:
        if "channel" not in rates.coords and sample.sizes["channel"] == 1:
            rates = with_channel(rates).assign_coords(channel=sample["channel"].values)
        rates = with_channel(of_recording(rates, sample["channel"].values, axis.start))
        settings, placed = recover_settings(rates)
        [first, *others] = rates["channel"].values
        if channel is None and not others and first in sample["channel"]:
            channel = first
    if channel is not None:
        settings.channels, settings.drop = [channel], None
    signal = only_channel(chosen_signal(sample, settings))
    name = signal["channel"].item()
    if rates is None:
        placed, settings = plan(signal, axis, settings)
        inspector = Inspector(stream, replace(settings, width=placed.width / NS))
    else:
        inspector = Inspector.of(stream, rates, name)
    reach = whole(neighbours, "neighbours", least=0)
    middle = _which(placed.centres, placed.width, axis.dated, time, window)
    numbers = np.arange(
        max(middle - reach, 0), min(middle + reach + 1, placed.starts.size)
    )
    figure, grid = style.panels(numbers.size, figure, sharex=True)
    if rates is not None and name in rates["channel"] and _VERDICT.issubset(rates):
        verdicts = with_flags(rates.sel(channel=name).isel(time=numbers)).compute()
    else:
        verdicts = inspector.measure(placed.take(numbers)).isel(channel=0)
    shown = inspector.windows(verdicts)
    for axes, number, each in zip(grid, numbers, shown, strict=True):
        when = show_time(int(placed.centres[number]), axis.dated)
        heading = f"{name}, window {number}, {when}"
        panels.draw_window(axes, each)
        verdict = verdict_text(each.verdict, unit)
        style.title(axes, f"{heading}: {verdict}", panels.verdict_colour(each))
        if number == middle and numbers.size > 1:
            axes.set_facecolor("#f3f3f3")
    figure.supxlabel(panels.WINDOW_TIME, fontsize=10)
    panels.label_signal(figure, shown[0].units)
    return figure


def _which(
    centres: np.ndarray,
    width: int,
    dated: bool,
    time: Instant | None,
    window: int | None,
) -> int:
    if time is None:
        limits = {"least": -centres.size, "most": centres.size - 1}
        return whole(window or 0, "window", **limits) % centres.size
    if window is not None:
        raise ArgumentError("Give either time or window, not both.", option="time")
    tick = tick_of(time, "time", int(centres[0]) - width // 2, dated)
    margin = max(2 * width, 60 * NS)
    if not centres[0] - margin <= tick <= centres[-1] + margin:
        raise ArgumentError(
            f"time must lie from {show_time(centres[0], dated)} to "
            f"{show_time(centres[-1], dated)}; got {time!r}.",
            option="time",
        )
    return int(np.argmin(abs(centres - tick)))
