"""The classic method as steps that can be run, and looked at, one by one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.dsp.windowing import cut_windows
from pulsexr.model.arguments import Duration, Instant
from pulsexr.model.axis import read_axis
from pulsexr.model.channels import Names
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.model.provenance import parameters_of
from pulsexr.model.recordings import signal_of
from pulsexr.model.results import inherited
from pulsexr.pulse.classic import method
from pulsexr.pulse.methods import attributes
from pulsexr.pulse.placement import (
    blank_incomplete_windows,
    chosen_signal,
    gives_one_rate,
    plan,
)
from pulsexr.pulse.result import FIELDS
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import with_coordinates

_JUDGED = method.Verdict._fields


@any_dimension_names
def split(
    rec: xr.Dataset | xr.DataArray,
    *,
    width: Duration = Settings.width,
    shift: Duration = Settings.shift,
    origin: Instant | None = None,
    min_data: float = Settings.min_data,
    channels: Names | None = None,
    drop: Names | None = None,
    subset: int | None = None,
    seed: int | None = Settings.seed,
) -> xr.Dataset:
    """Cut a recording into the windows that `heart_rate` measures.

    Parameters
    ----------
    rec : xarray.Dataset or DataArray
        A recording, or its signal.
    width, shift, origin, min_data, channels, drop, subset, seed
        As in `heart_rate`.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, window, time)``. ``window`` holds the centres, and ``time``
        the time within a window. A window that is short of data is all NaN.

    See Also
    --------
    pulsexr.pulse.optimize

    Examples
    --------
    >>> from pulsexr.pulse import choose, doublecheck, measure, optimize, split
    >>> rec = px.simulate.pulse("3min", kinds=["clean"], hz=0.8)
    >>> rates = choose(doublecheck(measure(optimize(split(rec)))))
    >>> rates.equals(px.pulse.heart_rate(rec, method="classic"))
    True
    """
    options = dict(locals())
    del options["rec"]
    settings = Settings(**options)
    signal = chosen_signal(rec, settings)
    axis, whole = read_axis(signal), gives_one_rate(signal, settings)
    placed, settings = plan(signal, axis, settings)
    windows = cut_windows(signal, axis, placed)
    least = 0 if whole else settings.min_data
    [blanked] = _apply(_blank, [windows], {"signal": windows.dtype}, min_data=least)
    step = inherited(
        rec.attrs, "pulse.split", **{k: getattr(settings, k) for k in options}
    )
    result = xr.Dataset({"signal": blanked.assign_attrs(signal.attrs)}, attrs=step)
    return with_coordinates(result, rec, placed, settings, "window")


@any_dimension_names
def optimize(
    windows: xr.Dataset,
    *,
    rate: float = Settings.rate,
    bandwidth: Duration = Settings.bandwidth,
    raw_v_smoothed: bool = Settings.raw_v_smoothed,
) -> xr.Dataset:
    """Interpolate each window to a finer grid, and smooth it.

    Parameters
    ----------
    windows : xarray.Dataset
        From `split`.
    rate : float
        Samples per second to interpolate to, linearly. 0 keeps the recording's.
    bandwidth : duration
        Of `pulsexr.dsp.ksmooth`. 0 does not smooth.
    raw_v_smoothed : bool
        Carry the unsmoothed version along too, for `choose` to fall back on.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, window, smoothed, time)``, where ``smoothed`` is true, false
        or both.

    See Also
    --------
    pulsexr.pulse.split, pulsexr.pulse.measure
    """
    settings = Settings(rate=rate, bandwidth=bandwidth)
    signal = signal_of(windows)
    axis = read_axis(signal)
    finer = method.finer_axis(axis.size, axis.rate, settings.rate)
    versions = (
        [True, False][: 1 + bool(raw_v_smoothed)] if settings.bandwidth else [False]
    )
    result = xr.apply_ufunc(
        _optimize,
        unsplit(signal, "time"),
        kwargs={"rate": axis.rate, "settings": settings, "versions": versions},
        input_core_dims=[["time"]],
        output_core_dims=[["smoothed", "time"]],
        exclude_dims={"time"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={
            "output_sizes": {"smoothed": len(versions), "time": finer.size}
        },
        keep_attrs=True,
    ).assign_coords(
        time=finer.coordinate(),
        smoothed=("smoothed", versions, attributes("smoothed", "classic")),
    )
    step = inherited(
        windows.attrs,
        "pulse.optimize",
        rate=settings.rate,
        bandwidth=settings.bandwidth,
        raw_v_smoothed=raw_v_smoothed,
    )
    return xr.Dataset({"signal": result}, attrs=step)


@any_dimension_names
def measure(
    windows: xr.Dataset,
    *,
    lim_n: int = Settings.lim_n,
    lim_sd: Duration = Settings.lim_sd,
) -> xr.Dataset:
    """Find each window's peaks with AMPD, and the rate from their intervals.

    Parameters
    ----------
    windows : xarray.Dataset
        From `optimize` or `split`.
    lim_n : int
        A kept window has more peaks than this.
    lim_sd : duration
        The sd of a kept window's intervals is below this.

    Returns
    -------
    xarray.Dataset
        The signal, its ``peaks``, and ``hz``, ``n``, ``sd``, ``ci``, ``keep``,
        ``quality`` and ``reason`` for each window.

    See Also
    --------
    pulsexr.pulse.optimize, pulsexr.pulse.doublecheck

    Notes
    -----
    A window with under 3 peaks is smoothed again, with a bandwidth of 0.5 s, and
    searched once more. ``hz`` is the mean of 1 / interval, and ``quality`` is
    1 - sd * hz.

    References
    ----------
    Scholkmann, Boss and Wolf (2012). Algorithms 5, 588-603.
    """
    settings = Settings(lim_n=lim_n, lim_sd=lim_sd)
    signal = signal_of(windows)
    [peaks] = _apply(_peaks, [signal], {"peaks": bool}, rate=read_axis(signal).rate)
    step = inherited(
        windows.attrs, "pulse.measure", lim_n=lim_n, lim_sd=settings.lim_sd
    )
    return _judged(xr.Dataset({"signal": signal, "peaks": peaks}, attrs=step))


@any_dimension_names
def doublecheck(
    measured: xr.Dataset, *, flag: float = Settings.flag, correct: bool = True
) -> xr.Dataset:
    """Find the windows where each beat gave two peaks, and halve their rate.

    Parameters
    ----------
    measured : xarray.Dataset
        From `measure`.
    flag : float
        A window is flagged when ``d_r`` is above this. Chance gives 2/3.
    correct : bool
        Merge a flagged window's peaks in pairs, at their midpoints, and measure again.

    Returns
    -------
    xarray.Dataset
        `measured`, with the flag ``d_f`` and with ``d_r``: the share of steps at which
        the intervals, or the peaks' heights, switch between growing and shrinking.

    See Also
    --------
    pulsexr.pulse.measure, pulsexr.pulse.choose

    Notes
    -----
    A series counts only with 8 or more peaks, and where its odd and even members
    differ by a tenth of the interval or a quarter of the wave's height.
    """
    _require(measured, ("signal", "peaks"))
    settings = Settings(flag=flag, correct=correct)
    outputs = {"peaks": bool, "d_r": float, "d_f": bool}
    values = _apply(
        _check, [measured["signal"], measured["peaks"]], outputs, settings=settings
    )
    step = inherited(measured.attrs, "pulse.doublecheck", flag=flag, correct=correct)
    return _judged(
        measured.assign(dict(zip(outputs, values, strict=True))).assign_attrs(step)
    )


@any_dimension_names
def choose(
    measured: xr.Dataset, *, lim_n: int | None = None, lim_sd: Duration | None = None
) -> xr.Dataset:
    """Take each window's smoothed version if it is kept, and else its raw one.

    Parameters
    ----------
    measured : xarray.Dataset
        From `doublecheck` or `measure`.
    lim_n, lim_sd : optional
        Judge the windows again, with these limits in place of those of `measure`.

    Returns
    -------
    xarray.Dataset
        What `heart_rate` returns, over ``(channel, time)``.

    See Also
    --------
    pulsexr.pulse.doublecheck, pulsexr.pulse.heart_rate
    """
    _require(measured, ("hz", "keep", "reason"))
    given = {"lim_n": lim_n, "lim_sd": lim_sd}
    if limits := {name: value for name, value in given.items() if value is not None}:
        _require(measured, ("signal", "peaks"))
        measured = _judged(measured, **limits)
    ds = measured.drop_dims("time").drop_vars("units", errors="ignore")
    if "smoothed" not in ds.dims:
        ds = (
            ds.expand_dims("smoothed")
            if "smoothed" in ds
            else ds.expand_dims(smoothed=[False])
        )
    first, last = (ds.isel(smoothed=i).reset_coords("smoothed") for i in (0, -1))
    ds = first.where(first["keep"], last)
    variables = {}
    for name, dtype in FIELDS.items():
        blank = xr.full_like(ds["hz"], False if dtype is np.bool_ else np.nan)
        values = ds.get(name, blank).transpose(*ds["hz"].dims).astype(dtype)
        variables[name] = (values.dims, values.data, attributes(name, "classic"))
    rates = xr.Dataset(
        variables, first.coords, inherited(measured.attrs, "pulse.choose", **limits)
    )
    return rates.rename(window="time") if "window" in rates.coords else rates


def _require(ds: xr.Dataset, names: Sequence[str]) -> None:
    """Refuse a Dataset that does not come from the step before."""
    if missing := [name for name in names if name not in getattr(ds, "data_vars", ())]:
        raise ArgumentError(
            f"{listing(missing)} not found; run pulsexr.pulse.measure first."
        )


def _judged(ds: xr.Dataset, **limits: Any) -> xr.Dataset:
    """Add the rate and the verdict that follow from the peaks."""
    settings = Settings(**(parameters_of(ds.attrs, "pulse.measure") or {}) | limits)
    values = _apply(
        _judge,
        [ds["signal"], ds["peaks"]],
        {name: FIELDS[name] for name in _JUDGED},
        rate=read_axis(ds).rate,
        settings=settings,
    )
    return ds.assign(dict(zip(_JUDGED, values, strict=True)))


def _apply(
    function: Callable[..., Sequence[np.ndarray]],
    inputs: list[xr.DataArray],
    outputs: dict[str, Any],
    **options: Any,
) -> list[xr.DataArray]:
    """Run a function of (window, sample) arrays, and label what it returns."""
    results = xr.apply_ufunc(
        _on_rows,
        *(unsplit(x, "time") for x in inputs),
        kwargs={
            "function": function,
            "dtypes": list(outputs.values()),
            "options": options,
        },
        input_core_dims=[["time"]] * len(inputs),
        output_core_dims=[
            ["time"] if name in ("signal", "peaks") else [] for name in outputs
        ],
        dask="parallelized",
        output_dtypes=list(outputs.values()),
        keep_attrs=True,
    )
    results = results if len(outputs) > 1 else [results]
    for name, result in zip(outputs, results, strict=True):
        result.attrs = attributes(name, "classic")
    return list(results)


def _on_rows(
    *arrays: np.ndarray, function: Callable[..., Any], dtypes: list[Any], options: Any
) -> Any:
    """Call a function on windows as rows, and restore their dimensions."""
    lead = arrays[0].shape[:-1]
    results = function(*(x.reshape(-1, x.shape[-1]) for x in arrays), **options)
    shaped = tuple(
        x.reshape(lead + x.shape[1:]).astype(dtype, copy=False)
        for x, dtype in zip(results, dtypes, strict=True)
    )
    return shaped if len(shaped) > 1 else shaped[0]


def _blank(y: np.ndarray, min_data: float) -> list[np.ndarray]:
    """Give windows of the same shape in which incomplete ones are NaN."""
    return [blank_incomplete_windows(y, min_data)]


def _optimize(
    y: np.ndarray, rate: float, settings: Settings, versions: list[bool]
) -> Any:
    """Interpolate and smooth an array of windows."""
    raw = method.upsample(y, rate, settings.rate)
    widths = [settings.bandwidth * smoothed for smoothed in versions]
    return np.stack(
        [method.smooth(raw, settings.rate or rate, w) for w in widths], axis=-2
    )


def _peaks(y: np.ndarray, rate: float) -> list[np.ndarray]:
    """Mark the peaks in an array of windows."""
    return [method.find_peaks(y, rate)]


def _check(y: np.ndarray, peaks: np.ndarray, settings: Settings) -> list[np.ndarray]:
    """Look for two peaks a beat in an array of windows."""
    return list(method.check_doubling(y, peaks, settings))


def _judge(y: np.ndarray, peaks: np.ndarray, rate: float, settings: Settings) -> Any:
    """Give the rate and verdict of each window in an array."""
    return method.judge(y, peaks, rate, settings)
