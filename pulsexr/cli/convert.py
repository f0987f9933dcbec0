"""``pulsexr convert``."""

import sys
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import Cluster
from pulsexr.cli.flags import flag

if TYPE_CHECKING:
    from pulsexr.io.opening import Reading


@click.command()
@options.source
@options.output(
    "The file to write. Its name ends in .zarr or .nc, or in .hea for WFDB."
)
@options.reading(
    *options.RECORDING,
    flag(
        "--waveform",
        "The waveform to read from a MUSE file. [rhythm]",
        click.Choice(["rhythm", "median"]),
    ),
    flag("--identifiers", "Keep the patient's details.", bool),
)
@options.cluster
def convert(
    source: Any,
    output: str,
    overwrite: bool,
    reading: "Reading",
    cluster: Cluster,
) -> None:
    """Store a recording as WFDB, or compactly in a form that reopens lazily."""
    import pulsexr as px
    from pulsexr.io.formats.wfdb.writer import check_record
    from pulsexr.io.saving import STORES, check_output, save_blocks
    from pulsexr.io.storage.urls import suffix
    from pulsexr.io.stream import block_ranges
    from pulsexr.model.progress import counted

    as_wfdb = suffix(output) == ".hea"
    if as_wfdb:
        check_record(output, overwrite)
    else:
        check_output(output, overwrite, (*STORES, ".hea"))
    with cluster.active():
        if as_wfdb or reading.format(source).name != "pulse":
            write: Any = px.io.write_wfdb if as_wfdb else px.save
            write(reading.open(source), output, overwrite=overwrite)
        else:  # weeks of files, whose time axis is never built whole
            stream = reading.stream(source)
            ranges = block_ranges(stream.read(0, 1), stream.axis.size)
            each = counted(ranges, "parts are stored", bar=sys.stderr.isatty())
            save_blocks((stream.read(*ends) for ends in each), output, overwrite)
    click.echo(f"Saved {output}")
