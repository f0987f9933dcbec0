"""``pulsexr clean``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.flags import flag, group, names_flag
from pulsexr.cli.printing import print_table

if TYPE_CHECKING:
    from pulsexr.io.opening import Reading

_SHOWN = ("clipit", "width", "height")


@click.command()
@click.argument("file")
@options.output(
    "The file to write. Its name ends in .csv, .xlsx, .parquet, .nc or .zarr."
)
@options.figure
@names_flag("--channels", "Clean only these columns.")
@group(
    "box",
    flag(
        "--clipit",
        "Keep a point if it has more than this share of neighbours. [found from the data]",
        float,
    ),
    flag(
        "--width",
        "How far the box reaches to each side. A number counts points. You can also give a "
        "time, such as 6h. [twice the height]",
        metavar="N",
    ),
    flag("--height", "How far the box reaches up and down. [half the mean]", float),
    flag("--miny", "Discard values below this first.", float),
    flag("--maxy", "Discard values above this first.", float),
)
@options.reading(*options.TABLE)
def clean(
    file: str,
    output: str,
    overwrite: bool,
    picture: options.Picture,
    channels: list[str] | None,
    box: dict[str, Any],
    reading: "Reading",
) -> None:
    """Remove false values from a logger's series with the box filter.

    FILE is a table with a time column, or the output of pulsexr rates. A column named
    QI is the logger's quality index: it is kept as it is, and colours the figure.
    """
    import pulsexr as px
    from pulsexr.batch.cleaning import cleaned_series, series_to_clean, with_rates
    from pulsexr.io.saving import check_output
    from pulsexr.model.channels import pick_channels

    check_output(output, overwrite)
    picture.check(overwrite)
    if box.get("width", "").replace(".", "", 1).isdigit():
        box["width"] = float(box["width"])
    opened = reading.open(file)
    cleaned = cleaned_series(pick_channels(series_to_clean(opened), channels), box)
    drawn = px.plot.boxclip(cleaned) if picture.figure else None
    px.save(with_rates(cleaned, opened), output, overwrite=overwrite)
    if drawn:
        picture.save(drawn, overwrite)
    unit = " s" if cleaned["width"].attrs["units"] == "s" else " points"
    rows = []
    for i, name in enumerate(cleaned["channel"].values):
        one = cleaned.isel(channel=i)
        kept, count = int(one["keep"].sum()), int(one["original"].count())
        clipit, width, height = (f"{float(one[key]):.6g}" for key in _SHOWN)
        rows.append(
            [
                name,
                f"{kept} of {count} ({kept / max(count, 1):.1%})",
                clipit,
                width + unit,
                height,
            ]
        )
    print_table(("Channel", "Kept", *_SHOWN), rows)
    click.echo(f"Saved {picture.beside(output)}")
