"""The four kernels as functions of bare arrays, for your own ``xarray.apply_ufunc``.

Each works along the last axis, with a Numba ufunc that releases the GIL. The other axes
broadcast, also against the numbers that follow the samples. Each can be sent to a cluster.
`pulsexr.dsp` calls these, and adds labels, times and chunks.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulsexr.kernels.ampd import ampd as mark_peaks
from pulsexr.kernels.box import neighbours_by_count, neighbours_by_time
from pulsexr.kernels.entropy import entropies
from pulsexr.kernels.ksmooth import (
    decay,
    even_weights,
    reach,
    smooth_even,
    smooth_uneven,
)
from pulsexr.model.arguments import NS, Duration, choice, number, seconds, whole
from pulsexr.model.errors import ArgumentError, refusal

__all__ = ["ampd", "apen", "boxfilter", "ksmooth"]

MAX_TEMPLATE = 20  # samples

_MAX_ENTROPY_SAMPLES = 2_000_000  # time grows with the square of this
# Below this mean, rounding to whole numbers spoils R's box, so another is used.
_SMALL_MEAN = 5.0
_SMALL_HEIGHT = 0.25  # share of the mean
_SMALL_WIDTH = 30  # points


def ampd(
    y: ArrayLike, edge: ArrayLike = 10, max_scale: ArrayLike | None = None
) -> np.ndarray:
    """Mark the peaks of each roughly periodic signal.

    Parameters
    ----------
    y : array_like
        Signals along the last axis. NaN is no peak.
    edge : int or array_like
        Peaks in this many first and last samples are dropped.
    max_scale : int or array_like, optional
        The largest scale to try, in samples. By default all are tried.

    Returns
    -------
    numpy.ndarray
        True at each peak, in the shape of `y`.

    See Also
    --------
    pulsexr.dsp.ampd : The same with labels, and the method.

    Examples
    --------
    >>> np.flatnonzero(px.ufuncs.ampd(np.cos(np.arange(100) * np.pi / 10))).tolist()
    [20, 40, 60, 80]
    """
    y = _samples(y)
    scale = max(y.shape[-1], 1) if max_scale is None else max_scale
    return mark_peaks(y, _counts(edge, "edge", 0), _counts(scale, "max_scale", 1))


def ksmooth(
    y: ArrayLike,
    bandwidth: ArrayLike | Duration,
    times: ArrayLike | None = None,
    *,
    sample_rate: float | None = None,
    kernel: str = "normal",
) -> np.ndarray:
    """Smooth each signal with a weighted moving mean, as R's ``ksmooth`` does.

    Parameters
    ----------
    y : array_like
        Signals along the last axis. NaN has no weight and stays NaN.
    bandwidth : float, duration or array_like
        **In samples**, unless `times` or `sample_rate` is given. Then it is in seconds.
    times : array_like, optional
        The ascending times of uneven samples, as dates, timedeltas or seconds.
    sample_rate : float, optional
        Or give the samples per second of even ones, which is much faster.
    kernel : {"normal", "box"}
        The shape of the weights.

    Returns
    -------
    numpy.ndarray
        The smoothed signals, in double precision.

    See Also
    --------
    pulsexr.dsp.ksmooth : The same with labels, and the meaning of the bandwidth.

    Examples
    --------
    >>> px.ufuncs.ksmooth([0, 0, 3, 0, 0], 0.2, sample_rate=10, kernel="box").tolist()
    [0.0, 1.0, 1.0, 1.0, 0.0]
    """
    y = _samples(y)
    normal = choice(kernel, "kernel", ("normal", "box")) == "normal"
    if times is not None and sample_rate is not None:
        raise ArgumentError(
            "Give either times or sample_rate, not both.", option="times"
        )
    if times is not None:
        width = _seconds(bandwidth, "bandwidth")
        distance = np.rint(reach(width, normal) * NS)
        return smooth_uneven(y, _ticks(times, y), distance, decay(width * NS, normal))
    if sample_rate is None:
        width, rate = _numbers(bandwidth, "bandwidth, with no sample_rate,"), 1.0
        number(np.max(width, initial=0), "bandwidth")  # refuses NaN
    else:
        width = _seconds(bandwidth, "bandwidth")
        rate = number(sample_rate, "sample_rate", above=0)
    return smooth_even(y, even_weights(width, normal, rate, y.shape[-1]))


def boxfilter(
    y: ArrayLike,
    width: ArrayLike | Duration | None = None,
    height: ArrayLike | None = None,
    times: ArrayLike | None = None,
) -> np.ndarray:
    """Give each point's share of neighbours, by which the box filter keeps or removes it.

    Parameters
    ----------
    y : array_like
        Series along the last axis. NaN is no point.
    width : int, duration or array_like, optional
        How far the box reaches to each side: **in points**, or in seconds if `times` is
        given. The default, in points, is twice `height`.
    height : float or array_like, optional
        How far the box reaches up and down. The default is half the series' mean.
    times : array_like, optional
        The ascending times of the points, as dates, timedeltas or seconds.

    Returns
    -------
    numpy.ndarray
        From 0 to 1, in the shape of `y`: the share of the points within `width` that are
        also within `height`. Keep the points where it is above your threshold.

    See Also
    --------
    pulsexr.dsp.boxclip : The same with labels, which also chooses the threshold.

    Examples
    --------
    >>> y = np.array([60, 62, 61, 180, 63, 60, 59])
    >>> y[px.ufuncs.boxfilter(y, 3, 10) > 0.5].tolist()
    [60, 62, 61, 63, 60, 59]
    """
    y = _samples(y)
    if times is not None:
        width = np.rint(_seconds(width, "width") * NS).astype(np.int64)
    elif width is not None:
        width = _counts(width, "width, with no times,", 1)
    height = None if height is None else _numbers(height, "height")
    if width is None or height is None:
        known = np.isfinite(y)
        total = np.sum(y, axis=-1, dtype=float, where=known)
        mean = abs(total) / np.maximum(known.sum(axis=-1), 1)
        width, height = choose_box(mean, width, height)
    if times is None:
        share = neighbours_by_count(y, width, height)
    else:
        share = neighbours_by_time(y, _ticks(times, y), width, height)
    unknown = np.isnan(np.asarray(height, float))[..., None]
    return np.where(unknown, np.nan, share) if unknown.any() else share


def apen(
    y: ArrayLike,
    m: ArrayLike = 2,
    r: ArrayLike | None = None,
    *,
    r_sd: ArrayLike | None = None,
) -> np.ndarray:
    """Give the approximate entropy of each signal (Pincus 1991).

    Parameters
    ----------
    y : array_like
        Signals along the last axis.
    m : int or array_like
        Samples in a template, from 1 to 20.
    r : float or array_like, optional
        Templates match when no pair of their samples differs by more than this.
    r_sd : float or array_like, optional
        Or give r in standard deviations (n - 1) of each signal. The default is 0.2.

    Returns
    -------
    numpy.ndarray
        In the shape of `y` without its last axis. It is 0 for a flat signal, and NaN for
        one that has a NaN or fewer than m + 2 samples.

    See Also
    --------
    pulsexr.dsp.apen : The same with labels.

    Examples
    --------
    >>> px.ufuncs.apen(np.tile([0.0, 1.0], (2, 500))).round(4).tolist()
    [0.0, 0.0]
    """
    return both_entropies(y, m, r, r_sd)[0]


def both_entropies(
    y: ArrayLike, m: ArrayLike, r: ArrayLike | None, r_sd: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """Give approximate and sample entropy."""
    y = np.ascontiguousarray(_samples(y), float)  # so that sums run in one order
    check_entropy(y.shape[-1], r, r_sd)
    m = _counts(m, "m", 1, MAX_TEMPLATE)
    if r is not None:
        return entropies(y, _order(y), m, _numbers(r, "r"))
    share = _numbers(0.2 if r_sd is None else r_sd, "r_sd")
    with np.errstate(all="ignore"):
        sd = y.std(axis=-1, ddof=1) if y.shape[-1] > 1 else np.nan
        return entropies(y, _order(y), m, share * sd)


def check_entropy(size: int, r: object, r_sd: object) -> None:
    """Refuse a signal that would take too long, and a tolerance that is given twice."""
    if r is not None and r_sd is not None:
        raise ArgumentError("Give either r or r_sd, not both.", option="r")
    if size > _MAX_ENTROPY_SAMPLES:
        raise ArgumentError(
            f"The signal has {size:,} samples and the limit for entropy is "
            f"{_MAX_ENTROPY_SAMPLES:,}. Cut it with pulsexr.dsp.windows first."
        )


def _order(y: np.ndarray) -> np.ndarray:
    """Give what sorts contiguous doubles. NaN may come first or last."""
    bits, last = y.view(np.int64), (1 << y.shape[-1].bit_length()) - 1
    if np.bitwise_or.reduce(bits, None) & last:
        return np.argsort(y)
    # Counts and single precision leave the last bits free for each sample's number,
    # and sorting is twice as fast as argsort.
    keys = np.abs(y).view(np.int64)
    np.negative(keys, out=keys, where=bits < 0)
    keys |= np.arange(y.shape[-1])
    keys.sort()
    return keys & last


def choose_box(mean: Any, width: Any, height: Any) -> tuple[Any, Any]:
    """Give each series' width and height: those asked for, or the defaults for its mean."""
    small = mean < _SMALL_MEAN
    if height is None:
        height = np.where(small, _SMALL_HEIGHT * mean, np.rint(mean / 2))
    if width is None:
        usual = np.rint(np.fmin(2 * height, 2**53))
        width = np.where(small | (height < 0.5), _SMALL_WIDTH, usual).astype(np.int64)
    return width, height


