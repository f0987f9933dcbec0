"""Series: variables over ``(channel, time)``, with ``keep`` marking what to trust."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from pulsexr.model.axis import require_dim
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.variables import EXCLUDED, GAP, OK

# What pulsexr itself puts into rates. Any other variable is the user's.
OWN_VARIABLES = frozenset(
    "hz n sd ci keep d_r d_f smoothed quality reason support longest_interval regular "
    "amplitude noise other_hz hz_norm hz_measured edited kept_share "
    "silent_share".split()
)
FLAGS = ("keep", "d_f", "smoothed", "regular", "edited")


def require_series(
    ds: xr.Dataset, *names: str, source: str = "pulse.heart_rate"
) -> None:
    """Refuse anything but a Dataset over time that has those variables."""
    require_dim(ds, "time")
    present = ds.variables if isinstance(ds, xr.Dataset) else {}
    if missing := [name for name in names if name not in present]:
        found = listing(ds.data_vars, 12) if present else "a DataArray"
        raise ArgumentError(
            f"Expected a Dataset with {listing(missing)}, as pulsexr.{source} "
            f"returns; got {found}."
        )
    if "hz" in names and "window" in ds["hz"].dims and "time" not in ds["hz"].dims:
        raise ArgumentError(
            "These windows still hold their signal. pulsexr.pulse.choose makes rates of them."
        )


def with_added_variables(
    ds: xr.Dataset, taken: Collection[str] = ()
) -> tuple[xr.Dataset, list[str]]:
    """List the user's variables. Leave out, with a warning, those that have no mean.

    So too those whose name is `taken` by a figure of the result.
    """
    added, attached = [], parameters_of(ds.attrs, "thermal.attach") is not None
    for name, values in ds.data_vars.items():
        if name in OWN_VARIABLES or (name == "temperature" and attached):
            continue
        if others := [dim for dim in values.dims if dim not in ds["hz"].dims]:
            timed = len(others) == 1 and "time" not in values.dims
            timed = timed and ds[others[0]].dtype.kind in "mM"
            warn(
                "dropped",
                f"{name} lies along {listing(others)}, and the rates do not, so it is left out.",
                *[f"Add it with .rename({others[0]}='time')."] * timed,
            )
        elif "time" in values.dims and values.dtype.kind not in "biuf":
            warn("dropped", f"{name} holds no numbers to average, so it is left out.")
        elif name in taken:
            warn(
                "dropped",
                f"The result has a mean_{name} of its own, so your {name} is left out. "
                "To keep it, rename it.",
            )
        else:
            added.append(str(name))
    return ds.drop_dims([dim for dim in ds.dims if dim not in ds["hz"].dims]), added


def trusted(ds: xr.Dataset, name: str = "hz") -> xr.DataArray:
    """Give a variable with NaN where it is not kept. Without ``keep``, all is kept."""
    return ds[name].where(ds["keep"] == 1) if "keep" in ds else ds[name]


def with_flags(ds: xr.Dataset) -> xr.Dataset:
    """Restore flags and codes that xarray made into floats, as joining rates in time does.

    The windows that the join added become gaps.
    """
    blanks: dict[str, np.generic] = dict.fromkeys(FLAGS, np.False_)
    blanks |= {
        "reason": np.int8(GAP),
        "n": np.int32(0),
    }
    if "hz" not in ds or "keep" not in ds or ds["keep"].dtype.kind == "b":
        return ds
    return ds.assign(
        {
            name: ds[name]
            .fillna(blank)
            .astype(blank.dtype)
            .assign_attrs(ds[name].attrs)
            for name, blank in blanks.items()
            if name in ds and ds[name].dtype.kind in "fO"
        }
    )


def has_data(ds: xr.Dataset) -> xr.DataArray:
    """Mark the windows that were judged: neither gaps, nor excluded by a person."""
    if "reason" not in ds:
        known = ds["kept_share"].notnull() if "kept_share" in ds else True
        return xr.ones_like(ds["hz"], bool) & known
    return ds["reason"].notnull() & ~ds["reason"].isin([GAP, OK, EXCLUDED]) | (
        trusted(ds).notnull()
    )


def ci_is_in_seconds(ds: xr.Dataset) -> bool:
    """Tell the classic method's ``ci``, which is of the intervals, from one in Hz."""
    unit = ds["ci"].attrs.get("units")
    if unit is None and "sd" in ds:  # CSV keeps no units
        return bool(np.allclose(ds["ci"], 1.96 * ds["sd"], equal_nan=True))
    return unit == "s"
