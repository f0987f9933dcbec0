"""What a saved file says of itself: its format's version, and what the CF conventions ask."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from pulsexr.model.errors import FormatError
from pulsexr.model.provenance import history
from pulsexr.model.version import __version__

CONVENTIONS = "CF-1.12"  # the first in which `units_metadata` may speak of leap seconds

KEY = "pulsexr_format"
FORMAT = 3


def file_attributes(ds: xr.Dataset) -> dict[str, str]:
    """Give the global attributes that this Dataset does not have already."""
    steps = ", ".join(step["function"] for step in history(ds.attrs)) or "save"
    wanted = {
        "Conventions": CONVENTIONS,
        "title": "Physiological data",
        "history": f"pulsexr {__version__}: {steps}",
    }
    return {name: value for name, value in wanted.items() if name not in ds.attrs}


def variable_attributes(ds: xr.Dataset, name: Hashable) -> dict[str, Any]:
    """Give the attributes that a variable needs in the file, beside or in place of its own."""
    variable, found = ds.variables[name], {}
    if not {"long_name", "standard_name"} & set(variable.attrs):
        found["long_name"] = str(name)
    if variable.dtype.kind == "M":
        found["units_metadata"] = "leap_seconds: none"
        if name == "time":
            found["standard_name"] = "time"
    unit = variable.attrs.get("units")
    if unit == "g" and _is_acceleration(ds, variable):
        found["units"] = "standard_free_fall"  # to CF, g is the gram
    if unit == "degC":
        found["units_metadata"] = "temperature: unknown"
    return found


def _is_acceleration(ds: xr.Dataset, variable: xr.Variable) -> bool:
    names = ds["channel"].values.ravel().tolist() if "channel" in ds.coords else []
    axes = bool(names) and all(name in ("x", "y", "z") for name in names)
    return axes or "accel" in str(variable.attrs.get("long_name"))


def check_version(found: Any, name: object) -> None:
    """Refuse a file that a later release wrote."""
    if not str(found).isdigit() or int(found) < 1:
        raise FormatError(
            f"{name}: '{found}' in {KEY} is no format number. Correct it.", file=name
        )
    if str(found) not in map(str, range(1, FORMAT + 1)):
        raise FormatError(
            f"{name}: it has pulsexr format {found}, and this release reads up to "
            f"{FORMAT}. Upgrade pulsexr.",
            file=name,
        )
