"""``pulsexr ecg``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.flags import flag, group
from pulsexr.cli.printing import printable
from pulsexr.model import defaults

if TYPE_CHECKING:
    from pulsexr.io.opening import Reading


@click.command()
@click.argument("record")
@options.output(
    "The file to write. Its name ends in .csv, .xlsx, .parquet, .nc or .zarr. For WFDB "
    "annotations, it ends in .qrs, .atr, .ann or .ecgpuwave."
)
@options.figure
@click.option("--waves", is_flag=True, help="Also mark the P, QRS and T waves.")
@group(
    "finding",
    flag("--channel", "The lead to analyse. [the most usable]", metavar="NAME"),
    flag(
        "--method",
        "Choose template for the method of the MATLAB heart functions. [adaptive]",
        click.Choice(["adaptive", "template"]),
    ),
    options.species,
    flag("--min-hz", "The slowest lasting rate. [found from the ECG]", float),
    flag("--max-hz", "The fastest possible rate. [found from the ECG]", float),
    flag(
        "--qrs-width",
        "The usual width of a QRS complex. [found from the ECG]",
        metavar="TIME",
    ),
    flag(
        "--band",
        "Template method: keep the frequencies between these, in Hz. [1 100]",
        float,
        nargs=2,
        metavar="LOW HIGH",
    ),
    flag(
        "--threshold",
        "Template method: make the template from peaks above this squared z-score. "
        f"[{defaults.TEMPLATE_THRESHOLD}]",
        float,
    ),
    flag(
        "--correlation",
        "Template method: a beat must fit the template at least this well. "
        f"[{defaults.TEMPLATE_CORRELATION}]",
        float,
    ),
    flag(
        "--min-distance",
        "Template method: the shortest time between two beats. [350ms in people]",
        metavar="TIME",
    ),
    flag(
        "--polarity",
        "Template method: make the template from peaks of this sign. [both]",
        click.Choice(["both", "positive", "negative"]),
    ),
)
@options.reading(options.period, *options.TABLE)
def ecg(
    record: str,
    output: str,
    overwrite: bool,
    picture: options.Picture,
    waves: bool,
    finding: dict[str, Any],
    reading: "Reading",
) -> None:
    """Find the beats of an ECG, and on request its waves.

    RECORD is a WFDB record, an EDF file, a vendor's export or a table.
    """
    import pulsexr as px
    from pulsexr.io.formats import ANNOTATORS
    from pulsexr.io.saving import ENDINGS, check_output

    as_wfdb = check_output(output, overwrite, (*ENDINGS, *ANNOTATORS)) in ANNOTATORS
    if as_wfdb and "period" in reading.options:
        raise ValueError(
            "WFDB annotations count from the record's start, so leave out --period."
        )
    picture.check(overwrite)
    rec = reading.open(record)
    beats = px.ecg.find_beats(rec, **finding)
    describe_beats(beats)
    if waves or output.lower().endswith(".ecgpuwave"):
        beats = px.ecg.delineate(rec, beats, channel=finding.get("channel"))
    if as_wfdb:  # that format cannot say that a beat is doubtful
        kept = beats.isel(beat=beats["keep"].values)
        px.io.write_annotations(kept, output, overwrite=overwrite)
    else:
        px.save(beats, output, overwrite=overwrite)
    for name, label in {"pr": "PR", "qrs": "QRS", "qt": "QT", "qtc": "QTc"}.items():
        if name in beats and beats[name].count():
            low, middle, high = 1000 * beats[name].quantile([0.25, 0.5, 0.75]).values
            click.echo(
                f"Median {label} {middle:.0f} ms (quartiles {low:.0f}, {high:.0f}), "
                f"from {int(beats[name].count()):,} beats"
            )
    if picture.figure:
        picture.save(px.plot.beats(rec, beats), overwrite)
    click.echo(f"Saved {picture.beside(output)}")


def describe_beats(beats: Any) -> None:
    """Print how many beats were kept, their rate, and how much of the lead was usable."""
    import pulsexr as px

    kept, lead = int(beats["keep"].sum()), beats["channel"].item()
    doubtful = beats.sizes["beat"] - kept
    rest = f", and {doubtful:,} doubtful marks that are not kept" if doubtful else ""
    click.echo(printable(f"{kept:,} beats on {lead}{rest}"))
    if beats["interval"].count():
        rate, odd = 60 / float(beats["interval"].mean()), int(beats["outlier"].sum())
        click.echo(f"Mean rate {rate:.1f} a minute; outlying intervals: {odd:,}")
        click.echo(
            f"Measured for a QRS width of about {1000 * beats.attrs['qrs_width']:.3g} ms, and "
            f"{60 * beats.attrs['min_hz']:.0f} to {60 * beats.attrs['max_hz']:.0f} beats a minute"
        )
    if (lost := px.ecg.unusable(beats)["duration"]).size:
        click.echo(
            f"No usable ECG for {float(lost.sum()):,.0f} s; stretches: {lost.size:,}"
        )
