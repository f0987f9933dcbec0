"""``pulsexr info``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.printing import printable
from pulsexr.cli.rates import print_overview

if TYPE_CHECKING:
    import xarray as xr

    from pulsexr.io.opening import Reading


@click.command()
@options.source
@options.reading(*options.TABLE, options.recording_zone)
def info(source: Any, reading: "Reading") -> None:
    """Say what a file or folder holds: runs, channels, rate, times and their zone."""
    from pulsexr.io.study.inventory import holds_logger_files, inventory

    if holds_logger_files(source) or (format := reading.format(source).name) == "pulse":
        click.echo(printable(inventory(source, reading)))
        return
    opened = reading.open(source)
    nodes = opened.to_dict() if hasattr(opened, "subtree") else {"/": opened}
    click.echo(f"Format: {format}")
    for path, ds in nodes.items():
        if ds.data_vars:
            click.echo("" if path == "/" else f"\n{path}\n", nl=False)
            _describe(ds)


def _describe(ds: "xr.Dataset") -> None:
    from pulsexr.model.axis import even_rate, read_ticks, show_time
    from pulsexr.model.clocks import Clock
    from pulsexr.model.errors import listing
    from pulsexr.model.provenance import history

    lines = [
        f"Sizes: {', '.join(f'{dim} {size:,}' for dim, size in ds.sizes.items())}",
        f"Variables: {listing(ds.data_vars, 30)}",
    ]
    if "channel" in ds.dims:
        lines.append(f"Channels: {listing(ds['channel'].values, 40)}")
    if "source" in ds.coords:
        groups = ds["channel"].to_series().groupby(ds["source"].values, sort=False)
        lines += [f"  {source}: {listing(names, 40)}" for source, names in groups]
    if ds.sizes.get("time") and "time" in ds.indexes:
        ticks, dated = read_ticks(ds, "time")
        rate = even_rate(ticks) if "signal" in ds else None
        span = f"{show_time(ticks.min(), dated)} to {show_time(ticks.max(), dated)}"
        lines.append(f"Time: {span}" + (f", at {rate:g} Hz" if rate else ""))
    if any(
        ds[name].dtype.kind == "M" for name in ("time", "start") if name in ds.coords
    ):
        lines.append(f"Clock: {Clock.of(ds)}")
    for step in history(ds.attrs):
        given = (f"{k}={v}" for k, v in step["parameters"].items() if v is not None)
        lines.append(f"Made by {step['function']}: {', '.join(given)}".rstrip(": "))
    click.echo(printable("\n".join(lines)))
    if {"hz", "keep", "reason"} <= set(ds.data_vars) and "time" in ds.dims:
        print_overview(ds)
