"""What one panel shows of a PULSE channel: its rates, its rhythm map or one window."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from pulsexr.model.axis import read_ticks
from pulsexr.model.provenance import parameters_of
from pulsexr.model.series import ci_is_in_seconds, trusted
from pulsexr.model.variables import reason_text
from pulsexr.plot import style
from pulsexr.pulse.inspection import Window
from pulsexr.pulse.shading import DARKEST

WINDOW_TIME = "Time in the window (s)"
NO_DATA = "#f7e3d3"
RATE_COLOUR = "#e66100"  # stands out from both white and dark blue

Entries = dict[str, Artist]  # of a legend


def draw_rates(
    axes: Axes,
    x: np.ndarray,
    one: xr.Dataset,
    *,
    colour: Any = None,
    points: bool = True,
    trend: bool = True,
    interval: bool = True,
    rejected: bool = True,
) -> Entries:
    """Draw a channel's rates `shown`. One with its own colour shares the panel."""
    y, dense = trusted(one, "shown").values, x.size > style.MANY_POINTS
    look: dict[str, Any] = {"color": colour or style.KEPT, "rasterized": dense}
    drawn: Entries = {}
    if points:
        [drawn["kept"]] = axes.plot(x, y, ".", ms=1.5 if dense else 5, **look)
    if interval and "ci" in one:
        half = _half_width(one) * y / one["hz"].values
        # One line with breaks is drawn much faster than a line for each window.
        [drawn["95 % interval"]] = axes.plot(
            x.repeat(3),
            np.ravel([y - half, y + half, y * np.nan], "F"),
            alpha=0.3,
            lw=1,
            solid_capstyle="butt",
            **look,
        )
    if trend:
        # Summarised rates are a trend already.
        summarised = parameters_of(one.attrs, "rates.summarise")
        line = _running_median(x, y, 1 if summarised else max(5, x.size // 60) | 1)
        [drawn["trend"]] = axes.plot(*line, lw=1.2, color=colour or style.INK)
    if rejected and "keep" in one:
        drawn |= _draw_rejected(axes, x, one, ticks=colour is None)
    return drawn


def _half_width(one: xr.Dataset) -> np.ndarray:
    """Give ``ci`` in Hz. The classic method's is in seconds of interval."""
    return (one["ci"] * one["hz"] ** 2 if ci_is_in_seconds(one) else one["ci"]).values


def _running_median(
    x: np.ndarray, y: np.ndarray, run: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give a line that breaks wherever rates are missing, so that it invents none."""
    middle = pd.Series(y).rolling(run, center=True, min_periods=1).median().to_numpy()
    middle = np.where(np.isnan(y), np.nan, middle)
    steps = np.diff(x)
    jumps = np.flatnonzero(steps > 10 * np.median(steps if steps.size else 0)) + 1
    return np.insert(x, jumps, np.nan), np.insert(middle, jumps, np.nan)


def _draw_rejected(
    axes: Axes, x: np.ndarray, one: xr.Dataset, *, ticks: bool
) -> Entries:
    drawn: Entries = {}
    out, y = (one["keep"].values != 1) & one["inside"].values, one["shown"].values
    dense = x.size > style.MANY_POINTS
    if (out & ~np.isnan(y)).any():
        [drawn["rejected"]] = axes.plot(
            x[out],
            y[out],
            "x",
            ms=2 if dense else 4,
            color=style.REJECTED,
            rasterized=dense,
        )
    for code in (
        np.unique(one["reason"].values[out]) if ticks and "reason" in one else []
    ):
        at = x[out & (one["reason"].values == code)]
        [drawn[reason_text(code) if code else "removed afterwards"]] = axes.plot(
            at,
            np.full(at.size, 0.05),
            "|",
            ms=7,
            mew=0.6 if dense else 1.8,
            color=style.REASON_COLOURS[int(code)],
            transform=axes.get_xaxis_transform(),
            rasterized=dense,
        )
    return drawn


def set_height(axes: Axes, ds: xr.Dataset) -> None:
    """Start at zero, and let no wild rejected rate or interval squash the kept ones."""
    tops = [
        float(np.fmax.reduce(v.values, None, initial=0))
        for v in (trusted(ds, "shown"), ds["shown"])
    ]
    top = min(tops[1], 2 * tops[0]) or tops[1]
    axes.set_ylim(0, 1.15 * top or 1)
    if not top:
        axes.set_yticks([])
        axes.text(
            0.5, 0.55, "no rate", ha="center", color="0.45", transform=axes.transAxes
        )


class MapAxis:
    """The time axis of rhythm maps, whose columns reach half a step beyond their times."""

    def __init__(self, axes: Axes, evidence: xr.DataArray, zone: str | None) -> None:
        ticks, dated = read_ticks(evidence, "time")
        half = np.ptp(ticks) // max(2 * ticks.size - 2, 1) or 15 * 10**9
        self._edges = ticks[[0, -1]] + [-half, half]
        self.ends, self.label = style.time_axis(axes, self._edges, dated, zone)

    def place(self, rates: xr.Dataset) -> np.ndarray:
        """Give the positions of windows."""
        share = (read_ticks(rates, "time")[0] - self._edges[0]) / np.ptp(self._edges)
        return self.ends[0] + share * np.ptp(self.ends)


def draw_map(
    axes: Axes,
    time: MapAxis,
    evidence: xr.DataArray,
    rates: xr.Dataset | None,
    per_hz: int,
) -> Entries:
    """Draw a channel's evidence on a scale of octaves, and its kept rates on top."""
    octaves = np.log2(per_hz * evidence["hz"].values)
    half = np.ptp(octaves) / max(2 * octaves.size - 2, 1) or 0.5
    axes.imshow(
        evidence.transpose("hz", "time").values,
        cmap=_evidence_colours().cmap,
        vmin=0,
        vmax=DARKEST,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(time.ends[0], time.ends[1], octaves[0] - half, octaves[-1] + half),
    )
    round_rates = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
    axes.yaxis.set_major_locator(FixedLocator(np.log2(round_rates).tolist()))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{2**y:.3g}"))
    if rates is None:
        return {}
    x = time.place(rates)
    [kept] = axes.plot(
        x,
        np.log2(per_hz * trusted(rates).values),
        "o",
        color=RATE_COLOUR,
        ms=1.2 if x.size > 300 else 4,
        mec="white",
        mew=0 if x.size > 300 else 0.5,
        rasterized=x.size > style.MANY_POINTS,
        scalex=False,
        scaley=False,
    )
    return {"kept rate": kept}


def evidence_bar(figure: Figure, grid: list[Axes]) -> None:
    """Put the scale of the evidence beside rhythm maps."""
    figure.colorbar(
        _evidence_colours(),
        ax=grid,
        label="Evidence",
        pad=0.01,
        aspect=12 * len(grid),
        ticks=[0, 1, 2],
    )


def _evidence_colours() -> mpl.cm.ScalarMappable:
    colours = mpl.colormaps["Blues"].with_extremes(bad=NO_DATA, under="white")
    return mpl.cm.ScalarMappable(mpl.colors.Normalize(0, DARKEST), colours)


def draw_window(axes: Axes, window: Window) -> None:
    """Draw one window's signal and its beats."""
    seconds, values, beats = window.seconds, window.values, window.beats
    axes.plot(seconds, values, color=style.INK, lw=0.8)
    beats = beats[(beats >= 0) & (beats <= seconds[-1])]
    heights = np.interp(beats, seconds, values)
    axes.plot(beats, heights, "o", ms=4, color=verdict_colour(window))
    axes.set_xlim(0, window.width)


def verdict_colour(window: Window) -> str:
    """Give the colour that says whether a window is kept."""
    return style.KEPT if window.verdict["keep"] else style.REJECTED


def label_rates(figure: Figure, unit: str) -> None:
    """Name the vertical axis of panels of rates."""
    figure.supylabel(f"Heart rate ({style.rate_unit(unit)[1]})", fontsize=10)


def label_signal(figure: Figure, units: str) -> None:
    """Name the vertical axis of panels of windows."""
    figure.supylabel(f"Signal ({units})", fontsize=10, **style.PLAIN)
