"""Single windows with their signal, beats and verdict, for figures, reports and review."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows, cut_at
from pulsexr.io.stream import Stream
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis, read_ticks
from pulsexr.model.channels import only_channel, with_channel
from pulsexr.model.errors import ArgumentError, collect_warnings
from pulsexr.model.provenance import parameters_of
from pulsexr.model.series import trusted
from pulsexr.pulse.analysis import measure_rates, recover_settings
from pulsexr.pulse.beats import find_window_beats
from pulsexr.pulse.placement import chosen_signal, every_channel, place, plan
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import samples_needed

MISFIT = (
    "The rates do not fit this signal, so it may be that of another time. Give the options "
    "with which they were measured, such as the start or the time zone, or measure them again."
)
_TRIED = np.array(
    [1, 3, 5, 7]
)  # eighths of the kept windows, at which the fit is tried
_SAME = 0.005  # share by which a rate may differ; versions do, a little


@dataclass(frozen=True)
class Window:
    """One window of one channel. Times are seconds from the window's start."""

    seconds: np.ndarray
    values: np.ndarray  # in the window, and in any margin around it
    units: str
    width: float
    beats: np.ndarray
    verdict: xr.Dataset  # the window's rate, keep, reason and so on


class Inspector:
    """Reads windows from a recording. `settings` choose the channel, or several to measure."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self.stream, self.settings = stream, settings

    @classmethod
    def of(cls, stream: Stream, rates: xr.Dataset, *channels: str) -> "Inspector":
        """Look at channels with the options that those rates were measured with."""
        settings = replace(recover_settings(rates)[0], channels=[*channels], drop=None)
        widths = (parameters_of(rates.attrs, "batch.study") or {}).get("widths", [])
        if len(widths) > 1:
            # A study records its first run's width. Bursts and short files have their own.
            signal = every_channel(stream.read(0, 1))
            placed, settings = plan(signal, stream.axis, settings.with_default_width())
            settings = replace(settings, width=placed.width / NS)
        return cls(stream, settings)

    def measure(self, placed: Windows) -> xr.Dataset:
        """Measure some windows, as (channel, time)."""
        signal, axis = self._read(
            *samples_needed(self.stream.axis, placed, self.settings)
        )
        return measure_rates(signal, axis, placed, self._as_given(placed))

    def fits(self, rates: xr.Dataset, placed: Windows) -> bool:
        """Tell whether one channel's rates are of this signal. `placed` are their windows.

        A few windows are measured again. A wrong clock or zone would show the signal of
        another time beside each rate.
        """
        hz = trusted(rates).where(rates.get("edited", 0) != 1).values
        kept, found = np.flatnonzero(np.isfinite(hz)), []
        for i in np.unique(kept[kept.size * _TRIED // 8] if kept.size else kept):
            try:
                require_overlap(self.stream.axis, one := placed.take(slice(i, i + 1)))
            except ArgumentError:
                continue  # a part of the recording may be given
            with collect_warnings(pass_on=False):  # measuring has given them before
                found.append(abs(self.measure(one)["hz"].item() / hz[i] - 1) < _SAME)
            if sum(found) == 2:
                break
        return 2 * sum(found) >= len(found)

    def windows(
        self, verdicts: xr.Dataset, *, margin: float = 0, with_beats: bool = True
    ) -> list[Window]:
        """Read the windows of one channel's rates, with `margin` seconds on each side.

        A verdict is never measured again, so it holds any correction that the rates do.
        """
        whole, width = self.stream.axis, round(self.settings.width * NS)
        centres = read_ticks(verdicts, "time")[0]
        placed = Windows(centres - width // 2, width, 0, whole.dated)
        require_overlap(whole, placed)
        firsts, size = whole.index(placed.starts), placed.samples(whole.rate)
        lows = np.minimum(np.maximum(firsts - round(margin * whole.rate), 0), firsts)
        highs = np.minimum(firsts + size + round(margin * whole.rate), whole.size)
        highs = np.maximum(highs, firsts + size)
        start, stop = max(int(lows.min()), 0), min(int(highs.max()), whole.size)
        if with_beats:
            needed = samples_needed(whole, placed, self.settings)
            start, stop = min(start, needed[0]), max(stop, needed[1])
        signal, axis = self._read(start, stop)
        own = only_channel(chosen_signal(signal, self.settings))
        beats = [np.empty(0)] * len(firsts)
        if with_beats:
            settings = self._as_given(placed)
            found = find_window_beats(signal, axis, placed, settings, only_kept=False)
            beats = [each.times for each in found.values[0]]
        return [
            Window(
                (np.arange(low, high) - first) / whole.rate,
                cut_at(own.values, np.array([low - start]), high - low)[0],
                own.attrs.get("units", "1"),
                size / whole.rate,
                beats[i],
                verdicts.isel(time=i),
            )
            for i, (low, first, high) in enumerate(
                zip(lows, firsts, highs, strict=True)
            )
        ]

    def _read(self, start: int, stop: int) -> tuple[xr.DataArray, Axis]:
        signal = with_channel(every_channel(self.stream.read(start, stop)))
        signal = signal.transpose("channel", "time").compute(scheduler="sync")
        return signal, self.stream.axis.part(start, stop)

    def _as_given(self, placed: Windows) -> Settings:
        """Give back the default windows if one held it all, so that it is measured whole."""
        if placed.width != place(self.stream.axis, self.settings, True).width:
            return self.settings
        return self.settings.with_default_width()


def require_overlap(axis: Axis, placed: Windows) -> None:
    """Refuse windows that lie outside the recording."""
    first, last = axis.index(placed.starts[[0, -1]])
    if first > axis.size - 2 or last + placed.samples(axis.rate) < 2:
        raise ArgumentError("These rates are of another time than the recording.")
