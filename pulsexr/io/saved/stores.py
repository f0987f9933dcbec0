"""NetCDF files and Zarr stores, written a block at a time."""

import errno
import os
import shutil
import tempfile
from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from pulsexr.io.saved.encoding import decode, encode, time_units
from pulsexr.io.storage.atomic import holds
from pulsexr.io.storage.files import Source, one_file
from pulsexr.io.storage.interrupts import uninterrupted
from pulsexr.io.storage.urls import Location, inside, is_url, is_web, resolved
from pulsexr.model.errors import FormatError

_CHUNK = 1 << 17  # samples along time, in a stored chunk and in a lazy one

# The NetCDF library can fail there on a name like João.
_NEEDS_ASCII_PATHS = os.name == "nt"

# Format 2 is the one that older readers open.
_ZARR: dict[str, Any] = {"zarr_format": 2, "consolidated": False}


def _netcdf_can_open(path: str) -> bool:
    return path.isascii() or not _NEEDS_ASCII_PATHS


@contextmanager
def library_path(path: str, kind: str) -> Iterator[str]:
    """Give a name that the library can write to, and move the file to `path` afterwards."""
    if kind == "zarr" or _netcdf_can_open(path):
        yield path
        return
    # The usual temporary folder has the user's name in it, so shared ones are tried too.
    folders = (tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA")))
    plain = next((name for name in folders if name and name.isascii()), None)
    with tempfile.TemporaryDirectory(dir=plain) as folder:
        yield (usable := os.path.join(folder, "output.nc"))
        shutil.move(usable, path)


def _zarr_store(location: str, *, read_only: bool = False) -> Any:
    """Give Zarr a store, because it would read a # or a ? in a path as part of a URL."""
    if is_url(location):
        from pulsexr.io.saved.remote_zarr import RemoteStore

        return RemoteStore(location)
    from zarr.storage import LocalStore

    return LocalStore(Path(location), read_only=read_only)


def write_store(
    blocks: Iterable[xr.Dataset],
    path: str,
    kind: str,
    *,
    group: str | None = None,
    units: dict[Hashable, str] | None = None,
    growing: bool = True,
    later: Collection[Hashable] = (),
) -> None:
    """Write blocks that follow each other in time.

    Each is computed here and written from this thread alone, since the NetCDF library
    is not safe in several. In Zarr, the lazy variables in `later` only get their room.
    """
    written = 0
    for block in blocks:
        units = units or time_units(block)
        now = block.drop_vars(later).compute().variables
        block = block.copy()
        for name, variable in block.variables.items():
            if name in now and variable.chunks is not None:  # a scalar's are ()
                variable.data = now[name].data
        block = encode(block, units, fixed_text=kind == "zarr")
        timed = [name for name in block.variables if "time" in block[name].dims]
        if written and kind == "zarr":
            _append_zarr(block, timed, path, group, written)
        elif written:
            with _as_os_error(path):
                _append_netcdf(block, timed, path, group, written)
        elif kind == "zarr":
            encoding = {
                name: v.encoding | _zarr_encoding(v)
                for name, v in block.variables.items()
            }
            block.to_zarr(
                _zarr_store(path),
                mode="a",
                group=group,
                encoding=encoding,
                compute=False,  # what is in memory is written all the same
                safe_chunks=False,
                write_empty_chunks=True,  # some servers cannot say that a chunk is absent
                **_ZARR,
            )
        else:
            encoding = {
                name: v.encoding | _netcdf_encoding(name, v)
                for name, v in block.variables.items()
            }
            with _as_os_error(path):
                block.to_netcdf(
                    path,
                    mode="a" if group else "w",
                    group=group,
                    engine="netcdf4",
                    encoding=encoding,
                    unlimited_dims=["time"] if growing else None,
                )
        written += block.sizes.get("time", 0)


def open_array(path: str, group: str | None, name: Hashable) -> Any:
    """Open one array of a Zarr store to write to. It must be there already."""
    import zarr

    inner = f"{group or ''}/{name}"
    return zarr.open_array(_zarr_store(path), path=inner, mode="r+", zarr_format=2)


@contextmanager
def _as_os_error(path: str) -> Iterator[None]:
    """Say what a failed write is. The NetCDF library does not give the cause."""
    try:
        # Ctrl-C can leave xarray's lock held, and it then waits for that lock to close the file.
        with uninterrupted():
            yield
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error}, so the disk may be full", path) from error


def finish_store(path: str, kind: str) -> None:
    """Gather a Zarr store's metadata into one file, for readers far from it."""
    if kind == "zarr":
        import zarr

        zarr.consolidate_metadata(_zarr_store(path), zarr_format=2)


def _chunks(variable: xr.Variable) -> tuple[int, ...]:
    chunks: list[int] = []
    room = 16 * _CHUNK
    for size in reversed(variable.shape):
        chunks.insert(0, max(min(size, _CHUNK, room), 1))
        room //= chunks[0]
    return tuple(chunks)


