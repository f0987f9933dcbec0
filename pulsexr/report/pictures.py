"""A figure that is laid out and drawn once, for all its files and for the report."""

from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pulsexr.io.storage.urls import suffix
from pulsexr.model.progress import counted
from pulsexr.plot.saving import RASTERS, checked_inches, write_figure
from pulsexr.report.figures import Drawing
from pulsexr.report.views import data_url

PICTURE_DPI = 130  # at least, in a report
_ONE_PANEL = 5.0  # inches of width, at most


class Picture(NamedTuple):
    """A figure in a report."""

    caption: str
    url: str
    narrow: bool


class Drawn:
    """A drawing at a size in mm. Lettering a figure takes far longer than saving it."""

    def __init__(
        self,
        drawing: Drawing,
        size: tuple[float, float] | None = None,
        dpi: float = PICTURE_DPI,
    ) -> None:
        self._caption, self._dpi = drawing.caption, dpi
        self._images: dict[float, Image.Image] = {}  # by their dots per inch
        # Not through pyplot, or a notebook would show it.
        self._figure = figure = Figure(drawing.inches, dpi, layout="constrained")
        drawing.draw(figure=figure)
        figure.set_size_inches(*checked_inches(size, dpi, drawing.inches))
        self._canvas = FigureCanvasAgg(figure)
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)

    def _image(self, dpi: float) -> Image.Image:
        if dpi not in self._images:
            self._figure.set_dpi(dpi)
            self._canvas.draw()
            pixels = np.asarray(self._canvas.buffer_rgba())
            self._images[dpi] = Image.fromarray(pixels).convert("RGB")
        return self._images[dpi]

    def write(self, path: str) -> None:
        """Save it in the format that the name ends in."""
        if (options := RASTERS.get(suffix(path))) is None:
            write_figure(self._figure, path, None, self._dpi)
        else:
            self._image(self._dpi).save(path, dpi=(self._dpi, self._dpi), **options)

    def picture(self) -> Picture:
        """Give a small picture, from the pixels of a saved file if there are enough."""
        dpi = max([*self._images, PICTURE_DPI])
        image = self._image(dpi).reduce(int(dpi // PICTURE_DPI))
        # A palette makes the file a third as large.
        url = data_url(image.quantize(255, Image.Quantize.FASTOCTREE))
        return Picture(self._caption, url, self._figure.get_figwidth() <= _ONE_PANEL)


def pictures_of(drawings: dict[str, Drawing]) -> dict[str, Picture]:
    """Draw figures for a report alone."""
    each = counted(drawings.items(), "figures are drawn")
    return {name: Drawn(drawing).picture() for name, drawing in each}
