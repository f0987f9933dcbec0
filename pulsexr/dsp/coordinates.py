"""Carry a coordinate that changes with time, such as a temperature, over to results."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.axis import read_ticks
from pulsexr.model.blocks import BLOCK, Block, map_spans
from pulsexr.model.channels import with_channel
from pulsexr.model.dimensions import further_dims
from pulsexr.model.events import event_ticks
from pulsexr.model.variables import AVERAGED, SAMPLED


def over_windows(
    source: xr.DataArray | xr.Dataset, dim: str, firsts: np.ndarray, stops: np.ndarray
) -> dict[Hashable, xr.Variable]:
    """Give each coordinate along `dim` one value for each range of samples.

    Numbers are averaged, without NaN. A date is that of the middle sample. Text and flags
    are kept where they are the same at both ends, and are empty or false where not.
    """
    return {
        name: in_ranges(values, dim, firsts, stops)
        for name, values in source.coords.variables.items()
        if dim in values.dims and name != dim
    }


def at_events(
    source: xr.DataArray, events: xr.Dataset, series: np.ndarray
) -> dict[Hashable, xr.Variable]:
    """Give events the coordinates of their source that its channels do not give them.

    One along time is that of the next sample. `series` counts in the folded source.
    """
    dim = events["time"].dims[0]
    missing = [n for n in source.coords if n not in events.variables and n != "units"]
    if not missing:
        return {}
    ticks = read_ticks(source, "time")[0]
    later = np.searchsorted(ticks, event_ticks(events, "events")[0]).clip(
        0, ticks.size - 1
    )
    source = with_channel(source)
    dims = (*further_dims(source), "channel")
    places = np.unravel_index(series, [source.sizes[name] for name in dims])
    where = {
        k: xr.Variable(dim, v)
        for k, v in zip((*dims, "time"), (*places, later), strict=True)
    }
    found = {}
    for name in missing:
        values = source[name].variable.isel(where, missing_dims="ignore").compute()
        attrs = values.attrs | {"cell_methods": SAMPLED}
        found[name] = xr.Variable(values.dims, values.data, attrs)
    return found


def in_ranges(
    values: xr.Variable, dim: str, firsts: np.ndarray, stops: np.ndarray
) -> xr.Variable:
    """Do as `over_windows` for one variable. The ranges ascend."""
    values = values.transpose(..., dim)
    if values.dtype.kind in "iuf":
        data = _means(values.data, firsts, stops)
        return xr.Variable(values.dims, data, values.attrs | {"cell_methods": AVERAGED})
    found = xr.Variable(dim, stops > firsts)
    ends = np.clip([firsts, stops - 1], 0, values.sizes[dim] - 1)
    if values.dtype.kind in "mM":
        result = values[..., ends.sum(axis=0) // 2].where(found)
    else:
        first, last = (values[..., places] for places in ends)
        blank = False if values.dtype.kind == "b" else ""
        result = first.where(found & (first == last), blank)
    attrs = values.attrs | {"cell_methods": SAMPLED}
    return xr.Variable(values.dims, result.transpose(*values.dims).data, attrs)


def _means(data: Any, firsts: np.ndarray, stops: np.ndarray) -> Any:
    cuts = np.flatnonzero(np.diff(firsts // BLOCK)) + 1
    spans = []
    for a, b in pairwise([0, *cuts.tolist(), firsts.size]):
        low = min(int(firsts[a]), data.shape[-1] - 1)
        ends = np.c_[firsts[a:b], stops[a:b]].ravel() - low
        spans.append(Block(low, max(int(stops[b - 1]), low + 1), b - a, (ends,)))
    return map_spans(_mean_between, data, spans, float)


def _mean_between(block: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Average between each even member of `ends` and the next."""
    block = np.concatenate([block, np.zeros_like(block[..., :1])], axis=-1)
    known = ~np.isnan(block)
    totals, counts = (
        np.add.reduceat(each, ends, axis=-1, dtype=float)[..., ::2]
        for each in (np.where(known, block, 0), known)
    )
    counts[..., ends[1::2] <= ends[::2]] = 0
    return totals / np.where(counts > 0, counts, np.nan)
