"""Write the tables, the figures and the report of a study."""

import gc
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from pulsexr.batch.results import Results
from pulsexr.io.saved.conventions import FORMAT, KEY
from pulsexr.io.saved.csv_table import marked_table
from pulsexr.io.saved.tidy import to_table
from pulsexr.io.saved.workbook import write_workbook
from pulsexr.io.saving import write
from pulsexr.io.storage.atomic import write_bytes
from pulsexr.io.storage.urls import suffix
from pulsexr.io.study.card import Card
from pulsexr.model.arguments import choice
from pulsexr.model.channels import as_names
from pulsexr.model.errors import hold_warnings
from pulsexr.model.progress import counted
from pulsexr.model.variables import rate_unit
from pulsexr.plot.saving import PICTURES, checked_inches
from pulsexr.pulse.shading import RhythmMap
from pulsexr.report.figures import CURVES, figures
from pulsexr.report.findings import Findings
from pulsexr.report.pictures import Drawn
from pulsexr.report.rendering import render
from pulsexr.report.study_page import study_content

# Of the rates; a spreadsheet is slow to write and open more.
MAX_WORKBOOK_CELLS = 600_000


@dataclass
class FigureOptions:
    """How the figures of a study are saved."""

    unit: str
    formats: Any
    size: tuple[float, float] | None
    dpi: float

    def __post_init__(self) -> None:
        rate_unit(self.unit)
        endings = [ending.lstrip(".") for ending in PICTURES]
        names = (name.lower().lstrip(". ") for name in as_names(self.formats))
        self.formats = [choice(name, "figure_formats", endings) for name in names]
        checked_inches(self.size, self.dpi, (7, 7))


def publish(
    results: Results,
    card: Card,
    found: Findings,
    look: FigureOptions,
    *,
    title: str,
    notes: Sequence[str],
    maps: Mapping[str, RhythmMap],
) -> None:
    """Write every file. `maps` are the rhythm maps of the channels."""
    logging.getLogger("pulsexr").info("Writing the tables, the figures and the report.")
    tables = found.tables()
    files = {
        "rates.nc": found.rates,
        "rates.csv": found.rates,
        "animal_bins.csv": found.animal_bins(),
        "files.csv": card.table(),
    }
    files |= {f"{name}.csv": table for name, table in tables.items()}
    for name, table in counted(files.items(), "tables are written"):
        results.write(name, partial(_write_table, table))
    results.write(
        "results.xlsx", partial(write_workbook, _sheets(found, tables, notes))
    )
    pictures = {}
    for name, drawing in counted(
        figures(found, look.unit).items(), "figures are drawn"
    ):
        drawn = Drawn(drawing, look.size, look.dpi)
        for ending in look.formats:
            results.write(f"figures/{name}.{ending}", drawn.write)
        pictures[name] = drawn.picture()
        del drawn
        if name.startswith(CURVES):  # there may be dozens, each of 50 MB
            gc.collect()  # the parts of a figure refer to each other, and would pile up
    with hold_warnings():  # the tables have given them
        content = study_content(
            found, pictures, maps, title=title, notes=notes, unit=look.unit
        )
    results.write(
        "report.html", partial(write_bytes, data=render("study.html", content))
    )
    results.finish(card)


def _write_table(table: xr.Dataset, path: str) -> None:
    write(table, path, suffix(path))


def _sheets(
    found: Findings, tables: dict[str, xr.Dataset], notes: Sequence[str]
) -> dict[str, pd.DataFrame]:
    # The later sheets come last, since a script may open a sheet by its number.
    first = [
        n
        for n in ("animals", "summary", "groups", "groups_by_temperature")
        if n in tables
    ]
    sheets: dict[str, pd.DataFrame] = {name: to_table(tables[name]) for name in first}
    sheets["animals"][KEY] = FORMAT
    rates, methods = found.rates, [found.methods]
    if rates["hz"].size * len(rates.variables) <= MAX_WORKBOOK_CELLS:
        sheets["rates"] = marked_table(rates)
    else:
        methods.append("The rates are too many for a workbook. They are in rates.csv.")
    return (
        sheets
        | {
            "methods": pd.DataFrame({"methods": [*methods, *found.references]}),
            "warnings": pd.DataFrame({"warnings": list(notes)}, dtype=object),
        }
        | {name: to_table(t) for name, t in tables.items() if name not in first}
    )
