"""Whether each window's heart was beating, was silent, or could not be judged."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.model.axis import read_ticks
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.errors import warn
from pulsexr.model.series import has_data, require_series, trusted
from pulsexr.model.variables import (
    CROSSTALK,
    FLAT,
    NO_RHYTHM,
    TOO_FAST,
    TOO_FEW_BEATS,
    TOO_SLOW,
    TWO_RHYTHMS,
    describe,
)
from pulsexr.rates.selection import checked_for_selection

STATES = ("beating", "silent", "unreadable", "missing")
BEATING, SILENT, UNREADABLE, MISSING = range(len(STATES))

# Sizes are shares of the animal's usual amplitude.
QUIET = 0.2  # noise below this hides no beat, which gives about 0.3
SMALL = 0.35  # smaller beats that gave no rate may come from the apparatus
USUAL_WINDOWS = 30  # kept windows, whose median is the usual amplitude
NEAR_WINDOWS = 3  # and within a pause; fewer may be false rates in noise

# A window that is louder than those near it holds something, perhaps a dying beat.
FLOOR_WINDOWS = 61  # that count as near
FLOOR_QUANTILE = 0.2  # of their noise, which is that of the apparatus
ABOVE_FLOOR = 2.0  # times that; noise alone seldom varies so much


@any_dimension_names
def state(rates: xr.Dataset) -> xr.DataArray:
    """Tell for each window whether the heart was beating or silent, if that can be told.

    Parameters
    ----------
    rates : xarray.Dataset
        From `pulsexr.pulse.heart_rate`.

    Returns
    -------
    xarray.DataArray
        One of four words for each window; lazy if `rates` is.

        - ``"beating"``: beats were seen, even if they gave no rate.
        - ``"silent"``: the signal is so quiet that this animal's beats would have shown.
        - ``"unreadable"``: noise or movement could hide a beat, the signal is flat, or
          this channel never had a heartbeat.
        - ``"missing"``: there are no data, or a person excluded the window.

    See Also
    --------
    pauses, pulsexr.thermal.flatline : Both follow from this.

    Notes
    -----
    A window's ``noise`` is compared with the ``amplitude`` of the last kept windows before
    it, however long ago. So find the state first, and select a period afterwards.

    A window that a person marked as silent is silent. Rates from version 0.2 or earlier
    have no ``noise``. There, every window with no rhythm counts as silent, with a warning.

    Examples
    --------
    >>> hz = np.repeat([1.0, 0.0], 4800)
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("8min", kinds="clean", hz=hz))
    >>> px.rates.state(rates).values[0, 3:5].tolist()
    ['beating', 'silent']
    """
    require_series(rates, "hz")
    words = np.array(STATES)
    found = xr.apply_ufunc(
        words.take,
        state_codes(checked_for_selection(rates)),
        dask="parallelized",
        output_dtypes=[words.dtype],
    )
    return found.rename("state").drop_attrs(deep=False).assign_attrs(describe("state"))


def state_codes(rates: xr.Dataset) -> xr.DataArray:
    """Give each window's place in `STATES`."""
    # Without the columns of a sheet, which xarray would compare in every step.
    labels, rates = rates["hz"].coords, rates.reset_coords(drop=True)
    kept = trusted(rates) > 0
    codes = _judge_by_size(rates) if has_sizes(rates) else _judge_by_reason(rates)
    codes = xr.where(kept, BEATING, codes.where(has_data(rates), MISSING))
    return codes.astype(np.int8).transpose(*kept.dims).assign_coords(labels)


def has_sizes(rates: xr.Dataset) -> bool:
    """Tell whether rates have the variables by which silence is judged."""
    return {"amplitude", "noise", "keep", "reason"} <= set(rates.data_vars)


def usual_amplitude(rates: xr.Dataset) -> xr.DataArray:
    """Give for each window the median amplitude of the last kept ones."""
    return _along_time(
        partial(_last_median, count=USUAL_WINDOWS), trusted(rates, "amplitude")
    )


