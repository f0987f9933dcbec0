"""Let Dask's threads or a cluster's workers write lazy variables into a Zarr store.

Each stored chunk is written by one task alone, so a task can be repeated after its worker
has died. The store is still under its scratch name, and so appears whole or not at all.
"""

import os
import sys
import uuid
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import get_scheduler

from pulsexr.io.saved.encoding import stored_names
from pulsexr.io.saved.stores import open_array
from pulsexr.model.errors import warn


def written_by_tasks(ds: xr.Dataset, path: str) -> list[Hashable]:
    """List the variables that tasks can write to the store at `path`."""
    names = [
        name
        for name, variable in ds.variables.items()
        if variable.chunks and variable.size and variable.dtype.kind in "biufU"
    ]
    return names if names and _workers_can_write(os.path.dirname(path)) else []


def _workers_can_write(folder: str) -> bool:
    """Tell whether this folder is the same folder on every worker of the cluster in use."""
    distributed, scheduler = sys.modules.get("distributed"), get_scheduler()
    client = getattr(scheduler, "__self__", None)
    if not (distributed and isinstance(client, distributed.Client)):
        return True
    mark = Path(folder, f".pulsexr.{uuid.uuid4().hex[:8]}")
    mark.touch()
    try:
        answers = client.run(os.access, str(mark), os.W_OK, on_error="ignore")
    finally:
        mark.unlink()
    if not all(answers.values()):
        warn(
            "assumed",
            f"Some workers cannot write to {folder}, so all the data pass through this "
            "process, which is slow. Save to a folder that the workers share.",
        )
    return all(answers.values())


@dataclass(frozen=True)
class _Target:
    """An array in a store. Each task opens it, and so fails where the store is not."""

    path: str
    group: str | None
    name: Hashable

    def __setitem__(self, region: tuple[slice, ...], values: np.ndarray) -> None:
        open_array(self.path, self.group, self.name)[region] = values


def fill_arrays(
    ds: xr.Dataset, names: Sequence[Hashable], path: str, group: str | None
) -> None:
    """Compute those variables into the arrays that were made for them."""
    stored = stored_names(ds)
    targets = [_Target(path, group, stored[name]) for name in names]
    sources = []
    for name, target in zip(names, targets, strict=True):
        data, chunks = (
            ds.variables[name].data,
            open_array(path, group, target.name).chunks,
        )
        # A task takes whole stored chunks, and about as much as it would have held anyway.
        sizes = [
            max(own) // size * size or size
            for own, size in zip(data.chunks, chunks, strict=True)
        ]
        sources.append(data.rechunk(tuple(sizes), method="tasks"))
    da.store(sources, targets, lock=False)  # type: ignore[arg-type]
    for leftover in Path(path).rglob(
        "*.partial"
    ):  # of a worker that died while it wrote
        with suppress(IsADirectoryError, PermissionError):
            leftover.unlink()
