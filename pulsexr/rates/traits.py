"""A table of animals, sorted into its traits and its groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.channels import Names
from pulsexr.model.dimensions import channel_dim
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.survival import Censored
from pulsexr.model.variables import describe
from pulsexr.rates.membership import (
    cell_label,
    control_first,
    find_columns,
    groups_of,
    is_filled,
    sheet_order,
)

Animals: TypeAlias = xr.Dataset | pd.DataFrame

# These tell how a trait was measured, and say nothing of the animal.
_NO_TRAITS = frozenset(
    """n n_windows n_edited n_fitted kept_share p_value breakpoint_lower breakpoint_upper
    flatline_above flatline_below recovery_time_above arrested enough_data in_sheet
    sampling_rate pulsexr_format channel run phase intervals pairs coverage removed_share
    windows windows_used""".split()
)
# For each trait that may be censored: the columns of its bounds, and the side it lies on.
_BOUNDS = {
    "flatline": {"flatline_above": 1, "flatline_below": -1},
    "recovery_time": {"recovery_time_above": 1},
}
_YES, _NO = ("true", "yes", "1"), ("false", "no", "0", "")


@dataclass(frozen=True)
class Traits:
    """The animals that are in a group. The groups stand in order, with the control first."""

    table: pd.DataFrame  # a row for each animal, and for each of its phases or days
    group: np.ndarray  # of each row, as a place in `cells`
    counts: np.ndarray  # whether the row may enter a mean
    cells: pd.DataFrame  # of each group by its label: the columns that make it
    replicate: str | None
    apart: list[str]  # the columns, such as the phase, in which the same animals return
    attrs: dict[str, Mapping[Any, Any]]  # of each trait

    @property
    def series(self) -> list[object]:
        """Each group's value in the first column of `by`, which gives it its colour."""
        return list(self.cells.iloc[:, 0] if self.cells.shape[1] else self.cells.index)

    def of(self, trait: str) -> Censored:
        """Give a trait of every row. It is NaN where nothing is known of it."""
        table = self.table
        values = table[trait].to_numpy(float, na_value=np.nan)
        if trait == "arrest_time" and "arrested" in table:
            return Censored(values, table["arrested"].to_numpy())
        for bound, sign in _BOUNDS.get(trait, {}).items():
            if bound in table:
                reached, bounds = np.isfinite(values), table[bound].to_numpy(float)
                return Censored(np.where(reached, values, bounds), reached, sign)
        return Censored(values, np.ones(values.size, bool))

    def may_be_censored(self, trait: str) -> bool:
        """Tell a trait that an animal has only if something happened in time."""
        return trait in _BOUNDS or trait == "arrest_time"

    def lacks_bounds(self, trait: str) -> bool:
        """Tell whether the table hides how far the animals got that have no value."""
        bounds = _BOUNDS.get(trait, ["arrested"])
        return self.may_be_censored(trait) and not any(b in self.table for b in bounds)


def sort_traits(
    animals: Animals, by: Names | None, control: object, replicate: str | None
) -> Traits:
    """See `pulsexr.rates.compare` for the arguments."""
    table, candidates, further, source = _as_table(animals)
    known = [str(name) for name in table]
    names = find_columns(known, by)
    [shared] = find_columns(known, [replicate]) if replicate else [None]
    attrs = {
        name: own or describe(name)
        for name, own in candidates.items()
        if name not in (*_NO_TRAITS, *names, shared) and table[name].dtype.kind in "iuf"
    }
    for name in candidates.keys() - {*_NO_TRAITS, *names, shared}:
        if table[name].dtype.kind == "O":
            _warn_of_text(table[name])
    if not attrs:
        raise ArgumentError(
            f"The table has no column of numbers to compare; it has {listing(known, 20)}."
        )
    counts = np.ones(len(table), bool)
    if "enough_data" in table:
        counts = table["enough_data"].to_numpy() == 1
    measured = table[list(attrs)].notna().any(axis=1).to_numpy()
    group, cells = groups_of(table, names, counts & measured)
    if shared and (blank := counts & (group >= 0) & ~is_filled(table[[shared]])).any():
        warn(
            "dropped",
            f"{listing(table.index[blank].unique(), 20)}: {shared} is empty, so they stay "
            "out of the comparison.",
        )
        counts &= ~blank
    met = cells.index[sheet_order(source, table.index, group)]
    order = cells.index.get_indexer(control_first(met, control))
    if len(names) > 1:  # groups that share their first column stand together
        order = order[np.argsort(pd.factorize(cells.iloc[order, 0])[0], kind="stable")]
    member = group >= 0
    return Traits(
        table[member],
        np.argsort(order)[group[member]],
        counts[member],
        cells.iloc[order],
        shared,
        [name for name in further if name not in names],
        attrs,
    )


