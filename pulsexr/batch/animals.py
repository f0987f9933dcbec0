"""Use the sheet of animals in a study: check it early, and join it to the rates."""

import json
import logging
from collections.abc import Collection, Container, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.batch.lining_up import warn_of_shared_names
from pulsexr.batch.runs import own_names
from pulsexr.io.formats.table.names import stem
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location
from pulsexr.io.study.animal_sheet import AnimalSheet, Socket, match_key
from pulsexr.io.study.run import Run
from pulsexr.model.channels import Names, as_names, find_channels
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    Option,
)
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.rates.membership import SHEET_ORDER
from pulsexr.report.findings import OWN_COLUMNS

# What may lie along `channel` in any study.
_WITHOUT_SHEET = (
    "run channel start sampling_rate source gain baseline high_pass low_pass".split()
)


def check_names(
    runs: Sequence[Run], sheet: AnimalSheet | None, by: Names | None
) -> None:
    """Refuse a sheet or groups that cannot fit, where the headers of the files show that."""
    if any(run.pieces and run.pieces[0].header.one_channel for run in runs):
        return  # their headers have further columns
    stated = [run.stated_channels() or [] for run in runs]
    if sheet and all(stated):
        pairs = zip(runs, stated, strict=True)
        sheet.joining_column(
            [
                (name, *map(stem, run.files * (len(own) == 1)))
                for run, own in pairs
                for name in own
            ]
        )
    elif not sheet and by is not None:
        find_channels(_WITHOUT_SHEET, by, "column")


def rank_of(
    sheet: AnimalSheet | None, earlier: Container[str], run: Run, rates: xr.Dataset
) -> int:
    """Of a run and its copy, prefer the one that the sheet names, and then the one known before."""
    names = {*map(match_key, own_names(run, rates["channel"].values))}
    return 2 * len(names & sheet.keys if sheet else ()) + (run.name in earlier)


def read_sheet(
    animals: Location | pd.DataFrame | None,
    id_column: str | None,
    by: Names | None,
    others: Sequence[str | None],
) -> AnimalSheet | None:
    """Read the sheet, and check the columns that are asked for before any long work."""
    named = [name for name in others if name]
    if animals is None:
        if id_column or named:
            raise ArgumentError(
                "A column is named, but no sheet.",
                Advice("Give {}.", Option("animals")),
            )
        return None
    groups = [] if by is None else as_names(by)
    sheet = AnimalSheet(animals, id_column, [*groups, *named])
    for name in (*groups, *named):
        if name not in ("run", "channel"):
            sheet.column(
                name.removesuffix("_sheet") if name not in sheet.table else name
            )
    return sheet


def is_log(sheet: AnimalSheet | None, file: File) -> bool:
    """Recognise a file that the sheet names in a column of temperature logs."""
    columns = (
        [] if sheet is None else [c for c in sheet.table if "temp" in c.casefold()]
    )
    return any(match_key(file.name) in sheet.file_keys(c) for c in columns if sheet)


def tell_of_sheet(rates: xr.Dataset) -> None:
    """Say by which column the sheet was joined, if there is one."""
    if used := parameters_of(rates.attrs, "batch.join_sheet"):
        logging.getLogger("pulsexr").info(
            "%d of %d channels have a row in the sheet, by its column '%s'.",
            *(rates["in_sheet"].sum(), rates.sizes["channel"], used["id_column"]),
        )


def with_sheet(
    rates: xr.Dataset,
    done: Sequence[tuple[Run, xr.Dataset]],
    sheet: AnimalSheet | None,
    sensors: Collection[str] = (),
) -> tuple[xr.Dataset, list[str]]:
    """Add the sheet's columns, and list its rows that match no channel."""
    if sheet is None:
        warn_of_shared_names(rates, np.zeros(rates.sizes["channel"], bool))
        return rates, []
    known = []
    for run, own in done:
        files = tuple(map(stem, run.files)) if own.sizes["channel"] == 1 else ()
        pairs = zip(
            own_names(run, own["channel"].values),
            map(str, own["channel"].values),
            strict=True,
        )
        known += [((*names, *files), run.other_names) for names in pairs]
    states = zip(rates["channel"].values, rates["keep"].any("time").values, strict=True)
    sockets = [
        Socket(n, *names, b) for (n, b), names in zip(states, known, strict=True)
    ]
    rates, spare_rows = join_sheet(rates, sockets, sheet, {*OWN_COLUMNS, *sensors})
    warn_of_shared_names(rates, rates["in_sheet"].values)
    return rates, spare_rows


def join_sheet(
    rates: xr.Dataset,
    sockets: Sequence[Socket],
    sheet: AnimalSheet,
    reserved: Collection[str],
) -> tuple[xr.Dataset, list[str]]:
    """Do as `with_sheet`, for anything over those channels. `reserved` are later columns."""
    joined = sheet.join(sockets)
    listed = np.array([row is not None for row in joined.rows])
    columns = sheet.columns(joined, {*map(str, rates.variables), *reserved})
    rates = rates.assign_coords({k: ("channel", v) for k, v in columns.items()})
    meaning = {"long_name": "whether the sheet has a row for the channel"}
    step = with_step(rates.attrs, "batch.join_sheet", id_column=joined.id_column)
    rates = rates.assign_coords(in_sheet=("channel", listed, meaning))
    by_row = np.argsort([row for row in joined.rows if row is not None])
    order = json.dumps(rates["channel"].values[listed][by_row].tolist())
    return rates.assign_attrs(step | {SHEET_ORDER: order}), joined.spare_rows
