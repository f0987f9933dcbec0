"""Find the sampling rate inside the windows of ``rolling(...).construct``.

They have one time for each window, and nothing says which stride was used. Taking a wrong
one would make every frequency wrong. So the stride is checked in the samples that
neighbouring windows share, and where they share none, the user is told what was assumed.
"""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import unsplit
from pulsexr.model.arguments import NS
from pulsexr.model.axis import FIRST_RATE, JITTER, even_rate, read_ticks
from pulsexr.model.dimensions import time_dim
from pulsexr.model.errors import ArgumentError, warn
from pulsexr.model.stretches import find_stretches


def in_rolling_windows(
    x: xr.DataArray, dim: str, least_rate: float
) -> tuple[xr.DataArray, float]:
    """Give the rate along `dim`, and an x that raises when computed if that is wrong."""
    along = time_dim(x)
    if along is None or along == dim or along not in x.indexes:
        raise ArgumentError(
            f"The dimension {dim!r} has no times. Give sample_rate=, or label a bare array "
            "with pulsexr.recording.",
            option="sample_rate",
        )
    labels = find_stretches(read_ticks(x, str(along))[0])
    if labels is None:
        raise _unknown_rate(dim)
    ratio = x[along].attrs.get(FIRST_RATE, labels.rate) / labels.rate
    stride = round(ratio) if abs(ratio - round(ratio)) < 1e-6 * ratio else 1
    rate = x[along].attrs[FIRST_RATE] if stride > 1 else labels.rate
    if rate < least_rate:
        raise _unknown_rate(dim)
    warn_of_holes(x, rate)
    if x.chunks and max(x.chunks[x.dims.index(along)]) == 1:
        x = x.chunk({along: 2})
    ordered = unsplit(x, dim).variable.transpose(..., along, dim)
    options = stride, labels.firsts, dim, rate
    if x.chunks:
        meta = np.empty((0,) * x.ndim, x.dtype)
        data = ordered.data.map_blocks(_check_stride, *options, meta=meta)
    else:
        data = _check_stride(ordered.data, *options)
    if stride > x.sizes[dim] - 2:
        _warn_of_unchecked(rate)
    checked = ordered.copy(deep=False, data=data).transpose(*x.dims)
    return x.copy(deep=False, data=checked.data), float(rate)


def _check_stride(
    windows: np.ndarray,
    stride: int,
    firsts: np.ndarray,
    dim: str,
    rate: float,
    block_info: Any = None,
) -> np.ndarray:
    """Refuse windows that contradict the stride. Those at `firsts` follow a hole."""
    if stride < windows.shape[-1]:
        offset = block_info[0]["array-location"][-2][0] if block_info else 0
        apart = offset + 1 + np.nonzero(_differ(windows, stride))[-1]
        wrong = not np.isin(apart, firsts).all()
        known = ~np.isnan(windows)
        shared = known[..., :-1, stride:] & known[..., 1:, :-stride]
        if not shared.any() and (known.any(axis=-1).sum(axis=-1) > 1).any():
            _warn_of_unchecked(rate)  # a mask has left no two neighbours
    else:  # a signal that was thinned first may pass for one with a long stride
        varies = (windows[..., 1:, 1:-1] > windows[..., 1:, :-2]).sum() > 2
        wrong = varies and not _differ(windows, 1).any()
    if wrong:
        raise _unknown_rate(dim)
    return windows


def _differ(windows: np.ndarray, stride: int) -> Any:
    """Tell for each pair of neighbours whether the samples that they should share differ."""
    earlier, later = windows[..., :-1, stride:], windows[..., 1:, :-stride]
    # NaN differs from no value here: it may be padding, or a mask on a whole window.
    return ((earlier < later) | (earlier > later)).any(axis=-1)


def _warn_of_unchecked(rate: float) -> None:
    warn(
        "assumed",
        f"The sampling rate cannot be checked in these windows, so the recording's {rate:g} Hz "
        "is used. To confirm or change that, give sample_rate=.",
    )


def _unknown_rate(dim: str) -> ArgumentError:
    return ArgumentError(
        f"The dimension {dim!r} has no times, and these windows do not show how far apart "
        "their samples are. Give the samples per second as sample_rate=.",
        option="sample_rate",
    )


def warn_of_holes(x: xr.DataArray, rate: float) -> None:
    """Warn where the times of rolling windows jump, even by a sample."""
    along = time_dim(x)
    if along not in x.indexes or x.sizes[along] < 3:
        return
    ticks = read_ticks(x, str(along))[0]
    stride = max((ticks[-1] - ticks[0]) / (ticks.size - 1) / NS * rate, 1)
    if even_rate(ticks, 2 * JITTER / stride) is None:
        warn(
            "doubtful",
            f"The times of {along!r} have holes. If they had them before rolling, the windows "
            "there join samples that lie apart. pulsexr.dsp.windows cuts by the clock.",
        )
