"""The means of groups of animals, with their intervals."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import Names
from pulsexr.model.dimensions import with_our_names
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.model.provenance import parameters_of
from pulsexr.plot import style
from pulsexr.plot.study.marks import check_count, looks, spread
from pulsexr.rates.groups import STEP, animal_means, by_group
from pulsexr.rates.membership import control_first

# Share by which missing animals may move a mean before it no longer stands for its group.
MOST_BIAS = 0.05

_MOST_COUNTED = 8  # groups in a panel; more rows of n would hide the figure
_COUNTS_PER_INCH = 3.5
_ROW = 8.5  # points, for a row of n
_FEW_BINS = 15  # up to so many get points with bars; more get a line in a band
# Share of a bin over which the groups' points are spread, to keep bars apart.
_DODGE = 0.5
_BIASED: dict[str, Any] = {"marker": "x", "ls": "", "ms": 4, "mew": 0.8}


def groups(
    rates: xr.Dataset,
    by: Names | None = None,
    *,
    unit: str = "hz",
    normalized: bool = False,
    control: Any = None,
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
    control : str, optional
        The group that comes first. The others stand as in the sheet.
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
    Thin lines, or small points, are the single animals; a table of groups has none. The
    numbers above a panel are ``n``. A bin with one animal has no interval, and its point is
    hollow. An interval from two or three animals is very wide, and may run off the panel.

    Where animals drop out, the mean of those that are left can fall though no heart slows.
    No line is drawn for such a fall. A mean that they move by over 5 % is a cross.

    Examples
    --------
    >>> rec = px.simulate.pulse("20min", kinds=["clean"] * 4)
    >>> rates = px.pulse.heart_rate(rec).assign_coords(tank=("channel", list("aabb")))
    >>> figure = px.plot.groups(rates, "tank", span="5min", unit="bpm")
    """
    style.rate_unit(unit)
    look: dict[str, Any] = {"unit": unit, "normalized": normalized, "control": control}
    if "n_animals" not in rates:
        table = by_group(rates, by, **options)
        return draw_groups(table, with_our_names(rates), figure=figure, **look)
    if by is not None or options:
        raise ArgumentError(
            "These rates are already in groups. Leave out the other options."
        )
    return draw_groups(rates, None, figure=figure, **look)


