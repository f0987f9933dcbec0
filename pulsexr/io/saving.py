"""Save any result, in the format that its file name asks for."""

from collections.abc import Hashable, Iterable

import xarray as xr

from pulsexr.io.saved.csv_table import write_csv, write_xlsx
from pulsexr.io.saved.encoding import time_units
from pulsexr.io.saved.lazy_zarr import fill_arrays, written_by_tasks
from pulsexr.io.saved.parquet_table import write_parquet
from pulsexr.io.saved.stores import finish_store, library_path, write_store
from pulsexr.io.saved.table_folder import write_folder
from pulsexr.io.storage.atomic import check_target, staged
from pulsexr.io.storage.files import is_single
from pulsexr.io.storage.urls import Location, suffix
from pulsexr.io.stream import block_ranges
from pulsexr.model.errors import ArgumentError, import_extra
from pulsexr.model.events import as_dataset

STORES = {".nc": "netcdf", ".zarr": "zarr"}
_TABLES = {".csv": write_csv, ".parquet": write_parquet, ".xlsx": write_xlsx}
ENDINGS = (*STORES, *_TABLES)


def save(
    obj: xr.Dataset | xr.DataArray | xr.DataTree,
    path: Location,
    *,
    overwrite: bool = False,
) -> None:
    """Save a recording or a result, so that `pulsexr.open` reads it back.

    Parameters
    ----------
    obj : xarray.Dataset, DataArray or DataTree
        What to save. A lazy one is computed, a block at a time if it is large. A
        DataArray comes back as a Dataset with that one variable.
    path : str or path-like
        The ending chooses the format. ``.nc`` and ``.zarr`` keep everything exactly.
        ``.csv``, ``.xlsx`` and ``.parquet`` give a tidy table, with a row for each channel
        and time; only Parquet keeps units and parameters.
        It may be an fsspec URL. A DataTree
        goes to ``.nc``, ``.zarr``, or with no ending to a folder of CSV tables.
    overwrite : bool
        Replace what is at `path`.

    Raises
    ------
    FileExistsError
        If `path` exists and `overwrite` is false.

    See Also
    --------
    pulsexr.open, pulsexr.plot.save

    Notes
    -----
    The output appears whole or not at all: a failed save leaves an older file as it was.
    On a cluster, the workers write Zarr themselves if they share the output's folder.

    Examples
    --------
    >>> rec = px.recording([1.0, 2.0, 3.0], rate=20)
    >>> px.save(rec, folder / "rec.nc")
    >>> px.open(folder / "rec.nc").identical(rec)
    True
    """
    obj = as_dataset(obj)
    if isinstance(obj, xr.DataArray):
        obj = obj.to_dataset(name=obj.name or "value")
    if not isinstance(obj, xr.Dataset | xr.DataTree):
        raise ArgumentError(
            f"Only xarray objects can be saved; got {type(obj).__name__}."
        )
    tree = isinstance(obj, xr.DataTree)
    ending = check_output(path, overwrite, (*STORES, "") if tree else ENDINGS)
    with staged(path, overwrite) as scratch:
        write(obj, scratch, ending)


def check_output(
    path: Location, overwrite: bool, endings: Iterable[str] = ENDINGS
) -> str:
    """Refuse an output that could not be saved to, and give its ending."""
    ending = suffix(path)
    if not is_single(path) or ending not in endings:
        hint = (
            " For WFDB, see write_wfdb or pulsexr convert." if ending == ".hea" else ""
        )
        allowed = " or ".join(each or "nothing, for a folder" for each in endings)
        raise ArgumentError(
            f"The output's name must end in {allowed}; got {path}.{hint}", file=path
        )
    if ending == ".parquet":
        import_extra("pyarrow", "parquet")
    check_target(path, overwrite)
    return ending


def write(obj: xr.Dataset | xr.DataTree, path: str, ending: str) -> None:
    """Write to a scratch location."""
    if isinstance(obj, xr.DataTree) and not ending:
        return write_folder(obj, path)
    if isinstance(obj, xr.Dataset) and ending in _TABLES:
        return _TABLES[ending](obj, path)
    with library_path(path, STORES[ending]) as path:
        return _write_nodes(obj, path, ending)


def _write_nodes(obj: xr.Dataset | xr.DataTree, path: str, ending: str) -> None:
    nodes = {"/": obj} if isinstance(obj, xr.Dataset) else obj.to_dict()
    for group, ds in nodes.items():
        inner = group.strip("/") or None
        later = written_by_tasks(ds, path) if ending == ".zarr" else []
        blocks = _blocks(ds, later)
        write_store(
            blocks,
            path,
            STORES[ending],
            group=inner,
            units=time_units(ds),
            growing=len(blocks) > 1,
            later=later,
        )
        if later:
            fill_arrays(ds, later, path, inner)
    return finish_store(path, STORES[ending])


def save_blocks(blocks: Iterable[xr.Dataset], path: Location, overwrite: bool) -> None:
    """Save consecutive blocks of a recording as one store."""
    kind = STORES[check_output(path, overwrite, STORES)]
    with staged(path, overwrite) as scratch, library_path(scratch, kind) as usable:
        write_store(blocks, usable, kind)
        finish_store(usable, kind)


def _blocks(ds: xr.Dataset, later: list[Hashable]) -> list[xr.Dataset]:
    """Cut a Dataset in time, so that all but the variables in `later` fit in memory."""
    if not ds.sizes.get("time"):
        return [ds]
    ranges = block_ranges(
        ds.drop_vars(later).isel(time=slice(1), missing_dims="ignore"), ds.sizes["time"]
    )
    return [ds.isel(time=slice(*ends)) for ends in ranges]
