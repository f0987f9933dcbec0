"""Save a figure as any other output: whole, and never over another unasked."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pulsexr.io.saving import check_output
from pulsexr.io.storage.atomic import staged
from pulsexr.io.storage.urls import Location, suffix
from pulsexr.model.arguments import number
from pulsexr.model.errors import Advice, ArgumentError, Option
from pulsexr.plot.style import editable_fonts

PICTURES = (".png", ".pdf", ".svg", ".tif", ".tiff")
# With their options in Pillow. That level is a third faster than the usual one, for a file
# that is a tenth larger.
RASTERS: dict[str, dict[str, Any]] = {
    ".png": {"compress_level": 2},
    ".tif": {"compression": "tiff_lzw"},
    ".tiff": {"compression": "tiff_lzw"},
}
PRINT_DPI = 300  # what most journals ask for
MAX_PIXELS = 200_000_000  # a full page at 1,200 dpi has 130 million
MM_PER_INCH = 25.4


def save(
    figure: Figure,
    path: Location,
    *,
    size: tuple[float, float] | None = None,
    dpi: float = PRINT_DPI,
    overwrite: bool = False,
) -> None:
    """Save a figure for a journal.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure. It keeps its own size afterwards.
    path : str or path-like
        Ends in ``.png``, ``.tif``, ``.pdf`` or ``.svg``. In the last two, the lettering
        stays text that can be edited. TIFF is compressed without loss.
    size : (width, height), optional
        In millimetres. The lettering keeps its size in points.
    dpi : float
        Dots per inch.
    overwrite : bool
        Replace what is at `path`.

    See Also
    --------
    pulsexr.plot.groups

    Examples
    --------
    >>> figure = px.plot.rates(px.pulse.heart_rate(px.simulate.pulse(kinds="clean")))
    >>> px.plot.save(figure, folder / "figure.pdf", size=(85, 60))
    """
    check_output(path, overwrite, PICTURES)
    with staged(path, overwrite) as scratch:
        write_figure(figure, scratch, size, dpi)


def write_figure(
    figure: Figure, path: str, size: tuple[float, float] | None, dpi: float
) -> None:
    """Write to a scratch location."""
    before = figure.get_size_inches().copy()
    inches = checked_inches(size, dpi, before)
    options: dict[str, Any] = {}
    if suffix(path) in RASTERS:
        options["pil_kwargs"] = dict(RASTERS[suffix(path)])
    try:
        figure.set_size_inches(inches[0], inches[1], forward=False)
        with editable_fonts():
            figure.savefig(path, dpi=dpi, **options)
    finally:
        figure.set_size_inches(before[0], before[1], forward=False)


def checked_inches(size: Any, dpi: float, default: Any = (1, 1)) -> np.ndarray:
    """Turn a size in millimetres into inches, and refuse a picture that is too large."""
    dpi = number(dpi, "dpi", least=10, most=2400)
    inches = np.array(default, float)
    if size is not None:
        if np.shape(size) != (2,):
            raise ArgumentError(
                f"size must be a width and a height in mm; got {size!r}.", option="size"
            )
        name = "The figure's size in mm"
        inches = np.array([number(side, name, least=30, most=2000) for side in size])
        inches /= MM_PER_INCH
    if inches.prod() * dpi**2 > MAX_PIXELS:
        raise ArgumentError(
            f"The figure would have over {MAX_PIXELS:,} pixels.",
            Advice("Choose a lower {}.", Option("dpi")),
        )
    return inches
