"""Compute a lazy array a second time, where holding it would fill the memory.

A step that needs a figure of the whole series, such as its mean, makes Dask keep every
chunk until that figure is known. ``dask.graph_manipulation.bind`` is meant for this, but
it leaves the inputs of a `Task` as they are, and so the chunks are kept all the same.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
from dask.base import tokenize
from dask.core import flatten, istask
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

_MOST_REPEATS = 4  # times the tasks of the array; beyond that, holding it is cheaper


def read_again(data: da.Array, after: Sequence[da.Array]) -> da.Array:
    """Give the same array, with each chunk made from the source in one task of its own.

    The tasks wait for the small arrays `after`, and share nothing else. So whatever order
    Dask takes them in, it holds no samples for a later one.
    """
    graph = data.__dask_graph__()
    # A cluster's shuffle keeps a state outside its tasks, so it cannot run twice.
    if not isinstance(graph, HighLevelGraph) or any("p2p" in n for n in graph.layers):
        return data
    needs, nodes = graph.get_all_dependencies(), dict(graph)
    known = {key for each in after for key in flatten(each.__dask_keys__())}
    name, tasks, room = (
        f"read-again-{tokenize(data, after)}",
        {},
        _MOST_REPEATS * len(nodes),
    )
    for key in flatten(data.__dask_keys__()):
        own, inputs, waiting = {}, set(known), [key]
        while waiting:
            step = waiting.pop()
            if step in known or not (istask(nodes[step]) or needs[step] - {step}):
                inputs.add(step)  # it is in memory by then
            elif step not in own:
                own[step] = nodes[step]
                waiting += needs[step]
        if (room := room - len(own)) < 0:
            return data
        new, given = (name, *key[1:]), sorted(inputs, key=str)
        tasks[new] = Task(new, partial(_run, own, key, given), *map(TaskRef, given))
    again = HighLevelGraph.from_collections(name, tasks, dependencies=[data, *after])
    return da.Array(again, name, data.chunks, data.dtype)


def _run(graph: Mapping[Any, Any], key: Any, inputs: list[Any], *values: Any) -> Any:
    given = {k: DataNode(k, value) for k, value in zip(inputs, values, strict=True)}
    return dask.get({**graph, **given}, key)
