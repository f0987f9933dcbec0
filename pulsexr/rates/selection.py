"""Notice rates from which the rejected windows were taken out.

A stopped heart shows only in those windows, so without them it seems never to pause.
"""

import dask.array as da
import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import read_ticks
from pulsexr.model.errors import warn
from pulsexr.model.provenance import parameters_of


def checked_for_selection(rates: xr.Dataset) -> xr.Dataset:
    """Give the same rates. They warn, when they are computed, if only good ones are left."""
    if "keep" not in rates or "reason" not in rates or not rates["hz"].size:
        return rates
    # `where` makes floats of the flags, and `dropna` leaves holes.
    if rates["keep"].dtype.kind == "b" and not _has_holes(rates):
        return rates
    hz, *flags = (
        v.transpose(..., "channel", "time", missing_dims="ignore")
        for v in xr.broadcast(rates["hz"], rates["keep"], rates["reason"])
    )
    if any(v.chunks for v in (hz, *flags)):
        whole = (v.variable.chunk(-1).data for v in (hz, *flags))
        data = da.map_blocks(_check, *whole, meta=np.empty((0,) * hz.ndim, hz.dtype))
    else:
        data = _check(hz.values, *(v.values for v in flags))
    checked = hz.variable.copy(data=data).transpose(*rates["hz"].dims, ...)
    return rates.assign(hz=checked)


def _has_holes(rates: xr.Dataset) -> bool:
    """Tell whether windows are missing among those that `heart_rate` laid side by side."""
    used = parameters_of(rates.attrs, "pulse.heart_rate")
    if not used or used["subset"] or rates.sizes["time"] < 3:
        return False
    steps = np.diff(np.sort(read_ticks(rates, "time")[0]))
    return bool(steps.min() == round(used["shift"] * NS) < steps.max())


def _check(hz: np.ndarray, keep: np.ndarray, reason: np.ndarray) -> np.ndarray:
    """Look at the channels of each treatment together, since one may well have no fault."""
    axes = tuple(range(hz.ndim))[-2:]
    keep = keep.astype(float)
    filled = (hz == 0) & (keep == 0) & (reason == 0)  # as by .fillna(0)
    present = ~np.isnan(keep) & ~filled
    # Joining runs also leaves NaN, but only before and after each channel's own windows.
    ends = np.diff(present, prepend=False, append=False).sum(axis=-1, keepdims=True)
    joined = (present & (keep == 0)).any(axes) & (ends <= 2).all(axes)
    no_rate = (present & np.isnan(hz)).any(axes)
    if (present.any(axes) & ~no_rate & ~joined).any():
        warn(
            "doubtful",
            "Every window has a rate, and some seem to have been taken out, as by "
            ".where(rates.keep). A stopped heart shows only in the rejected windows, so pauses "
            "may be missing and kept_share too high. Pass all the windows: only the kept "
            "ones are averaged.",
        )
    return hz
