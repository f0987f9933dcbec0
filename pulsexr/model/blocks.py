"""Run array functions on spans of the last axis, whatever its chunks."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

BLOCK = 1 << 18  # samples of one channel in a task that we size ourselves
_JOINED_AT_ONCE = 16  # chunks


class Block(NamedTuple):
    """The samples that one call gets."""

    start: int
    stop: int
    length: int  # of the call's result
    arguments: tuple[Any, ...]  # that follow the samples


def float_type(x: Any) -> np.dtype:
    """Give the type of a result that keeps the precision of x."""
    return np.dtype(np.float32 if x.dtype == np.float32 else np.float64)


def map_spans(
    function: Callable[..., np.ndarray],
    data: Any,
    spans: Sequence[Block],
    dtype: Any,
    inner: tuple[int, ...] = (),
    rows: int | None = None,
    beside: Sequence[Any] = (),
) -> Any:
    """Call ``function(data[..., start:stop], *arguments)`` for each span, and join.

    Spans may overlap, and are NaN where they reach past the data. On a Dask array
    each is one task that depends only on the chunks it touches. A result has the
    data's leading dimensions, then its own length, then `inner`. If the function
    changes the size of the last leading dimension, `rows` gives the new size. Arrays
    `beside` have the leading dimensions alone, and follow the arguments.
    """
    if not isinstance(data, da.Array):
        parts = [
            _run(function, stop - start, (-start,), arguments, [data], *beside)
            for start, stop, _, arguments in spans
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, data.ndim - 1)
    beside = [da.asarray(each).rechunk(data.chunks[:-1]) for each in beside]
    name = f"{function.__name__.strip('_')}-{tokenize(function, data, spans, beside)}"
    edges = np.cumsum((0, *data.chunks[-1]))
    tasks = {}
    for i, (start, stop, _, arguments) in enumerate(spans):
        first = max(int(np.searchsorted(edges, start, "right")) - 1, 0)
        chunks = range(first, int(np.searchsorted(edges[:-1], stop)))
        places = tuple(int(edges[chunk]) - start for chunk in chunks)
        for lead in np.ndindex(data.numblocks[:-1]):
            key = (name, *lead, i, *(0 for _ in inner))
            pieces = List(*(TaskRef((data.name, *lead, chunk)) for chunk in chunks))
            more = (TaskRef((each.name, *lead)) for each in beside)
            tasks[key] = Task(
                key, _run, function, stop - start, places, arguments, pieces, *more
            )
    lengths = tuple(span.length for span in spans)
    leading = data.chunks[:-1] if rows is None else (*data.chunks[:-2], (rows,))
    return da.Array(
        HighLevelGraph.from_collections(name, tasks, dependencies=[data, *beside]),
        name,
        (*leading, lengths, *((size,) for size in inner)),
        meta=np.empty((0,) * (data.ndim + len(inner)), dtype),
    )


def _run(
    function: Callable[..., np.ndarray],
    size: int,
    places: tuple[int, ...],
    arguments: tuple[Any, ...],
    pieces: Sequence[np.ndarray],
    *beside: np.ndarray,
) -> np.ndarray:
    arguments = (*arguments, *beside)
    first, dtype = pieces[0], float_type(pieces[0])
    if places[0] <= 0 and first.shape[-1] + places[0] >= size:
        block = first[..., -places[0] : size - places[0]].astype(dtype, copy=False)
        return function(block, *arguments)
    block = np.empty((*first.shape[:-1], size), dtype)
    block[..., : max(places[0], 0)] = np.nan
    block[..., places[-1] + pieces[-1].shape[-1] :] = np.nan
    for place, piece in zip(places, pieces, strict=True):
        part = piece[..., max(-place, 0) : size - place]
        block[..., max(place, 0) : max(place, 0) + part.shape[-1]] = part
    return function(block, *arguments)


def tiles(size: int, block: int = BLOCK) -> Iterator[tuple[int, int]]:
    """Cut a length into runs that do not depend on the input's chunks."""
    return ((start, min(start + block, size)) for start in range(0, size, block))


def evenly_chunked(data: Any) -> Any:
    """Give a Dask array chunks of one size, but for a shorter last one, as Zarr needs."""
    uneven = {
        axis: max(sizes)
        for axis, sizes in enumerate(getattr(data, "chunks", None) or ())
        if sizes[:-1].count(max(sizes)) < len(sizes) - 1
    }
    # Only neighbours are joined, so a cluster need not shuffle the whole array.
    return data.rechunk(uneven, method="tasks") if uneven else data


def joined(data: Any, sizes: Sequence[int]) -> Any:
    """Rechunk a Dask array to those sizes, joining a few neighbours at a time.

    Dask takes the inputs of one task in any order. If they were hundreds, it would begin in
    many places, and hold the samples at the edge of each until it came back there.
    """
    while True:
        step = [
            min(size, _JOINED_AT_ONCE * max(own))
            for size, own in zip(sizes, data.chunks, strict=True)
        ]
        data = data.rechunk(tuple(step), method="tasks")
        if all(
            a == b or len(own) == 1
            for a, b, own in zip(step, sizes, data.chunks, strict=True)
        ):
            return data
