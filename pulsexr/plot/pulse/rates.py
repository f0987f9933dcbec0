"""Heart rates over time."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import Names, beating_channels, pick_channels
from pulsexr.model.dimensions import any_dimension_names, fold, further_dims
from pulsexr.model.errors import ArgumentError
from pulsexr.model.series import require_series, with_flags
from pulsexr.model.studies import within_run
from pulsexr.plot import style
from pulsexr.plot.pulse.panels import Entries, draw_rates, label_rates, set_height


@any_dimension_names
def rates(
    rates: xr.Dataset,
    *,
    channels: Names | None = None,
    panels: bool = True,
    normalized: bool = False,
    points: bool = True,
    trend: bool = True,
    interval: bool = True,
    rejected: bool = True,
    unit: str = "hz",
    sharey: bool = False,
    empty: bool = True,
    figure: Figure | None = None,
) -> Figure:
    """Plot heart rates over time.

    Parameters
    ----------
    rates : xarray.Dataset
        From `pulsexr.pulse.heart_rate` or `pulsexr.rates.summarise`. A channel is drawn
        once for each value of a further dimension.
    channels : str or list of str, optional
        The channels to show; all by default.
    panels : bool
        Give each channel a panel. If false, all share one.
    normalized : bool
        Show ``hz_norm``, from `pulsexr.rates.normalize`, in place of ``hz``.
    points, trend, interval : bool
        Draw the kept rates, their running median, and their ``ci``.
    rejected : bool
        Draw a cross for each rejected rate and, under a channel's own panel, a tick
        coloured by the reason.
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
    pulsexr.plot.rhythm_map, pulsexr.plot.windows, pulsexr.plot.groups

    Examples
    --------
    >>> figure = px.plot.rates(px.pulse.heart_rate(px.simulate.pulse()))
    >>> len(figure.axes)
    10
    """
    require_series(rates, "hz")
    name = "hz_norm" if normalized else "hz"
    if name not in rates:
        raise ArgumentError(
            "There is no hz_norm to plot; run pulsexr.rates.normalize first.",
            option="normalized",
        )
    per_hz = style.rate_unit(unit)[0]
    ds = _a_channel_for_each_series(pick_channels(rates, channels))
    ds = with_flags(ds).sortby("time").compute()
    ds = ds if empty else beating_channels(ds)
    ds = ds.assign(
        shown=ds[name] * (1 if normalized else per_hz),
        inside=(("channel", "time"), within_run(ds)),
    )
    ds = ds.isel(time=ds["inside"].any("channel").values)
    count = ds.sizes["channel"] if panels else 1
    columns = 2 if count > 5 else 1
    size = (6, 1.45) if columns == 2 else (9, 1.7 if count > 1 else 3.5)
    figure, grid = style.panels(
        count, figure, columns=columns, size=size, sharex=True, sharey=sharey
    )
    x, label = style.time_axis(grid[0], *read_ticks(ds, "time"), style.local_zone(ds))
    entries: Entries = {}
    layers = {
        "points": points,
        "trend": trend,
        "interval": interval,
        "rejected": rejected,
    }
    for i, channel in enumerate(map(str, ds["channel"].values)):
        axes = grid[i if panels else 0]
        colour = None if panels else style.channel_colour(i)
        drawn = draw_rates(axes, x, ds.isel(channel=i), colour=colour, **layers)
        if panels:
            style.title(axes, channel)
            entries |= drawn
        else:
            entries[channel] = Line2D([], [], color=colour, marker=".")
    for i, axes in enumerate(grid):
        shown = ds.isel(channel=[i]) if panels and not sharey else ds
        set_height(axes, shown)
    figure.supxlabel(label, fontsize=10)
    if normalized:
        figure.supylabel("Rate over baseline", fontsize=10)
    else:
        label_rates(figure, unit)
    style.legend(figure, entries)
    return figure


def _a_channel_for_each_series(rates: xr.Dataset) -> xr.Dataset:
    """Fold further dimensions into the channels, and into their names."""
    ds = fold(rates)
    labels = (ds[name].values for name in ("channel", *further_dims(rates)))
    names = [", ".join(map(str, each)) for each in zip(*labels, strict=True)]
    return ds.assign_coords(channel=names)
