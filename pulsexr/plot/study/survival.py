"""The share of hearts that still beat."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pulsexr.model.arguments import choice
from pulsexr.model.channels import Names
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.model.survival import Censored
from pulsexr.plot import style
from pulsexr.plot.study.marks import check_count, looks
from pulsexr.rates.traits import Animals, sort_traits

INCHES = (5.0, 3.6)

_DASHES = ("-", "--", ":", "-.")  # for the groups of one colour


def survival(
    animals: Animals,
    by: Names | None = None,
    *,
    trait: str = "arrest_time",
    control: Any = None,
    figure: Figure | None = None,
) -> Figure:
    """Plot the Kaplan-Meier curve of each group.

    Parameters
    ----------
    animals, by, control
        As for `pulsexr.rates.compare`.
    trait : {"arrest_time", "flatline"}
        Show the hearts that still beat over time, or by temperature.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.rates.compare : The medians of these curves.

    Notes
    -----
    A tick marks a censored animal: its heart beat until then, and was not seen to stop.

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.heat_ramp("2h"))
    >>> figure = px.plot.survival(px.rates.by_animal(rates))
    """
    trait = choice(trait, "trait", ("arrest_time", "flatline"))
    found = sort_traits(animals, by, control, None)
    check_count(len(found.cells))
    if trait not in found.attrs or found.lacks_bounds(trait):
        source = "thermal.limits" if trait == "flatline" else "rates.by_animal"
        raise ArgumentError(
            f"The table has no {trait}, or does not say which hearts still beat. Make it "
            f"with pulsexr.{source}."
        )
    if found.apart:
        raise ArgumentError(
            f"These animals also differ in {listing(found.apart)}. Name that in by=, or "
            "choose one value of it with .sel."
        )
    values, reached, sign = found.of(trait)
    known = found.counts & np.isfinite(values)
    if not known.any():
        raise ArgumentError(f"No animal has a {trait}, or a bound for it.")
    label, start = "Temperature (°C)", sign * ((sign * values[known]).min() - 1)
    if trait == "arrest_time":
        unit, size = style.time_unit(values[known].max())
        label, start, values = f"Time since the start ({unit})", 0, values / size
    figure, [axes] = style.panels(1, style.new_figure(figure, INCHES))
    series = found.series
    entries = {}
    for i, (name, look) in enumerate(
        zip(found.cells.index, looks(series), strict=True)
    ):
        own = known & (found.group == i)
        x, share = (
            Censored(values[own], reached[own], sign).curve()
            if own.any()
            else (np.empty(0),) * 2
        )
        dashes = _DASHES[series[:i].count(series[i]) % len(_DASHES)]
        [line] = axes.step(
            [start, *x], [1, *share], where="post", color=look["color"], ls=dashes
        )
        censored = np.isin(x, values[own & ~reached])
        axes.plot(x[censored], share[censored], "|", color=look["color"], ms=9)
        entries[f"{name} (n = {own.sum()})"] = line
    axes.set(xlabel=label, ylabel="Share of hearts that still beat", ylim=(-0.03, 1.05))
    axes.xaxis.set_inverted(sign < 0)
    style.legend(figure, entries)
    return figure
