"""The variables that both methods return."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from pulsexr.model.errors import warn
from pulsexr.model.variables import describe

MOST_VARIATION = 0.15  # sd of the intervals over their mean, in a regular window


class Figures(NamedTuple):
    """The results of some windows, as arrays of one shape. See `heart_rate` for each."""

    hz: np.ndarray
    n: np.ndarray
    sd: np.ndarray
    ci: np.ndarray
    keep: np.ndarray
    d_r: np.ndarray
    d_f: np.ndarray
    smoothed: np.ndarray
    quality: np.ndarray
    reason: np.ndarray
    support: np.ndarray
    longest_interval: np.ndarray
    regular: np.ndarray
    amplitude: np.ndarray
    noise: np.ndarray
    other_hz: np.ndarray


_TYPES: dict[str, type] = {"n": np.int32, "reason": np.int8}
_TYPES |= dict.fromkeys(("keep", "d_f", "smoothed", "regular"), np.bool_)
FIELDS: dict[str, type] = {
    name: _TYPES.get(name, np.float64) for name in Figures._fields
}

# Results are tiny beside the signal. Fewer chunks make ten times fewer tasks.
_SPANS_IN_CHUNK = 24

_OWN_MEANINGS = {
    ("classic", "ci"): {
        "long_name": "1.96 times the sd of the intervals",
        "units": "s",
    },
    ("classic", "n"): {"long_name": "number of peaks"},
    ("robust", "d_r"): {
        "long_name": "height of a beat's second peak, over the first's"
    },
}


class Beats(NamedTuple):
    """The beats in and around one window, in seconds from its first sample."""

    times: np.ndarray
    intervals: np.ndarray  # NaN where the interval up to a beat was not used
    amplitudes: np.ndarray


def attributes(name: str, method: str) -> dict[str, Any]:
    """Give a result variable's name and unit."""
    if name == "amplitude":
        return describe("beat_amplitude")
    return describe(name) | _OWN_MEANINGS.get((method, name), {})


def pack(figures: Figures) -> np.ndarray:
    """Stack the figures along a last axis, so that one task returns them all."""
    return np.stack(figures, axis=-1, dtype=float)


def unpack(packed: xr.DataArray, method: str) -> xr.Dataset:
    """Part packed figures into labelled variables."""
    take = _take_lazily if packed.chunks else _take_field
    variables: dict[Hashable, Any] = {
        name: (packed.dims[:-1], take(i, dtype, packed.data), attributes(name, method))
        for i, (name, dtype) in enumerate(FIELDS.items())
    }
    return xr.Dataset(variables, make_room(packed, FIELDS).coords)


def make_room(x: xr.DataArray, names: Iterable[str]) -> xr.DataArray:
    """Rename a user's coordinates that have the name of a result variable."""
    renamed = {name: f"{name}_sheet" for name in names if name in x.coords}
    for old, new in renamed.items():
        warn(f"The result has a variable {old}, so your coordinate is renamed {new}.")
    return x.rename(renamed)


def _take_field(i: int, dtype: type, *stretches: np.ndarray) -> np.ndarray:
    """Take one variable out of packed stretches that follow each other."""
    return np.concatenate([part[..., i].astype(dtype) for part in stretches], axis=-1)


def _take_lazily(i: int, dtype: type, packed: da.Array) -> da.Array:
    """Do that with a Dask array. `map_blocks` would take ten times as long to plan it."""
    name, sizes = f"take-field-{i}-{packed.name}", packed.chunks[-2]
    firsts = range(0, len(sizes), _SPANS_IN_CHUNK)
    tasks = {}
    for lead in np.ndindex(packed.numblocks[:-2]):
        for number, first in enumerate(firsts):
            spans = range(len(sizes))[first : first + _SPANS_IN_CHUNK]
            parts = (TaskRef((packed.name, *lead, span, 0)) for span in spans)
            key = (name, *lead, number)
            tasks[key] = Task(key, _take_field, i, dtype, *parts)
    lengths = tuple(sum(sizes[first : first + _SPANS_IN_CHUNK]) for first in firsts)
    return da.Array(
        HighLevelGraph.from_collections(name, tasks, dependencies=[packed]),
        name,
        (*packed.chunks[:-2], lengths),
        meta=np.empty((0,) * (packed.ndim - 1), dtype),
    )
