"""``pulsexr study``."""

import sys
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import Cluster
from pulsexr.cli.flags import flag, group, names_flag
from pulsexr.cli.printing import print_table, printable
from pulsexr.cli.rates import print_clock

if TYPE_CHECKING:
    import xarray as xr

    from pulsexr.io.opening import Reading


@click.command()
@options.source
@options.output("The folder for the tables, the figures and the report.")
@group(
    "design",
    flag("--animals", "The sheet of animals (.csv or .xlsx).", metavar="PATH"),
    flag(
        "--id-column",
        "The column of the sheet that names the channels or files. [the best match]",
        metavar="NAME",
    ),
    names_flag("--by", "The columns of the sheet that make the groups."),
    flag(
        "--span", "The length of a bin of time in the groups. [10min]", metavar="TIME"
    ),
    options.min_share,
)
@group("later", *options.BASELINE, options.edits, options.local_time)
@group(
    "look",
    options.unit("bpm"),
    names_flag(
        "--figure-formats",
        "The formats of the figures: any of png, pdf, svg and tif. [png,pdf]",
    ),
    options.figure_size,
    flag("--dpi", "The dots per inch of a figure. [300]", float),
)
@flag(
    "--temperature-from",
    "The sheet's column that names each animal's log.",
    metavar="NAME",
)
@options.thermal
@options.analysis
@options.reading(*options.RECORDING)
@options.cluster
def study(
    source: Any,
    output: str,
    overwrite: bool,
    design: dict[str, Any],
    later: dict[str, Any],
    look: dict[str, Any],
    temperature_from: str | None,
    temperature: str | None,
    log: dict[str, Any],
    limits: dict[str, Any],
    analysis: dict[str, Any],
    reading: "Reading",
    cluster: Cluster,
) -> None:
    """Analyse every run of a study, and give the means of its treatments.

    SOURCE is a folder, such as a memory card. Its sub-folders are searched too. Run the same
    command again to resume, or to add new runs.
    """
    import pulsexr as px

    if (log or limits) and not (temperature or temperature_from):
        raise ValueError("A log is needed. Give --temperature or --temperature-from.")
    with cluster.active():
        rates = px.batch.study(
            source,
            output,
            temperature=temperature,
            temperature_from=temperature_from,
            temperature_options=log or None,
            limit_options=limits or None,
            overwrite=overwrite,
            progress=sys.stderr.isatty(),
            **design,
            **later,
            **look,
            **analysis,
            **reading.options,
        )
    unit, min_share = look.get("unit", "bpm"), design.get("min_share", 0)
    print_groups(rates, design.get("by"), unit, min_share)
    print_clock(rates)
    report = f"{output.rstrip('/')}/report.html"
    click.echo(printable(f"Saved the results in {output}. Open {report} in a browser."))


def print_groups(rates: "xr.Dataset", by: Any, unit: str, min_share: float = 0) -> None:
    """Print a line for each group, and name the animals that need a look."""
    import pulsexr as px
    from pulsexr.model.errors import hold_warnings, listing
    from pulsexr.rates.attention import attention
    from pulsexr.report.study_page import group_rows

    with hold_warnings():  # the study has given them
        overall = px.rates.by_group(rates, by, over=None, min_share=min_share)
    print_table(*group_rows(overall, unit))
    if names := attention(rates):
        click.echo(
            printable(f"These need a look; see the report: {listing(names, 8)}.")
        )
