"""From a recording to a heart rate for each channel and window."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows
from pulsexr.model.arguments import NS, Duration, Instant
from pulsexr.model.axis import Axis, as_times, read_axis, read_ticks
from pulsexr.model.channels import Names
from pulsexr.model.dimensions import any_dimension_names, further_dims
from pulsexr.model.errors import ArgumentError, Option, Sentence, listing, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.recordings import SOCKETS
from pulsexr.model.results import inherited, make_room
from pulsexr.pulse.mapping import mapped_rates
from pulsexr.pulse.methods import METHODS, attributes
from pulsexr.pulse.placement import every_channel, plan
from pulsexr.pulse.result import FIELDS, pack
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.shading import shades_of_span
from pulsexr.pulse.spans import Span, Work, map_windows, with_coordinates

STEP = "pulse.heart_rate"

# Results are tiny beside the signal. Fewer chunks make ten times fewer tasks.
_SPANS_IN_CHUNK = 24


@any_dimension_names
def heart_rate(
    rec: xr.Dataset | xr.DataArray,
    *,
    width: Duration = Settings.width,
    shift: Duration = Settings.shift,
    origin: Instant | None = None,
    method: str = Settings.method,
    min_data: float = Settings.min_data,
    channels: Names | None = None,
    drop: Names | None = None,
    subset: int | None = None,
    seed: int | None = Settings.seed,
    context: Duration = Settings.context,
    min_quality: float = Settings.min_quality,
    min_hz: float = Settings.min_hz,
    max_hz: float = Settings.max_hz,
    rate: float = Settings.rate,
    bandwidth: Duration = Settings.bandwidth,
    raw_v_smoothed: bool = Settings.raw_v_smoothed,
    lim_n: int = Settings.lim_n,
    lim_sd: Duration = Settings.lim_sd,
    doublecheck: bool = Settings.doublecheck,
    flag: float = Settings.flag,
    correct: bool = Settings.correct,
) -> xr.Dataset:
    """Measure the heart rate of each channel in each window.

    Parameters
    ----------
    rec : xarray.Dataset or DataArray
        A recording, or its signal. It may have holes in time, other names for its
        dimensions, and further dimensions.
    width, shift : duration
        The length of a window, and the time from the start of one to the next.
        Unless you change the windows, bursts and one-channel files give one rate each,
        and so does a table with no dates that is shorter than a window.
    origin : datetime or duration, optional
        The start of the first window. The default is the first whole minute; it is
        the first sample when time is elapsed or no window would otherwise fit.
    method : {"robust", "classic"}
        ``"robust"`` gives a rate only where it finds beats, even or not. ``"classic"``
        is heartbeatr's method, which also finds a rate in noise.
    min_data : float
        The share of its samples that a window needs.
    channels, drop : str or list of str, optional
        The channels to measure, or to leave out. Case does not matter.
    subset : int, optional
        Measure this many windows drawn at random; if negative, all but so many.
    seed : int or None
        Seed for the random choice of windows. With None, a new one is drawn and recorded.
    context : duration
        Robust: how much signal on each side of a window may help to judge it. With 0,
        each window is judged alone and must hold four beats.
    min_quality : float
        Robust: the least quality of a kept window.
    min_hz, max_hz : float
        Robust: the plausible rates. A rhythm outside them is rejected, with a warning.
    rate, bandwidth, raw_v_smoothed
        Classic: see `optimize`.
    lim_n, lim_sd
        Classic: see `measure`.
    doublecheck, flag, correct
        Classic: whether to run `doublecheck`, and its options.

    Returns
    -------
    xarray.Dataset
        Over ``(channel, time)``, where time is each window's centre; lazy if `rec` is.
        Attributes are kept, and coordinates along time are averaged over each window.

        - ``hz``: the rate. Use it only where ``keep`` is true.
        - ``reason``: 0 ok, 1 gap, 2 flat, 3 no rhythm, 4 irregular, 5 too few beats,
          6 crosstalk, 8 too fast, 9 too slow, 10 two rhythms. Corrections add 7, excluded.
        - ``quality``: from 0 to 1.
        - ``n``, ``sd``: the number of beats, and the sd of their intervals in seconds.
        - ``ci``: half the 95 % interval of the rate in Hz (robust), or 1.96 sd (classic).
        - ``d_f``, ``d_r``: whether a beat has two peaks, and the measure behind that.
        - ``smoothed``: whether a smoothed signal gave the rate.
        - ``support``: the seconds of signal that gave the rate. It is more than `width`
          where the window was widened for a slow heart.
        - ``longest_interval``: the longest time without a beat, in seconds.
        - ``regular``: whether the intervals were even. If not, ``ci`` is only a rough guide.
        - ``amplitude``: the height of the beats, in the units of the signal.
        - ``noise``: the root mean square of what they leave unexplained. In a rejected
          window, it is that of the whole signal in its loudest second.
        - ``other_hz``: a second rate that the window could have, such as half or twice
          ``hz``. The classic method leaves these last three NaN.

    Notes
    -----
    The context helps to choose the period, but the rate comes from the beats in the
    window, so a sudden change shows at once. Chunks, `subset`, `channels` and `drop`
    change no result. Intervals across a gap are left out.

    Crosstalk is found by comparing the channels. So choose channels with `channels`, and
    not with ``.sel``, which hides the others and gives a warning.

    See Also
    --------
    rhythm_map : The evidence behind the rates.
    pulsexr.rates.state : Whether a rejected window was silent.

    Examples
    --------
    >>> rec = px.simulate.pulse("3min", kinds=["clean", "silent"], hz=0.8)
    >>> rates = px.pulse.heart_rate(rec)
    >>> rates["hz"].median("time").round(1).values.tolist()
    [0.8, nan]
    """
    options = dict(locals())
    del options["rec"]
    settings = Settings.given(options)
    signal = every_channel(rec)
    axis = read_axis(signal)
    placed, settings = plan(signal, axis, settings)
    warn_of_hidden_channels(signal, settings)
    rates = measure_rates(signal, axis, placed, settings)
    rates = with_coordinates(rates, rec, placed, settings)
    return rates.assign_attrs(provenance(rec.attrs, placed, settings))


def warn_of_hidden_channels(signal: xr.DataArray, settings: Settings) -> None:
    """Warn if the check for crosstalk cannot see all the channels of the logger."""
    if not METHODS[settings.method].compares_channels:
        return
    count, further = signal.sizes.get("channel", 1), further_dims(signal)
    if "channel" not in signal.coords and count == 1 and len(further) > 1:
        warn(
            "doubtful",
            f"It is not clear which of {listing(further)} holds the channels, so crosstalk is "
            "not looked for. Rename that dimension to 'channel'.",
        )
    elif count < signal.attrs.get(SOCKETS, 0):
        warn(
            "doubtful",
            f"This has {count} of the logger's {signal.attrs[SOCKETS]} channels. Crosstalk from "
            "the others cannot be seen, so a false rate may be kept.",
            Sentence(
                "Use the whole recording, and choose with {}.", Option("channels")
            ),
        )


def provenance(
    attrs: dict[Any, Any], placed: Windows, settings: Settings
) -> dict[Any, Any]:
    """Record the parameters, with the origin and width that were really used."""
    origin = as_times(placed.origin, True)[()] if placed.dated else placed.origin / NS
    used = {"origin": origin, "width": placed.width / NS}
    return inherited(attrs, STEP, **settings.parameters() | used)


def recover_settings(rates: xr.Dataset) -> tuple[Settings, Windows]:
    """Give the options and the windows that a result was made with."""
    parameters = parameters_of(rates.attrs, STEP)
    if parameters is None or parameters_of(rates.attrs, "rates.summarise"):
        raise ArgumentError(
            "These rates do not say which windows they are of. Use the result of "
            "heart_rate itself, or one saved as .nc, .zarr or .parquet."
        )
    # Rates that were saved without a context were measured without one.
    settings = Settings(**parameters | {"context": parameters.get("context", 0)})
    centres, dated = read_ticks(rates, "time")
    width = round(settings.width * NS)
    return settings, Windows(centres - width // 2, width, 0, dated)


def measure_rates(
    signal: xr.DataArray, axis: Axis, placed: Windows, settings: Settings
) -> xr.Dataset:
    """Measure the placed windows. `signal` holds every channel, and lies on `axis`."""
    packed = measure_packed(signal, axis, placed, settings)
    data = packed.data
    if packed.chunks:
        length = _SPANS_IN_CHUNK * max(packed.chunks[-2])
        data = data.rechunk({data.ndim - 2: length}, method="tasks")
    figures = {
        name: data[..., i].astype(dtype)
        for i, (name, dtype) in enumerate(FIELDS.items())
    }
    return label_figures(figures, packed.dims[:-1], packed.coords, settings.method)


def label_figures(
    figures: Mapping[str, Any],
    dims: tuple[Hashable, ...],
    coords: Mapping[Any, Any],
    method: str,
) -> xr.Dataset:
    """Make the result of `heart_rate` from an array for each of its variables."""
    variables = {
        name: (dims, data, attributes(name, method)) for name, data in figures.items()
    }
    return xr.Dataset(variables, make_room(xr.Dataset(coords=coords), figures).coords)


def measure_packed(
    signal: xr.DataArray,
    axis: Axis,
    placed: Windows,
    settings: Settings,
    mapped: bool = False,
) -> xr.DataArray:
    """Do as `measure_rates`, but leave the figures packed along a last dimension.

    With `mapped`, the shades of each window's rhythm map follow its figures.
    """
    compares = METHODS[settings.method].compares_channels
    fields = len(FIELDS) + mapped * mapped_rates(settings, axis.rate).size
    function = _measure_and_map_span if mapped else _measure_span
    work = Work(function, settings, float, {"field": fields}, compares)
    return map_windows(work, signal, axis, placed)


def _measure_span(span: Span, settings: Settings) -> np.ndarray:
    """Measure the windows of one span with the chosen method, and pack the results."""
    return pack(METHODS[settings.method].figures(span, settings))


def _measure_and_map_span(span: Span, settings: Settings) -> np.ndarray:
    """Do so, and add the shades of the evidence that the method gathered."""
    mapped = METHODS[settings.method].mapped
    assert mapped
    figures, evidence = mapped(span, settings)
    shades = shades_of_span(evidence, figures.reason, span, settings)
    return np.concatenate([pack(figures), shades], axis=-1)
