"""The figures of a study, for its folder and for its report."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pulsexr import plot
from pulsexr.model.errors import hold_warnings
from pulsexr.model.series import trusted
from pulsexr.plot.study import groups, survival, thermal, traits
from pulsexr.plot.study.marks import MAX_GROUPS
from pulsexr.report.findings import Findings
from pulsexr.thermal.summary import BOUNDS

CURVES_ON_A_PAGE = 12
CURVES = "thermal_curves"  # the name of their first page
_PHASE_TRAITS = ("mean_{unit}", "change_percent")


class Drawing(NamedTuple):
    """A figure that is not drawn yet. `draw` takes an empty one as ``figure``."""

    caption: str
    inches: tuple[float, float]
    draw: Callable[..., Any]


def figures(found: Findings, unit: str) -> dict[str, Drawing]:
    """List the figures by the names of their files, the answer first."""
    return _of_groups(found, unit) | thermal_curves(found.rates, found.limits, unit)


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
