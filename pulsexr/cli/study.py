"""``pulsexr study``."""

import os
import sys
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import Cluster
from pulsexr.cli.flags import Flag, HeadedCommand, flag, group, names_flag
from pulsexr.cli.printing import print_table, printable
from pulsexr.cli.rates import print_clock
from pulsexr.pulse.settings import DECLARED

if TYPE_CHECKING:
    import xarray as xr

    from pulsexr.io.opening import Reading


def _names(*flags: Flag) -> str:
    return " ".join(each.names.partition("/")[0] for each in flags)


def _of_method(method: str | None) -> str:
    return _names(
        *(options.ANALYSIS[k] for k, v in DECLARED.items() if v.method == method)
    )


_HEADINGS = {
    "Common options": "--output --animals --by --control --replicate --phases --edits "
    "--settings --overwrite --help",
    "Temperature and other sensors": "--temperature --temperature-from --probe-from --sensor "
    + _names(*options.LOG),
    "Thermal limits and arrest": _names(*options.LIMITS),
    "Tables": "--id-column --span --min-share --baseline --baseline-start --local-time",
    "Figures": "--unit --figure-formats --figure-size --dpi",
    "Measuring the rates": f"{_of_method(None)} {_of_method('robust')}",
    "The classic method": _of_method("classic"),
    "Reading the files": _names(*options.RECORDING),
    "Computers": "",
}


def _sensors(
    _: Any, __: Any, pairs: tuple[tuple[str, str], ...]
) -> dict[str, Any] | None:
    logs = {name: [log for other, log in pairs if other == name] for name, _ in pairs}
    return {
        name: own[0] if len(own) == 1 else own for name, own in logs.items()
    } or None


@click.command(cls=HeadedCommand, headings=_HEADINGS)
@options.optional_source
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="The folder for the tables, the figures and the report. [required]",
)
@options.overwrite
@flag(
    "--settings",
    "Repeat the study that wrote this settings.toml. Other flags change its options. Without "
    "--output, the results go to the folder of the file.",
    metavar="PATH",
)
@group(
    "design",
    *options.DESIGN,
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
@group(
    "sensors",
    flag(
        "--temperature-from",
        "The sheet's column that names each animal's log.",
        metavar="NAME",
    ),
    flag(
        "--probe-from",
        "The sheet's column that names each animal's column in its log.",
        metavar="NAME",
    ),
    flag(
        "--sensor",
        "Also use the log of another sensor, as in --sensor oxygen o2.csv. In place of the log, "
        "you can name a column of the sheet. You can repeat this flag.",
        keyword="sensors",
        nargs=2,
        multiple=True,
        callback=_sensors,
        metavar="NAME LOG",
    ),
)
@options.thermal
@options.analysis
@options.reading(*options.RECORDING)
@options.cluster
def study(
    source: Any,
    output: str | None,
    overwrite: bool,
    settings: str | None,
    design: dict[str, Any],
    later: dict[str, Any],
    look: dict[str, Any],
    sensors: dict[str, Any],
    temperature: Any,
    log: dict[str, Any],
    limits: dict[str, Any],
    analysis: dict[str, Any],
    reading: "Reading",
    cluster: Cluster,
) -> None:
    """Analyse every run of a study, and compare its groups.

    SOURCE is a folder, such as a memory card. Its sub-folders are searched too. Run the same
    command again to resume, or to add new runs.
    """
    import pulsexr as px

    given = {"source": source, "temperature": temperature}
    given = {name: value for name, value in given.items() if value}
    given |= design | later | look | sensors | analysis | dict(reading.options)
    nested = {"temperature_options": log, "limit_options": limits}
    given |= {name: own for name, own in nested.items() if own}
    if settings:
        from pulsexr.batch.settings_file import read_settings
        from pulsexr.batch.studies import default_options

        given = _changed(read_settings(settings, default_options()), given)
        output = output or os.path.dirname(settings) or "."
    # An empty flag takes an option of the settings back.
    given = {
        name: value
        for name, value in given.items()
        if value != "" or name not in design
    }
    if "source" not in given:
        raise click.UsageError("Missing argument 'SOURCE...'.")
    if not output:
        raise click.UsageError("Missing option '-o' / '--output'.")
    warmed = "temperature" in given or "temperature_from" in given
    if (log or {*limits} - {"absent"}) and not warmed:
        raise ValueError("A log is needed. Give --temperature or --temperature-from.")
    with cluster.active():
        rates = px.batch.study(
            output=output, overwrite=overwrite, progress=sys.stderr.isatty(), **given
        )
    unit, min_share = given.get("unit", "bpm"), given.get("min_share", 0)
    if "replicate" not in given:  # that table takes each animal as the unit
        print_groups(rates, given.get("by"), unit, min_share)
    if ("by" in given and (warmed or "control" in given)) or "replicate" in given:
        print_traits(f"{output.rstrip('/')}/traits.csv", unit)
    print_attention(rates)
    print_clock(rates)
    report = f"{output.rstrip('/')}/report.html"
    click.echo(printable(f"Saved the results in {output}. Open {report} in a browser."))


def _changed(saved: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Give saved options, as the flags of this command change them."""
    if {"temperature", "temperature_from"} & {*flags}:  # either replaces both
        saved = {
            k: v
            for k, v in saved.items()
            if k not in ("temperature", "temperature_from")
        }
    return saved | {
        name: saved.get(name, {}) | value if isinstance(value, dict) else value
        for name, value in flags.items()
    }


def print_groups(rates: "xr.Dataset", by: Any, unit: str, min_share: float = 0) -> None:
    """Print a line for each group."""
    import pulsexr as px
    from pulsexr.model.errors import hold_warnings
    from pulsexr.report.study_page import group_rows

    with hold_warnings():  # the study has given them
        overall = px.rates.by_group(rates, by, over=None, min_share=min_share)
    print_table(*group_rows(overall, unit))


def print_traits(file: str, unit: str) -> None:
    """Print the main traits of each group, from their saved table."""
    import pulsexr as px
    from pulsexr.report.trait_rows import trait_rows

    traits = (
        f"mean_{unit.lower()}",
        "breakpoint",
        "optimum",
        "flatline",
        "q10",
        "arrest_time",
    )
    click.echo()
    print_table(*trait_rows(px.open(file).to_dataframe().reset_index(), traits))


def print_attention(rates: "xr.Dataset") -> None:
    """Name the animals that need a look."""
    from pulsexr.model.errors import listing
    from pulsexr.rates.attention import attention

    if names := attention(rates):
        click.echo(
            printable(f"These need a look; see the report: {listing(names, 8)}.")
        )
