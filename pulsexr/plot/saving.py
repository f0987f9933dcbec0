"""Save a figure as any other output: whole, and never over another unasked."""

from matplotlib.figure import Figure

from pulsexr.io.atomic import staged
from pulsexr.io.files import Location
from pulsexr.io.saving import check_output

PICTURES = (".png", ".pdf", ".svg")


def save_figure(figure: Figure, path: Location, overwrite: bool) -> None:
    """Write a figure in the format that the name asks for."""
    check_output(path, overwrite, PICTURES)
    with staged(path, overwrite) as scratch:
        figure.savefig(scratch, dpi=120)
