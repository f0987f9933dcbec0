"""One number for each signal or window: entropy and dominant frequency."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import ufuncs
from pulsexr.dsp.blocks import unsplit
from pulsexr.dsp.samples import (
    TIME,
    in_coarsened_windows,
    sample_dim,
    window_times,
    with_centres,
    with_times,
)
from pulsexr.model.arguments import number, whole
from pulsexr.model.results import inherited, ordinary
from pulsexr.model.stretches import read_stretches
from pulsexr.model.variables import describe


def apen(
    x: xr.DataArray,
    m: int = 2,
    r: float | None = None,
    *,
    r_sd: float | None = None,
    dim: str = TIME,
) -> xr.DataArray:
    """Measure how unpredictable a signal is, by approximate entropy (Pincus 1991).

    Parameters
    ----------
    x : xarray.DataArray
        Signals along `dim`, or windows of them.
    m : int
        Samples in a template, from 1 to 20.
    r : float, optional
        Templates match when no pair of their samples differs by more than this.
    r_sd : float, optional
        Or give r in standard deviations (n - 1) of each signal. The default is 0.2.
    dim : str
        The dimension of the samples.

    Returns
    -------
    xarray.DataArray
        One value for each signal: 0 if it is flat, and NaN if it has a gap or fewer
        than m + 2 samples.

    See Also
    --------
    pulsexr.dsp.sampen, pulsexr.ufuncs.apen

    Notes
    -----
    Memory grows with the length, and time with its square.

    References
    ----------
    Pincus (1991). Proceedings of the National Academy of Sciences 88, 2297-2301.

    Examples
    --------
    >>> x = px.recording(np.tile([0.0, 1.0], 500), rate=20)["signal"]
    >>> round(px.dsp.apen(x).item(), 4)
    0.0
    """
    return _entropy("apen", ufuncs.apen, x, m, r, r_sd, dim)


def sampen(
    x: xr.DataArray,
    m: int = 2,
    r: float | None = None,
    *,
    r_sd: float | None = None,
    dim: str = TIME,
) -> xr.DataArray:
    """Measure how unpredictable a signal is, by sample entropy.

    It is -ln(A / B), where B and A count the matching pairs of templates of m and of
    m + 1 samples. Unlike in `apen`, a template is not matched with itself.

    Parameters
    ----------
    x, m, r, r_sd, dim
        As in `apen`.

    Returns
    -------
    xarray.DataArray
        One value for each signal: 0 if it is flat, infinite if A is 0, and NaN if B
        is 0 too, or if it has a gap or fewer than m + 2 samples.

    See Also
    --------
    pulsexr.dsp.apen

    References
    ----------
    Richman and Moorman (2000). American Journal of Physiology 278, H2039-H2049.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> round(px.dsp.sampen(px.recording(noise, rate=20)["signal"]).item(), 1)
    2.2
    """
    return _entropy("sampen", _sampen, x, m, r, r_sd, dim)


def dominant_frequency(
    x: xr.DataArray,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.DataArray:
    """Find the frequency with the most power.

    Parameters
    ----------
    x : xarray.DataArray
        Evenly sampled signals along `dim`, or windows of them.
    fmin, fmax : float, optional
        The band to search, in Hz, ends included. The default is all above 0.
    dim : str
        The dimension of the samples.
    sample_rate : float, optional
        Samples per second, if `dim` has no times, as in rolling windows with a stride.

    Returns
    -------
    xarray.DataArray
        In Hz, in steps of 1 / duration: the top of the periodogram, after removing a
        straight line and applying a Hann taper. NaN for a signal that has a gap, is
        flat or straight, or is too short to have a frequency in the band.

    See Also
    --------
    pulsexr.ecg.f_waves

    Examples
    --------
    >>> x = px.recording(np.sin(2 * np.pi * 1.5 * np.arange(200) / 20), rate=20)
    >>> px.dsp.dominant_frequency(x["signal"]).item()
    1.5
    """
    dim = sample_dim(x, dim)
    low = 0 if fmin is None else number(fmin, "fmin", least=0)
    high = np.inf if fmax is None else number(fmax, "fmax", above=low)
    centres, rate = window_times(x, dim), np.inf
    if x.sizes[dim] > 1:
        x = with_times(x, dim, sample_rate, 2 * low)
        stretches = read_stretches(x, dim)
        rate = stretches.rate
        number(low, "fmin", least=0, most=rate / 2)
        x = x if stretches.firsts.size == 1 else x * np.nan  # a hole is a gap
    step = inherited(x.attrs, "dsp.dominant_frequency", fmin=fmin, fmax=fmax)
    top = partial(_top, rate=rate, band=(low, high))
    return _reduce("dominant_frequency", top, x, dim, centres, step)


def _entropy(
    name: str,
    function: Callable[..., np.ndarray],
    x: xr.DataArray,
    m: int,
    r: float | None,
    r_sd: float | None,
    dim: str,
) -> xr.DataArray:
    dim = sample_dim(x, dim)
    m = whole(m, "m", least=1, most=ufuncs.MAX_TEMPLATE)
    ufuncs.check_entropy(x.sizes[dim], r, r_sd)
    if r is None:
        r_sd = number(0.2 if r_sd is None else r_sd, "r_sd", least=0)
    else:
        r = number(r, "r", least=0)
    step = inherited(x.attrs, f"dsp.{name}", m=m, r=r, r_sd=r_sd)
    entropy = partial(function, m=m, r=r, r_sd=r_sd)
    whole_windows = in_coarsened_windows(x, dim)[0]
    return _reduce(name, entropy, whole_windows, dim, window_times(x, dim), step)


def _sampen(y: np.ndarray, m: int, r: float | None, r_sd: float | None) -> np.ndarray:
    return ufuncs.both_entropies(y, m, r, r_sd)[1]


def _reduce(
    name: str,
    function: Callable[[np.ndarray], np.ndarray],
    x: xr.DataArray,
    dim: str,
    centres: dict[Hashable, xr.Variable],
    attrs: dict[Hashable, Any],
) -> xr.DataArray:
    """Make one number of each signal, and label it."""
    values = xr.apply_ufunc(
        function,
        unsplit(x, dim).variable,
        input_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    x = with_centres(x, dim, centres)
    # This keeps the other labels without copying them, as a new DataArray would.
    result = x.reduce(lambda _, axis: values.data, dim)
    result.name, result.attrs = name, describe(name) | attrs
    if "units" in result.coords:
        del result.coords["units"]
    # Coarsening cuts a temperature into windows too. Each gets its mean.
    for key, v in x.coords.variables.items() if centres else ():
        if dim in v.dims and v.ndim > 1 and v.dtype.kind in "iuf":
            result.coords[key] = v.mean(dim, keep_attrs=True)
    return ordinary(result)


def _top(y: np.ndarray, rate: float, band: tuple[float, float]) -> np.ndarray:
    from scipy.signal import periodogram  # slow to import

    size = y.shape[-1]
    frequency = np.arange(1, size // 2 + 1) * rate / max(size, 1)
    inside = (frequency >= band[0] - 1e-12) & (frequency <= band[1] + 1e-12)
    if size < 4 or not inside.any() or not y.size:
        return np.full(y.shape[:-1], np.nan)
    # A signal with a gap is made flat, and so gets no frequency.
    y = np.where(np.isfinite(y).all(axis=-1, keepdims=True), y, 0).astype(float)
    power = periodogram(y, window="hann", detrend="linear", scaling="spectrum")[1]
    power = power[..., 1:][..., inside]
    rounding = (1e-13 * abs(y).max(axis=-1)) ** 2
    return np.where(
        power.max(axis=-1) > rounding, frequency[inside][power.argmax(-1)], np.nan
    )