def _as_table(
    animals: Animals,
) -> tuple[pd.DataFrame, dict[str, Mapping[Any, Any]], list[str], Mapping[Any, Any]]:
    """Give the rows by animal, what could be a trait, the further dimensions, and attributes."""
    further: list[str] = []
    if isinstance(animals, pd.DataFrame):
        named = any(animals.index.names)
        table = (animals.reset_index() if named else animals).rename(columns=str)
        labels = [n for n in ("channel", *animals.index.names) if n in table]
        table = table.set_index(labels[0], drop=False) if labels else table
        candidates: dict[str, Mapping[Any, Any]] = {
            name: {} for name in table if name not in labels
        }
    elif isinstance(animals, xr.Dataset) and "time" not in animals.dims:
        animals = animals if animals.dims else animals.expand_dims("channel")
        others = [dim for dim in animals.dims if dim != "phase"]
        own = others[0] if len(others) == 1 else channel_dim(animals)
        if own is None:
            raise ArgumentError(
                f"It is not clear which of {listing(animals.dims)} holds the animals. "
                "Rename that one to channel."
            )
        further, labels = [str(dim) for dim in animals.dims if dim != own], [own]
        table = animals.compute().to_dataframe([own, *further])
        table = table.drop(columns=table.index.names, errors="ignore").reset_index()
        table = table.set_index(own, drop=False) if own in table else table
        candidates = {str(name): v.attrs for name, v in animals.data_vars.items()}
    else:
        raise ArgumentError(
            "Expected a table with a row for each animal, as from pulsexr.rates.by_animal."
        )
    # Pooled phases would count an animal twice, so only a column of the sheet is spared.
    who = [
        name
        for name in dict.fromkeys(("run", *labels))
        if name in table and name != "phase"
    ]
    once = {*who} - {"run"} and not table.duplicated(who).any()
    if "phase" in table and not further and not once:
        further.append("phase")
    # In the table of `thermal.flatline` itself, the flatline is called temperature.
    if "flatline" not in table and any(bound in table for bound in _BOUNDS["flatline"]):
        table = table.rename(columns={"temperature": "flatline"})
        candidates = {
            "flatline" if k == "temperature" else k: v for k, v in candidates.items()
        }
    if "arrested" in table:
        table = table.assign(arrested=_as_truth(table["arrested"]))
    return table.rename_axis(None), candidates, further, animals.attrs


def _as_truth(cells: pd.Series) -> np.ndarray:
    """Read whether each heart stopped. An empty cell is one that was not seen to."""
    words = cells.map(
        lambda cell: "no" if pd.isna(cell) else cell_label(cell).strip().lower()
    )
    if unknown := {*words} - {*_YES, *_NO}:
        raise ArgumentError(
            f"arrested must be true or false; got {listing(sorted(unknown))}."
        )
    return words.isin(_YES).to_numpy(bool)


def _warn_of_text(cells: pd.Series) -> None:
    """Say why a column of mostly numbers is not compared."""
    filled = cells[cells.notna() & (cells != "")]
    text = filled[pd.to_numeric(filled, errors="coerce").isna()]
    if 0 < 2 * text.size <= filled.size:
        warn(
            "dropped",
            f"{cells.name} is not compared, because it holds text, such as '{text.iloc[0]}'. "
            "Leave such cells empty.",
        )
