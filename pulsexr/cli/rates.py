"""``pulsexr rates``."""

import sys
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import running_on
from pulsexr.cli.printing import print_table, printable

if TYPE_CHECKING:
    import xarray as xr


@click.command()
@options.source
@options.output("Ends in .nc, .csv, .parquet or .zarr, which can be resumed.")
@options.analysis
@options.reading
@options.cluster
def rates(
    source: Any,
    output: str,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Measure a heart rate for each channel and window.

    SOURCE is a folder of logger files, a file, a glob or a URL.
    """
    from pulsexr.batch import heart_rate

    with running_on(workers, scheduler):
        result = heart_rate(
            source,
            output,
            overwrite=overwrite,
            progress=sys.stderr.isatty(),
            **options.given(flags),
        )
    print_overview(result)
    click.echo(f"Saved {output}")


def print_overview(result: "xr.Dataset") -> None:
    """Print a line for each channel, and any advice."""
    from pulsexr.pulse.overview import COLUMNS, advice, overview

    print_table(COLUMNS, overview(result))
    for line in advice(result):
        click.echo(printable(line))
