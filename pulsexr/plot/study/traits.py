"""The traits of single animals, beside the means of their groups."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pulsexr.model.channels import Names, as_names, find_channels
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.plot import style
from pulsexr.plot.study.marks import check_count, looks, spread
from pulsexr.rates.comparison import group_statistics
from pulsexr.rates.traits import Animals, Traits, sort_traits

# The traits that are shown unless others are asked for, with their labels.
_USUAL = {
    "mean_{unit}": "Mean rate ({rate})",
    "resting_{unit}": "Resting rate ({rate})",
    "max_{unit}": "Maximum rate ({rate})",
    "breakpoint": "Breakpoint (°C)",
    "optimum": "Optimum (°C)",
    "flatline": "Flatline (°C)",
    "q10": "Q10",
    "arrest_time": "Time to arrest ({time})",
    "silent_share": "Silent share",
    "uneven_share": "Uneven share",
    "interval_cv": "Variation of intervals",
    "amplitude": "Amplitude",
}
_LABELS = {
    name.format(unit=unit): label.replace("{rate}", style.rate_unit(unit)[1])
    for name, label in _USUAL.items()
    for unit in ("hz", "bpm")
} | {
    "change_percent": "Change in rate (%)",
    "recovery_time": "Time to recover ({time})",
}
_PAGE = 7.0  # inches; the width of a journal's page
_LETTERS_PER_INCH = 14  # at 8 points
_MARGIN = 0.6  # of the range of the animals, by which an interval may widen the axis


def traits(
    animals: Animals,
    by: Names | None = None,
    *,
    traits: Names | None = None,
    control: Any = None,
    replicate: str | None = None,
    unit: str = "hz",
    figure: Figure | None = None,
) -> Figure:
    """Plot each animal as a point, beside its group's mean and 95 % interval.

    Parameters
    ----------
    animals, by, control, replicate
        As for `pulsexr.rates.compare`. If the table has phases, each animal's points are
        joined from phase to phase.
    traits : str or list of str, optional
        The columns to show, each in a panel. By default they are the usual traits of a
        heart, or all columns of numbers if the table has none of those.
    unit : {"hz", "bpm"}
        The unit of the usual rates.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.rates.compare, pulsexr.plot.survival

    Notes
    -----
    An open triangle is a censored animal, whose true value lies further on. Its group has
    no mean, so a dash shows the Kaplan-Meier median, if there is one. With replicates,
    ``n`` gives their number and then that of the animals. An interval from two or three
    values is very wide, and may run off the panel.

    Examples
    --------
    >>> rec = px.simulate.pulse("6min", kinds=["clean"] * 4)
    >>> rates = px.pulse.heart_rate(rec).assign_coords(tank=("channel", list("aabb")))
    >>> figure = px.plot.traits(px.rates.by_animal(rates), "tank", control="b")
    """
    style.rate_unit(unit)
    found = sort_traits(animals, by, control, replicate)
    check_count(len(found.cells))
    if len(found.apart) > 1:
        raise ArgumentError(
            f"These animals differ in {listing(found.apart)}. Choose one value of all but "
            "one with .sel."
        )
    known = list(found.attrs)
    names = [n for n in usual_traits(found.table, unit.lower()) if n in known] or known
    if traits is not None:
        names = [known[i] for i in find_channels(known, as_names(traits), "trait")]
    shown = replace(found, attrs={name: found.attrs[name] for name in names})
    table = group_statistics(shown, with_control=False)
    levels = table[found.apart[0]].values if found.apart else np.array([""])
    places = levels.size * len(found.cells)
    columns = _columns(len(names), places)
    figure = style.new_figure(figure, inches_for(len(names), places))
    figure, grid = style.panels(len(names), figure, columns=columns)
    styles = looks(found.series, own_markers=found.cells.shape[1] > 1)
    entries: dict[str, Artist] = {}
    for i, (axes, name) in enumerate(zip(grid, names, strict=True)):
        entries |= _draw(axes, found, table.sel(trait=name), styles)
        labels = [*map(str, levels)] if found.apart else [*found.cells.index]
        room = (figure.bbox.width / figure.dpi / columns - 0.6) / len(labels)
        tilt = max(map(len, labels)) > room * _LETTERS_PER_INCH
        turned: dict[str, Any] = (
            {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if tilt else {}
        )
        axes.set_xticks(range(len(labels)), labels, **turned, **style.PLAIN)
        axes.set_xlim(-0.55, len(labels) - 0.45)
        # Tilted names take much room, so they stand only under the lowest panels.
        axes.tick_params(labelsize=8, labelbottom=not tilt or i + columns >= len(grid))
    if found.apart and len(styles) > 1:
        entries = {
            label: Line2D([], [], ls="", **look)
            for label, look in zip(found.cells.index, styles, strict=True)
        } | entries
    style.legend(figure, entries)
    return figure


def usual_traits(animals: Animals, unit: str) -> list[str]:
    """List those of the usual traits that any animal has."""
    names = [name.format(unit=unit) for name in _USUAL]
    stopped = "arrested" not in animals or animals["arrested"].any()
    return [
        name
        for name in names
        if name in animals
        and np.isfinite(animals[name]).any()
        and (stopped or name != "arrest_time")
    ]


def inches_for(panels: int, places: int) -> tuple[float, float]:
    """Give the size of a figure whose panels each show so many groups of points."""
    columns = _columns(panels, places)
    width = min(columns * max(2.4, 0.8 + 0.5 * places), max(_PAGE, 0.25 * places))
    return max(width, 3.4), 0.5 + 2.2 * -(-panels // columns)


def _columns(panels: int, places: int) -> int:
    return min(panels, 3 if places <= 3 else 2 if places <= 12 else 1)


def _draw(
    axes: Axes, found: Traits, table: xr.Dataset, styles: list[dict[str, Any]]
) -> dict[str, Artist]:
    """Draw one trait, and give what a legend must explain."""
    trait = table["trait"].item()
    entries: dict[str, Artist] = {}
    values, reached, sign = found.of(trait)
    shown = found.counts & np.isfinite(values)
    label, scale = trait_label(
        trait, table["units"].item(), values[shown].max(initial=0)
    )
    axes.set_ylabel(label, fontsize=9, **style.PLAIN)
    values = np.where(shown, values / scale, np.nan)
    level = np.zeros(values.size, int)
    if found.apart:
        level = table.indexes[found.apart[0]].get_indexer(found.table[found.apart[0]])
    width = 0.85 / len(styles) if found.apart else 1
    for i, look in enumerate(styles):
        own, row = found.group == i, table.isel(group=i)
        middle = (i - (len(styles) - 1) / 2) * width if found.apart else i
        animal = np.unique(found.table.index[own].astype(str), return_inverse=True)[1]
        x = middle + level[own] + width * (spread(animal.max() + 1, 0.4)[animal] - 0.14)
        y, colour = values[own], look["color"]
        for one in np.unique(animal) if found.apart else []:
            axes.plot(
                x[animal == one], y[animal == one], color=colour, lw=0.5, alpha=0.3
            )
        axes.plot(
            x[reached[own]], y[reached[own]], ls="", ms=3.5, mew=0, alpha=0.65, **look
        )
        if (open_ := ~reached[own] & shown[own]).any():
            arrow: dict[str, Any] = {
                "marker": "^" if sign > 0 else "v",
                "mfc": "none",
                "ms": 4.5,
                "ls": "",
            }
            axes.plot(x[open_], y[open_], color=colour, mew=0.8, **arrow)
            entries["censored"] = Line2D([], [], color=style.INK, **arrow)
        at = middle + np.arange(row["n"].size)
        entries |= _summary(axes, at + 0.24 * width, row, scale, look)
        for place, n, count in zip(
            at, row["n"].values.flat, row["n_animals"].values.flat, strict=True
        ):
            text = f"{n} ({count})" if found.replicate else f"{n}"
            _write_above(axes, float(place), text, colour)
    _write_above(axes, -0.55, "n", style.INK, ha="right")
    _set_height(axes, values[shown])
    return entries


def _summary(
    axes: Axes, x: np.ndarray, row: xr.Dataset, scale: int, look: dict[str, Any]
) -> dict[str, Artist]:
    mean, lower, upper, median = (
        np.atleast_1d(row[name].values) / scale
        for name in ("mean", "lower", "upper", "median")
    )
    axes.vlines(x, lower, upper, color=look["color"], lw=1.4)
    axes.plot(x, mean, ls="", ms=6, mec="black", mew=0.7, **look)
    if not (instead := np.isnan(mean) & np.isfinite(median)).any():
        return {}
    [dash] = axes.plot(x[instead], median[instead], "_", color="black", ms=9, mew=2)
    return {"median": dash}


def trait_label(trait: str, units: str, largest: float) -> tuple[str, int]:
    """Give a trait's name with its unit, and what to divide it by to be in that unit."""
    if trait not in _LABELS:
        return trait + f" ({units})" * (units not in ("", "1")), 1
    time, size = style.time_unit(largest)
    return _LABELS[trait].format(time=time), size if "{time}" in _LABELS[trait] else 1


def _write_above(
    axes: Axes, x: float, text: str, colour: str, ha: str = "center"
) -> None:
    where = axes.get_xaxis_transform()
    axes.text(x, 1.02, text, transform=where, ha=ha, va="bottom", size=7, color=colour)


def _set_height(axes: Axes, values: np.ndarray) -> None:
    """Let no wide interval squash the animals, or reach below zero if they cannot."""
    if values.size and (room := _MARGIN * np.ptp(values)):
        low, high = axes.get_ylim()
        least = max(values.min() - room, -room / 10 if values.min() >= 0 else -np.inf)
        axes.set_ylim(max(low, least), min(high, values.max() + room))
