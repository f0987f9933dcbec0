"""The figures of a study, for its folder and for its report."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pulsexr import plot
from pulsexr.model.errors import hold_warnings
from pulsexr.model.progress import counted
from pulsexr.model.series import trusted
from pulsexr.plot.saving import checked_inches
from pulsexr.plot.study import groups, survival, thermal, traits
from pulsexr.plot.study.marks import MAX_GROUPS
from pulsexr.report.findings import Findings
from pulsexr.report.views import data_url
from pulsexr.thermal.summary import BOUNDS

CURVES_ON_A_PAGE = 12
CURVES = "thermal_curves"  # the name of their first page
PICTURE_DPI = 130
_ONE_PANEL = 5.0  # inches of width, at most
_PHASE_TRAITS = ("mean_{unit}", "change_percent")


class Picture(NamedTuple):
    """A figure in a report."""

    caption: str
    url: str
    narrow: bool


class Drawing(NamedTuple):
    """A figure that is not drawn yet. `draw` takes an empty one as ``figure``."""

    caption: str
    inches: tuple[float, float]
    draw: Callable[..., Any]

    def figure(self, size: tuple[float, float] | None = None) -> Figure:
        """Draw it, at that size in mm. It is laid out once, however often it is saved."""
        # Not through pyplot, or a notebook would show it.
        figure = self.draw(figure=Figure(self.inches, layout="constrained"))
        figure.set_size_inches(*checked_inches(size, figure.dpi, self.inches))
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine(None)
        return figure

    def picture(self, figure: Figure) -> Picture:
        """Make a picture of that figure for the report."""
        figure.set_dpi(PICTURE_DPI)
        (canvas := FigureCanvasAgg(figure)).draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # A palette makes the file a third as large.
        url = data_url(image.quantize(255, Image.Quantize.FASTOCTREE))
        return Picture(self.caption, url, figure.get_figwidth() <= _ONE_PANEL)


def figures(found: Findings, unit: str) -> dict[str, Drawing]:
    """List the figures by the names of their files, the answer first."""
    return _of_groups(found, unit) | thermal_curves(found.rates, found.limits, unit)


def pictures_of(drawings: dict[str, Drawing]) -> dict[str, Picture]:
    """Draw figures for a report alone."""
    each = counted(drawings.items(), "figures are drawn")
    return {name: drawing.picture(drawing.figure()) for name, drawing in each}


def _of_groups(found: Findings, unit: str) -> dict[str, Drawing]:
    if found.group_count > MAX_GROUPS:
        return {}
    design, animals, unit = found.design, found.counted, unit.lower()
    drawings = {}
    of_animals = {"traits": (animals, traits.usual_traits(animals, unit))}
    if found.counted_phases is not None:
        names = [name.format(unit=unit) for name in _PHASE_TRAITS]
        of_animals["phases"] = found.counted_phases, names
    for name, (table, names) in (
        of_animals.items() if animals["enough_data"].any() else []
    ):
        drawings[name] = Drawing(
            f"The {name} of each animal, with each group's mean and its 95 % interval.",
            traits.inches_for(
                len(names), found.group_count * table.sizes.get("phase", 1)
            ),
            partial(_quietly, plot.traits, table, traits=names, **design.comparison),
        )
    for name, trait, happened, over in (
        ("survival", "arrest_time", animals["arrested"], "over time"),
        (
            "survival_by_temperature",
            "flatline",
            any(b in animals for b in BOUNDS) and np.isfinite(animals["flatline"]),
            "by temperature",
        ),
    ):
        if (happened & animals["enough_data"]).any():
            drawings[name] = Drawing(
                f"The share of hearts that still beat, {over}. A tick is a heart that was "
                "not seen to stop.",
                survival.INCHES,
                partial(
                    _quietly,
                    plot.survival,
                    animals,
                    design.by,
                    trait=trait,
                    control=design.control,
                ),
            )
    tables = {"summary": found.overall} if found.group_count > 1 else {}
    tables |= {f"groups_by_{over}": table for over, table in found.binned.items()}
    for name, table in tables.items():
        where = name.removeprefix("groups_").replace("_", " ", 1)
        drawings[name] = Drawing(
            f"Group means {where.replace('summary', 'of the whole run')}, with their 95 % "
            "intervals and the single animals. Each animal counts once.",
            groups.inches_for(table),
            partial(
                groups.draw_groups,
                table,
                found.rates,
                unit=unit,
                control=design.control,
            ),
        )
    return drawings


def thermal_curves(
    rates: xr.Dataset, limits: xr.Dataset | None, unit: str
) -> dict[str, Drawing]:
    """List the pages that show each animal's rate against its temperature."""
    if limits is None:
        return {}
    shown = trusted(rates).notnull().any("time") & rates["temperature"].notnull().any(
        "time"
    )
    rows, pages = np.flatnonzero(shown), {}
    for page, start in enumerate(range(0, rows.size, CURVES_ON_A_PAGE), 1):
        part = rates.isel(channel=rows[start : start + CURVES_ON_A_PAGE])
        columns = thermal.columns_for(part.sizes["channel"])
        pages[CURVES + f"_{page}" * (page > 1)] = Drawing(
            "Heart rate by temperature.",
            (4.2 * columns, 1 + 2.6 * -(-part.sizes["channel"] // columns)),
            partial(_quietly, plot.thermal, part, limits, unit=unit, sharey=True),
        )
    return pages


def _quietly(draw: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with hold_warnings():  # the tables have given them
        return draw(*arguments, **options)
