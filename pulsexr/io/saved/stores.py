"""NetCDF files and Zarr stores, written a block at a time."""

from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

from pulsexr.io.files import Location, find_files, is_url, resolved
from pulsexr.io.saved.encoding import decode, encode, time_units
from pulsexr.model.errors import FormatError

_CHUNK = 1 << 17  # samples along time, in a stored chunk and in a lazy one

# Format 2 is the one that R and older Python readers open.
_ZARR: dict[str, Any] = {"zarr_format": 2, "consolidated": False}


def write_store(
    blocks: Iterable[xr.Dataset],
    path: str,
    kind: str,
    *,
    group: str | None = None,
    units: dict[Hashable, str] | None = None,
    growing: bool = True,
) -> None:
    """Write blocks that follow each other in time.

    Each is computed here and written from this thread alone, since the NetCDF library
    is not safe in several.
    """
    written = 0
    for block in blocks:
        units = units or time_units(block)
        block = encode(block.compute(), units)
        if written:
            timed = [name for name in block.variables if "time" in block[name].dims]
            (_append_zarr if kind == "zarr" else _append_netcdf)(
                block, timed, path, group, written
            )
        elif kind == "zarr":
            encoding = {name: _zarr_encoding(v) for name, v in block.variables.items()}
            block.to_zarr(path, mode="a", group=group, encoding=encoding, **_ZARR)
        else:
            block.to_netcdf(
                path,
                mode="a" if group else "w",
                group=group,
                engine="netcdf4",
                encoding={n: _netcdf_encoding(v) for n, v in block.variables.items()},
                unlimited_dims=["time"] if growing else None,
            )
        written += block.sizes.get("time", 0)


def finish_store(path: str, kind: str) -> None:
    """Gather a Zarr store's metadata into one file, for readers far from it."""
    if kind == "zarr":
        import zarr

        zarr.consolidate_metadata(path, zarr_format=2)


def _chunks(variable: xr.Variable) -> tuple[int, ...]:
    chunks: list[int] = []
    room = 16 * _CHUNK
    for size in reversed(variable.shape):
        chunks.insert(0, max(min(size, _CHUNK, room), 1))
        room //= chunks[0]
    return tuple(chunks)


def _zarr_encoding(variable: xr.Variable) -> dict[str, Any]:
    from numcodecs import Blosc

    if variable.dtype.kind not in "biuf" or not variable.ndim:
        return {}
    return {
        "chunks": _chunks(variable),
        "compressors": [Blosc("zstd", 1, Blosc.SHUFFLE)],
    }


def _netcdf_encoding(variable: xr.Variable) -> dict[str, Any]:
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
    import zarr

    for name in names:
        variable = block.variables[name]
        array = zarr.open_array(
            path, path=f"{group or ''}/{name}", mode="r+", zarr_format=2
        )
        array.append(variable.values, variable.dims.index("time"))


def read_store(location: Location, kind: str) -> xr.Dataset | xr.DataTree:
    """Open a store: recordings lazily, and anything else into memory."""
    source: Any = resolved(location)
    options: dict[str, Any] = {"engine": "netcdf4"}
    if kind == "zarr":
        options = {"engine": "zarr", "consolidated": False}
    elif is_url(location):
        source = memoryview(find_files(location)[0][0].read())
    try:
        groups = xr.open_groups(
            source,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
            **options,
        )
        nodes = {
            path: decode(_lazy_or_loaded(raw), location) for path, raw in groups.items()
        }
    except FormatError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise FormatError(
            f"{location}: it is damaged, or no {'Zarr store' if kind == 'zarr' else 'NetCDF file'} "
            f"({error}). Copy it again, or make it anew."
        ) from error
    if not any(node.chunks for node in nodes.values()):
        for raw in groups.values():
            raw.close()
    if len(nodes) > 1:
        return xr.DataTree.from_dict(nodes)
    node = next(iter(nodes.values()))
    node.set_close(next(iter(groups.values())).close)
    return node


def _lazy_or_loaded(raw: xr.Dataset) -> xr.Dataset:
    if "signal" not in raw or "time" not in raw["signal"].dims:
        return raw.load()
    chunks = dict(zip(raw["signal"].dims, _chunks(raw["signal"].variable), strict=True))
    return raw.assign(
        signal=raw[["signal"]].reset_coords(drop=True).chunk(chunks)["signal"].variable
    )
