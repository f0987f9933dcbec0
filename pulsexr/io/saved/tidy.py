"""A Dataset as a tidy table, and back.

The first column is the dimension. A series has ``channel`` first, then what is known
of each channel, then ``time`` and the variables: the order tells them apart again.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.saved.derived import with_derived
from pulsexr.model.channels import with_channel
from pulsexr.model.errors import ArgumentError, FormatError
from pulsexr.model.series import with_flags
from pulsexr.model.studies import within_run
from pulsexr.model.variables import (
    AVERAGED,
    REASONS,
    SAMPLED,
    describe,
    plain_text,
    reason_text,
)

MAX_ROWS = 20_000_000

_EVENT_COORDS = ("channel", "time", "sample", "aligned_time")
# Their meaning depends on the method, which a plain table does not record.
_DEPEND_ON_METHOD = ("n", "sd", "ci", "amplitude", "filtered")
# Columns of rates that came after the others, which keep their places for users' scripts.
_ADDED_LATER = ("regular", "amplitude", "noise", "other_hz")


def to_table(ds: xr.Dataset) -> pd.DataFrame:
    """Make one row for each channel and time, or for each event."""
    if set(ds.dims) <= {"time"}:
        ds = with_channel(ds)
    if set(ds.dims) == {"channel", "time"}:
        dims: list[Hashable] = ["channel", "time"]
        known = [name for name in ds.variables if "time" not in ds[name].dims]
        first = ["channel", *known, "time"]
    elif len(ds.dims) == 2 and "group" in ds.dims and "n_recorded" in ds:
        dims = ["group", *(dim for dim in ds.dims if dim != "group")]
        first = ["group", *(n for n in ds.coords if ds[n].dims == ("group",)), dims[1]]
    elif {"group", "trait"} <= {*ds.dims} and "n_animals" in ds:
        dims = list(ds["n_animals"].dims)
        of_group = (n for n in ds.coords if ds[n].dims == ("group",))
        first = [*dims[:-1], *of_group, dims[-1]]
    elif set(ds.dims) == {"channel", "phase"}:
        dims = ["channel", "phase"]
        first = [
            "channel",
            *(n for n in ds.coords if ds[n].dims == ("channel",)),
            "phase",
        ]
    elif len(ds.dims) == 1:
        dims = first = list(ds.dims)
    else:
        raise ArgumentError(
            f"A table holds (channel, time) or one dimension, not {tuple(ds.dims)}. "
            "Save as .nc or .zarr."
        )
    rows = int(np.prod(list(ds.sizes.values())))
    if rows > MAX_ROWS:
        raise ArgumentError(
            f"The table would have {rows:,} rows and the limit is {MAX_ROWS:,}. "
            "Save as .nc or .zarr."
        )
    ds = with_flags(ds).compute()
    table = ds.to_dataframe(dims).reset_index()
    if "reason" in ds and table["reason"].dtype.kind in "iu":
        table["reason"] = np.array([*map(reason_text, range(len(REASONS)))])[
            table["reason"]
        ]
    table = table[list(dict.fromkeys([*first, *ds.coords, *ds.data_vars]))]
    if dims == ["channel", "time"] and "hz" in ds.data_vars and len(table):
        if "time" in ds.indexes and ds["time"].dtype.kind in "mM":
            table = with_derived(table, ds)[within_run(ds).ravel()]
        later = [name for name in _ADDED_LATER if name in ds.data_vars]
        table = table[[*table.columns.drop(later), *later]]
    elif len(dims) == 2 and "n_recorded" in ds:  # bins that no animal reached
        table = table[table["n_recorded"] > 0]
    # Coordinates that are carried over from the recording came later than all those.
    last = [
        n for n in ds.coords if ds[n].attrs.get("cell_methods") in (AVERAGED, SAMPLED)
    ]
    last = [name for name in last if name not in first]
    return table[[*table.columns.drop(last), *last]].reset_index(drop=True)


def from_table(table: pd.DataFrame, name: object) -> xr.Dataset:
    """Undo `to_table`."""
    columns = list(table.columns)
    codes = {reason_text(code): code for code in range(len(REASONS))}
    if "reason" in columns and "hz" in columns and table["reason"].isin(codes).all():
        table = table.assign(reason=table["reason"].map(codes).astype(np.int8))
    arrays = {column: _array(table[column]) for column in columns}
    if columns[0] == "channel" and "time" in columns and table.empty:
        ds = _series_of_nothing(arrays)
    elif columns[0] == "channel" and "time" in columns:
        ds = _series(arrays, name)
    else:
        ds = xr.Dataset({key: (columns[0], array) for key, array in arrays.items()})
        ds = ds.set_coords([key for key in _EVENT_COORDS if key in ds])
    for key, variable in ds.variables.items():
        variable.attrs = {} if key in _DEPEND_ON_METHOD else describe(str(key))
    return ds


def _array(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    return plain_text(np.array(column, object if column.dtype.kind == "O" else None))


def _series_of_nothing(arrays: dict[str, np.ndarray]) -> xr.Dataset:
    names = list(arrays)
    split = names.index("time")
    return xr.Dataset(
        {
            key: (("channel", "time"), arrays[key].reshape(0, 0))
            for key in names[split + 1 :]
        },
        {key: ("channel", arrays[key]) for key in names[:split]}
        | {"time": ("time", arrays["time"])},
    )


def _series(arrays: dict[str, np.ndarray], name: object) -> xr.Dataset:
    row, channels = pd.factorize(arrays["channel"])
    # A logger may give several readings the same time; they keep their order.
    repeat = pd.Series(row).groupby([row, arrays["time"]], dropna=False).cumcount()
    column, times = pd.MultiIndex.from_arrays([arrays["time"], repeat]).factorize()
    cell = row * times.size + column
    if cell.size != channels.size * times.size:
        raise FormatError(
            f"{name}: it no longer has exactly one row for each channel and time. "
            "Open the file as it was saved, or read this one with pandas.",
            file=name,
        )
    order = np.argsort(cell).reshape(channels.size, times.size)
    order = order[:, np.argsort(arrays["time"][order[0]], kind="stable")]
    split = list(arrays).index("time")
    coords = {
        key: ("channel", arrays[key][order[:, 0]]) for key in list(arrays)[:split]
    }
    return xr.Dataset(
        {
            key: (("channel", "time"), arrays[key][order])
            for key in list(arrays)[split + 1 :]
        },
        coords | {"time": ("time", arrays["time"][order[0]])},
    )
