"""``pulsexr rates`` and ``pulsexr report``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.flags import first_given, flag, group, names_flag
from pulsexr.cli.printing import print_table, printable

if TYPE_CHECKING:
    import xarray as xr


@click.command()
@options.source
@options.output(
    "The file to write. Its name ends in .csv, .xlsx, .nc, .parquet or .zarr. With "
    ".zarr, an interrupted run can be resumed."
)
@flag("--report", "Also write a report (.html).", metavar="PATH")
@options.unit("hz")
@group("later", options.edits, options.local_time, *options.BASELINE)
@group(
    "bins",
    flag("--span", "Save one median for each bin of this length.", metavar="TIME"),
    options.min_share,
)
@options.analysis
@options.reading(*options.RECORDING)
@options.thermal
@options.cluster
def rates(output: str, report: str | None, bins: dict[str, Any], **shared: Any) -> None:
    """Measure a heart rate for each channel and window.

    SOURCE is a folder of logger files, a file, a glob or a URL.
    """
    import pulsexr as px
    from pulsexr.cli.measuring import Request
    from pulsexr.io.saving import check_output
    from pulsexr.model.arguments import seconds
    from pulsexr.model.errors import collect_warnings

    overwrite = shared["overwrite"]
    if report:
        check_output(report, overwrite, (".html",))
    elif shared["limits"]:
        name = first_given(options.LIMITS, shared["limits"])
        raise ValueError(
            f"{name} needs --report here. For limits, see pulsexr thermal."
        )
    if bins:
        if "span" not in bins:
            raise ValueError("--min-share is for bins; give their length with --span.")
        seconds(bins["span"], "span")
    with collect_warnings() as heard:
        request = Request(**shared)
        # Rates that change after measuring are saved at the end, and cannot be resumed.
        if bins or request.later:
            check_output(output, overwrite)
            result = request.measure(for_report=bool(report))
            table = px.rates.summarise(result, **bins) if bins else result
            px.save(table, output, overwrite=overwrite)
        else:
            result = request.measure(output, for_report=bool(report))
    if report:
        request.write_report(result, report, request.source, heard)
    print_overview(result)
    print_clock(result)
    click.echo(f"Saved {output}" + (f" and {report}" if report else ""))


@click.command()
@options.source
@options.output("The page to write. Its name ends in .html.")
@flag("--rates", "Use these saved rates, and measure none.", metavar="PATH")
@options.unit("hz")
@names_flag("--by", "For the saved rates of a study: the columns of its groups.")
@group("later", options.edits, options.local_time)
@options.thermal
@options.analysis
@options.reading(*options.RECORDING)
@options.cluster
def report(
    source: Any, output: str, rates: str | None, by: list[str] | None, **shared: Any
) -> None:
    """Write one page by which to check a run. It needs no network.

    SOURCE is a recording. It may be saved rates, but then no signal can be shown.
    """
    import pulsexr as px
    from pulsexr.cli.measuring import Request
    from pulsexr.io.saving import check_output
    from pulsexr.model.errors import collect_warnings

    kind = None if rates else shared["reading"].format(source).name
    saved = kind == "csv" or (
        kind in ("netcdf", "zarr", "parquet") and "hz" in px.open(source)
    )
    check_output(output, shared["overwrite"], (".html",))
    with collect_warnings() as heard:
        request = Request(None if saved else source, **shared)
        rates = source if saved else rates
        result = request.open(rates) if rates else request.measure(for_report=True)
    request.write_report(result, output, source, heard, by)
    click.echo(f"Saved {output}")


def print_clock(result: "xr.Dataset") -> None:
    """Say how the times became UTC, unless they were so, or a warning has said it."""
    from pulsexr.model.clocks import ASSUMED, NO_ZONE, UTC, Clock

    clock = Clock.of(result)
    if clock.kind != UTC and not (clock.in_doubt and "temperature" in result.data_vars):
        name = {NO_ZONE: "--tz", ASSUMED: "--recording-tz"}.get(clock.kind)
        advice = f" For another zone, give {name}." if name else ""
        click.echo(printable(f"{clock}{advice}"))


def print_overview(result: "xr.Dataset") -> None:
    """Print a line for each channel, and any advice."""
    from pulsexr.pulse.overview import COLUMNS, advice, overview

    print_table(COLUMNS, overview(result))
    for line in advice(result):
        click.echo(printable(line))
