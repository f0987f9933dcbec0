"""Let Dask's threads or a cluster's workers write lazy variables into a Zarr store.

Each stored chunk is written by one task alone, so a task can be repeated after its worker
has died. The store is still under its scratch name, and so appears whole or not at all.
"""

import os
import shutil
import sys
import uuid
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import get_scheduler

from pulsexr.io.saved.encoding import stored_names
from pulsexr.io.saved.stores import open_array
from pulsexr.model.blocks import joined
from pulsexr.model.errors import warn

_ROOT = ".zgroup"  # the file without which a folder is no store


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


def fill_arrays(
    ds: xr.Dataset, names: Sequence[Hashable], path: str, group: str | None
) -> None:
    """Compute those variables into the arrays that were made for them."""
    stored = stored_names(ds)
    alike: dict[Any, dict[Hashable, da.Array]] = defaultdict(dict)
    for name in names:
        data, chunks = (
            ds.variables[name].data,
            open_array(path, group, stored[name]).chunks,
        )
        # A task takes whole stored chunks, and about as much as it would have held anyway.
        sizes = [
            own // size * size or size
            for own, size in zip(data.chunksize, chunks, strict=True)
        ]
        data = joined(data, sizes)
        alike[data.chunks][stored[name]] = data
    # Variables that are cut alike share their tasks. Else Dask would finish one of them
    # first, and hold the samples for the others.
    writes = [
        da.map_blocks(
            partial(_write, path, group, [*each]),
            *each.values(),
            meta=np.empty((0,) * len(chunks)),
        )
        for chunks, each in alike.items()
    ]
    try:
        # Unlike compute, persist adds no task that needs all the others. Dask then takes
        # them in turn, and holds few samples.
        dask.compute(dask.persist(*writes))
    except BaseException:
        Path(path, _ROOT).unlink(missing_ok=True)
        raise
    # A worker that died while it wrote has left these.
    for leftover in Path(path).rglob("*.partial"):
        with suppress(IsADirectoryError, PermissionError):
            leftover.unlink()


def _write(
    path: str,
    group: str | None,
    names: list[Hashable],
    *blocks: np.ndarray,
    block_info: Any,
) -> np.ndarray:
    """Write one region of each array. Opening them fails where the store is not."""
    region = tuple(slice(*ends) for ends in block_info[0]["array-location"])
    try:
        for name, block in zip(names, blocks, strict=True):
            open_array(path, group, name)[region] = block
    finally:
        # A task that outlives a failed save has just made the store's folder again.
        if not Path(path, _ROOT).exists():
            shutil.rmtree(path, ignore_errors=True)
    return np.empty((0,) * len(region))
