"""``pulsexr wrist``."""

import os
from typing import Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import Cluster
from pulsexr.cli.flags import flag, group
from pulsexr.cli.printing import print_table, printable
from pulsexr.model import defaults
from pulsexr.model.errors import words

_SHOWN = {
    "Minutes": ("duration", 1 / 60, ".0f"),
    "Clean %": ("clean_share", 100, ".0f"),
    "Clean responses": ("clean_responses", 1, ".0f"),
    "RMSSD ms": ("rmssd", 1, ".1f"),
    "Beat coverage %": ("coverage", 100, ".0f"),
}


@click.command()
@click.argument("source")
@options.output(
    "The folder for summary.csv and every result. A name that ends in .csv gives only "
    "the summary."
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["nc", "zarr", "csv"]),
    default="nc",
    help="The format of the results in a folder. [nc]",
)
@group(
    "given",
    flag(
        "--artifacts",
        "The method that finds artifacts in the skin conductance. [rules]",
        click.Choice(["rules", "binary", "ternary"]),
    ),
    flag(
        "--weights",
        "The file sysdata.rda, which the methods binary and ternary need. [downloaded]",
        metavar="PATH",
    ),
    flag(
        "--eda-range",
        f"Rules: the valid conductance, in µS. [{defaults.EDA_RANGE[0]} "
        f"{defaults.EDA_RANGE[1]}]",
        float,
        nargs=2,
        metavar="LOW HIGH",
    ),
    flag(
        "--temperature-range",
        f"Rules: the valid skin temperature, in °C. [{defaults.TEMPERATURE_RANGE[0]} "
        f"{defaults.TEMPERATURE_RANGE[1]}]",
        float,
        nargs=2,
        metavar="LOW HIGH",
    ),
    flag(
        "--max-slope",
        f"Rules: the fastest valid change, in µS a second. [{defaults.MAX_SLOPE}]",
        float,
    ),
    flag(
        "--max-movement",
        f"Rules: the largest valid movement, in g. [{defaults.MAX_MOVEMENT}]",
        float,
    ),
    flag(
        "--margin",
        "Rules: also reject this much time on each side of a bad sample. "
        f"[{defaults.MARGIN}s]",
        metavar="TIME",
    ),
    flag(
        "--min-amplitude",
        f"The smallest rise that counts as a response, in µS. [{defaults.MIN_AMPLITUDE}]",
        float,
    ),
    flag(
        "--tz",
        "Also give local time in this zone, such as Europe/Lisbon. For the zone that an "
        "EmbracePlus recorded, write: wearer.",
        metavar="ZONE",
    ),
)
@options.cluster
def wrist(
    source: str,
    output: str,
    overwrite: bool,
    kind: str,
    given: dict[str, Any],
    cluster: Cluster,
) -> None:
    """Analyse Empatica wristbands: skin conductance and heart rate variability.

    SOURCE is one export, or a folder with many. The summary has a row for each. A bad
    export is named and left out, and the exit status is then 1. For one export, an output
    that ends in .nc or .zarr holds its whole result.
    """
    import numpy as np
    import xarray as xr

    from pulsexr.batch.wristbands import analyse_all, find_exports
    from pulsexr.io.saved.table_folder import write_contents
    from pulsexr.io.saving import ENDINGS, STORES, check_output, save, write
    from pulsexr.io.storage.atomic import staged
    from pulsexr.model.channels import file_names
    from pulsexr.wrist.weights import weights_file

    ending, exports = (
        check_output(output, overwrite, (*ENDINGS, "")),
        find_exports(source),
    )
    if given.get("artifacts", "rules") != "rules":
        given["weights"] = str(weights_file(given.get("weights")).resolve())
    elif "weights" in given:
        raise ValueError("--weights needs --artifacts binary or ternary.")
    alone = ending in STORES and len(exports) == 1
    with cluster.active(), staged(output, overwrite) as scratch:
        targets: list[str | None] = [scratch if alone else None] * len(exports)
        if not ending:
            os.mkdir(scratch)
            targets = [
                f"{scratch}/{name}.{kind}".removesuffix(".csv")
                for name in file_names(exports, ["summary"])
            ]
        outcomes = analyse_all([*exports.values()], given)
        done = {}
        for name, target, outcome in zip(exports, targets, outcomes, strict=True):
            for warning in outcome.warnings:
                click.echo(printable(f"Warning: {name}: {words(warning)}"), err=True)
            if outcome.result is None:
                why = words(outcome.error) or "out of memory"
                click.echo(printable(f"Failed: {name}: {why}"), err=True)
                continue
            # Here, because a worker may not see the output's folder.
            if target:
                save(outcome.result, target)
            done[name] = outcome.result["summary"].to_dataset()
        if not done:
            raise ValueError("No export could be analysed.")
        names = ("export", np.array([*done], str), {"long_name": "export"})
        table = xr.concat(done.values(), "export", data_vars="all").assign_coords(
            export=names
        )
        if not ending:
            write(table, f"{scratch}/summary.csv", ".csv")
            write_contents(scratch, {"summary": "summary.csv"}, table.attrs)
        elif not alone:
            write(table, scratch, ending)
    rows = [
        [
            name,
            *(
                format(float(row[key]) * scale, style).replace("nan", "-")
                for key, scale, style in _SHOWN.values()
            ),
        ]
        for name, row in done.items()
    ]
    print_table(("Export", *_SHOWN), rows)
    click.echo(f"Saved {output}")
    if len(done) < len(exports):
        raise click.ClickException(
            f"{len(exports) - len(done)} of {len(exports)} exports failed."
        )
