"""Run array functions along one dimension of a signal, a block at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.axis import as_times, require_dim
from pulsexr.model.blocks import BLOCK, Block, float_type, map_spans, tiles
from pulsexr.model.errors import ArgumentError
from pulsexr.model.stretches import NO_HOLES, Holes


def check_signal(x: xr.DataArray, dim: str) -> None:
    """Refuse anything but a DataArray of real numbers with that dimension."""
    if isinstance(x, xr.Dataset):
        name = next(iter(x.data_vars), "signal")
        raise ArgumentError(
            f"Expected a DataArray; pass one variable, as in rec[{name!r}]."
        )
    require_dim(x, dim)
    if x.dtype.kind not in "biuf":
        raise ArgumentError(f"Expected real numbers; got {x.dtype}.")


def map_overlapping(
    function: Callable[..., np.ndarray],
    data: Any,
    margin: int,
    *arguments: Any,
    holes: Holes = NO_HOLES,
    block: int | None = None,
    beside: Sequence[Any] = (),
) -> Any:
    """Apply a function that keeps the length and looks no further than `margin`.

    The function sees NaN in the `holes`. For `beside`, see `map_spans`.
    """
    size = data.shape[-1]
    spans = []
    for start, stop in tiles(size, block or max(BLOCK, 8 * margin)):
        low, high = max(start - margin, 0), min(stop + margin, size)
        own = (holes.within(low, high), function, *arguments)
        wanted = (across_holes, start - low, stop - low, *own)
        spans.append(Block(low, high, stop - start, wanted))
    return map_spans(trimmed, data, spans, float_type(data), beside=beside)


def map_by_time(
    function: Callable[..., np.ndarray],
    data: Any,
    ticks: np.ndarray,
    distance: int,
    block: int = BLOCK,
    beside: Sequence[Any] = (),
) -> Any:
    """Do that for uneven times, and a function that looks no further than `distance` ns.

    The function takes ``times=``. They cannot be computed, so they are in the graph.
    """
    spans = []
    for start, stop in tiles(ticks.size, block):
        low = int(np.searchsorted(ticks, int(ticks[start]) - distance))
        high = int(np.searchsorted(ticks, int(ticks[stop - 1]) + distance, "right"))
        own = partial(function, times=as_times(ticks[low:high].copy(), False))
        spans.append(Block(low, high, stop - start, (own, start - low, stop - low)))
    return map_spans(trimmed, data, spans, float_type(data), beside=beside)


def across_holes(
    block: np.ndarray, holes: Holes, function: Callable[..., Any], *arguments: Any
) -> np.ndarray:
    """Apply a function to a block with NaN in its holes, and take those out again."""
    return holes.remove(function(holes.fill(block), *arguments))


def trimmed(
    block: np.ndarray,
    function: Callable[..., np.ndarray],
    start: int,
    stop: int,
    *arguments: Any,
) -> np.ndarray:
    """Apply a function to a block with margins, and cut the margins off."""
    return function(block, *arguments)[..., start:stop].astype(block.dtype, copy=False)


def along(function: Callable[[Any], Any], x: xr.DataArray, dim: str) -> xr.DataArray:
    """Apply a function that takes NumPy and Dask arrays alike, with `dim` last."""
    return xr.apply_ufunc(
        function,
        x,
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        dask="allowed",
        keep_attrs=True,
    ).transpose(*x.dims)


def unsplit(x: xr.DataArray, dim: str) -> xr.DataArray:
    """Give `dim` one chunk, for methods that need each signal whole."""
    own = getattr(x.data, "chunks", None)
    if own is None or len(own[x.dims.index(dim)]) == 1:
        return x
    # Not x.chunksizes, which fails where a lazy coordinate has other chunks.
    chunks = {i: -1 if name == dim else "auto" for i, name in enumerate(x.dims)}
    return x.copy(data=x.data.rechunk(chunks))


def apply_to_blocks(
    function: Callable[..., Any],
    data: Any,
    margin: int,
    arguments: Callable[[int, int], tuple[Any, ...]],
    block: int = BLOCK,
) -> list[tuple[int, int, int, Any]]:
    """Call ``function(data[low:high], *arguments(low, high))`` on blocks with margins.

    This is for results whose length is not known, such as beats. For each block it gives
    `low`, the start and stop without the margins, and the result.
    """
    size = data.shape[-1]
    own = list(tiles(size, block * -(-8 * margin // block)))
    wide = [(max(start - margin, 0), min(stop + margin, size)) for start, stop in own]
    spans = [Block(*ends, 1, (function, *arguments(*ends))) for ends in wide]
    results = np.asarray(map_spans(_as_object, data, spans, object))
    return [
        (ends[0], *part, found)
        for ends, part, found in zip(wide, own, results, strict=True)
    ]


def _as_object(
    block: np.ndarray, function: Callable[..., Any], *arguments: Any
) -> np.ndarray:
    """Wrap a result of any kind in an array, so that Dask can join the results."""
    box = np.empty(1, object)
    box[0] = function(block, *arguments)
    return box
