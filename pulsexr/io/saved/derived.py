"""Columns that a table of rates has for its readers, and that follow from the others."""

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.zones import in_zone
from pulsexr.model.axis import as_times
from pulsexr.model.errors import listing, warn
from pulsexr.model.studies import clock_ticks

DERIVED = ("bpm", "clock_time", "local_time")

_ROUNDING = 0.51  # beats a minute; a spreadsheet may have rounded the column


def with_derived(table: pd.DataFrame, ds: xr.Dataset) -> pd.DataFrame:
    """Add beats a minute, the dates of elapsed times, and local time if it was asked for."""
    added = {"bpm": ("hz", 60 * table["hz"])}
    if (ticks := clock_ticks(ds)) is not None:
        dates = pd.Series(as_times(ticks.ravel(), True), table.index)
        if "local_zone" in table:
            added["local_time"] = "time", _local(dates, table["local_zone"])
        if table["time"].dtype.kind == "m":
            added["clock_time"] = "time", dates
    names = list(table)
    for name, (after, _) in added.items():
        if name not in table:
            names.insert(names.index(after) + 1, name)
    return table.assign(**{n: v for n, (_, v) in added.items() if n not in table})[
        names
    ]


def _local(dates: pd.Series, zones: pd.Series) -> pd.Series:
    local = pd.Series(pd.NaT, dates.index, dates.dtype)
    for zone in filter(None, zones.unique()):
        local[zones == zone] = in_zone(dates[zones == zone].to_numpy(), zone)
    return local


def derived_names(names: list[str]) -> list[str]:
    """List the columns of times that need not be read, since others give them."""
    sources = {"clock_time": "start", "local_time": "local_zone"}
    return [name for name, source in sources.items() if {name, source} <= {*names}]


def without_bpm(table: pd.DataFrame, file: object) -> pd.DataFrame:
    """Drop beats a minute, unless someone has changed them. The index holds the lines."""
    if "bpm" not in table or table["bpm"].dtype.kind not in "iuf":
        return table
    same = np.isclose(table["bpm"], 60 * table["hz"], 0, _ROUNDING, equal_nan=True)
    if same.all():
        return table.drop(columns="bpm")
    warn(
        "unused",
        f"{file}, line {listing(table.index[~same])}: bpm is not 60 times hz. Only hz is "
        "used. To correct a rate, use a table of corrections.",
        file=file,
    )
    return table
