"""Which windows of which channels an analysis looks at."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import check_signal
from pulsexr.dsp.windowing import MAX_WINDOWS, Windows, place_windows
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis
from pulsexr.model.bursts import bursts_of
from pulsexr.model.channels import pick_channels
from pulsexr.model.errors import ArgumentError
from pulsexr.model.recordings import CLIPS, signal_of
from pulsexr.model.stretches import spread
from pulsexr.pulse.settings import Settings


def every_channel(rec: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """Give the signal of a recording. Bursts are put on an even axis."""
    signal = signal_of(rec)
    check_signal(signal, "time")
    return spread(signal)


def chosen_signal(rec: xr.Dataset | xr.DataArray, settings: Settings) -> xr.DataArray:
    """Give the signal of the wanted channels."""
    return pick_channels(every_channel(rec), settings.channels, settings.drop)


def gives_one_rate(signal: xr.DataArray, settings: Settings) -> bool:
    """Tell whether each channel is a short file that gives one rate."""
    return CLIPS in signal.attrs and _default_windows(settings)


def _default_windows(settings: Settings) -> bool:
    """Tell whether the user has left the windows' width, shift and origin alone."""
    return settings.is_default("width", "shift", "origin")


def plan(
    signal: xr.DataArray, axis: Axis, settings: Settings
) -> tuple[Windows, Settings]:
    """Lay out the windows of a signal, and give the settings to measure them with."""
    bursts = bursts_of(signal, axis)
    if bursts is None or settings.origin is not None:
        return place(axis, settings, gives_one_rate(signal, settings)), settings
    firsts, stops = bursts
    starts, lengths = axis.at(firsts), (stops - firsts) / axis.rate
    if _default_windows(settings):
        # Each burst is a window. The shorter ones end in NaN, and none has a context.
        width = lengths.max()
        settings = replace(settings, min_data=0, context=0)
    else:
        width, room = settings.width, lengths - settings.min_data * settings.width
        counts = np.floor(room / settings.shift + 1e-9).astype(int).clip(-1) + 1
        if not 0 < counts.sum() <= MAX_WINDOWS or width * axis.rate < 2:
            raise ArgumentError(
                f"Windows of {width:g} s every {settings.shift:g} s do not suit bursts of "
                f"{lengths.max():g} s. Leave out the width and the shift, for one rate a burst.",
                option="width",
            )
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        starts = np.repeat(starts, counts) + within * round(settings.shift * NS)
    placed = Windows(starts, round(width * NS), int(starts[0]), axis.dated)
    return _draw_subset(placed, settings), settings


def place(axis: Axis, settings: Settings, whole: bool) -> Windows:
    """Lay out the windows, and draw the subset if one is asked for."""
    short = axis.size < settings.min_data * settings.width * axis.rate
    if whole or (short and not axis.dated and _default_windows(settings)):
        width = round(axis.size / axis.rate * NS)
        return Windows(np.array([axis.start]), width, axis.start, axis.dated)
    placed = place_windows(
        axis, settings.width, settings.shift, settings.origin, settings.min_data
    )
    return _draw_subset(placed, settings)


def _draw_subset(placed: Windows, settings: Settings) -> Windows:
    """Choose the random windows that `subset` asks for."""
    if not settings.subset:
        return placed
    count = placed.starts.size
    if settings.subset <= -count:
        raise ArgumentError(
            f"subset={settings.subset} leaves none of the {count} windows.",
            option="subset",
        )
    order = np.random.default_rng(settings.seed).permutation(count)
    n = settings.subset
    return placed.take(np.sort(order[:n] if n > 0 else order[-n:]))


def blank_incomplete_windows(windows: np.ndarray, min_data: float) -> np.ndarray:
    """Make NaN of every window that is short of data, and of infinite samples."""
    known = np.isfinite(windows)
    if known.all():
        return windows
    enough = known.mean(axis=-1, keepdims=True) >= min_data - 1e-9
    return np.where(known & enough, windows, np.nan)