def _samples(y: Any) -> np.ndarray:
    """Give real numbers with at least one axis. What is masked becomes NaN."""
    if getattr(y, "chunks", None) and hasattr(y, "compute"):
        raise ArgumentError(
            "This would load the whole Dask array. Call it through xarray.apply_ufunc with "
            "dask='parallelized', or use the function of pulsexr.dsp."
        )
    y = np.asanyarray(y)
    if y.dtype.kind not in "biuf" or not y.ndim:
        raise ArgumentError(
            f"Expected real numbers along an axis; got {y.dtype} of shape {y.shape}. "
            "In xarray.apply_ufunc, name that dimension in input_core_dims."
        )
    if isinstance(y, np.ma.MaskedArray):
        return np.ma.filled(y.astype(float), np.nan)
    return y if np.can_cast(y.dtype, float) else y.astype(float)


def _numbers(value: Any, name: str) -> Any:
    """Check numbers that are not negative. In an array, NaN stands for an unknown one."""
    values = np.asarray(value)
    if not values.ndim and not isinstance(value, np.ndarray):
        return number(value, name, least=0)
    if values.dtype.kind not in "iuf":
        raise refusal(name, "numbers", values.dtype)
    for bad in values[(values < 0) | np.isinf(values)][:1]:
        number(bad.item(), name, least=0)
    return values.astype(float)


