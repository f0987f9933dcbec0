"""Whether each window's heart was beating, was silent, or could not be judged."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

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
    kept = trusted(rates) > 0
    if has_sizes(rates):
        beating, silent = _judge_by_size(rates)
    else:
        beating, silent = _judge_by_reason(rates)
    codes = xr.where(silent, SILENT, xr.where(beating, BEATING, UNREADABLE))
    codes = xr.where(kept, BEATING, xr.where(has_data(rates), codes, MISSING))
    return codes.astype(np.int8).transpose(*kept.dims)


def has_sizes(rates: xr.Dataset) -> bool:
    """Tell whether rates have the variables by which silence is judged."""
    return {"amplitude", "noise", "keep", "reason"} <= set(rates.data_vars)


def usual_amplitude(rates: xr.Dataset, count: int = USUAL_WINDOWS) -> xr.DataArray:
    """Give for each window the median amplitude of the last kept ones, so many at most."""
    return _along_time(partial(_last_median, count=count), trusted(rates, "amplitude"))


def _along_time(
    function: Callable[[np.ndarray], np.ndarray], values: xr.DataArray
) -> xr.DataArray:
    """Apply a function to each channel's values, in order of time."""
    ticks, ascending = (
        read_ticks(values, "time")[0],
        values.indexes["time"].is_monotonic_increasing,
    )
    order = slice(None) if ascending else np.argsort(ticks, kind="stable")
    return xr.apply_ufunc(
        partial(_in_order, function, order),
        unsplit(values.reset_coords(drop=True), "time"),
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _in_order(
    function: Callable[[np.ndarray], np.ndarray], order: Any, rows: np.ndarray
) -> np.ndarray:
    """Apply a function to each row in that order, and restore the row's own."""
    out = np.empty(rows.shape)
    for row in np.ndindex(rows.shape[:-1]):
        out[row][order] = function(rows[row][order])
    return out


def _last_median(values: np.ndarray, count: int) -> np.ndarray:
    """Give the median of the last known values; at the start, of the first ones."""
    known = np.isfinite(values)
    if known.sum() < NEAR_WINDOWS:
        return np.full(values.size, np.nan)
    count = min(count, known.sum())
    medians = np.median(sliding_window_view(values[known], count), axis=-1)
    return medians.take(known.cumsum() - count, mode="clip")


def _before_last(amplitude: np.ndarray) -> np.ndarray:
    """Mark the windows that a known amplitude follows."""
    return np.isfinite(amplitude)[::-1].cumsum()[::-1] > 0


def _noise_floor(noise: np.ndarray) -> np.ndarray:
    """Give the size of the quieter windows that are near each."""
    near = pd.Series(noise).rolling(
        FLOOR_WINDOWS, min_periods=NEAR_WINDOWS, center=True
    )
    return near.quantile(FLOOR_QUANTILE).to_numpy()


def _judge_by_size(rates: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Mark the windows that are beating, and those that are silent."""
    reason, noise, usual = rates["reason"], rates["noise"], usual_amplitude(rates)
    beating = (rates["amplitude"] >= SMALL * usual) & (reason != TOO_FAST)
    # A resting heart beats faintly, so within a pause the last few windows count too.
    # At the end they do not, since every dying heart fades into the noise.
    resumes = _along_time(_before_last, trusted(rates, "amplitude")) > 0
    near = usual_amplitude(rates, NEAR_WINDOWS)
    height = xr.where(resumes & (near < usual), near, usual)
    floor = _along_time(_noise_floor, noise.where((rates["keep"] != 1) & (noise > 0)))
    # With too few such windows to compare, this one must be twice as quiet.
    most = (ABOVE_FLOOR * floor).fillna(QUIET * height / 2)
    silent = (noise < QUIET * height) & (noise < most) & ~beating
    silent &= ~reason.isin([FLAT, TOO_FAST, TOO_SLOW, TWO_RHYTHMS])
    if "edited" in rates:
        silent |= (rates["edited"] == 1) & (reason == NO_RHYTHM)
    return beating, silent


def _judge_by_reason(rates: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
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
    return xr.zeros_like(silent), silent
