"""What makes a result ordinary xarray: even chunks, plain text, and the user's attributes."""

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.blocks import evenly_chunked
from pulsexr.model.bursts import BURSTS
from pulsexr.model.channels import Labelled
from pulsexr.model.errors import warn
from pulsexr.model.provenance import with_step
from pulsexr.model.recordings import CLIPS, SOCKETS
from pulsexr.model.variables import plain_text

# These describe the values or the layout of one variable, and are untrue of another.
_OF_THE_VALUES = {
    *"long_name standard_name units units_metadata cell_methods".split(),
    *"actual_range valid_range valid_min valid_max".split(),
    *"scale_factor add_offset _FillValue missing_value".split(),
    *"flag_values flag_masks flag_meanings".split(),
    *(BURSTS, CLIPS, SOCKETS),
}


def inherited(
    attrs: Mapping[Any, Any], function: str, /, **parameters: Any
) -> dict[Hashable, Any]:
    """Give a result the attributes of what it was made from, and one more step."""
    kept = {k: _storable(v) for k, v in attrs.items() if k not in _OF_THE_VALUES}
    return kept | with_step(attrs, function, **parameters)


def _storable(value: Any) -> Any:
    """Make text of what no file can hold, such as a date, so that the result can be saved."""
    if isinstance(value, str) or (
        isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf"
    ):
        return value
    try:
        json.dumps(value)
    except (TypeError, ValueError):
        return str(value)
    return value


def make_room(x: Labelled, names: Iterable[str]) -> Labelled:
    """Rename a user's coordinates that have the name of a result variable."""
    renamed = {name: f"{name}_sheet" for name in names if name in x.coords}
    for old, new in renamed.items():
        warn(
            "repaired",
            f"The result has a variable {old}, so your coordinate is renamed {new}.",
        )
    return x.rename(renamed)


def ordinary(obj: Labelled) -> Labelled:
    """Give a result even chunks and plain text, so that all of xarray works on it."""
    if isinstance(obj, xr.DataArray):
        if (data := evenly_chunked(obj.data)) is not obj.data:
            obj = obj.copy(deep=False, data=data)
    elif changed := _changed(obj.data_vars.variables):
        obj = obj.assign(changed)
    changed = _changed(obj.coords.variables)
    # The levels of a MultiIndex can only be replaced together.
    changed = {
        k: v for k, v in changed.items() if k in obj.dims or k not in obj.xindexes
    }
    return obj.assign_coords(changed) if changed else obj


def _changed(variables: Mapping[Hashable, xr.Variable]) -> dict[Hashable, xr.Variable]:
    changed = {}
    for name, variable in variables.items():
        # Asking for chunks is slow, and neither an index nor a scalar has any.
        if (
            variable.ndim
            and not isinstance(variable, xr.IndexVariable)
            and variable.chunks
        ):
            old, new = variable.data, evenly_chunked(variable.data)
        elif variable.dtype.kind in "OT":
            new = plain_text(old := variable.values)
        else:
            continue
        if new is not old:
            changed[name] = xr.Variable(variable.dims, new, variable.attrs)
    return changed
