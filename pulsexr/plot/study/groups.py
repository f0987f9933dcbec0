"""The means of groups of animals, with their intervals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import Names
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.model.provenance import parameters_of
from pulsexr.plot import style
from pulsexr.rates.groups import STEP, by_group

MAX_GROUPS = 60

_MARKERS = "os^Dv<>"
_FEW_BINS = 15  # up to so many get points with bars; more get a line in a band
# Share of a bin over which the groups' points are spread, to keep bars apart.
_DODGE = 0.5


def groups(
    rates: xr.Dataset,
    by: Names | None = None,
    *,
    unit: str = "hz",
    normalized: bool = False,
    figure: Figure | None = None,
    **options: Any,
) -> Figure:
    """Plot the mean heart rate of each group, with its 95 % interval.

    The first column of `by` gives the colours. If there are more, each of their values
    gets a panel, and all panels share their axes.

    Parameters
    ----------
    rates : xarray.Dataset
        The rates of a study, or a result of `pulsexr.rates.by_group`.
    by : str or list of str, optional
        The coordinates that make the groups.
    unit : {"hz", "bpm"}
        Show rates in Hz, or in beats a minute.
    normalized : bool
        Show the rates over their baseline, from `pulsexr.rates.normalize`.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.
    **options
        Those of `pulsexr.rates.by_group`, such as ``over="temperature"`` or ``span``.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.rates.by_group, pulsexr.plot.save

    Notes
    -----
    A bin with one animal has no interval, and its point is hollow. An interval from two
    or three animals is very wide, and may run off the panel.

    Examples
    --------
    >>> rec = px.simulate.pulse("20min", kinds=["clean"] * 4)
    >>> rates = px.pulse.heart_rate(rec).assign_coords(tank=("channel", list("aabb")))
    >>> figure = px.plot.groups(rates, "tank", span="5min", unit="bpm")
    """
    unit_name = style.rate_unit(unit)[1]
    if "n_animals" not in rates:
        rates = by_group(rates, by, **options)
    elif by is not None or options:
        raise ArgumentError(
            "These rates are already in groups. Leave out the other options."
        )
    kind = "norm" if normalized else unit.lower()
    if f"mean_{kind}" not in rates:
        raise ArgumentError(
            "There is no baseline to plot; run pulsexr.rates.normalize first.",
            option="normalized",
        )
    if "group" not in rates.indexes or not rates.indexes["group"].is_unique:
        raise ArgumentError(
            "A table of groups cannot be drawn. Give the rates of the study."
        )
    if further := rates["n_animals"].dims[: rates["n_animals"].dims.index("group")]:
        raise ArgumentError(
            f"These rates also differ in {listing(further)}. Name that in by=, or choose one "
            "value of it with .sel.",
            option="by",
        )
    if rates.sizes["group"] > MAX_GROUPS:
        raise ArgumentError(
            f"That would be {rates.sizes['group']} groups and the limit is {MAX_GROUPS}. "
            "Group by a column with fewer values."
        )
    used = parameters_of(rates.attrs, STEP) or {}
    series, panel = _series_and_panels(rates)
    titles, names = list(dict.fromkeys(panel)), list(dict.fromkeys(series))
    figure, grid = style.panels(
        len(titles),
        style.new_figure(figure, inches_for(rates)),
        columns=_columns(len(titles)),
        sharex=True,
        sharey=True,
    )
    x, width, label = _positions(grid[0], rates, used)
    entries: dict[str, Artist] = {}
    for i in range(rates.sizes["group"]):
        place = names.index(series[i])
        shift = (place - (len(names) - 1) / 2) / len(names) * _DODGE * width
        at = x + (
            place if rates["mean_hz"].ndim == 1 else shift * (x.size <= _FEW_BINS)
        )
        axes = grid[titles.index(panel[i])]
        entries[series[i]] = _draw(axes, at, rates.isel(group=i), kind, place)
    for axes, text in zip(grid, titles, strict=True):
        style.title(axes, text)
    _set_height(grid[0], rates, kind)
    if rates["mean_hz"].ndim == 1:
        for axes in grid:
            axes.set_xticks(range(len(names)), names, **style.PLAIN)
            axes.set_xlim(-0.6, len(names) - 0.4)
    else:
        figure.supxlabel(label, fontsize=10)
        style.legend(figure, entries if len(names) > 1 else {})
    figure.supylabel(
        "Rate over baseline" if normalized else f"Heart rate ({unit_name})", fontsize=10
    )
    return figure


def inches_for(table: xr.Dataset) -> tuple[float, float]:
    """Give the size of a figure of groups: at most the width of a journal's page."""
    count = len({*_series_and_panels(table)[1]})
    rows = -(-count // _columns(count))
    return 5 if count == 1 else 7, 1.3 + 2.1 * rows


def _columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def _series_and_panels(table: xr.Dataset) -> tuple[list[str], list[str]]:
    by = (parameters_of(table.attrs, STEP) or {}).get("by", [])
    labels = [str(label) for label in table["group"].values]
    if len(by) < 2:
        return labels, [""] * len(labels)
    cells = [table[f"{n}_" if n in table.dims else n].values for n in by]
    texts = [
        [f"{c:g}" if isinstance(c, float) else str(c) for c in col] for col in cells
    ]
    return texts[0], [", ".join(rest) for rest in zip(*texts[1:], strict=True)]


def _positions(
    axes: Axes, table: xr.Dataset, used: dict[str, Any]
) -> tuple[np.ndarray, float, str]:
    """Give the middles of the bins, their width, and the label of the axis."""
    if "temperature" in table.dims:
        return table["temperature"].values, used.get("step", 1), "Temperature (°C)"
    if "time" not in table.dims:
        return np.zeros(1), 1, ""
    ticks, dated = read_ticks(table, "time")
    span = round(used.get("span", 0) * NS)
    x, label = style.time_axis(axes, np.r_[ticks[0], ticks + span // 2], dated)
    return (
        x[1:],
        2 * (x[1] - x[0]),
        label.replace("Elapsed time", "Time since the start"),
    )


def _draw(
    axes: Axes, x: np.ndarray, group: xr.Dataset, kind: str, place: int
) -> Artist:
    mean, lower, upper = (
        np.atleast_1d(group[f"{name}_{kind}"].values)
        for name in ("mean", "lower", "upper")
    )
    count = len(style.GROUP_COLOURS)
    colour = style.GROUP_COLOURS[place % count]
    marker = _MARKERS[(place + place // count) % len(_MARKERS)]
    few = x.size <= _FEW_BINS
    look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4.5 if few else 2}
    [line] = axes.plot(x, mean, lw=1.2, **look)
    alone = np.isnan(lower)
    axes.plot(x[alone], mean[alone], ls="", mfc="white", mew=0.7, **look)
    if few:
        axes.vlines(x, lower, upper, color=colour, lw=1)
    else:
        axes.fill_between(x, lower, upper, color=colour, alpha=0.18, lw=0)
    return line


def _set_height(axes: Axes, table: xr.Dataset, kind: str) -> None:
    """Start at zero, and let no interval from two animals squash the means."""
    means, uppers = (
        float(np.fmax.reduce(table[f"{name}_{kind}"].values, None, initial=0))
        for name in ("mean", "upper")
    )
    axes.set_ylim(0, 1.05 * max(means, min(uppers, 1.6 * means)) or 1)