def _along_time(
    function: Callable[..., np.ndarray], *layers: xr.DataArray
) -> xr.DataArray:
    """Apply a function to arrays over (channel, time) that are in order of time."""
    ascending = layers[0].indexes["time"].is_monotonic_increasing
    ticks = read_ticks(layers[0], "time")[0]
    order = slice(None) if ascending else np.argsort(ticks, kind="stable")
    return xr.apply_ufunc(
        partial(_in_order, function, order),
        *(unsplit(layer.reset_coords(drop=True), "time") for layer in layers),
        input_core_dims=[["time"]] * len(layers),
        output_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _in_order(
    function: Callable[..., np.ndarray], order: Any, *layers: np.ndarray
) -> np.ndarray:
    """Apply a function to the rows in that order, and restore their own."""
    shape = np.broadcast_shapes(*(layer.shape for layer in layers))
    out = np.empty((math.prod(shape[:-1]), shape[-1]))
    if out.size:
        rows = (np.broadcast_to(layer, shape).reshape(out.shape) for layer in layers)
        out[:, order] = function(*(each[:, order] for each in rows))
    return out.reshape(shape)


def _rolling_quantile(
    rows: np.ndarray, share: float, length: int, **how: Any
) -> np.ndarray:
    """Roll along each row. One long series is much faster than many short ones."""
    apart = np.pad(rows.astype(float), ((0, 0), (0, length)), constant_values=np.nan)
    found = pd.Series(apart.ravel()).rolling(length, **how).quantile(share)
    return found.to_numpy().reshape(apart.shape)[:, :-length]


def _last_median(values: np.ndarray, count: int) -> np.ndarray:
    """Give the median of the last known values; at the start, of the first ones."""
    known = np.isfinite(values)
    packed = np.take_along_axis(values, np.argsort(~known, axis=1, kind="stable"), 1)
    medians = _rolling_quantile(packed, 0.5, count, min_periods=1)
    total = known.sum(axis=1, keepdims=True)
    last = np.maximum(known.cumsum(axis=1), np.minimum(count, total)) - 1
    return np.where(total < NEAR_WINDOWS, np.nan, np.take_along_axis(medians, last, 1))


def _judge_by_size(rates: xr.Dataset) -> xr.DataArray:
    """Tell whether each window is beating, silent or unreadable, were it not kept."""
    layers = (rates[name] for name in ("amplitude", "noise", "keep", "reason"))
    codes = _along_time(_states_by_size, *layers)
    if "edited" in rates:
        marked = (rates["edited"] == 1) & (rates["reason"] == NO_RHYTHM)
        return codes.where(~marked, SILENT)
    return codes


def _states_by_size(
    amplitude: np.ndarray, noise: np.ndarray, keep: np.ndarray, reason: np.ndarray
) -> np.ndarray:
    kept = np.where(keep == 1, amplitude, np.nan)
    usual, near = _last_median(kept, USUAL_WINDOWS), _last_median(kept, NEAR_WINDOWS)
    beating = (amplitude >= SMALL * usual) & (reason != TOO_FAST)
    # A resting heart beats faintly, so within a pause the last few windows count too.
    # At the end they do not, since every dying heart fades into the noise.
    resumes = np.isfinite(kept)[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    height = np.where(resumes & (near < usual), near, usual)
    floor = _rolling_quantile(
        np.where((keep != 1) & (noise > 0), noise, np.nan),
        FLOOR_QUANTILE,
        FLOOR_WINDOWS,
        min_periods=NEAR_WINDOWS,
        center=True,
    )
    # With too few such windows to compare, this one must be twice as quiet.
    most = np.where(np.isnan(floor), QUIET * height / 2, ABOVE_FLOOR * floor)
    silent = (noise < QUIET * height) & (noise < most)
    silent &= ~np.isin(reason, [FLAT, TOO_FAST, TOO_SLOW, TWO_RHYTHMS])
    return np.select([beating, silent], [BEATING, SILENT], UNREADABLE)


def _judge_by_reason(rates: xr.Dataset) -> xr.DataArray:
    """Do that for counts by eye, for bins, and for rates that an earlier release measured."""
    if "quality" in rates and "reason" in rates:
        warn(
            "assumed",
            "These rates have no amplitude and noise, because an earlier version measured "
            "them. So every window with no steady rhythm counts as silent, and pauses and "
            "flatlines may be wrong. Measure the recording again.",
        )
    silent = ~(rates["hz"] > 0)
    if "reason" in rates:
        silent &= rates["reason"].isin([NO_RHYTHM, TOO_FEW_BEATS, CROSSTALK])
    if "silent_share" in rates:
        silent &= rates["silent_share"] > 0.5
    return xr.where(silent, SILENT, UNREADABLE)