def _counts(value: Any, name: str, least: int, most: int = 2**62) -> Any:
    """Check whole numbers."""
    if not (values := np.asarray(value)).ndim:
        return whole(values.item(), name, least=least, most=most)
    for each in np.unique(values).tolist():
        whole(each, name, least=least, most=most)
    return values.astype(np.int64)


def _seconds(value: Any, name: str) -> Any:
    """Check one duration, or an array of them, and give seconds."""
    if not (values := np.asarray(value)).ndim:
        return seconds(values[()], name, zero=True)
    found = [seconds(each, name, zero=True) for each in values.flat]
    return np.reshape(found, values.shape)


def _ticks(times: Any, y: np.ndarray) -> np.ndarray:
    """Give the times of the samples in ns."""
    times = np.asarray(times)
    kind = times.dtype.kind
    if kind not in "iufmM" or times.shape[-1:] != y.shape[-1:]:
        raise ArgumentError(
            f"times must hold a time for each of the {y.shape[-1]:,} samples; "
            f"got {times.dtype} of shape {times.shape}.",
            option="times",
        )
    if not np.isfinite(times).all() or (times[..., 1:] < times[..., :-1]).any():
        raise ArgumentError(
            "times must ascend, and none may be missing.", option="times"
        )
    if kind in "mM":
        return times.astype(f"{kind}8[ns]", copy=False).view(np.int64)
    if np.abs(times).max(initial=0) > 2**63 // NS:
        raise ArgumentError(
            "times are too large for seconds. Give dates, timedeltas or seconds.",
            option="times",
        )
    return np.rint(times * float(NS)).astype(np.int64)