def draw_groups(
    table: xr.Dataset,
    rates: xr.Dataset | None,
    *,
    unit: str,
    normalized: bool = False,
    control: Any,
    figure: Figure | None,
) -> Figure:
    """Draw a result of `by_group`, with the animals of the `rates` that it was made from."""
    kind = "norm" if normalized else unit.lower()
    _check(table, kind)
    used = parameters_of(table.attrs, STEP) or {}
    labels = [str(label) for label in table["group"].values]
    listed = [label for label in used.get("order", []) if label in labels]
    order = [
        *map(labels.index, control_first([*dict.fromkeys(listed + labels)], control))
    ]
    animals = (
        pd.Series(dtype=float) if rates is None else animal_means(rates, table)[kind]
    )
    series, panel = _series_and_panels(table.isel(group=order))
    titles, names = list(dict.fromkeys(panel)), list(dict.fromkeys(series))
    figure, grid = style.panels(
        len(titles),
        style.new_figure(figure, inches_for(table)),
        columns=_columns(len(titles)),
        sharex=True,
        sharey=True,
    )
    x, width, label = _positions(grid[0], table, used)
    entries: dict[str, Artist] = {}
    whole_run = table["mean_hz"].ndim == 1
    rows = 1 if whole_run else len(names) * (len(names) <= _MOST_COUNTED)
    most = int(
        (figure.bbox.width / figure.dpi / _columns(len(titles)) - 0.7)
        * _COUNTS_PER_INCH
    )
    filled = np.flatnonzero(table["n_animals"].sum("group").values)
    first, last = filled[[0, -1]] if filled.size else (0, 0)
    # Evenly from the last bin back, since that is where animals drop out.
    counted = np.arange(last, first - 1, -1 - (last - first) // max(most, 2))
    for i, name, title, look in zip(order, series, panel, looks(series), strict=True):
        place, group, axes = (
            names.index(name),
            table.isel(group=i),
            grid[titles.index(title)],
        )
        shift = (place - (len(names) - 1) / 2) / len(names) * _DODGE * width
        at = x + (place if whole_run else shift * (x.size <= _FEW_BINS))
        if i in animals.index:
            _draw_animals(axes, at, animals.loc[i].unstack(), look)
        entries[name] = _draw(
            axes, at + 0.2 * (whole_run and rates is not None), group, kind, look
        )
        if rows:
            row = 0 if whole_run else rows - 1 - place
            counts = np.atleast_1d(group["n_animals"].values)
            _write_counts(
                axes,
                (at if whole_run else x)[counted],
                counts[counted],
                row,
                look["color"],
            )
    for axes, text in zip(grid, titles, strict=True):
        style.title(axes, text, pad=6 + _ROW * rows)
    _set_height(grid[0], table, kind, animals)
    if whole_run:
        for axes in grid:
            axes.set_xticks(range(len(names)), names, **style.PLAIN)
            axes.set_xlim(-0.6, len(names) - 0.4)
    else:
        figure.supxlabel(label, fontsize=10, **style.PLAIN)
        entries = entries if len(names) > 1 else {}
        if (abs(_bias(table)) > MOST_BIAS).any():
            entries["animals missing"] = Line2D([], [], color=style.INK, **_BIASED)
        style.legend(figure, entries)
    figure.supylabel(
        "Rate over baseline"
        if normalized
        else f"Heart rate ({style.rate_unit(unit)[1]})",
        fontsize=10,
    )
    return figure


def _check(table: xr.Dataset, kind: str) -> None:
    if f"mean_{kind}" not in table:
        raise ArgumentError(
            "There is no baseline to plot; run pulsexr.rates.normalize first.",
            option="normalized",
        )
    if "group" not in table.indexes or not table.indexes["group"].is_unique:
        raise ArgumentError(
            "A table of groups cannot be drawn. Give the rates of the study."
        )
    if further := table["n_animals"].dims[: table["n_animals"].dims.index("group")]:
        raise ArgumentError(
            f"These rates also differ in {listing(further)}. Name that in by=, or choose one "
            "value of it with .sel.",
            option="by",
        )
    check_count(table.sizes["group"])


def inches_for(table: xr.Dataset) -> tuple[float, float]:
    """Give the size of a figure of groups: at most the width of a journal's page."""
    count = len({*_series_and_panels(table)[1]})
    rows = -(-count // _columns(count))
    return 5 if count == 1 else 7, 1.3 + 2.4 * rows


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
    if (over := table["mean_hz"].dims[-1]) == "group":
        return np.zeros(1), 1, ""
    if table[over].dtype.kind not in "mM":
        units = table[over].attrs.get("units", "1")
        return (
            table[over].values,
            used.get("step", 1),
            f"{over}" + f" ({units})" * (units != "1"),
        )
    ticks, dated = read_ticks(table, str(over))
    span = round(used.get("span", 0) * NS)
    x, label = style.time_axis(axes, np.r_[ticks[0], ticks + span // 2], dated)
    return (
        x[1:],
        2 * (x[1] - x[0]),
        label.replace("Elapsed time", "Time since the start"),
    )


def _bias(table: xr.Dataset) -> np.ndarray:
    """Give `dropout_bias`, which tables from earlier versions lack."""
    return np.atleast_1d(table.get("dropout_bias", 0 * table["mean_hz"]).values)


def _draw(
    axes: Axes, x: np.ndarray, group: xr.Dataset, kind: str, look: dict[str, Any]
) -> Artist:
    mean, lower, upper = (
        np.atleast_1d(group[f"{name}_{kind}"].values)
        for name in ("mean", "lower", "upper")
    )
    bias, few, colour = _bias(group), x.size <= _FEW_BINS, look["color"]
    biased = abs(bias) > MOST_BIAS
    fair, lower, upper = (np.where(biased, np.nan, v) for v in (mean, lower, upper))
    look = look | {"ms": 4.5 if few else 2}
    false_falls = 1 + np.flatnonzero(
        (np.diff(mean) < 0) & (np.diff(mean / (1 + bias)) >= 0)
    )
    broken = (np.insert(v.astype(float), false_falls, np.nan) for v in (x, fair))
    [line] = axes.plot(*broken, lw=1.4, **look)
    alone = np.isnan(lower)
    axes.plot(x[alone], fair[alone], ls="", mfc="white", mew=0.7, **look)
    if biased.any():
        axes.plot(x[biased], mean[biased], color=colour, **_BIASED)
    if few:
        axes.vlines(x, lower, upper, color=colour, lw=1)
    else:
        axes.fill_between(x, lower, upper, color=colour, alpha=0.18, lw=0)
    return line


def _draw_animals(
    axes: Axes, x: np.ndarray, means: pd.DataFrame, look: dict[str, Any]
) -> None:
    """Draw a group's animals. `means` has a row for each bin and a column for each animal."""
    values = means.reindex(range(x.size)).dropna(axis=1, how="all").to_numpy()
    if x.size == 1:
        at = x + spread(values.size, 0.3) - 0.1
        axes.scatter(at, values[0], 12, alpha=0.6, lw=0, **look)
    else:
        lines = [np.c_[x, own] for own in values.T]
        alpha = 0.4 if len(lines) <= 12 else 0.2
        axes.add_collection(
            LineCollection(lines, colors=look["color"], lw=0.5, alpha=alpha)
        )


def _write_counts(
    axes: Axes, x: np.ndarray, counts: np.ndarray, row: int, colour: str
) -> None:
    """Write a row of n above the panel."""
    axes.update_datalim(np.c_[x, x], updatey=False)  # also where no animal has a rate
    axes.autoscale_view(scaley=False)
    look: dict[str, Any] = {"textcoords": "offset points", "size": 7, "va": "bottom"}
    look |= {"xytext": (0, 2 + _ROW * row), "annotation_clip": False}
    for at, count in zip(x, counts, strict=True):
        where = ("data", "axes fraction")
        axes.annotate(
            str(count), (at, 1), xycoords=where, ha="center", color=colour, **look
        )
    axes.annotate(
        "n ", (0, 1), xycoords="axes fraction", ha="right", color=style.INK, **look
    )


def _set_height(axes: Axes, table: xr.Dataset, kind: str, animals: pd.Series) -> None:
    """Start at zero, and let no interval from two animals squash the means."""
    means, uppers, single = (
        float(np.fmax.reduce(values, None, initial=0))
        for values in (
            table[f"mean_{kind}"].values,
            table[f"upper_{kind}"].values,
            animals.values,
        )
    )
    axes.set_ylim(0, 1.05 * max(means, single, min(uppers, 1.6 * means)) or 1)
