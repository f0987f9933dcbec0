"""Heart rate against temperature, with the limits."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from pulsexr.model.channels import Names, beating_channels, pick_channels, with_channel
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import parameters_of
from pulsexr.plot import style
from pulsexr.thermal import summary
from pulsexr.thermal.arrhenius import arrhenius_rate
from pulsexr.thermal.ramp import CHOICE, Ramp, ramps

_LETTERS_PER_INCH = 15  # at 8 points
_MARKS = {
    "breakpoint": (style.REJECTED, "-"),
    "optimum": ("#009e73", "--"),
    "flatline": ("#000000", ":"),
}


def thermal(
    rates: xr.Dataset,
    limits: xr.Dataset | None = None,
    *,
    channels: Names | None = None,
    log: bool = False,
    unit: str = "hz",
    sharey: bool = False,
    empty: bool = True,
    figure: Figure | None = None,
) -> Figure:
    """Plot each heart's rate against temperature, with its fit and its limits.

    Parameters
    ----------
    rates : xarray.Dataset
        From `pulsexr.thermal.attach`.
    limits : xarray.Dataset, optional
        From `pulsexr.thermal.limits`. By default they are found with its defaults.
    channels : str or list of str, optional
        The channels to show; all by default.
    log : bool
        Use a logarithmic axis of rates, on which the two fitted lines are nearly straight.
    unit : {"hz", "bpm"}
        Show rates in Hz, or in beats a minute.
    sharey : bool
        Give all panels the same scale of rates.
    empty : bool
        Also give a panel to a channel with no kept rate, such as an empty socket.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    pulsexr.thermal.limits

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("1h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> len(px.plot.thermal(rates).axes)
    6
    """
    ds = with_channel(pick_channels(rates, channels)).compute()
    ds = ds if empty else beating_channels(ds)
    per_hz, unit_name = style.rate_unit(unit)
    limits = summary.limits(ds) if limits is None else limits
    if missing := [name for name in _MARKS if name not in limits]:
        raise ArgumentError(
            f"limits has no {missing[0]}; use pulsexr.thermal.limits.", option="limits"
        )
    limits = with_channel(pick_channels(limits, ds["channel"].values))
    used = parameters_of(limits.attrs, summary.STEP) or {"phase": "warming"}
    found = list(ramps(ds, **{name: used[name] for name in CHOICE if name in used}))
    count = ds.sizes["channel"]
    columns = columns_for(count)
    figure, grid = style.panels(
        count, figure, columns=columns, size=(4.6, 2.5), sharex=True, sharey=sharey
    )
    entries: dict[str, Artist] = {}
    letters = int(figure.get_figwidth() / columns * _LETTERS_PER_INCH) - 8
    for i, (axes, ramp) in enumerate(zip(grid, found, strict=True)):
        row = limits.isel(channel=i)
        drawn = _draw(axes, ramp, row, per_hz)
        _write_above(axes, ds["channel"].values[i], row, max(letters, 20))
        entries |= drawn
        if drawn or sharey:
            _scale(axes, [r.hz * per_hz for r in (found if sharey else [ramp])], log)
        else:
            axes.set_yticks([])
    figure.supxlabel("Temperature (°C)", fontsize=10)
    figure.supylabel(f"Heart rate ({unit_name})", fontsize=10)
    style.legend(figure, entries)
    return figure


def columns_for(panels: int) -> int:
    """Give the number of panels in a row."""
    return 1 if panels == 1 else 2 if panels < 7 else 3


def _draw(axes: Axes, ramp: Ramp, row: xr.Dataset, per_hz: int) -> dict[str, Artist]:
    drawn: dict[str, Artist] = {}
    dense = ramp.hz.size > style.MANY_POINTS
    look: dict[str, Any] = {"ms": 1.5 if dense else 4, "rasterized": dense}
    unused = np.isfinite(ramp.hz + ramp.temperature) & ~ramp.used
    for label, shown, colour in (
        ("not used", unused, "0.7"),
        ("kept", ramp.used, style.KEPT),
    ):
        if shown.any():
            points = ramp.temperature[shown], per_hz * ramp.hz[shown]
            [drawn[label]] = axes.plot(*points, ".", color=colour, **look)
    if np.isfinite(row["breakpoint"]):
        used = ramp.temperature[ramp.used]
        at = np.sort(
            [*np.linspace(used.min(), used.max(), 100), row["breakpoint"].item()]
        )
        fit = ("breakpoint", "breakpoint_hz", "energy_below", "energy_above")
        line = arrhenius_rate(at, *(row[name].item() for name in fit))
        [drawn["fit"]] = axes.plot(at, per_hz * line, color=style.INK, lw=1)
        ends = row["breakpoint_lower"].item(), row["breakpoint_upper"].item()
        axes.axvspan(*ends, color=style.REJECTED, alpha=0.2, lw=0)
    found = {name: row[name].item() for name in _MARKS if np.isfinite(row[name])}
    for name, value in found.items():
        colour, dashes = _MARKS[name]
        drawn[name] = axes.axvline(value, color=colour, ls=dashes, lw=1.2)
    known = ramp.temperature[np.isfinite(ramp.temperature)]
    axes.update_datalim(np.c_[known, known], updatey=False)
    axes.autoscale_view(scaley=False)
    return drawn


def _write_above(axes: Axes, name: str, row: xr.Dataset, letters: int) -> None:
    """Give the limits, and why any is missing, above the panel, where they hide nothing."""
    found = (f"{n} {row[n].item():.1f} °C" for n in _MARKS if np.isfinite(row[n]))
    parts = ", ".join(found), str(row["note"].item())
    lines = [line for part in parts for line in textwrap.wrap(part, letters)]
    axes.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 3),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        fontsize=8,
        **style.PLAIN,
    )
    style.title(axes, name, pad=7 + 10 * len(lines))


def _scale(axes: Axes, rates: list[np.ndarray], log: bool) -> None:
    if log:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.autoscale_view()
    else:
        axes.set_ylim(0, 1.1 * np.fmax.reduce(rates, None, initial=0) or 1)
