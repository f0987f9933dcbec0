"""Which group each animal is in, in what order the groups stand, and which animals count."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.channels import Names, as_names, find_channels
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.series import has_data, trusted

# Attribute of a study: the names of its channels, as the sheet lists them.
SHEET_ORDER = "sheet_order"

# Noise alone gives a kept window now and then, but not so many. A very short run needs
# only half of its windows.
ENOUGH_WINDOWS = 5


def enough_data(ds: xr.Dataset, inside: xr.DataArray | bool = True) -> np.ndarray:
    """Mark the channels that have enough kept windows `inside` to give a mean."""
    kept = (trusted(ds).notnull() & inside).sum("time").values
    if "reason" not in ds:  # bins or counts, each of which stands for much more
        return kept > 0
    least = np.minimum(ENOUGH_WINDOWS, (has_data(ds) & inside).sum("time").values / 2)
    return (kept > 0) & (kept >= least)


def group_columns(ds: xr.Dataset, by: Names | None) -> list[str]:
    """Find the coordinates that are meant."""
    known = [str(name) for name, v in ds.coords.items() if v.dims == ("channel",)]
    return find_columns(known, by)


def find_columns(known: Sequence[str], wanted: Names | None) -> list[str]:
    """Find columns in any case. A sheet's column comes before one of ours."""
    names = [] if wanted is None else as_names(wanted)
    renamed = {name.casefold() for name in known}
    names = [f"{n}_sheet" if f"{n}_sheet".casefold() in renamed else n for n in names]
    return [known[i] for i in find_channels(known, names, "column")]


def assign_groups(ds: xr.Dataset, names: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Do `groups_of` for the channels of rates."""
    known = [*names, *({"in_sheet"} & {*ds.coords})]
    table = pd.DataFrame({n: ds[n].values for n in known}, ds["channel"].values)
    return groups_of(table, names, trusted(ds).notnull().any("time").values)


def groups_of(
    table: pd.DataFrame, names: list[str], measured: np.ndarray
) -> tuple[np.ndarray, pd.DataFrame]:
    """Give each row's group as a number, or -1; and the cells of each group by label.

    The index names the animals. The groups are sorted.
    """
    listed = table["in_sheet"].to_numpy() == 1 if "in_sheet" in table else True
    table = table[names]
    complete = is_filled(table)
    if (blank := listed & ~complete & measured).any():
        warn(
            "dropped",
            f"{listing(table.index[blank].unique(), 20)}: {' or '.join(names)} is empty, so "
            "they stay out of the groups.",
        )
    if not (member := listed & complete).any():
        raise ArgumentError(
            f"No channel has a value in {listing(names) or 'the sheet'}."
        )
    if not names:
        return np.where(member, 0, -1), pd.DataFrame(index=["all"])
    for name in names:
        spellings = pd.Series(table[name][member].unique()).astype(str)
        if (alike := spellings.str.casefold().duplicated(keep=False)).any():
            warn(
                "doubtful",
                f"{name} has {listing(spellings[alike])}, which are taken as different groups.",
            )
    # A DataFrame may have text beside numbers in one column.
    mixed = [
        name
        for name in names
        if len({isinstance(c, str) for c in table[name][member]}) > 1
    ]
    table = table.assign(**{name: table[name].map(cell_label) for name in mixed})
    cells = table[member].drop_duplicates().sort_values(names)
    numbers = pd.MultiIndex.from_frame(cells).get_indexer(
        pd.MultiIndex.from_frame(table)
    )
    cells.index = [
        ", ".join(map(cell_label, row)) for row in cells.itertuples(index=False)
    ]
    return np.where(member, numbers, -1), cells


def is_filled(table: pd.DataFrame) -> np.ndarray:
    """Mark the rows with no empty cell."""
    return (table.notna() & (table != "")).all(axis=1).to_numpy(bool)


def sheet_order(
    attrs: Mapping[Any, Any], channels: Iterable[object], groups: np.ndarray
) -> list[int]:
    """List the groups as the sheet first names them, or else as the channels do."""
    listed = {
        name: i for i, name in enumerate(json.loads(attrs.get(SHEET_ORDER, "[]")))
    }
    places = [listed.get(str(name), len(listed)) for name in channels]
    met = groups[np.argsort(places, kind="stable")]
    return pd.unique(met[met >= 0]).tolist()


def control_first(labels: Sequence[str], control: object) -> list[str]:
    """Put the control, if there is one, before the other groups. Refuse an unknown one."""
    if control is None:
        return list(labels)
    parts = control if isinstance(control, list | tuple) else [control]
    typed = ", ".join(map(cell_label, parts))
    found = [label for label in labels if label == typed] or [
        label for label in labels if _loosely(label) == _loosely(typed)
    ]
    if len(found) != 1:
        raise ArgumentError(
            f"The control '{typed}' is not one of the groups. They are "
            f"{listing(map(repr, labels), 30)}.",
            option="control",
        )
    return [*found, *(label for label in labels if label != found[0])]


def cell_label(cell: object) -> str:
    """Write a cell of the sheet as it names a group."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _loosely(label: str) -> list[object]:
    cells = (cell.strip().casefold() for cell in label.split(","))
    return [
        cell if np.isnan(number := pd.to_numeric(cell, errors="coerce")) else number
        for cell in cells
    ]
