"""The beats of an ECG: on the trace, overlaid, and as intervals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulsexr.dsp.windowing import cut_at
from pulsexr.ecg.beats import locate_beats, measure_intervals
from pulsexr.ecg.leads import Recording, choose_lead
from pulsexr.model.periods import Period, within
from pulsexr.plot import style
from pulsexr.plot.traces import Seconds, envelope, unit_of

_OVERLAID = 1000  # beats at most, spread evenly
_USUAL = 90  # per cent of the beats, which set the height of a panel
_ROOM = 1.0  # times their range, to each side; ectopic beats are seldom larger


def beats(
    rec: Recording,
    beats: Any,
    *,
    channel: str | None = None,
    period: Period | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Plot beats on their trace, their intervals, their template and all of them overlaid.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        The recording.
    beats : xarray.Dataset
        From `pulsexr.ecg.find_beats`, or annotations. Those with an outlying interval are
        drawn in orange. Of over 1,000, an even sample is overlaid.
    channel : str, optional
        By default the lead on which the beats were found.
    period : (from, to), optional
        Dates, or durations since the start.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.ecg.find_beats, pulsexr.plot.review_beats

    Examples
    --------
    >>> rec = px.simulate.ecg("30s")
    >>> figure = px.plot.beats(rec, px.ecg.find_beats(rec))
    """
    lead, axis, limits = choose_lead(rec, channel, beats)
    start, stop = within(axis, period)
    r = locate_beats(axis, beats)
    timing = measure_intervals(r, axis.rate, np.empty((0, 2), int))
    if (
        isinstance(beats, xr.Dataset)
        and "outlier" in beats
        and beats["outlier"].size == r.size
    ):
        timing = {name: beats[name].values for name in timing}
        if "keep" in beats:
            timing["outlier"] = timing["outlier"] | ~beats["keep"].values.astype(bool)
    shown = (start <= r) & (r < stop)
    r, interval, odd = r[shown], timing["interval"][shown], timing["outlier"][shown]
    figure = style.new_figure(figure, (10, 7))
    panels = figure.subplot_mosaic("AA;BB;CD")
    half = round(5 * limits.qrs_samples(axis.rate))
    picked = np.unique(np.linspace(0, r.size - 1, min(r.size, _OVERLAID)).astype(int))
    rows = np.asarray(cut_at(lead.data, r[picked] - half, 2 * half + 1))

    seconds = Seconds(axis)
    at, values = envelope(lead.data[start:stop])
    panels["A"].plot(seconds(start + at), values, color=style.INK, lw=0.6)
    panels["B"].sharex(panels["A"])
    dot: dict[str, Any] = {
        "ls": "",
        "marker": ".",
        "ms": 2 if r.size > style.MANY_POINTS else 6,
    }
    for which, colour in ((~odd, style.KEPT), (odd, style.REJECTED)):
        tops = rows[which[picked], half] if picked.size == r.size else None
        if tops is not None:  # with more, the marks would hide the trace
            panels["A"].plot(seconds(r[which]), tops, color=colour, **dot)
        panels["B"].plot(seconds(r[which]), interval[which], color=colour, **dot)
    panels["A"].set_xlim(*seconds(np.array([start, stop])))
    if _fit_to_most(panels["A"], rows):
        panels["A"].set_title("Larger swings are cut off", loc="right", size=8)
    panels["B"].set(xlabel=seconds.label, ylabel="Interval (s)")
    style.title(panels["A"], f"{lead['channel'].item()}: {r.size:,} beats")
    style.title(panels["B"], f"{odd.sum():,} outlying or doubtful")
    _overlay(panels["C"], panels["D"], rows, odd[picked], axis.rate)
    for name in "AC":
        panels[name].set_ylabel(unit_of(lead), **style.PLAIN)
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _overlay(
    mean: Axes, every: Axes, rows: np.ndarray, odd: np.ndarray, rate: float
) -> None:
    offset = (np.arange(rows.shape[1]) - rows.shape[1] // 2) / rate
    whole = np.isfinite(rows).all(axis=1)
    rows, odd = rows[whole] - np.median(rows[whole], axis=1, keepdims=True), odd[whole]
    if rows.size:
        mean.fill_between(
            offset,
            *np.percentile(rows, [5, 95], axis=0),
            color=style.KEPT,
            alpha=0.2,
            lw=0,
        )
        mean.plot(offset, np.median(rows, axis=0), color=style.KEPT)
    for which, colour in ((~odd, style.KEPT), (odd, style.REJECTED)):
        faint = np.clip(8 / max(which.sum(), 1), 0.04, 0.7)
        every.plot(
            offset, rows[which].T, color=colour, lw=0.5, alpha=faint, rasterized=True
        )
    every.sharey(mean)
    every.autoscale()
    _fit_to_most(every, rows)
    style.title(mean, "Template, and the middle 90 %")
    style.title(every, f"{len(rows):,} beats overlaid")
    for axes in (mean, every):
        axes.set_xlabel("Time from R (s)")


def _fit_to_most(axes: Axes, rows: np.ndarray) -> bool:
    """Let no large artifact flatten the beats. Tell whether anything is cut off."""
    if not (rows := rows[np.isfinite(rows).all(axis=1)]).size:
        return False
    low = np.percentile(rows.min(axis=1), 100 - _USUAL)
    high = np.percentile(rows.max(axis=1), _USUAL)
    whole, room = axes.get_ylim(), _ROOM * (high - low)
    if not room or whole[1] - whole[0] <= high - low + 2 * room:
        return False
    axes.set_ylim(max(whole[0], low - room / 2), min(whole[1], high + room / 2))
    return True
