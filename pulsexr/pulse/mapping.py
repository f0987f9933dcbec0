"""The evidence of a rhythm, by time and by rate."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows
from pulsexr.kernels.rhythm.stretch import window_spreads
from pulsexr.model.arguments import NS, Duration, Instant
from pulsexr.model.axis import Axis, read_axis
from pulsexr.model.channels import Names, with_channel
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.progress import counted
from pulsexr.model.results import inherited
from pulsexr.model.variables import describe
from pulsexr.pulse.placement import chosen_signal, every_channel, place
from pulsexr.pulse.robust.tracking import Grid, window_evidence
from pulsexr.pulse.settings import MAX_CONTEXT, Settings
from pulsexr.pulse.spans import (
    SPAN_SAMPLES,
    Span,
    Work,
    map_windows,
    samples_needed,
    with_coordinates,
)

MOST_COLUMNS = 720  # in a picture; a page has no more pixels for them
MIN_COLUMN = 15.0  # s; about one frame of evidence
MAX_COLUMN = 120.0  # s of signal in a column; over longer, a changing rate would blur
SPANS_AT_ONCE = 8  # enough to keep the threads busy, in little memory


@any_dimension_names
def rhythm_map(
    rec: xr.Dataset | xr.DataArray,
    *,
    width: Duration = Settings.width,
    shift: Duration | None = None,
    origin: Instant | None = None,
    channels: Names | None = None,
    drop: Names | None = None,
    min_hz: float = Settings.min_hz,
    max_hz: float = Settings.max_hz,
) -> xr.Dataset:
    """Give the evidence that the signal repeats, for each window and each rate.

    The default method of `heart_rate` follows the heart through this evidence.

    Parameters
    ----------
    rec : xarray.Dataset or DataArray
        A recording, or its signal.
    width, shift : duration
        The length of a window, and the time from the start of one to the next. By
        default, each window starts where the one before it ends.
    origin, channels, drop
        See `heart_rate`.
    min_hz, max_hz : float
        The range of rates. There are 16 in each octave.

    Returns
    -------
    xarray.Dataset
        ``evidence(channel, time, hz)``; lazy if `rec` is. Noise gives about 0 or less,
        and a clear heart gives about 3. It is NaN for a window with no data.

    See Also
    --------
    pulsexr.plot.rhythm_map : Draw the evidence, with the kept rates on top.

    Examples
    --------
    >>> rec = px.simulate.pulse("5min", kinds="clean", hz=0.5)
    >>> evidence = px.pulse.rhythm_map(rec)["evidence"].mean("time")
    >>> round(evidence.idxmax("hz").item(), 1)
    0.5
    """
    settings = Settings(
        width=width,
        shift=width if shift is None else shift,
        origin=origin,
        channels=channels,
        drop=drop,
        min_hz=min_hz,
        max_hz=max_hz,
    )
    signal = chosen_signal(rec, settings)
    axis = read_axis(signal)
    names = ("width", "shift", "origin", "min_hz", "max_hz")
    used = {name: getattr(settings, name) for name in names}
    placed = place(axis, settings, whole=False)
    result = _build_map(signal, axis, placed, settings)
    result = with_coordinates(result, rec, placed, settings)
    return result.assign_attrs(inherited(rec.attrs, "pulse.rhythm_map", **used))


def overview_map(
    read: Callable[[int, int], xr.Dataset],
    axis: Axis,
    period: tuple[int, int],
    settings: Settings,
) -> xr.Dataset:
    """Give a map that fits a picture, in bounded memory.

    `read` gives the recording between two samples, and `period` is in ns.
    """
    length = period[1] - period[0]
    count = int(np.clip(length / NS // MIN_COLUMN, 1, MOST_COLUMNS))
    step = length // count
    width = max(min(step, round(MAX_COLUMN * NS)), round(2 * NS / axis.rate))
    starts = period[0] + (step - width) // 2 + step * np.arange(count)
    return map_of(read, axis, Windows(starts, width, period[0], axis.dated), settings)


def map_of(
    read: Callable[[int, int], xr.Dataset],
    axis: Axis,
    placed: Windows,
    settings: Settings,
) -> xr.Dataset:
    """Give the map of some windows in order of time, in bounded memory."""
    reading = _with_context(settings, axis.rate)
    # A file is read with all its channels, however few are drawn.
    channels = with_channel(every_channel(read(0, 1))).sizes["channel"]
    samples = SPANS_AT_ONCE * SPAN_SAMPLES / channels
    batch = (placed.starts - placed.starts[0]) // round(samples / axis.rate * NS)
    batches = np.split(np.arange(batch.size), np.flatnonzero(np.diff(batch)) + 1)
    parts = []
    for numbers in counted(batches, "parts of the rhythm map are read"):
        some = placed.take(numbers)
        start, stop = samples_needed(axis, some, reading)
        start = min(start, axis.size - 1)
        stop = max(stop, start + 1)
        signal = with_channel(chosen_signal(read(start, stop), settings))
        parts.append(
            _build_map(signal, axis.part(start, stop), some, settings).compute()
        )
    return xr.concat(parts, "time", coords="minimal", compat="override")


def _map_grid(settings: Settings, rate: float) -> Grid:
    """Give the periods that the map shows."""
    longest = min(1 / settings.min_hz, MAX_CONTEXT / 16)
    return Grid.between(rate / settings.max_hz, rate * longest, rate)


def mapped_rates(settings: Settings, rate: float) -> np.ndarray:
    """Give the rates that the map shows in Hz, the slowest first."""
    return rate / _map_grid(settings, rate).periods[::-1]


def _with_context(settings: Settings, rate: float) -> Settings:
    """Give settings that read as far around a window as its evidence does."""
    grid = _map_grid(settings, rate)
    return Settings(
        # Not the default windows, which would measure a one-channel file whole.
        origin=0,
        context=min((grid.reach + grid.hop + 1) / rate, MAX_CONTEXT),
        min_hz=settings.min_hz,
        max_hz=settings.max_hz,
    )


def _build_map(
    signal: xr.DataArray, axis: Axis, placed: Windows, settings: Settings
) -> xr.Dataset:
    """Give the labelled evidence of the placed windows."""
    hz = mapped_rates(settings, axis.rate)
    settings = _with_context(settings, axis.rate)
    work = Work(_span_evidence, settings, np.float32, {"hz": hz.size})
    evidence = map_windows(work, signal, axis, placed)
    variables = {"evidence": (evidence.dims, evidence.data, describe("evidence"))}
    return xr.Dataset(variables, evidence.coords).assign_coords(
        hz=("hz", hz, describe("hz"))
    )


def _span_evidence(span: Span, settings: Settings) -> np.ndarray:
    """Give the evidence of one span, by channel, window and rate."""
    grid = _map_grid(settings, span.rate)
    lead_in = grid.lead_in(span)
    scores = grid.evidence(span.signal, lead_in)
    found = window_evidence(grid, scores, span.starts + lead_in, span.size)
    found[window_spreads(span.signal, span.starts, span.size)[0] == 0] = np.nan
    return found[..., ::-1]
