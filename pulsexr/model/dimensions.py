"""Take data whose dimensions have other names than ours, or are more than ours."""

import functools
import inspect
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.channels import Labelled, default_names, with_channel
from pulsexr.model.results import ordinary

Function = TypeVar("Function", bound=Callable[..., Any])

# Attribute of events: the coordinates, besides channel, that tell their series apart.
FURTHER = "further_dimensions"

_OF_WINDOWS = ("window", "smoothed")  # dimensions that the classic steps add


def _dims(obj: xr.DataArray | xr.Dataset) -> tuple[Hashable, ...]:
    """Give the dimensions of a signal or of rates, whatever else is beside them."""
    if isinstance(obj, xr.Dataset):
        for name in ("signal", "hz"):
            if name in obj.data_vars:
                return obj[name].dims
    return tuple(obj.dims)


def time_dim(obj: xr.DataArray | xr.Dataset) -> Hashable | None:
    """Find the dimension that is called time, or else the only one that holds times."""
    dims = _dims(obj)
    # The classic steps keep the time of the signal beside the rates.
    if "window" in dims:
        dims = tuple(obj.dims)
    if "time" in dims:
        return "time"
    if "time" in obj.xindexes and obj["time"].dims[0] in dims:  # after rename_dims
        return obj["time"].dims[0]
    timed = [d for d in dims if d in obj.coords and obj[d].dtype.kind in "mM"]
    if len(timed) > 1:
        timed = [dim for dim in timed if dim not in _OF_WINDOWS]
    return timed[0] if len(timed) == 1 else None


def channel_dim(obj: xr.DataArray | xr.Dataset) -> Hashable | None:
    """Find the dimension along which the channels lie, if that can be told."""
    skipped = (time_dim(obj), *_OF_WINDOWS)
    others = [dim for dim in _dims(obj) if dim not in skipped]
    if "channel" in others:
        return "channel"
    if "channel" in obj.coords:
        others = [dim for dim in others if obj["channel"].dims == (dim,)]
    elif len(others) > 1:
        # Renaming keeps the attributes that we gave to the names, and the units beside them.
        of_units = obj["units"].dims if "units" in obj.coords else ()
        named = [d for d in others if obj[d].attrs.get("long_name") == "channel"]
        others = named or [dim for dim in others if of_units == (dim,)]
    return others[0] if len(others) == 1 else None


def any_dimension_names(function: Function) -> Function:
    """Let a function see `channel` and `time`, and give its result the user's own names."""
    first = next(iter(inspect.signature(function).parameters))

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        if not arguments and first in options:
            arguments = (options.pop(first),)
        if not arguments or not isinstance(arguments[0], xr.DataArray | xr.Dataset):
            return function(*arguments, **options)
        own: Any = arguments[0]
        result: Any = function(with_our_names(own), *arguments[1:], **options)
        labelled = isinstance(result, xr.DataArray | xr.Dataset)
        return ordinary(_with_own_names(result, own)) if labelled else result

    return cast(Function, call)


def with_our_names(obj: Labelled) -> Labelled:
    """Name the dimensions `channel` and `time`. The channels keep their old labels too."""
    time, channel = time_dim(obj), channel_dim(obj)
    if time is None:
        return obj
    if time != "time" and "time" not in obj.coords:
        obj = obj.rename({time: "time"})
    elif time not in obj.coords and time != "time":
        obj = obj.drop_indexes("time").swap_dims({time: "time"})
    if channel in (None, "channel"):
        return obj
    if isinstance(index := obj.indexes.get(channel), pd.MultiIndex):
        levels: dict[Any, Any] = {
            n: (channel, obj[n].values, obj[n].attrs) for n in index.names
        }
        obj = obj.drop_vars([channel, *levels]).assign_coords(levels)
    if "channel" not in obj.coords:
        obj = obj.assign_coords(channel=(channel, obj[channel].values))
    return obj.swap_dims({channel: "channel"})


def _with_own_names(result: Labelled, own: xr.DataArray | xr.Dataset) -> Labelled:
    time, channel = time_dim(own), channel_dim(own)
    if time is None:
        return result
    if channel not in (None, "channel") and "channel" in result.dims:
        result = result.swap_dims(channel=channel)
        if isinstance(index := own.indexes.get(channel), pd.MultiIndex):
            result = result.set_index({channel: index.names})
        if "channel" not in own.coords:
            result = result.drop_vars("channel")
    renamed = time != "time" and "time" in result.dims
    return result.rename(time=time) if renamed else result


def further_dims(obj: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """List the dimensions besides channel and time, such as a treatment."""
    return [dim for dim in _dims(obj) if dim not in ("channel", "time")]


def fold(obj: Labelled) -> Labelled:
    """Lay every series along `channel`. Further dimensions become coordinates of it."""
    obj = with_channel(obj)
    if "channel" not in obj.coords:
        obj = obj.assign_coords(channel=default_names(obj.sizes["channel"]))
    further: list[Hashable] = further_dims(obj)
    if further:
        obj = obj.assign_coords({d: obj[d] for d in further if d not in obj.coords})
        obj = obj.stack(_series=(*further, "channel"), create_index=False)
        obj = obj.swap_dims(_series="channel")
    return obj.transpose("channel", "time", ...)


def unfold(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Give a result for the folded `source` the dimensions and coordinates of that."""
    source = with_channel(source)
    if not (further := further_dims(source)):
        return result
    sizes = {dim: source.sizes[dim] for dim in (*further, "channel")}
    variables = {}
    for name, variable in result.data_vars.variables.items():
        if "channel" in variable.dims:
            variable = variable.transpose("channel", ...)
            values = np.reshape(variable.data, (*sizes.values(), *variable.shape[1:]))
            variable = xr.Variable((*sizes, *variable.dims[1:]), values, variable.attrs)
        variables[name] = variable
    gone = [dim for dim in source.dims if dim not in (*sizes, *result.dims)]
    return xr.Dataset(variables, source.drop_dims(gone).coords, result.attrs)


def further_attribute(source: xr.DataArray | xr.Dataset) -> dict[Hashable, str]:
    """Note on events which further dimensions their source had."""
    further = further_dims(source)
    return {FURTHER: ", ".join(map(str, further))} if further else {}