def _zarr_encoding(variable: xr.Variable) -> dict[str, Any]:
    from numcodecs import Blosc

    if variable.dtype.kind not in "biufU" or not variable.ndim:
        return {}
    return {
        "chunks": _chunks(variable),
        "compressors": [Blosc("zstd", 1, Blosc.SHUFFLE)],
    }


def _netcdf_encoding(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
    if variable.dims == (name,) and variable.dtype.kind == "O":
        return {
            "dtype": "S1"
        }  # CF wants an axis to be numbers, so its names are characters
    if variable.dtype.kind not in "biuf" or variable.size < 4096:
        return {}
    return {
        "chunksizes": _chunks(variable),
        "zlib": True,
        "complevel": 1,
        "shuffle": True,
    }


def _region(variable: xr.Variable, start: int) -> tuple[slice, ...]:
    stop = start + variable.sizes["time"]
    return tuple(
        slice(start, stop) if d == "time" else slice(None) for d in variable.dims
    )


def _append_netcdf(
    block: xr.Dataset, names: list[Hashable], path: str, group: str | None, start: int
) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "a") as root:
        node = root[group] if group else root
        for name in names:
            variable = block.variables[name]
            node[str(name)][_region(variable, start)] = variable.values


def _append_zarr(
    block: xr.Dataset, names: list[Hashable], path: str, group: str | None, start: int
) -> None:
    for name in names:
        variable, array = block.variables[name], open_array(path, group, name)
        if variable.chunks:
            sizes = variable.sizes | {"time": start + variable.sizes["time"]}
            array.resize(tuple(sizes.values()))
        else:
            array.append(variable.values, variable.dims.index("time"))


def read_netcdf(source: Source) -> xr.Dataset | xr.DataTree:
    """Open a NetCDF file."""
    return read_store(one_file(source).location, "netcdf")


def read_zarr(location: Location) -> xr.Dataset | xr.DataTree:
    """Open a Zarr store."""
    return read_store(location, "zarr")


def signal_files(store: Location) -> str:
    """Give the place in a Zarr store that changes when its signal does."""
    # A web server may not list the chunks, so the array's metadata stands for them.
    return inside(resolved(store), "signal/.zarray" if is_web(store) else "signal")


def read_store(
    location: Location, kind: str, lazy: Collection[str] = ("signal",)
) -> xr.Dataset | xr.DataTree:
    """Open a store: lazily if it has those variables over time, or else into memory."""
    source: Any = resolved(location)
    options: dict[str, Any] = {"engine": "netcdf4"}
    if kind == "zarr":
        # A web server may not list its folders, so the list in the store itself is used.
        listed = is_url(source) and holds(source, ".zmetadata")
        options = {"engine": "zarr", "consolidated": listed}
        source = _zarr_store(source, read_only=True)
    elif is_url(source) or not _netcdf_can_open(source):
        source = _in_memory(source)
    try:
        with uninterrupted() if kind == "netcdf" else nullcontext():
            groups = xr.open_groups(
                source,
                decode_times=False,
                decode_timedelta=False,
                mask_and_scale=False,
                create_default_indexes=False,
                **options,
            )
            nodes = {
                path: decode(_lazy_or_loaded(raw, lazy), location)
                for path, raw in groups.items()
            }
    except (FormatError, ConnectionError, PermissionError):
        raise
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise FormatError(
            f"{location}: it is damaged, or no {'Zarr store' if kind == 'zarr' else 'NetCDF file'} "
            f"({error}). Copy it again, or make it anew.",
            file=location,
        ) from error
    if is_url(location) and not any(
        raw.variables or raw.attrs for raw in groups.values()
    ):
        raise FormatError(
            f"{location}: its contents cannot be listed. Copy it, and open the copy.",
            file=location,
        )
    if not any(node.chunks for node in nodes.values()):
        for raw in groups.values():
            raw.close()
    if len(nodes) > 1:
        return xr.DataTree.from_dict(nodes)
    node = next(iter(nodes.values()))
    node.set_close(next(iter(groups.values())).close)
    return node


def _in_memory(location: str) -> memoryview:
    if is_url(location):
        return memoryview(one_file(location).read())
    with open(location, "rb") as stream:
        return memoryview(stream.read())


def _lazy_or_loaded(raw: xr.Dataset, lazy: Collection[str]) -> xr.Dataset:
    if not all(name in raw and "time" in raw[name].dims for name in lazy):
        return raw.load()
    for name in lazy:
        chunks = dict(zip(raw[name].dims, _chunks(raw[name].variable), strict=True))
        alone = raw[[name]].reset_coords(drop=True)
        raw = raw.assign({name: alone.chunk(chunks)[name].variable})
    return raw
