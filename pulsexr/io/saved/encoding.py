"""Turn a Dataset into what NetCDF and Zarr hold exactly, and back.

Times become int64 with CF units. What the formats would lose (the order of
variables, the types of attributes) goes into one JSON attribute.
"""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.saved.conventions import (
    FORMAT,
    KEY,
    check_version,
    file_attributes,
    variable_attributes,
)
from pulsexr.model.axis import as_times
from pulsexr.model.channels import unique_names
from pulsexr.model.errors import ArgumentError
from pulsexr.model.variables import plain_text

PROGRESS = "pulsexr_progress"  # what a resumable run needs to know of its store

_LAYOUT = "pulsexr_layout"
_UNITS = {"milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_UNSAFE = re.compile(r'^\W|[\s/\\:*?"<>|\0-\x1f\x7f]')
_NAT = np.iinfo(np.int64).min


def time_units(ds: xr.Dataset) -> dict[Hashable, str]:
    """Choose for each time variable the coarsest unit that holds it exactly."""
    units = {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind in "mM":
            ticks = _ticks(variable)
            step = int(np.gcd.reduce(ticks, axis=None, where=ticks != _NAT, initial=0))
            units[name] = next(
                unit for unit, size in _UNITS.items() if step % size == 0
            )
    return units


def _ticks(variable: xr.Variable) -> np.ndarray:
    values = variable.data
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_convert(None)
    kind = f"{variable.dtype.kind}8[ns]"
    return np.asarray(values).astype(kind, copy=False).view(np.int64)


def pack_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Describe attributes in JSON, with their types."""
    packed = {}
    for name, value in attrs.items():
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
            packed[name] = {"value": value.tolist(), "dtype": value.dtype.name}
            continue
        try:
            json.dumps(value)
        except TypeError:
            raise ArgumentError(
                f"The attribute {name!r} holds a {type(value).__name__}, which cannot "
                "be saved. Make it text or a number."
            ) from None
        packed[name] = {"value": value}
    return packed


def unpack_attrs(packed: Mapping[str, Any]) -> dict[Hashable, Any]:
    """Undo `pack_attrs`."""
    return {
        name: np.array(item["value"], item["dtype"])[()]
        if "dtype" in item
        else item["value"]
        for name, item in packed.items()
    }


def _split_attrs(attrs: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Any]]:
    """Give the attributes that other programs can be shown, and those to restore."""
    plain = {
        name: value
        for name, value in attrs.items()
        if isinstance(value, str)
        or (
            isinstance(value, int | float | np.number | np.ndarray)
            and np.asarray(value).dtype.kind in "iuf"
            and np.ndim(value) < 2
        )
    }
    return plain, pack_attrs({k: v for k, v in attrs.items() if not isinstance(v, str)})


def stored_names(ds: xr.Dataset) -> dict[Hashable, Hashable]:
    """Replace what a store cannot have in a name, as in a sheet's column 'mass (g/L)'."""
    unsafe = {
        name: safe
        for name in ds.variables
        if isinstance(name, str)
        and name not in ds.dims
        and (safe := _UNSAFE.sub("_", name)[:200]) != name
    }
    others = [str(name) for name in ds.variables if name not in unsafe]
    renamed = unique_names([*others, *unsafe.values()])[len(others) :]
    return {n: n for n in ds.variables} | dict(zip(unsafe, renamed, strict=True))


def encode(
    ds: xr.Dataset, units: Mapping[Hashable, str], fixed_text: bool = False
) -> xr.Dataset:
    """Prepare a Dataset for writing, with no encoding inherited from another file.

    With `fixed_text`, text of a fixed length stays so, and xarray reopens it as that.
    """
    variables, layout, stored = {}, {}, stored_names(ds)
    for name, variable in ds.variables.items():
        attrs, typed = _split_attrs(variable.attrs)
        note: dict[str, Any] = {"attrs": typed}
        data = variable.data
        if name in units:
            dated, ticks = variable.dtype.kind == "M", _ticks(variable)
            data, rest = np.divmod(ticks, _UNITS[units[name]])
            data = np.where(ticks == _NAT, _NAT, data)
            if np.any(rest, where=ticks != _NAT):
                raise ArgumentError(
                    f"{name!r} is not in whole {units[name]} throughout."
                )
            note = {"attrs": pack_attrs(variable.attrs), "time": [units[name], dated]}
            attrs |= (
                {"units": f"{units[name]} since 1970-01-01", "calendar": "standard"}
                if dated
                else {"units": units[name], "dtype": "timedelta64[ns]"}
            )
        elif fixed_text and variable.dtype.kind == "U":
            data, note["text"] = data if variable.chunks else variable.values, True
        elif variable.dtype.kind in "OUT":
            data, note["text"] = np.asarray(data).astype(object), True
            if not all(isinstance(item, str) for item in data.flat):
                raise ArgumentError(
                    f"{name!r} mixes text with other values; make it all text."
                )
            if not data.size or (fixed_text and "time" not in variable.dims):
                data = plain_text(data)
        if stored[name] != name:
            note["name"] = name
        if needed := variable_attributes(ds, name):
            note["added"] = list(needed)
            note["attrs"] |= pack_attrs(
                {k: v for k, v in variable.attrs.items() if k in needed}
            )
        encoding: dict[str, Any] = {}
        if name in ds.dims:
            encoding["_FillValue"] = None  # CF allows no missing value along an axis
        elif name in units:
            needed["_FillValue"] = _NAT
        variables[stored[name]] = xr.Variable(
            variable.dims, data, attrs | needed, encoding
        )
        layout[stored[name]] = note
    attrs, typed = _split_attrs(ds.attrs)
    needed = file_attributes(ds)
    restoring = {"attrs": typed, "variables": layout, "added": list(needed)}
    attrs |= needed | {KEY: FORMAT, _LAYOUT: json.dumps(restoring)}
    coords = xr.Coordinates(
        {stored[name]: variables.pop(stored[name]) for name in ds.coords}, indexes={}
    )
    return xr.Dataset(variables, coords, attrs)


def _is_masked(variable: xr.Variable) -> bool:
    """Tell whether values need decoding, as after another program has saved the file again."""
    fill = variable.attrs.get("_FillValue", np.nan)
    packed = {"scale_factor", "add_offset", "missing_value"} & set(variable.attrs)
    return variable.dtype.kind in "iuf" and bool(packed or not np.isnan(fill))


def decode(raw: xr.Dataset, name: object) -> xr.Dataset:
    """Undo `encode` on a Dataset opened with its times and missing values left as numbers."""
    attrs = dict(raw.attrs)
    if KEY in attrs:
        check_version(attrs.pop(KEY), name)
    attrs.pop(PROGRESS, None)
    if _LAYOUT not in attrs:  # written by another program
        return xr.decode_cf(raw)
    layout = json.loads(attrs.pop(_LAYOUT))
    notes = layout["variables"]
    attrs = {k: v for k, v in attrs.items() if k not in layout.get("added", ())}
    variables = {}
    for key in [
        *(k for k in notes if k in raw),
        *(k for k in raw.variables if k not in notes),
    ]:
        variable, note = raw.variables[key], notes.get(key, {})
        if "time" not in note and _is_masked(variable):
            variable = xr.decode_cf(
                xr.Dataset({"v": variable}), decode_times=False, decode_timedelta=False
            )["v"].variable
        added = {"_FillValue", *note.get("added", ())}
        data, kept = (
            variable.data,
            {k: v for k, v in variable.attrs.items() if k not in added},
        )
        if "time" in note:
            data, kept = np.array(data, np.int64), {}
            np.multiply(data, _UNITS[note["time"][0]], out=data, where=data != _NAT)
            data = as_times(data, note["time"][1])
        elif "text" in note:
            data = plain_text(np.asarray(data).astype(object))
        kept = kept | unpack_attrs(note.get("attrs", {}))
        variables[key] = xr.Variable(variable.dims, data, kept)
    coords = {key: variables.pop(key) for key in list(variables) if key in raw.coords}
    ds = xr.Dataset(variables, coords, attrs | unpack_attrs(layout["attrs"]))
    names = {k: note["name"] for k, note in notes.items() if "name" in note and k in ds}
    return ds.rename_vars(names) if names else ds
