"""What the figures share: panels, colours, time axes and plain text."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulsexr.io.zones import as_zone
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times
from pulsexr.model.errors import Advice, ArgumentError, Option
from pulsexr.model.variables import rate_unit as rate_unit

KEPT, REJECTED, INK = "#0072b2", "#d55e00", "#333333"
# One for each reason, from Okabe and Ito's set for readers with any colour vision.
REASON_COLOURS = (
    KEPT,
    "#000000",
    "#56b4e9",
    "#999999",
    "#e69f00",
    "#cc79a7",
    "#009e73",
    "#7b3294",
    "#d55e00",
    "#8c6d31",
    "#f0e442",
)
# For groups of animals: the same set, in the order in which neighbours differ most.
GROUP_COLOURS = (KEPT, REJECTED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

MAX_PANELS = 60
MANY_POINTS = 1500  # in a panel, past which they are drawn small and as a bitmap

# Users' names are shown as they are: a pair of dollar signs starts no formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


class PaperFigure(Figure):
    """A figure whose lettering can still be edited in a PDF or an SVG."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save it, with fonts in place of outlines."""
        with editable_fonts():
            super().savefig(*args, **kwargs)


def editable_fonts() -> AbstractContextManager[None]:
    """Embed TrueType fonts, since journals refuse Matplotlib's usual Type 3."""
    return mpl.rc_context(
        {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}
    )


def local_zone(ds: xr.Dataset) -> str | None:
    """Give the zone in which to show dates, if one was asked for and all channels share it."""
    zones = {*np.ravel(ds["local_zone"].values)} if "local_zone" in ds.coords else set()
    return str(zones.pop()) or None if len(zones) == 1 else None


def new_figure(given: Figure | None, inches: tuple[float, float]) -> Figure:
    """Make a figure, unless one is given."""
    if given is not None:
        return given
    import matplotlib.pyplot as plt

    return plt.figure(figsize=inches, layout="constrained", FigureClass=PaperFigure)


def panels(
    count: int,
    figure: Figure | None,
    *,
    columns: int = 1,
    size: tuple[float, float] = (9, 1.6),
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Lay out panels of that size in inches, on a new figure or the one given."""
    if count > MAX_PANELS:
        raise ArgumentError(
            f"That would be {count} panels and the limit is {MAX_PANELS}.",
            Advice("Choose fewer, as with {}.", Option("channels")),
        )
    rows = -(-count // columns)
    figure = new_figure(figure, (size[0] * columns, size[1] * rows + 1))
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for i, axes in enumerate(grid):
        axes.spines[["top", "right"]].set_visible(False)
        if i >= count:
            axes.remove()
            grid[i - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


def title(axes: Axes, text: object, colour: str = INK, pad: float = 6) -> None:
    """Head a panel."""
    axes.set_title(str(text), loc="left", fontsize=10, color=colour, pad=pad, **PLAIN)


def legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Put one legend above the panels."""
    if entries:
        inches = max(1.2, 0.45 + 0.07 * max(map(len, entries)))  # for one entry
        box = figure.legend(
            entries.values(),
            [" "] * len(entries),  # real labels that start with _ would be hidden
            loc="outside upper center"
            if figure.figure.get_layout_engine()
            else "upper center",
            ncols=min(
                len(entries), max(int(figure.bbox.width / figure.dpi / inches), 1)
            ),
            columnspacing=1,
            handletextpad=0.4,
            frameon=False,
            fontsize=9,
        )
        for text, label in zip(box.get_texts(), entries, strict=True):
            text.set(text=label, **PLAIN)


def channel_colour(i: int) -> Any:
    """Give each of many channels in one panel its own colour."""
    return mpl.colormaps["tab20"]((2 * i + i // 10) % 20)


def time_axis(
    axes: Axes, ticks: np.ndarray, dated: bool, zone: str | None = None
) -> tuple[np.ndarray, str]:
    """Prepare a horizontal axis for those times; give their positions and its label."""
    if dated:
        tz = as_zone(zone or "UTC")
        locator = mdates.AutoDateLocator(minticks=3, maxticks=7, tz=tz)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=tz))
        return mdates.date2num(as_times(ticks, True)), f"Time ({tz})"
    unit, size = time_unit(ticks.max(initial=0) / NS)
    return ticks / NS / size, f"Elapsed time ({unit})"


def time_unit(seconds: float) -> tuple[str, int]:
    """Choose the unit in which to show such a time, and give its length in seconds."""
    return (
        ("h", 3600) if seconds > 10800 else ("min", 60) if seconds > 300 else ("s", 1)
    )


def theme(figure: Figure, axes: Axes, dark: bool) -> str:
    """Colour a figure for a dark or a light room, and give the colour to write in."""
    paper, ink = ("#000000", "#dddddd") if dark else ("#ffffff", INK)
    figure.set_facecolor(paper)
    axes.set_facecolor(paper)
    axes.tick_params(colors=ink)
    axes.xaxis.label.set_color(ink)
    axes.spines[:].set_color(ink)
    return ink
