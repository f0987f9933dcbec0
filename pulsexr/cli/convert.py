"""``pulsexr convert``."""

from typing import Any

import click

from pulsexr.cli import options
from pulsexr.cli.cluster import running_on


@click.command()
@options.source
@options.output("Ends in .zarr or .nc.")
@options.reading
@options.cluster
def convert(
    source: Any,
    output: str,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Store a recording compactly, in a form that reopens lazily."""
    from tqdm import tqdm

    from pulsexr.io.opening import for_reader, open_stream
    from pulsexr.io.saving import STORES, check_output, save_blocks
    from pulsexr.io.stream import block_ranges

    check_output(output, overwrite, STORES)
    stream = open_stream(source, **for_reader(options.given(flags)))
    ranges = block_ranges(stream.read(0, 1), stream.axis.size)
    with running_on(workers, scheduler), tqdm(ranges, disable=None, leave=False) as bar:
        save_blocks((stream.read(*ends) for ends in bar), output, overwrite)
    click.echo(
        f"Saved {output}: {stream.axis.size:,} samples at {stream.axis.rate:g} Hz"
    )
