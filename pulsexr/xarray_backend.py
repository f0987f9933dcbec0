"""The engine behind ``xarray.open_dataset(path, engine="pulsexr")`` and ``open_datatree``."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from pulsexr.model.errors import ArgumentError, hold_warnings, listing

# What xarray passes to every engine. Only the first two have anything to undo here.
_DECODERS = (
    "decode_times",
    "decode_timedelta",
    "mask_and_scale",
    "concat_characters",
    "decode_coords",
    "use_cftime",
)
# Other engines are made for these, or any text could be one.
_NOT_CLAIMED = ("netcdf", "zarr", "parquet", "matlab", "wav", "table", "intervals")
# A chunk that is read alone also reads the logger file that it shares with the next.
_SMALL_CHUNK = 1 << 18  # samples
_CHUNKS_AT_ONCE = 4


class _Samples(BackendArray):
    """A Dask array behind xarray's own lazy indexing, so that ``chunks=`` works."""

    def __init__(self, data: Any) -> None:
        self.data, self.shape, self.dtype = data, data.shape, data.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        # This may itself be a task, which must not wait on the scheduler that runs it.
        return np.asarray(self.data[key].compute(scheduler="synchronous"))


class PulsexrBackend(BackendEntrypoint):
    """Open whatever `pulsexr.open` does, with the same options.

    xarray imports every engine whenever it opens any file, so the readers load on use.
    """

    description = "Open PULSE logger files and other physiological recordings"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", *_DECODERS)
    supports_groups = True

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim a local file or folder that is plainly a recording."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        if not os.path.exists(filename_or_obj):
            return False
        from pulsexr.io.detection import detect
        from pulsexr.io.storage.files import find_files

        try:
            with hold_warnings():
                found = detect(filename_or_obj)
                if found.name == "pulse":  # also what is left for a folder of anything
                    return bool(
                        found.several and found.several(find_files(filename_or_obj)[0])
                    )
        except (OSError, ValueError, ImportError):
            return False
        return found.name not in _NOT_CLAIMED

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Open a source lazily. `group` chooses one stream of a device that has several."""
        groups = self.open_groups_as_dict(
            filename_or_obj, drop_variables=drop_variables, group=group, **options
        )
        if len(groups) > 1 and group is None:
            names = [path.strip("/") for path in groups if path != "/"]
            raise ArgumentError(
                f"This source holds several streams: {listing(names, 12)}. Choose one with "
                "group=, or open all as a DataTree with xarray.open_datatree or pulsexr.open."
            )
        return groups["/"]

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xr.DataTree:
        """Open a source with all its streams."""
        return xr.DataTree.from_dict(
            self.open_groups_as_dict(filename_or_obj, **options)
        )

    def open_groups_as_dict(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        **options: Any,
    ) -> dict[str, xr.Dataset]:
        """Open each stream of a source, under its path."""
        from pulsexr.io.opening import open

        decoders = {name: options.pop(name, None) for name in _DECODERS}
        opened = open(filename_or_obj, **options)
        nodes = opened.to_dict() if isinstance(opened, xr.DataTree) else {"/": opened}
        if top := (group or "").strip("/"):
            if f"/{top}" not in nodes:
                raise ArgumentError(
                    f"There is no group {group!r}, only {listing(nodes, 12)}.",
                    option="group",
                )
            nodes = {
                path.removeprefix(f"/{top}") or "/": ds
                for path, ds in nodes.items()
                if f"{path}/".startswith(f"/{top}/")
            }
        dropped = drop_variables or []
        return {
            path: _for_xarray(ds.drop_vars(dropped, errors="ignore"), decoders)
            for path, ds in nodes.items()
        }


def _for_xarray(ds: xr.Dataset, decoders: dict[str, Any]) -> xr.Dataset:
    """Leave the chunks to xarray, and give times as numbers if they are not to be decoded."""
    for name, variable in list(ds.data_vars.variables.items()):
        if variable.chunks:
            data = indexing.LazilyIndexedArray(_Samples(variable.data))
            chunks = {dim: sizes[0] for dim, sizes in variable.chunksizes.items()}
            if "time" in chunks and chunks["time"] < _SMALL_CHUNK:
                chunks["time"] *= _CHUNKS_AT_ONCE
            ds[name] = xr.Variable(
                variable.dims, data, variable.attrs, {"preferred_chunks": chunks}
            )
    dates, elapsed = decoders["decode_times"], decoders["decode_timedelta"]
    coders: dict[str, Any] = {}
    if dates is False:
        coders["M"] = xr.coders.CFDatetimeCoder()
    if elapsed is False or (elapsed is None and dates is False):
        coders["m"] = xr.coders.CFTimedeltaCoder()
    for name, variable in list(ds.variables.items()):
        if coder := coders.get(variable.dtype.kind):
            ds[name] = coder.encode(variable.to_base_variable(), name)
    return ds
