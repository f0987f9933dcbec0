"""Nadaraya-Watson smoothing with the kernels of R's ``ksmooth``."""

from typing import Any

import numpy as np

from pulsexr.kernels.compiler import gufunc, helper

_SIGMA = 0.3706506  # puts the normal kernel's quartiles at a quarter of the bandwidth
_TILE = 2048  # samples that stay in the first cache while every weight passes over them


def reach(bandwidth: Any, normal: bool) -> Any:
    """Give the distance beyond which a sample has no weight."""
    return 4 * _SIGMA * bandwidth if normal else bandwidth / 2


def decay(bandwidth: Any, normal: bool) -> np.ndarray:
    """Give c in the weight exp(-c * distance**2)."""
    sigma = _SIGMA * np.where(bandwidth > 0, bandwidth, np.inf)
    return 0.5 * normal / sigma**2


def even_weights(bandwidth: Any, normal: bool, rate: float, size: int) -> np.ndarray:
    """Give each bandwidth's weights at 0, 1, 2, ... samples from the centre."""
    bandwidth = np.asarray(bandwidth)[..., None]
    steps = np.minimum(np.floor(reach(bandwidth, normal) * rate + 1e-9), size)
    distance = np.arange(steps.max(initial=0) + 1)
    weights = np.exp(-decay(bandwidth, normal) * (distance / rate) ** 2)
    return np.where(distance <= steps, weights, 0)


@helper
def _convolve(padded: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    # Each output adds its terms in one order, so a chunk's edge changes no bit.
    half = weights.size - 1
    for start in range(0, out.size, _TILE):
        tile = out[start : start + _TILE]
        centre = padded[start + half :]
        for i in range(tile.size):
            tile[i] = weights[0] * centre[i]
        for k in range(1, half + 1):
            left, right = padded[start + half - k :], padded[start + half + k :]
            weight = weights[k]
            for i in range(tile.size):
                tile[i] += weight * (left[i] + right[i])


@gufunc("(n),(k)->(n)", "void(f8[::1], f8[::1], f8[::1])")
def smooth_even(y: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Smooth evenly spaced samples. NaN has no weight and stays NaN."""
    size, half = y.size, weights.size - 1
    padded = np.zeros(size + 2 * half)
    inner = padded[half:]
    missing = 0
    for i in range(size):
        missing += np.isnan(y[i])
        inner[i] = 0.0 if np.isnan(y[i]) else y[i]
    _convolve(padded, weights, out)
    for i in range(size):
        inner[i] = 0.0 if np.isnan(y[i]) else 1.0
    total = np.empty(size)
    if missing or size <= 2 * half + 2:
        _convolve(padded, weights, total)
    else:  # the sum of the weights differs only near the ends
        _convolve(padded, weights, total[: half + 1])
        total[half + 1 :] = total[half]
        for i in range(half):
            total[size - 1 - i] = total[i]
    for i in range(size):
        out[i] = np.nan if np.isnan(y[i]) else out[i] / total[i]


@gufunc("(n),(n),(),()->(n)", "void(f8[::1], i8[::1], f8, f8, f8[::1])")
def smooth_uneven(
    y: np.ndarray, times: np.ndarray, reach: float, decay: float, out: np.ndarray
) -> None:
    """Smooth samples at any ascending times."""
    first = 0
    for i in range(y.size):
        while times[i] - times[first] > reach:
            first += 1
        total = weights = 0.0
        for j in range(first, y.size):
            distance = float(times[j] - times[i])
            if distance > reach:
                break
            if not np.isnan(y[j]):
                weight = np.exp(-decay * distance * distance)
                total += weight * y[j]
                weights += weight
        out[i] = np.nan if np.isnan(y[i]) else total / weights
