"""The rules that place waves, on one block of one lead.

Times are in QRS widths (0.1 s in people). `r` holds the beats' samples.
"""

from typing import Any

import numpy as np

from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.kernels.ecg.traces import filtered
from pulsexr.kernels.ecg.waves import bumps, qrs_bound, with_neighbours

Marks = dict[str, np.ndarray]

_ALIKE = 0.6  # correlation of two complexes of one kind


def by_extrema(x: np.ndarray, r: np.ndarray, width: float, absolute: bool) -> Marks:
    """Take the highest or lowest sample in fixed ranges, as the heart functions do."""
    q = highest(-x, r - round(0.5 * width), r - 1)
    s = highest(-x, r + 1, r + round(width))
    y = abs(x) if absolute else x
    p = highest(y, r - round(2.5 * width), q - 1)
    return {"p": p, "q": q, "s": s, "t": highest(y, s + 1, q + round(4.2 * width))}


def highest(y: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Give the highest sample from each first to last; NaN where that range is empty."""
    first, last = np.maximum(first, 0), np.minimum(last, y.size - 1)
    found = np.full(first.size, np.nan)
    if (some := last >= first).any():
        start, end = first[some].astype(int)[:, None], last[some].astype(int)[:, None]
        places = np.minimum(start + np.arange((end - start).max() + 1), end)
        found[some] = start[:, 0] + y[places].argmax(axis=1)
    return found


def by_slopes(x: np.ndarray, r: np.ndarray, width: float) -> Marks:
    """Bound each QRS complex, then find the T and P waves in what is left."""
    y = (x - np.median(x)) / (np.ptp(x) or 1)
    smooth = _smoothed(y, 0.08 * width)
    on, off = _qrs(smooth, r, width)
    rest = _without_complexes(y, _smoothed(y, 0.04 * width), on, off)
    near = round(0.9 * width)
    alike = with_neighbours(smooth, r, r - near, r + near)
    t_on, t, t_off = _t_waves(_smoothed(rest, 0.12 * width), r, alike, on, off, width)
    free = np.append(0, np.where(np.isnan(t_off), off + width, t_off)[:-1])
    p_on, p, p_off = _p_waves(
        _smoothed(rest, 0.09 * width), smooth, r, alike, free, on, width
    )
    upright = np.sign(y[r] - (y[on] + y[off]) / 2)
    q, s = (
        np.where(upright > 0, highest(-y, *ends), highest(y, *ends))
        for ends in ((on, r - 1), (r + 1, off))
    )
    # A complex that the recording cuts off has no known bound.
    bounds = {
        "qrs_on": np.where(on > 0, on, np.nan),
        "qrs_off": np.where(off < x.size - 1, off, np.nan),
    }
    return bounds | {
        "p_on": p_on,
        "p": p,
        "p_off": p_off,
        "q": q,
        "s": s,
        "t_on": t_on,
        "t": t,
        "t_off": t_off,
    }


def _smoothed(y: np.ndarray, sigma: float) -> np.ndarray:
    reach = int(4 * sigma) + 1
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return filtered(y.astype(np.float32), (taps / taps.sum()).astype(np.float32))


def _qrs(
    smooth: np.ndarray, r: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    centre = round(3 * width)
    slope = np.gradient(smooth)
    around = np.clip(
        r[:, None] + np.arange(-centre, round(4 * width)), 0, smooth.size - 1
    )
    few = slice(None, None, max(int(width / 12), 1))  # enough for a median
    steep = slope[around]
    steep -= np.median(steep[:, few], axis=1, keepdims=True)
    # With the curvature, activity does not fall to nothing at the tip of Q or S.
    activity = np.hypot(steep, np.gradient(slope)[around] * np.float32(0.08 * width))
    noise = np.median(activity[:, few], axis=1).astype(float)
    on, off = (
        r + qrs_bound(activity, noise, centre + round(reach * width), width)
        for reach in (-1.5, 1.8)
    )
    halfway = (r[1:] + r[:-1]) // 2
    on = np.maximum(np.minimum(on, r - 1), np.append(0, halfway + 1))
    return on, np.minimum(np.maximum(off, r + 1), np.append(halfway, smooth.size - 1))


def _without_complexes(
    y: np.ndarray, level: np.ndarray, on: np.ndarray, off: np.ndarray
) -> np.ndarray:
    """Draw a line over each complex, and take out the baseline through their onsets."""
    everywhere, ends = np.arange(y.size), np.column_stack([on, off]).ravel()
    inside = np.zeros(y.size + 1, np.int8)
    inside[on] += 1
    inside[off + 1] -= 1
    over = np.flatnonzero(inside.cumsum()[:-1])
    y = y.copy()
    y[over] = np.interp(over, ends, level[ends])
    return y - np.interp(everywhere, on, level[on])


def _waves(alike: np.ndarray, *search: Any) -> np.ndarray:
    """Find each beat's wave. Ordinary beats agree on its sign, or marks would hop about."""
    up, down = bumps(*search, 1), bumps(*search, -1)
    lead = np.nan_to_num(up[3]) - np.nan_to_num(down[3])
    ordinary = (alike > _ALIKE).sum(axis=1) > 0.7 * np.isfinite(alike).sum(axis=1)
    lead[ordinary] = running_median(lead[ordinary], 61)
    upward = np.isnan(down[1]) | ((lead > 0) & np.isfinite(up[1]))
    return np.where(upward, np.asarray(up), down)


def _t_waves(
    y: np.ndarray,
    r: np.ndarray,
    alike: np.ndarray,
    on: np.ndarray,
    off: np.ndarray,
    width: float,
) -> np.ndarray:
    steps = np.diff(r).astype(float) if r.size > 1 else np.array([10 * width])
    usual = running_median(steps, 9)
    usual = np.append(usual, usual[-1])[: r.size]
    following = np.append(on[1:], on[-1] + usual[-1])
    # The QT interval grows about as the root of the RR interval.
    latest = on + 5.2 * np.sqrt(np.minimum(usual, 20 * width) * width / 10)
    stop = np.minimum(
        latest, following - np.minimum(1.8 * width, 0.2 * (following - on))
    )
    limit = np.minimum(np.maximum(following - 0.4 * width, stop), y.size - 1)
    stop = np.minimum(stop, limit)
    waves = _waves(
        alike, y, off, stop.astype(int), limit.astype(int), round(1.4 * width)
    )[:3]
    return np.where(on + 0.7 * (latest - on) < y.size, waves, np.nan)


def _p_waves(
    y: np.ndarray,
    ecg: np.ndarray,
    r: np.ndarray,
    alike: np.ndarray,
    free: np.ndarray,
    on: np.ndarray,
    width: float,
) -> np.ndarray:
    """Find the P waves. One is believed if the beats like it have the same before them."""
    start = np.maximum(on - 3 * width, free).astype(int)
    waves = _waves(alike, y, start, on, on, max(round(0.7 * width), 2))
    peak, near = np.nan_to_num(waves[1]).astype(int), round(0.9 * width)
    like = alike > _ALIKE
    same = with_neighbours(
        y, r, np.maximum(peak - near, start), np.minimum(peak + near, on)
    )
    own = np.nan_to_num(_median(np.where(like, same, np.nan)))
    reach = like.shape[1] // 2
    around = np.lib.stride_tricks.sliding_window_view(np.pad(own, reach), like.shape[1])
    like[:, reach] = True
    steady = (own > 0.2) & (_median(np.where(like, around, np.nan)) > 0.55)
    size = waves[3] / (abs(ecg[r] - ecg[on]) + 1e-30)
    real = steady & (size > 0.005) if r.size > 2 else size > 0.04
    return np.where(real, waves[:3], np.nan)


def _median(rows: np.ndarray) -> np.ndarray:
    """Give each row's median, past NaN; quietly NaN if that is all there is."""
    ranked, count = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    return np.take_along_axis(
        ranked, np.hstack([(count - 1) // 2, count // 2]), 1
    ).mean(axis=1)
